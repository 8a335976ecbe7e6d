"""The Trusted Evolutionary Algorithm of Lim, Ong, Jin & Sendhoff (2006), and its two baselines. See docs/tea.md."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..designs import maximin_lhs
from ..kernels import evolution
from ..kernels.runtime import Floats, Ints
from ..kernels.streams import seeds
from ..kernels.surface import Surface, predict
from ..surrogates.base import surface_of
from ..surrogates.rbf import RBF
from .base import Method, Script, Search, Steps, Task, first_design
from .auto.tune import P

Solver = Callable[[Surface, Floats, Floats], float]  # moves a point to its best within a box; returns the value there


@dataclass(frozen=True, kw_only=True)
class ES(Method):
    """A (1, lambda) evolution strategy with one self-adapted step size, and no surrogate.

    offspring: lambda.
    sigma: the first step size, as a share of the bounds.
    """

    offspring: int = 10
    sigma: float = 0.3

    _most_variables = 1000
    _most_evaluations = 1_000_000

    def __post_init__(self) -> None:
        checks.counts(self, offspring=2)
        checks.real("sigma", self.sigma, 0, 1, above=True)

    def _budget(self, d: int) -> int:
        return 1000

    def _start(self, task: Task) -> Search:
        return Script(task, self._steps(task))

    def _steps(self, task: Task) -> Steps:
        yield from self._generations(task, np.inf)
        return ""

    def _generations(self, task: Task, until: float) -> Generator[Floats, Ints, None]:
        """Evolve until the history has `until` rows, from its best point if it has one."""
        history, rng, d = task.history, task.rng, task.space.d
        parent, sigma = rng.random(d) if history.best is None else history.U[history.best], self.sigma
        while len(history) < until:
            task.iterations += 1
            sigmas = np.minimum(sigma * np.exp(rng.standard_normal(self.offspring) / np.sqrt(2 * d)), 0.5)
            moved = parent + sigmas[:, None] * rng.standard_normal((self.offspring, d))
            children, known = np.abs((moved + 1) % 2 - 1), len(history)  # mirrored at the bounds
            rows = yield children
            values = np.where(history.succeeded[rows] & (rows >= 0), history.F[rows], np.inf) if len(history) else [np.inf]
            if min(values) < np.inf:
                parent, sigma = children[np.argmin(values)], sigmas[np.argmin(values)]
            if min(values) == np.inf or len(history) == known:  # lost among failures, or steps too small to matter
                sigma = self.sigma


@dataclass(frozen=True, kw_only=True)
class TEA(Method):
    """An evolution strategy that runs on a local cubic RBF, within a trust region.

    m: the nearest points that the RBF is fitted to.
    t: the generations on the RBF for each true evaluation.
    offspring, sigma: as in `ES`.
    initial: the evaluations by the plain ES before the first RBF; None is 2 m.
    """

    m: int = 200
    t: int = 40
    offspring: int = 10
    sigma: float = 0.3
    initial: int | None = None

    _most_evaluations = 20_000

    def __post_init__(self) -> None:
        checks.counts(self, m=2, t=1, offspring=2, initial=2)
        ES(sigma=self.sigma)

    def _budget(self, d: int) -> int:
        return 5 * self.m

    def _start(self, task: Task) -> Search:
        return Script(task, self._steps(task))

    def _steps(self, task: Task) -> Steps:
        def solver(surface: Surface, box: Floats, x: Floats) -> float:
            return evolution.evolve(surface, box, x, P["x2"] or 0.1, self.offspring, self.t, False, seeds(task.rng, 1))

        yield from ES(offspring=self.offspring, sigma=self.sigma)._generations(task, self.initial or 2 * self.m)
        return (yield from _trust_region(task, self.m, solver))


@dataclass(frozen=True, kw_only=True)
class TRF(Method):
    """The trust-region framework: a gradient solver on a local cubic RBF.

    m: the nearest points that the RBF is fitted to.
    initial: the size of the random first design; None is 2 m.
    """

    m: int = 200
    initial: int | None = None

    _most_evaluations = 20_000

    def __post_init__(self) -> None:
        checks.counts(self, m=2, initial=2)

    def _budget(self, d: int) -> int:
        return 5 * self.m

    def _start(self, task: Task) -> Search:
        return Script(task, self._steps(task))

    def _steps(self, task: Task) -> Steps:
        yield task.space.random(task.rng, task.still_needed(self.initial or 2 * self.m))
        return (yield from _trust_region(task, self.m, lambda surface, box, x: evolution.descend(surface, box, x, 30)))


def _trust_region(task: Task, m: int, solver: Solver) -> Steps:
    """The search phase of the paper's figure 2, which is also the loop of its figure 1."""
    history, rng = task.history, task.rng
    yield from first_design(task, maximin_lhs, 2)
    first, failures = None, 0
    while True:
        task.iterations += 1
        best = task.best()
        centre, values = history.U[best], history.filled()[0]
        near = np.argsort(np.square(history.U - centre).sum(axis=1), kind="stable")[:m]
        if first is None:
            spread = np.ptp(history.U[near], axis=0)
            first = np.minimum(history.U[near].max(axis=0) - centre, centre - history.U[near].min(axis=0))
            radius = first = np.maximum(first, 0.1 * spread + task.space.cell + 1e-9)
        surface = surface_of(RBF()._fit(history.U[near], values[near]))
        box, x = np.array([centre - radius, centre + radius]).clip(0, 1), centre.copy()
        predicted = predict(surface, centre[None])[0] - solver(surface, box, x)
        if not predicted > 0 or history.is_taken(history.key(x)):
            x, predicted = rng.uniform(*box), np.inf
        (row,) = yield x
        merit = (values[best] - history.F[row]) / predicted if row >= 0 and history.succeeded[row] else -1.0
        at_edge = (np.abs(x - centre) >= 0.999 * radius).any()
        if P["x3"]:
            failures = failures + 1 if merit <= 0.25 else 0
            if merit <= .25 and failures % P["x3"]: continue
        radius = radius * (0.25 if merit <= 0.25 else 2.0 if merit > 0.75 and at_edge else 1.0)
        if (radius / first).max() < (P["x4"] or 1e-6):
            radius = first
