"""Where to search once the trust region has collapsed. None of this is in the paper.

An interpolant of the nearest samples has its minimum in the ripple that they came from. Both ways
out therefore look at samples that are farther apart, through a model that does not follow each one.
"""

from collections.abc import Generator
from typing import Literal, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.numerics.distances import farthest_points
from fastsurr.methods.task import Task
from fastsurr.methods.tea.equations import bowl_minimum, nearest, opposite_pairs
from fastsurr.methods.tea.subproblem import Solver, solve_subproblem
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.rbf import RBF

Escape: TypeAlias = Literal["trend", "hop", "none"]

# The size of the ripples is unknown, so each escape draws its reach, as a share of the bounds.
_TREND_REACHES = (0.02, 0.2)
_HOP_REACHES = (0.01, 0.15)

_PAIRS_PER_VARIABLE = 2  # one would give the slope; the second averages over the ripples
_LEAST_PAIRS = 10  # in few variables, so that there is still something to average
_LONGEST_MOVE = 3  # reaches, in each variable: the samples say nothing of what lies beyond

_RIPPLE_SMOOTHING = 0.01  # of the RBF, so that it follows the trend and not each sample
# As shares of the reach.
_THINNING = 0.3  # the least distance between the RBF's samples, so that no one ripple dominates
_JITTER = 0.15  # the deviation about the RBF's minimum, so that hops differ
_RESTARTED_RADIUS = 0.3  # of the new region, which is to descend one ripple


def follow_trend(task: Task) -> Generator[Floats, Ints, tuple[Floats, Floats]]:
    """A new centre and radius: the bottom of a bowl fitted to a wide generation about the best."""
    history = task.history
    d = task.space.d
    origin = task.best_point()
    reach = _draw_reach(task, _TREND_REACHES)
    pairs = max(_PAIRS_PER_VARIABLE * d, _LEAST_PAIRS)
    steps = (reach + task.space.cell / 2) * task.rng.standard_normal((pairs, d))
    rows = yield opposite_pairs(origin, steps)

    rows = rows[history.can_model(rows)]
    values, _ = history.filled()
    move = bowl_minimum(history.U[rows] - origin, values[rows], _LONGEST_MOVE * reach)
    return (origin + move).clip(0, 1), _restarted_radius(task, reach)


def hop(task: Task, m: int, solver: Solver) -> tuple[Floats, Floats]:
    """A new centre and radius: near the minimum of a smoothed RBF of spread-out old samples."""
    history = task.history
    origin = task.best_point()
    reach = _draw_reach(task, _HOP_REACHES)
    radius = np.full(task.space.d, reach)

    thinned = farthest_points(history.U, task.best(), min(len(history), 2 * m), reach * _THINNING)
    near = thinned[nearest(history.U[thinned], origin, m)]
    values, _ = history.filled()
    model = refit(RBF(smoothing=_RIPPLE_SMOOTHING), history.U[near], values[near])
    x, _ = solve_subproblem(task, surface_of(model), origin, radius, solver)

    jitter = (_JITTER * radius + task.space.cell / 2) * task.rng.standard_normal(len(x))
    return (x + jitter).clip(0, 1), _restarted_radius(task, reach)


def _draw_reach(task: Task, reaches: tuple[float, float]) -> float:
    return np.exp(task.rng.uniform(*np.log(reaches)))


def _restarted_radius(task: Task, reach: float) -> Floats:
    return reach * _RESTARTED_RADIUS + task.space.cell
