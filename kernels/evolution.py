"""Evolutionary and gradient searches of a surface, within a box (2, d)."""

import numpy as np

from .arrays import Floats
from .runtime import helper, serial
from .simd import LANES, store
from .streams import Seeds, normal, uniform
from .surface import Surface, differentiate, evaluate
from .tiles import scratch


@serial
def evolve(
    surface: Surface,
    box: Floats,
    x: Floats,
    step: float,
    offspring: int,
    generations: int,
    plus: bool,
    state: Seeds,
) -> float:
    """A (1, lambda) or, with `plus`, (1 + lambda) evolution strategy with one self-adapted step. Lanes are children.

    `x` is the first parent, and receives the best point met, whose value is returned. `step` is a share of the box.
    """
    d = len(x)
    tile, work, notes = scratch(d), scratch(2 * d), scratch(2)
    parent, heir, rate = x.copy(), x.copy(), 1 / np.sqrt(2.0 * d)
    for k in range(d):
        for lane in range(LANES):
            tile[k, lane] = x[k]
    store(notes, 0, 0, evaluate(surface, tile, work))
    best = notes[0, 0]
    for _ in range(generations):
        least, heir_step = (
            best if plus else np.inf,
            step * 0.7,
        )  # a plus strategy whose children all fail narrows
        for born in range(0, offspring, LANES):
            count = min(LANES, offspring - born)
            for lane in range(count):
                notes[1, lane] = min(1.0, step * np.exp(rate * normal(state, 0)))
                for k in range(d):
                    moved = parent[k] + notes[1, lane] * (box[1, k] - box[0, k]) * normal(state, 0)
                    tile[k, lane] = min(max(moved, box[0, k]), box[1, k])
            store(notes, 0, 0, evaluate(surface, tile, work))
            for lane in range(count):
                if notes[0, lane] < least:
                    least, heir_step = notes[0, lane], notes[1, lane]
                    for k in range(d):
                        heir[k] = tile[k, lane]
        for k in range(d):
            parent[k], x[k] = heir[k], heir[k] if least < best else x[k]
        step, best = heir_step, min(best, least)
    return best


@helper
def _conjugate(box: Floats, x: Floats, slopes: Floats, old: Floats, direction: Floats) -> float:
    """Polak-Ribière's next direction, in units of the box, without the parts that a wall stops. Returns its length."""
    overlap, before = 0.0, 1e-300
    for k in range(len(x)):
        blocked = (x[k] <= box[0, k] and slopes[k, 0] > 0) or (
            x[k] >= box[1, k] and slopes[k, 0] < 0
        )
        slope = 0.0 if blocked else slopes[k, 0] * (box[1, k] - box[0, k])
        overlap, before, old[k] = overlap + slope * (slope - old[k]), before + old[k] ** 2, slope
    length = 0.0
    for k in range(len(x)):
        direction[k] = (
            0.0 if old[k] == 0 else min(max(overlap / before, 0.0), 2.0) * direction[k] - old[k]
        )
        length = max(length, abs(direction[k]))
    return length


@serial
def descend(surface: Surface, box: Floats, x: Floats, iterations: int) -> float:
    """Projected conjugate gradients from `x`, in place; the lanes are the step lengths of one line search."""
    d = len(x)
    tile, work, slopes, values = scratch(d), scratch(2 * d), scratch(d), scratch(1)
    old, direction, reach, best = np.zeros(d), np.zeros(d), 4.0, np.inf
    for _ in range(iterations):
        for k in range(d):
            tile[k, 0] = x[k]
        differentiate(surface, tile, work, slopes)
        length = _conjugate(box, x, slopes, old, direction) + 1e-300
        for lane in range(1, LANES):
            for k in range(d):
                moved = x[k] + reach * 0.6**lane * direction[k] / length * (box[1, k] - box[0, k])
                tile[k, lane] = min(max(moved, box[0, k]), box[1, k])
        store(values, 0, 0, evaluate(surface, tile, work))
        winner = 0
        for lane in range(LANES):
            winner = lane if values[0, lane] < values[0, winner] else winner
        for k in range(d):
            x[k], direction[k] = tile[k, winner], direction[k] * (winner > 0)
        best, reach = values[0, winner], min(4.0, reach * 0.6 ** ((winner or LANES) - 6))
        if reach < 1e-5:
            break
    return best


@serial
def breed(islands: Floats, costs: Floats, boxes: Floats, spread: float, states: Seeds) -> Floats:
    """The next generation of a real-coded genetic algorithm on each of `islands` (count, size, d), in its own box.

    The best survives; the rest are blends of two tournament winners, with normal mutations of `spread` of the box.
    """
    count, size, d = islands.shape
    children = np.empty((count, size, d))
    for i in range(count):
        elite = 0
        for j in range(size):
            elite = j if costs[i, j] < costs[i, elite] else elite
        for j in range(size):
            first, second = _tournament(costs, i, states), _tournament(costs, i, states)
            along = (
                2 * uniform(states, i) - 0.5
            )  # shared by the genes, so that children can follow a valley
            for k in range(d):
                share = along + 0.5 * (uniform(states, i) - 0.5)
                gene = islands[i, first, k] + share * (islands[i, second, k] - islands[i, first, k])
                if uniform(states, i) * d < 0.5:
                    gene += spread * (boxes[i, 1, k] - boxes[i, 0, k]) * normal(states, i)
                children[i, j, k] = (
                    min(max(gene, boxes[i, 0, k]), boxes[i, 1, k]) if j else islands[i, elite, k]
                )
    return children


@helper
def _tournament(costs: Floats, island: int, states: Seeds) -> int:
    a, b = (
        int(uniform(states, island) * costs.shape[1]),
        int(uniform(states, island) * costs.shape[1]),
    )
    return a if costs[island, a] < costs[island, b] else b
