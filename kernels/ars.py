"""Accelerated random search on a surface (Müller & Piché, Algorithm 1). The lanes of a tile are its starts."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .distances import nearest_squared
from .parallel import run
from .runtime import helper, serial
from .simd import LANES, Vec, load, maximum, minimum, splat, store, where
from .streams import Seeds, uniform
from .surface import Surface, evaluate
from .tiles import scratch


class Goal(NamedTuple):
    """What each start minimises: the surface s, or with `samples` the target-value function

    (s(x) - target)^2 / (squared distance from x to the nearest sample) * (1 + penalty * misplaced(x)).

    x is misplaced inside any of the boxes if the start's penalty is positive, and outside all of them if negative.
    """

    samples: Floats  # (n, d); n = 0 for the plain surface
    boxes: Floats  # (b, 2, d)
    starts: Floats  # (2, J): each start's target and penalty


@helper
def _score(surface: Surface, goal: Goal, left: int, tile: Floats, work: Floats) -> Vec:
    value = evaluate(surface, tile, work)
    if len(goal.samples) == 0:
        return value
    miss, penalty = value - load(goal.starts, 0, left), load(goal.starts, 1, left)
    inside = splat(0.0)
    for b in range(len(goal.boxes)):
        within = splat(1.0)
        for k in range(len(tile)):
            x = load(tile, k, 0)
            within = where(
                x < goal.boxes[b, 0, k], 0.0, where(x > goal.boxes[b, 1, k], 0.0, within)
            )
        inside = maximum(inside, within)
    factor = 1.0 + where(penalty > 0.0, penalty * inside, penalty * (inside - 1.0))
    return factor * miss * miss / (nearest_squared(tile, goal.samples) + 1e-300)


@serial
def _search(
    first: int,
    last: int,
    surface: Surface,
    goal: Goal,
    bounds: Floats,
    schedule: tuple[int, float, float],
    seeds: Seeds,
    found: Floats,
) -> None:
    iterations, contraction, precision = schedule
    d = bounds.shape[1]
    best, trial, work, states = scratch(d), scratch(d), scratch(2 * d), np.empty(LANES, np.uint64)
    for item in range(first, last):
        left = item * LANES
        for lane in range(LANES):
            states[lane] = seeds[left + lane]
        for k in range(d):
            store(best, k, 0, splat(bounds[0, k]))
        value, radius = splat(np.inf), splat(1.0)
        for _ in range(iterations + 1):  # the first round, at radius 1, draws the starts
            for k in range(d):
                for lane in range(LANES):
                    trial[k, lane] = uniform(states, lane)
                reach = radius * (bounds[1, k] - bounds[0, k])
                low = maximum(load(best, k, 0) - reach, bounds[0, k])
                high = minimum(load(best, k, 0) + reach, bounds[1, k])
                store(trial, k, 0, minimum(low + load(trial, k, 0) * (high - low), high))
            score = _score(surface, goal, left, trial, work)
            improved = score < value
            for k in range(d):
                store(best, k, 0, where(improved, load(trial, k, 0), load(best, k, 0)))
            value, radius = (
                where(improved, score, value),
                where(improved, 1.0, radius / contraction),
            )
            radius = where(radius < precision, 1.0, radius)
        for k in range(d):
            store(found, k, left, load(best, k, 0))
        store(found, d, left, value)


def search(
    surface: Surface, goal: Goal, bounds: Floats, schedule: tuple[int, float, float], seeds: Seeds
) -> tuple[Floats, Floats]:
    """Each start's best point (J, d) in `bounds` (2, d), and its score. J is a multiple of LANES.

    `schedule` is the number of iterations, the contraction factor c and the precision threshold rho.
    """
    found = np.empty((bounds.shape[1] + 1, len(seeds)))
    cost = schedule[0] * (surface.tile_cost() + 0.5 * goal.samples.size + 10 * bounds.size)
    run(_search, len(seeds) // LANES, cost, surface, goal, bounds, schedule, seeds, found)
    return np.ascontiguousarray(found[:-1].T), found[-1]
