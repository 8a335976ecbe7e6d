"""The window-zoom strategy of Zhang, Yoon & Koh, their figure 1. See docs/zoom.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.designs import gaussian_lhs, pareto_lhs
from fastsurr.kernels.evolution import evolve
from fastsurr.kernels.streams import seeds
from fastsurr.methods.base import Scripted, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.search.population import one_plus_lambda
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.fitting import Learned
from fastsurr.surrogates.rbf import RBF

_BATCHES = (25, 16, 11, 6)  # the paper's, for two variables


@dataclass(frozen=True, kw_only=True)
class Zoom(Scripted):
    """Batches of samples in a shrinking window around the optimum of a multiquadric RBF.

    batches: the samples of each iteration; the last number is repeated. None is (25, 16, 11, 6) times d / 2.
    zoom: the factor on the window's size in each iteration.
    sigma: the deviation of the first inserted batch, as a share of the bounds.
    focus: the factor on that deviation in each iteration.
    tolerance: stop when the pseudo-optimum moves less than this share of the bounds.
    offspring: lambda of the (1 + lambda) evolution strategies.
    """

    batches: Sequence[int] | None = None
    zoom: float = 0.85
    sigma: float = 0.2
    focus: float = 0.3
    tolerance: float = 1e-4
    offspring: int = 16

    capabilities = Capabilities(most_evaluations=2000)

    def __post_init__(self) -> None:
        if self.batches is not None:
            if not checks.length(self.batches):
                raise ValueError(f"batches must be a list of sizes, not {self.batches!r}")
            object.__setattr__(
                self,
                "batches",
                tuple(checks.whole("A batch", size, 1, 2000) for size in self.batches),
            )
        for name in ("zoom", "sigma", "focus"):
            checks.real(name, getattr(self, name), 0, 1, above=True)
        checks.real("tolerance", self.tolerance, 0, 1)
        checks.counts(self, offspring=1)

    def default_budget(self, d: int) -> int:
        return max(100, 50 * d)

    def _steps(self, task: Task) -> Steps:
        history, rng = task.history, task.rng
        batches = self.batches or [math.ceil(size * max(task.space.d, 2) / 2) for size in _BATCHES]
        yield from first_design(task, pareto_lhs, batches[0])  # step 1
        model, previous, half_width, sigma = _Multiquadric("multiquadric"), None, 0.5, self.sigma
        while True:
            task.iterations += 1
            surface = surface_of(refit(model, history.U, history.filled()[0]))  # step 2
            optimum, is_flat = history.U[task.best()].copy(), np.ptp(history.filled()[0]) == 0
            evolve(
                surface,
                task.cube(),
                optimum,
                0.2,
                self.offspring,
                60 + 20 * len(optimum),
                True,
                seeds(rng, 1),
            )
            (row,) = yield optimum
            if not history.has_value(row):
                optimum = history.U[task.best()]
            move = np.inf if previous is None else np.abs(optimum - previous).max()
            if move < self.tolerance and not is_flat:  # step 3
                return "The pseudo-optimum has stopped moving."
            if previous is not None and not is_flat:
                sigma = min(self.sigma, max(sigma * self.focus, move / 2))
            previous, half_width = optimum, max(half_width * self.zoom, 2 * sigma)
            lower, upper = (optimum - half_width).clip(0, 1), (optimum + half_width).clip(0, 1)
            size = batches[min(task.iterations, len(batches) - 1)]
            yield gaussian_lhs(
                size, optimum, max(sigma, 1e-12), lower=lower, upper=upper, rng=rng
            )  # step 4


class _Multiquadric(RBF):
    """With the shape that a (1 + lambda) evolution strategy finds for the leave-one-out error."""

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        def shape(power: Floats) -> Learned:
            return {"epsilon": float(10 ** power[0]), "gamma": 0.0}

        def costs(powers: Floats) -> Floats:
            return np.array([self._loo_cost(points, values, shape(power)) for power in powers])

        first = np.log10([start["epsilon"] if start else 3.0])
        return shape(
            one_plus_lambda(
                costs, np.array([[-1.0], [2.5]]), first, 4, 6, np.random.default_rng(len(points))
            )
        )
