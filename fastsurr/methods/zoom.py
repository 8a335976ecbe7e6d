"""The window-zoom strategy of Zhang, Yoon & Koh: the steps of their figure 1.

Their equations 1 to 3 are `designs.pareto_lhs`, and equation 4 is the multiquadric `RBF`.
docs/zoom.md lists the readings taken where the paper is silent.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.designs import gaussian_lhs, pareto_lhs
from fastsurr.kernels.evolution import evolve
from fastsurr.kernels.streams import seeds
from fastsurr.kernels.surface import Surface
from fastsurr.methods.base import Scripted, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.search.population import one_plus_lambda
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.fitting import Learned
from fastsurr.surrogates.rbf import RBF

_BATCHES = (25, 16, 11, 6)  # of section 3, for two variables
_MOST_EVALUATIONS = 2000  # every iteration fits them all, for many shapes
_WINDOW_DEVIATIONS = 2  # on each side at least, so that the window cuts off little of the normal
_LEAST_SIGMA = 1e-12  # the design needs a positive one

# The paper gives no settings for its evolution strategies. That for the pseudo-optimum:
_FIRST_STEP = 0.2  # as a share of the bounds
_GENERATIONS = 60
_GENERATIONS_PER_VARIABLE = 20
# That for the shape is small, since each child costs a factorisation.
_FIRST_EPSILON = 3.0
_LOG_EPSILON_RANGE = (-1.0, 2.5)  # from nearly flat to nearly a cone
_SHAPE_OFFSPRING = 4
_SHAPE_GENERATIONS = 6


@dataclass(frozen=True, kw_only=True)
class Zoom(Scripted):
    """Batches of samples in a shrinking window around the optimum of a multiquadric RBF.

    Parameters
    ----------
    batches
        The samples of each iteration; the last number is repeated. None is (25, 16, 11, 6) times
        d / 2.
    zoom
        The factor on the window's size in each iteration.
    sigma
        The standard deviation of the first inserted batch, as a share of the bounds.
    focus
        The factor on that standard deviation in each iteration.
    tolerance
        Stop when the pseudo-optimum moves less than this share of the bounds.
    offspring
        Lambda of the (1 + lambda) evolution strategy that finds the pseudo-optimum.

    Examples
    --------
    >>> import fastsurr as fs
    >>> method = fs.methods.Zoom(batches=[20, 8])
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=method, max_evals=40, rng=0)
    >>> bool(result.fun < 0.01)
    True
    """

    batches: Sequence[int] | None = None
    zoom: float = 0.85
    sigma: float = 0.2
    focus: float = 0.3
    tolerance: float = 1e-4
    offspring: int = 16

    capabilities = Capabilities(most_evaluations=_MOST_EVALUATIONS)

    def __post_init__(self) -> None:
        if self.batches is not None:
            if not checks.length(self.batches):
                raise ValueError(f"batches must be a list of sizes, not {self.batches!r}")
            sizes = [checks.whole("A batch", size, 1, _MOST_EVALUATIONS) for size in self.batches]
            object.__setattr__(self, "batches", tuple(sizes))
        for name in ("zoom", "sigma", "focus"):
            checks.real(name, getattr(self, name), 0, 1, above=True)
        checks.real("tolerance", self.tolerance, 0, 1)
        checks.counts(self, offspring=1)

    def default_budget(self, d: int) -> int:
        return max(100, 50 * d)

    def _steps(self, task: Task) -> Steps:
        """Figure 1."""
        history = task.history
        batches = self.batches or default_batches(task.space.d)
        # Step 1.
        yield from first_design(task, pareto_lhs, batches[0])

        model = _Multiquadric("multiquadric")
        previous: Floats | None = None
        half_width = 0.5  # the whole cube
        sigma = self.sigma
        while True:
            task.iterations += 1

            # Step 2. The pseudo-optimum is evaluated too, so that it can be the result.
            values, _ = history.filled()
            optimum = self._pseudo_optimum(task, surface_of(refit(model, history.U, values)))
            rows = yield optimum
            if not history.can_model(rows).all():
                optimum = task.best_point()

            # Step 3. On a flat surface, a pseudo-optimum that stays put shows nothing.
            is_flat = np.ptp(values) == 0
            if previous is not None and not is_flat:
                move = largest_move(previous, optimum)
                if move < self.tolerance:
                    return "The pseudo-optimum has stopped moving."
                sigma = focused_sigma(sigma, self.focus, move, self.sigma)
            previous = optimum

            # Step 4.
            half_width = zoomed_half_width(half_width, self.zoom, sigma)
            lower, upper = window(optimum, half_width)
            size = batches[min(task.iterations, len(batches) - 1)]
            deviation = max(sigma, _LEAST_SIGMA)
            yield gaussian_lhs(size, optimum, deviation, lower=lower, upper=upper, rng=task.rng)

    def _pseudo_optimum(self, task: Task, surface: Surface) -> Floats:
        """Step 2: the surface's minimum, by a (1 + lambda) strategy from the best sample."""
        x = task.best_point().copy()  # moved in place
        generations = _GENERATIONS + _GENERATIONS_PER_VARIABLE * len(x)
        keeps_parent = True
        seed = seeds(task.rng, 1)
        evolve(
            surface, task.cube(), x, _FIRST_STEP, self.offspring, generations, keeps_parent, seed
        )
        return x


def default_batches(d: int) -> list[int]:
    """Section 3's sizes for two variables, and in proportion for more."""
    return [math.ceil(size * max(d, 2) / 2) for size in _BATCHES]


def largest_move(previous: Floats, optimum: Floats) -> float:
    """Step 3: how far the pseudo-optimum has moved in any one variable."""
    return np.abs(optimum - previous).max()


def focused_sigma(sigma: float, focus: float, move: float, first_sigma: float) -> float:
    """Section 2.2: the next standard deviation, for which the paper has no rule.

    It shrinks by `focus`, but keeps to half of the last `move`, since the next may be as long.
    """
    return min(first_sigma, max(sigma * focus, move / 2))


def zoomed_half_width(half_width: float, zoom: float, sigma: float) -> float:
    """Step 4: the window shrinks by `zoom`. Section 3 gives that factor for one iteration only."""
    return max(half_width * zoom, _WINDOW_DEVIATIONS * sigma)


def window(optimum: Floats, half_width: float) -> Floats:
    """Step 4: the reduced design space (2, d), within the unit cube."""
    return np.array([optimum - half_width, optimum + half_width]).clip(0, 1)


class _Multiquadric(RBF):
    """Section 2.3: a (1 + lambda) strategy finds the shape of least leave-one-out error.

    The paper's h is 1 / epsilon. Unlike its equation 4, the model has a constant tail.
    """

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        def shape(log_epsilon: Floats) -> Learned:
            return {"epsilon": float(10 ** log_epsilon[0]), "gamma": 0.0}

        def costs(children: Floats) -> Floats:
            return np.array([self._loo_cost(points, values, shape(child)) for child in children])

        box = np.array(_LOG_EPSILON_RANGE)[:, None]
        parent = np.log10([start["epsilon"] if start else _FIRST_EPSILON])
        rng = np.random.default_rng(len(points))  # a fit depends on its data alone
        return shape(one_plus_lambda(costs, box, parent, _SHAPE_OFFSPRING, _SHAPE_GENERATIONS, rng))
