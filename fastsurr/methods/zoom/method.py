"""The settings of Zoom, and the steps of the paper's figure 1. docs/zoom.md has the departures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.designs import gaussian_lhs, pareto_lhs
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.numerics.streams import seeds
from fastsurr.kernels.searches.evolution import evolve
from fastsurr.methods.base import Scripted, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.methods.zoom import equations
from fastsurr.methods.zoom.surfaces import WithConstant, WithoutConstant

_MOST_EVALUATIONS = 2000  # every iteration fits them all, for many shapes
_LEAST_SIGMA = 1e-12  # the design needs a positive one

# The paper gives no settings for the evolution strategy that finds the pseudo-optimum.
_FIRST_STEP = 0.2  # as a share of the bounds
_GENERATIONS = 60
_GENERATIONS_PER_VARIABLE = 20


@dataclass(frozen=True, kw_only=True)
class Zoom(Scripted):
    """Batches of samples in a shrinking window around the optimum of a multiquadric RBF.

    Parameters
    ----------
    batches
        The samples of each iteration; the last number is repeated. None is (25, 16, 11, 6), and
        with more than two variables d / 2 times that.
    zoom
        The factor on the window's size in each iteration.
    sigma
        The standard deviation of the first inserted batch, as a share of the bounds.
    focus
        The factor on that standard deviation in each iteration.
    tolerance
        Stop when the pseudo-optimum moves less than this share of the bounds.
    offspring
        Lambda of the (1 + lambda) evolution strategies, for the shape and for the pseudo-optimum.
    margin
        The window keeps at least this many standard deviations on each side. The paper has 0.
    constant
        Add a constant term to the RBF. The paper has none.
    evaluate_optima
        Each batch but the first has the pseudo-optimum as one more point. If False, as in the
        paper, only the one that has converged is evaluated; a run that reaches `max_evals` first
        returns its best sample.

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
    margin: float = 2.0
    constant: bool = True
    evaluate_optima: bool = True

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
        checks.real("margin", self.margin, 0)
        for name in ("constant", "evaluate_optima"):
            checks.one_of(name, getattr(self, name), [True, False])

    def default_budget(self, d: int) -> int:
        return max(100, 50 * d)

    def _steps(self, task: Task) -> Steps:
        """Figure 1."""
        history = task.history
        batches = self.batches or equations.default_batches(task.space.d)
        # Step 1.
        yield from first_design(task, pareto_lhs, batches[0])

        model = (WithConstant if self.constant else WithoutConstant)(self.offspring)
        previous: Floats | None = None
        half_width = 0.5  # the whole cube
        sigma = self.sigma
        while True:
            task.iterations += 1

            # Step 2.
            values, _ = history.filled()
            optimum = self._pseudo_optimum(task, model.surface(history.U, values))

            # Step 3. On a flat surface, a pseudo-optimum that stays put shows nothing.
            is_flat = np.ptp(values) == 0
            if previous is not None and not is_flat:
                move = equations.largest_move(previous, optimum)
                if equations.has_converged(move, self.tolerance):
                    yield optimum  # so that it can be the result
                    return "The pseudo-optimum has stopped moving."
                sigma = equations.focused_sigma(sigma, self.focus, move, self.sigma)
            previous = optimum

            # Step 4.
            is_safe = task.seems_safe(optimum[None])[0]  # the paper has no failed evaluations
            centre = optimum if is_safe else task.best_point()
            half_width = equations.zoomed_half_width(half_width, self.zoom, sigma, self.margin)
            lower, upper = equations.window(centre, half_width)
            size = batches[min(task.iterations, len(batches) - 1)]
            deviation = max(sigma, _LEAST_SIGMA)
            batch = gaussian_lhs(size, centre, deviation, lower=lower, upper=upper, rng=task.rng)
            yield [optimum, *batch] if self.evaluate_optima else batch

    def _pseudo_optimum(self, task: Task, surface: Surface) -> Floats:
        """Step 2: the surface's minimum, by a (1 + lambda) strategy from the best sample."""
        x = task.best_point().copy()  # moved in place
        generations = _GENERATIONS + _GENERATIONS_PER_VARIABLE * len(x)
        keeps_parent = True
        mirrors = False
        seed = seeds(task.rng, 1)
        box = task.cube()
        evolve(
            surface, box, x, _FIRST_STEP, self.offspring, generations, keeps_parent, seed, mirrors
        )
        return x
