"""Population searches of a cheap function, which is called with a whole generation at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.numerics.streams import seeds
from fastsurr.kernels.searches.evolution import breed

Cost: TypeAlias = Callable[[Floats], Floats]  # points (m, d) -> their costs (m,)

# The genetic algorithm's mutations narrow geometrically, from exploring a box to refining a point.
_FIRST_MUTATION = 0.2
_LAST_MUTATION = 0.002

# Clerc's constriction: this pair keeps a swarm from diverging without a limit on its velocities.
_ACCELERATION = 2.05
_CONSTRICTION = 0.7298

_FIRST_STEP = 0.25  # of the evolution strategy, as a share of the box: enough to reach all of it


def genetic(
    cost: Cost, boxes: Floats, size: int, generations: int, rng: np.random.Generator
) -> Floats:
    """The best point (count, d) that a genetic algorithm finds in each of `boxes` (count, 2, d).

    Each box has an island of `size` points, and all islands share each call of `cost`.
    """
    count, _, d = boxes.shape
    islands = rng.uniform(boxes[:, :1], boxes[:, 1:], (count, size, d))
    streams = seeds(rng, count)
    for mutation in np.geomspace(_FIRST_MUTATION, _LAST_MUTATION, generations):
        costs = cost(islands.reshape(-1, d)).reshape(count, size)
        islands = breed(islands, costs, boxes, mutation, streams)
    return islands[:, 0]  # `breed` keeps each island's best point first


def swarm(
    cost: Cost, box: Floats, known: Floats, size: int, iterations: int, rng: np.random.Generator
) -> Floats:
    """Particle swarm optimisation in `box` (2, d). The first particles start at `known`."""
    lower, upper = box
    scattered = rng.uniform(lower, upper, (size - len(known), len(lower)))
    positions = np.vstack([known.clip(lower, upper), scattered])
    velocities = np.zeros(positions.shape)
    personal_bests = positions.copy()
    personal_costs = cost(positions)
    for _ in range(iterations):
        global_best = personal_bests[personal_costs.argmin()]
        cognitive, social = _ACCELERATION * rng.random((2, *positions.shape))
        cognitive_pull = cognitive * (personal_bests - positions)
        social_pull = social * (global_best - positions)
        velocities = _CONSTRICTION * (velocities + cognitive_pull + social_pull)
        positions = (positions + velocities).clip(lower, upper)

        costs = cost(positions)
        has_improved = costs < personal_costs
        personal_bests[has_improved] = positions[has_improved]
        personal_costs = np.minimum(costs, personal_costs)
    return personal_bests[personal_costs.argmin()]


def one_plus_lambda(
    cost: Cost,
    box: Floats,
    start: Floats,
    offspring: int,
    generations: int,
    rng: np.random.Generator,
) -> Floats:
    """A (1 + lambda) evolution strategy in `box` (2, d).

    Its step halves after a generation without gain.
    """
    lower, upper = box
    parent = start
    parent_cost = cost(start[None])[0]
    step = _FIRST_STEP * (upper - lower)
    for _ in range(generations):
        mutations = step * rng.standard_normal((offspring, len(start)))
        children = (parent + mutations).clip(lower, upper)
        costs = cost(children)
        fittest = costs.argmin()
        if costs[fittest] < parent_cost:
            parent = children[fittest]
            parent_cost = costs[fittest]
        else:
            step = step / 2
    return parent
