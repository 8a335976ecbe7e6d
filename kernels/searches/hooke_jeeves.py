"""The pattern search of Hooke & Jeeves, on the same goals as the random search of `ars`.

The lanes of a tile are separate starts. They move in step, so each tries both sides of every
variable, and ignores the second if the first was a success.
"""

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, serial
from fastsurr.kernels.searches.ars import Goal, score_of
from fastsurr.kernels.simd import (
    LANES,
    Vec,
    absolute,
    lane_bits,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from fastsurr.kernels.tiles import scratch

# The most iterations, the first step, and the step below which a start has converged. Steps are
# shares of the bounds.
Schedule = tuple[int, float, float]

_USUAL_ITERATIONS = 50  # to convergence; only for the estimate of the cost


@helper
def _explore(
    surface: Surface, goal: Goal, left: int, bounds: Floats, step: Vec, tile: Floats, work: Floats
) -> Vec:
    """The exploratory move: `tile` (d, LANES) takes a step in each variable, up or else down,
    wherever that lowers its score. Returns the new scores."""
    score = score_of(surface, goal, left, tile, work)
    for k in range(len(tile)):
        centre = load(tile, k, 0)
        length = step * (bounds[1, k] - bounds[0, k])
        up = minimum(centre + length, bounds[1, k])
        down = maximum(centre - length, bounds[0, k])
        store(tile, k, 0, up)
        up_score = score_of(surface, goal, left, tile, work)
        store(tile, k, 0, down)
        down_score = score_of(surface, goal, left, tile, work)
        goes_up = up_score < score
        goes_down = down_score < score
        store(tile, k, 0, where(goes_up, up, where(goes_down, down, centre)))
        score = where(goes_up, up_score, where(goes_down, down_score, score))
    return score


@serial
def _search(
    first: int,
    last: int,
    surface: Surface,
    goal: Goal,
    bounds: Floats,
    schedule: Schedule,
    starts: Floats,
    found: Floats,
) -> None:
    """An item is a tile of `starts` (d, J). `found` (d + 1, J) receives points, then scores."""
    iterations, first_step, precision = schedule
    d = bounds.shape[1]
    base = scratch(d)
    pattern = scratch(d)  # the last move of the base, which the next iteration repeats
    trial = scratch(d)
    work = scratch(2 * d)
    for item in range(first, last):
        left = item * LANES
        for k in range(d):
            store(base, k, 0, load(starts, k, left))
            store(pattern, k, 0, splat(0.0))
        base_score = score_of(surface, goal, left, base, work)
        step = splat(first_step)
        for _ in range(iterations):
            has_converged = step < precision
            if lane_bits(has_converged) == (1 << LANES) - 1:
                break
            pattern_length = splat(0.0)
            for k in range(d):  # the pattern move
                pattern_length += absolute(load(pattern, k, 0))
                ahead = load(base, k, 0) + load(pattern, k, 0)
                store(trial, k, 0, minimum(maximum(ahead, bounds[0, k]), bounds[1, k]))
            score = _explore(surface, goal, left, bounds, step, trial, work)
            # A converged start stays put, so that its result does not depend on its neighbours.
            improved = where(has_converged, base_score, score) < base_score
            for k in range(d):
                reached = where(improved, load(trial, k, 0), load(base, k, 0))
                move = reached - load(base, k, 0)
                # A move that is only rounding, repeated, would creep on and never shrink the step.
                is_slight = absolute(move) < step * (0.5 * (bounds[1, k] - bounds[0, k]))
                store(pattern, k, 0, where(is_slight, 0.0, move))
                store(base, k, 0, reached)
            base_score = where(improved, score, base_score)
            # A failed pattern is dropped. Only a failure around the base itself halves the step.
            step_after_failure = where(pattern_length > 0.0, step, step * 0.5)
            step = where(improved, step, step_after_failure)
        for k in range(d):
            store(found, k, left, load(base, k, 0))
        store(found, d, left, base_score)


def search(
    surface: Surface, goal: Goal, bounds: Floats, schedule: Schedule, starts: Floats
) -> tuple[Floats, Floats]:
    """The point (J, d) in `bounds` (2, d) that each of `starts` (J, d) leads to, and its score.

    J is a multiple of LANES.
    """
    count, d = starts.shape
    found = np.empty((d + 1, count))
    evaluations = min(schedule[0], _USUAL_ITERATIONS) * (2 * d + 1) + 1
    cost = evaluations * (surface.tile_cost() + 0.5 * goal.samples.size)
    by_variable = np.ascontiguousarray(starts.T)
    run(_search, count // LANES, cost, surface, goal, bounds, schedule, by_variable, found)
    return np.ascontiguousarray(found[:-1].T), found[-1]
