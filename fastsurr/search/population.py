"""Population searches of a function that takes all its points (m, d) at once and gives their costs (m,)."""

from collections.abc import Callable

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.evolution import breed
from fastsurr.kernels.streams import seeds

Cost = Callable[[Floats], Floats]


def genetic(
    cost: Cost, boxes: Floats, size: int, generations: int, rng: np.random.Generator
) -> Floats:
    """The best point (count, d) that a genetic algorithm finds in each of `boxes` (count, 2, d), all run together."""
    count, _, d = boxes.shape
    islands, states = rng.uniform(boxes[:, :1], boxes[:, 1:], (count, size, d)), seeds(rng, count)
    for spread in np.geomspace(0.2, 0.002, generations):
        islands = breed(
            islands, cost(islands.reshape(-1, d)).reshape(count, size), boxes, spread, states
        )
    return islands[:, 0]


def swarm(
    cost: Cost, box: Floats, known: Floats, size: int, iterations: int, rng: np.random.Generator
) -> Floats:
    """Particle swarm optimisation with Clerc's constriction in `box` (2, d). The first particles start at `known`."""
    positions = np.vstack(
        [known.clip(*box), rng.uniform(box[0], box[1], (size - len(known), box.shape[1]))]
    )
    velocities, bests, least = np.zeros(positions.shape), positions.copy(), cost(positions)
    for _ in range(iterations):
        own, social = 2.05 * rng.random((2, *positions.shape))
        velocities = 0.7298 * (
            velocities + own * (bests - positions) + social * (bests[least.argmin()] - positions)
        )
        positions = (positions + velocities).clip(*box)
        costs = cost(positions)
        bests[costs < least], least = positions[costs < least], np.minimum(costs, least)
    return bests[least.argmin()]


def one_plus_lambda(
    cost: Cost,
    box: Floats,
    start: Floats,
    offspring: int,
    generations: int,
    rng: np.random.Generator,
) -> Floats:
    """A (1 + lambda) evolution strategy in `box` (2, d), whose step halves after a generation without gain."""
    parent, least, step = start, cost(start[None])[0], 0.25 * (box[1] - box[0])
    for _ in range(generations):
        children = (parent + step * rng.standard_normal((offspring, len(start)))).clip(*box)
        costs = cost(children)
        if costs.min() < least:
            parent, least = children[costs.argmin()], costs.min()
        else:
            step = step / 2
    return parent
