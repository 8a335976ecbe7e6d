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
from fastsurr.methods.tea.equations import (
    figure_of_merit,
    first_radius,
    is_poor,
    moves_centre,
    nearest,
    trusted_box,
    updated_radius,
)
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.rbf import RBF

# Moves a point, in place, to the surface's minimum within a box (2, d); returns the value there.
Solver: TypeAlias = Callable[[Surface, Floats, Floats], float]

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
    floor = _radius_floor(neighbours - task.best_point(), task.space.cell)
    radius = np.maximum(first_radius(task.best_point(), neighbours), floor)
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
        poor_steps = poor_steps + 1 if is_poor(merit) else 0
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


def _radius_floor(neighbours: Floats, cell: Floats) -> Floats:
    return _LEAST_SHARE_OF_SPREAD * np.ptp(neighbours, axis=0) + cell + _LEAST_RADIUS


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
