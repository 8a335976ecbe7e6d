"""Accelerated random search on a surface (Müller & Piché, Algorithm 1).

The lanes of a tile are separate starts, so that one evaluation of the surface advances them all.
"""

from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.models.surface import Surface, evaluate
from fastsurr.kernels.numerics.distances import nearest_squared
from fastsurr.kernels.numerics.streams import Seeds, uniform
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, serial
from fastsurr.kernels.simd import LANES, Vec, load, maximum, minimum, splat, store, where
from fastsurr.kernels.tiles import scratch

# The number of iterations, the contraction factor c and the precision threshold rho.
Schedule = tuple[int, float, float]

_TARGET, _PENALTY = range(2)  # the rows of `Goal.starts`


class Goal(NamedTuple):
    """What each start minimises: the surface s, or with `samples` the target-value function

        (s(x) - target)^2 / (squared distance to the nearest sample) * (1 + |penalty| misplaced(x)).

    x is misplaced inside any of the boxes if the start's penalty is positive, and outside all of
    them if it is negative. Without `by_distance` there is no division, as in Müller & Piché.
    """

    samples: Floats  # (n, d); n = 0 for the plain surface
    boxes: Floats  # (b, 2, d)
    starts: Floats  # (2, J): each start's target and penalty
    by_distance: bool = True


@helper
def score_of(surface: Surface, goal: Goal, left: int, tile: Floats, work: Floats) -> Vec:
    """The goal at `tile` (d, LANES), whose lanes are the starts from `left`. `work` has 2d rows."""
    value = evaluate(surface, tile, work)
    if len(goal.samples) == 0:
        return value
    miss = value - load(goal.starts, _TARGET, left)
    penalty = load(goal.starts, _PENALTY, left)
    in_any_box = splat(0.0)  # 1 or 0
    for b in range(len(goal.boxes)):
        in_box = splat(1.0)
        for k in range(len(tile)):
            x = load(tile, k, 0)
            in_box = where(x > goal.boxes[b, 1, k], 0.0, in_box)
            in_box = where(x < goal.boxes[b, 0, k], 0.0, in_box)
        in_any_box = maximum(in_any_box, in_box)
    factor = 1.0 + where(penalty > 0.0, penalty * in_any_box, penalty * (in_any_box - 1.0))
    if not goal.by_distance:
        return factor * miss * miss
    return factor * miss * miss / (nearest_squared(tile, goal.samples) + TINY)


@serial
def _search(
    first: int,
    last: int,
    surface: Surface,
    goal: Goal,
    bounds: Floats,
    schedule: Schedule,
    seeds: Seeds,
    found: Floats,
) -> None:
    """An item is a tile of starts. `found` (d + 1, J) receives their points, then their scores.

    A tile goes through all its iterations before the next begins, so its state stays in the cache.
    """
    iterations, contraction, precision = schedule
    d = bounds.shape[1]
    best = scratch(d)
    trial = scratch(d)
    work = scratch(2 * d)
    states = np.empty(LANES, np.uint64)
    for item in range(first, last):
        left = item * LANES
        for lane in range(LANES):
            states[lane] = seeds[left + lane]
        for k in range(d):
            store(best, k, 0, splat(bounds[0, k]))
        best_score = splat(np.inf)
        radius = splat(1.0)  # as a share of the bounds
        for _ in range(iterations + 1):  # the first round, at radius 1, draws the starts
            for k in range(d):
                for lane in range(LANES):
                    trial[k, lane] = uniform(states, lane)
                half_width = radius * (bounds[1, k] - bounds[0, k])
                low = maximum(load(best, k, 0) - half_width, bounds[0, k])
                high = minimum(load(best, k, 0) + half_width, bounds[1, k])
                drawn = low + load(trial, k, 0) * (high - low)
                store(trial, k, 0, minimum(drawn, high))  # rounding can overshoot
            score = score_of(surface, goal, left, trial, work)
            improved = score < best_score
            for k in range(d):
                store(best, k, 0, where(improved, load(trial, k, 0), load(best, k, 0)))
            best_score = where(improved, score, best_score)
            radius = where(improved, 1.0, radius / contraction)
            radius = where(radius < precision, 1.0, radius)
        for k in range(d):
            store(found, k, left, load(best, k, 0))
        store(found, d, left, best_score)


def search(
    surface: Surface, goal: Goal, bounds: Floats, schedule: Schedule, seeds: Seeds
) -> tuple[Floats, Floats]:
    """Each start's best point (J, d) in `bounds` (2, d), and its score (J,).

    There is one start for each of `seeds` (J,), and J is a multiple of LANES.
    """
    found = np.empty((bounds.shape[1] + 1, len(seeds)))
    iterations = schedule[0]
    cost = iterations * (surface.tile_cost() + 0.5 * goal.samples.size + 10 * bounds.size)
    run(_search, len(seeds) // LANES, cost, surface, goal, bounds, schedule, seeds, found)
    return np.ascontiguousarray(found[:-1].T), found[-1]
