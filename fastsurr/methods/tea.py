"""The Trusted Evolutionary Algorithm of Lim, Ong, Jin & Sendhoff (2006), and its two baselines. See docs/tea.md."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.kernels import evolution
from fastsurr.kernels.distances import farthest_points
from fastsurr.kernels.streams import seeds
from fastsurr.kernels.surface import Surface, predict
from fastsurr.methods.base import Method, Script, Scripted, Search, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.rbf import RBF

_COLLAPSED = (
    1e-3  # a radius, as a share of the bounds; the best point is polished ten times further
)
_ESCAPE_RADII = (0.01, 0.15)  # the size of the ripples is unknown, so each escape draws one
Solver = Callable[
    [Surface, Floats, Floats], float
]  # moves a point to its best within a box; returns the value there


@dataclass(frozen=True, kw_only=True)
class ES(Method):
    """A (1, lambda) evolution strategy with one self-adapted step size, and no surrogate.

    offspring: lambda.
    sigma: the first step size, as a share of the bounds.
    """

    offspring: int = 10
    sigma: float = 0.3

    capabilities = Capabilities(most_variables=1000, most_evaluations=1_000_000)

    def __post_init__(self) -> None:
        checks.counts(self, offspring=2)
        checks.real("sigma", self.sigma, 0, 1, above=True)

    def default_budget(self, d: int) -> int:
        return 1000

    def start(self, task: Task) -> Search:
        return Script(task, self._generations(task, np.inf))

    def _generations(self, task: Task, until: float) -> Generator[Floats, Ints, None]:
        """Evolve until the history has `until` rows, from its best point if it has one."""
        history, rng, d = task.history, task.rng, task.space.d
        parent, sigma = (
            rng.random(d) if history.best is None else history.U[history.best],
            self.sigma,
        )
        while len(history) < until:
            task.iterations += 1
            sigmas = np.minimum(
                sigma * np.exp(rng.standard_normal(self.offspring) / np.sqrt(2 * d)), 0.5
            )
            moved = parent + sigmas[:, None] * rng.standard_normal((self.offspring, d))
            children, known = np.abs((moved + 1) % 2 - 1), len(history)  # mirrored at the bounds
            rows = yield children
            values = np.where(history.has_value(rows), history.F[rows], np.inf)
            if min(values) < np.inf:
                parent, sigma = children[np.argmin(values)], sigmas[np.argmin(values)]
            if (
                min(values) == np.inf or len(history) == known
            ):  # lost among failures, or steps too small to matter
                sigma = self.sigma


@dataclass(frozen=True, kw_only=True)
class TEA(Scripted):
    """An evolution strategy that runs on a local cubic RBF, within a trust region.

    m: the nearest points that the RBF is fitted to.
    t: the generations on the RBF for each true evaluation.
    offspring, sigma: as in `ES`.
    initial: the evaluations by the plain ES before the first RBF; None is 2 m, but at most 4 d^3.
    patience: the poor steps in a row after which the radius shrinks; 1 is the paper's rule, and None is d / 2.
    """

    m: int = 200
    t: int = 40
    offspring: int = 10
    sigma: float = 0.3
    initial: int | None = None
    patience: int | None = None

    capabilities = Capabilities(most_evaluations=20_000)

    def __post_init__(self) -> None:
        checks.counts(self, m=2, t=1, offspring=2, initial=2, patience=1)
        ES(sigma=self.sigma)

    def default_budget(self, d: int) -> int:
        return 5 * self.m

    def _steps(self, task: Task) -> Steps:
        def solver(surface: Surface, box: Floats, x: Floats) -> float:
            return evolution.evolve(
                surface, box, x, 0.1, self.offspring, self.t, False, seeds(task.rng, 1)
            )

        yield from ES(offspring=self.offspring, sigma=self.sigma)._generations(
            task, self.initial or _first_phase(task, self.m)
        )
        return (yield from _trust_region(task, self.m, self.patience, solver))


@dataclass(frozen=True, kw_only=True)
class TRF(Scripted):
    """The trust-region framework: a gradient solver on a local cubic RBF.

    m: the nearest points that the RBF is fitted to.
    initial: the size of the random first design; None is 2 m, but at most 4 d^3.
    patience: as in `TEA`.
    """

    m: int = 200
    initial: int | None = None
    patience: int | None = None

    capabilities = Capabilities(most_evaluations=20_000)

    def __post_init__(self) -> None:
        checks.counts(self, m=2, initial=2, patience=1)

    def default_budget(self, d: int) -> int:
        return 5 * self.m

    def _steps(self, task: Task) -> Steps:
        def solver(surface: Surface, box: Floats, x: Floats) -> float:
            return evolution.descend(surface, box, x, 30)

        yield task.space.random(
            task.rng, task.still_needed(self.initial or _first_phase(task, self.m))
        )
        return (yield from _trust_region(task, self.m, self.patience, solver))


def _first_phase(task: Task, m: int) -> int:
    """The paper has five variables or more; with fewer, its 400 samples would be most of a usual budget."""
    return min(2 * m, 4 * task.space.d**3)


def _trust_region(task: Task, m: int, patience: int | None, solver: Solver) -> Steps:
    """The search phase of the paper's figure 2, which is also the loop of its figure 1."""
    history = task.history
    yield from first_design(task, maximin_lhs, 2)
    centre, failures, patience = task.best(), 0, patience or max(1, task.space.d // 2)
    gaps = history.U[_nearest(history.U, history.U[centre], m)] - history.U[centre]
    radius = np.maximum(
        np.minimum(gaps.max(axis=0), -gaps.min(axis=0)),
        0.1 * np.ptp(gaps, axis=0) + task.space.cell + 1e-9,
    )
    while True:
        task.iterations += 1
        origin, values = history.U[centre], history.filled()[0]
        near = _nearest(history.U, origin, m)
        x, predicted = _step(
            task, refit(RBF(), history.U[near], values[near]), origin, radius, solver
        )
        (row,) = yield x
        gain = values[centre] - history.F[row] if history.has_value(row) else -np.inf
        merit = gain / predicted if predicted > 0 else 0.0
        failures = failures + 1 if merit <= 0.25 else 0
        if failures >= patience:
            radius, failures = 0.25 * radius, 0
        elif merit > 0.75 and (np.abs(x - origin) >= 0.999 * radius).any():
            radius = np.minimum(2 * radius, 1)
        if gain > 0:
            centre = row
        if radius.max() < _COLLAPSED * (0.1 if centre == task.best() else 1):
            centre, radius = yield from _escape(task, m, solver)


def _escape(task: Task, m: int, solver: Solver) -> Generator[Floats, Ints, tuple[int, Floats]]:
    """Once the region has collapsed: a new centre and radius, from an RBF of spread-out points that smooths ripples."""
    history, origin = task.history, task.history.U[task.best()]
    radius = np.full(task.space.d, np.exp(task.rng.uniform(*np.log(_ESCAPE_RADII))))
    spread = farthest_points(history.U, task.best(), min(len(history), 2 * m), radius[0] * 0.3)
    near = spread[_nearest(history.U[spread], origin, m)]
    model = refit(RBF(smoothing=0.01), history.U[near], history.filled()[0][near])
    x = _step(task, model, origin, radius, solver)[0]
    (row,) = yield (
        x + (0.15 * radius + 0.5 * task.space.cell) * task.rng.standard_normal(len(x))
    ).clip(0, 1)
    return row if history.has_value(row) else task.best(), radius * 0.3 + task.space.cell


def _step(
    task: Task, model: RBF, origin: Floats, radius: Floats, solver: Solver
) -> tuple[Floats, float]:
    """The model's best point within the region and its predicted gain; a random one if it has nothing new to offer."""
    surface, box, x = (
        surface_of(model),
        np.array([origin - radius, origin + radius]).clip(0, 1),
        origin.copy(),
    )
    predicted = predict(surface, origin[None])[0] - solver(surface, box, x)
    if predicted > 0 and not task.history.is_taken(task.history.key(x)):
        return x, predicted
    return task.rng.uniform(*box), 0.0


def _nearest(points: Floats, origin: Floats, count: int) -> Ints:
    return np.argsort(np.square(points - origin).sum(axis=1), kind="stable")[:count]
