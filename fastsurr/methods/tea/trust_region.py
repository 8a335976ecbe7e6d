"""The search phase of figure 2, which is also the loop of figure 1, and equations 3 to 6."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.designs import maximin_lhs
from fastsurr.kernels.distances import farthest_points
from fastsurr.kernels.surface import Surface, predict
from fastsurr.methods.base import Steps, first_design
from fastsurr.methods.task import Task
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.rbf import RBF

# Moves a point, in place, to the surface's minimum within a box (2, d); returns the value there.
Solver: TypeAlias = Callable[[Surface, Floats, Floats], float]

# Equation 5.
_POOR_MERIT = 0.25  # r1
_GOOD_MERIT = 0.75  # r2
_SHRINK = 0.25  # c1
_EXPAND = 2  # c3
_AT_BOUNDARY = 0.999  # of the radius, for the paper's equality, which rounding would spoil

# The floor of the first radius.
_LEAST_SHARE_OF_SPREAD = 0.1  # of the neighbours
_LEAST_RADIUS = 1e-9  # for a variable in which they all agree

# Restarts, which are not in the paper.
_COLLAPSED = 1e-3  # a radius, as a share of the bounds
_POLISH = 0.1  # a factor on that at the best point, whose digits are the result
_RESTART_RADII = (0.01, 0.15)  # the size of the ripples is unknown, so each restart draws one
_RIPPLE_SMOOTHING = 0.01  # of the RBF, so that it follows the trend and not each sample
# As shares of the radius drawn.
_THINNING = 0.3  # the least distance between the RBF's samples, so that no one ripple dominates
_JITTER = 0.15  # the deviation about the RBF's minimum, so that restarts differ
_RESTARTED_RADIUS = 0.3  # of the new region, which is to descend one ripple


@dataclass
class TrustRegion:
    centre: int  # the row of x_b
    radius: Floats  # (d,): Delta


def search_phase(task: Task, m: int, patience: int | None, solver: Solver) -> Steps:
    """Figure 2, from the first radius on."""
    history = task.history
    yield from first_design(task, maximin_lhs, 2)  # in case the first phase all but failed
    patience = patience or max(1, task.space.d // 2)
    neighbours = history.U[nearest(history.U, task.best_point(), m)]
    radius = first_radius(task.best_point(), neighbours, task.space.cell)
    region = TrustRegion(task.best(), radius)
    poor_steps = 0  # in a row
    while True:
        task.iterations += 1
        origin = history.U[region.centre]

        # Model the m nearest points. The RBF has a linear tail, or its system might be singular.
        values, _ = history.filled()
        near = nearest(history.U, origin, m)
        model = refit(RBF(), history.U[near], values[near])

        # Equation 3, and the true value there.
        x, predicted_gain = _solve_subproblem(task, model, origin, region.radius, solver)
        row = yield from _evaluate(task, x)
        values, _ = history.filled()
        gain = -np.inf if row is None else values[region.centre] - values[row]

        # Equations 4 and 5. The paper shrinks at every poor step, which stalls among ripples.
        merit = figure_of_merit(gain, predicted_gain)
        poor_steps = poor_steps + 1 if merit <= _POOR_MERIT else 0
        puts_off_shrinking = 0 < poor_steps < patience
        if not puts_off_shrinking:
            region.radius = updated_radius(region.radius, merit, x - origin)
            poor_steps = 0

        # Equation 6.
        if row is not None and moves_centre(gain):
            region.centre = row

        if has_collapsed(region.radius, at_best=region.centre == task.best()):
            region = yield from _restart(task, m, solver)


def _solve_subproblem(
    task: Task, model: Surrogate, origin: Floats, radius: Floats, solver: Solver
) -> tuple[Floats, float]:
    """Equation 3: the model's best point within the region, and its predicted gain.

    Where the model has nothing new to offer, a case that the paper lacks, it is a random point.
    """
    surface = surface_of(model)
    box = trusted_box(origin, radius)
    x = origin.copy()
    predicted_gain = predict(surface, origin[None])[0] - solver(surface, box, x)
    if predicted_gain > 0 and not task.history.is_taken(task.history.key(x)):
        return x, predicted_gain
    return task.rng.uniform(box[0], box[1]), 0.0


def _evaluate(task: Task, x: Floats) -> Generator[Floats, Ints, int | None]:
    """The row of `x`, or None if it got no value."""
    rows = yield x
    return int(rows[0]) if task.history.can_model(rows)[0] else None


def nearest(points: Floats, origin: Floats, count: int) -> Ints:
    """Figure 2: the rows of the `count` points nearest to `origin`."""
    squared_distances = np.square(points - origin).sum(axis=1)
    return np.argsort(squared_distances, kind="stable")[:count]


def first_radius(best: Floats, neighbours: Floats, cell: Floats) -> Floats:
    """Figure 2: Delta_j = min(max_j - best_j, best_j - min_j), over the neighbours.

    That is 0 where the best point is an extreme one, so we add a floor: a share of the neighbours'
    spread, plus the `cell` of a discrete variable.
    """
    gaps = neighbours - best
    radius = np.minimum(gaps.max(axis=0), -gaps.min(axis=0))
    floor = _LEAST_SHARE_OF_SPREAD * np.ptp(gaps, axis=0) + cell + _LEAST_RADIUS
    return np.maximum(radius, floor)


def trusted_box(origin: Floats, radius: Floats) -> Floats:
    """Equation 3: the bounds (2, d) of the subproblem, within the unit cube."""
    return np.array([origin - radius, origin + radius]).clip(0, 1)


def figure_of_merit(gain: float, predicted_gain: float) -> float:
    """Equation 4: rho, the true gain over the predicted one; 0 if none was predicted."""
    return gain / predicted_gain if predicted_gain > 0 else 0.0


def updated_radius(radius: Floats, merit: float, step: Floats) -> Floats:
    """Equation 5. A step is at the boundary if any variable has reached its own radius."""
    if merit <= _POOR_MERIT:
        return _SHRINK * radius
    is_at_boundary = (np.abs(step) >= _AT_BOUNDARY * radius).any()
    if merit > _GOOD_MERIT and is_at_boundary:
        return np.minimum(_EXPAND * radius, 1)
    return radius


def moves_centre(gain: float) -> bool:
    """Equation 6, by the gain and not by rho, so that a random point that gains is kept too."""
    return gain > 0


# Restarts


def has_collapsed(radius: Floats, at_best: bool) -> bool:
    """Whether the region is too small to be worth more evaluations."""
    least = _COLLAPSED * _POLISH if at_best else _COLLAPSED
    return radius.max() < least


def _restart(task: Task, m: int, solver: Solver) -> Generator[Floats, Ints, TrustRegion]:
    """A new region near the minimum of a smoothed RBF of spread-out samples.

    An interpolant of the nearest samples has its minimum in the ripple that they came from.
    """
    history = task.history
    origin = task.best_point()
    cell = task.space.cell
    reach = np.exp(task.rng.uniform(*np.log(_RESTART_RADII)))
    radius = np.full(task.space.d, reach)

    thinned = farthest_points(history.U, task.best(), min(len(history), 2 * m), reach * _THINNING)
    near = thinned[nearest(history.U[thinned], origin, m)]
    values, _ = history.filled()
    model = refit(RBF(smoothing=_RIPPLE_SMOOTHING), history.U[near], values[near])
    x, _ = _solve_subproblem(task, model, origin, radius, solver)

    jitter = (_JITTER * radius + cell / 2) * task.rng.standard_normal(len(x))
    row = yield from _evaluate(task, (x + jitter).clip(0, 1))
    centre = task.best() if row is None else row
    return TrustRegion(centre, radius * _RESTARTED_RADIUS + cell)
