"""Evolutionary and gradient searches of a surface, within a box (2, d)."""

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.models.surface import Surface, differentiate, evaluate
from fastsurr.kernels.numerics.streams import Seeds, normal, uniform
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, store
from fastsurr.kernels.tiles import scratch

# The evolution strategy.
_VALUE, _STEP = range(2)  # the rows of `brood`
_STEP_AFTER_FAILURE = 0.7  # a plus strategy whose children all fail inherits no step, so it narrows
_LONGEST_MIRRORED_STEP = 0.5  # of the box; a longer one is no more than a random point

# The line search. Lane i steps `span * _STEP_RATIO**i` of the box, and lane 0 stays where it is.
_STEP_RATIO = 0.6 ** (16 / LANES)  # the lanes then cover three powers of ten
_LONGEST_SPAN = 4.0  # the first lanes then cross the whole box
_SHORTEST_SPAN = 1e-5  # below this the descent has converged
# The next span puts the winning step here, with longer and shorter ones to try.
_CENTRAL_LANE = 3 * LANES // 8
_LARGEST_BETA = 2.0  # of Polak-Ribière, so that the old direction cannot swamp the gradient

# The genetic algorithm. A child lies between its parents at shares from 0 to 1.
_OVERSHOOT = 0.5  # how far beyond either parent a share can be, so that blending does not contract
_GENE_JITTER = 0.5  # the width of each gene's own departure from the child's share
_MUTATIONS_PER_CHILD = 0.5  # on average, whatever the number of genes


@helper
def _reflected(x: float, low: float, high: float) -> float:
    """At `low` and `high`, as often as it takes to come between them."""
    if low <= x <= high or low == high:
        return x
    width = high - low
    return low + abs((x - low + width) % (2 * width) - width)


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
    mirrors: bool,
) -> float:
    """A (1, lambda) or, with `plus`, (1 + lambda) evolution strategy with one self-adapted step.

    `x` (d,) is the first parent, and receives the best point met, whose value is returned. `step`
    is a share of the box. Generations depend on each other, so the lanes are the children of one.
    A child outside the box is clipped to it or, with `mirrors`, reflected into it.
    """
    d = len(x)
    tile = scratch(d)
    work = scratch(2 * d)
    brood = scratch(integer(2))  # the value and the step of each child in the tile
    parent = x.copy()
    heir = x.copy()  # the next parent
    learning_rate = 1 / np.sqrt(2.0 * d)
    longest_step = _LONGEST_MIRRORED_STEP if mirrors else 1.0

    for k in range(d):
        for lane in range(LANES):
            tile[k, lane] = x[k]
    store(brood, _VALUE, 0, evaluate(surface, tile, work))
    best = brood[_VALUE, 0]

    for _ in range(generations):
        heir_value = best if plus else np.inf
        heir_step = step * _STEP_AFTER_FAILURE
        for born in range(0, offspring, LANES):
            count = min(LANES, offspring - born)
            for lane in range(count):
                child_step = min(longest_step, step * np.exp(learning_rate * normal(state, 0)))
                brood[_STEP, lane] = child_step
                for k in range(d):
                    moved = parent[k] + child_step * (box[1, k] - box[0, k]) * normal(state, 0)
                    if mirrors:
                        moved = _reflected(moved, box[0, k], box[1, k])
                    tile[k, lane] = min(max(moved, box[0, k]), box[1, k])
            store(brood, _VALUE, 0, evaluate(surface, tile, work))
            for lane in range(count):
                if brood[_VALUE, lane] < heir_value:
                    heir_value = brood[_VALUE, lane]
                    heir_step = brood[_STEP, lane]
                    for k in range(d):
                        heir[k] = tile[k, lane]
        improved = heir_value < best
        for k in range(d):
            parent[k] = heir[k]
            x[k] = heir[k] if improved else x[k]
        step = heir_step
        best = min(best, heir_value)
    return best


@helper
def _conjugate(
    box: Floats, x: Floats, slopes: Floats, gradient: Floats, direction: Floats
) -> float:
    """Update `direction` (d,) by Polak-Ribière's rule, and return its largest entry.

    The new gradient is lane 0 of `slopes` (d, LANES). It replaces the last one in `gradient` (d,),
    in units of the box and without the parts that a wall stops.
    """
    numerator = 0.0
    denominator = TINY
    for k in range(len(x)):
        held_below = x[k] <= box[0, k] and slopes[k, 0] > 0
        held_above = x[k] >= box[1, k] and slopes[k, 0] < 0
        slope = 0.0 if held_below or held_above else slopes[k, 0] * (box[1, k] - box[0, k])
        numerator += slope * (slope - gradient[k])
        denominator += gradient[k] ** 2
        gradient[k] = slope
    beta = min(max(numerator / denominator, 0.0), _LARGEST_BETA)
    length = 0.0
    for k in range(len(x)):
        direction[k] = 0.0 if gradient[k] == 0 else beta * direction[k] - gradient[k]
        length = max(length, abs(direction[k]))
    return length


@serial
def descend(surface: Surface, box: Floats, x: Floats, iterations: int) -> float:
    """Projected conjugate gradients from `x` (d,), in place. Returns the value reached.

    The lanes are the step lengths of a line search, which so takes one evaluation of the surface.
    """
    d = len(x)
    tile = scratch(d)
    work = scratch(2 * d)
    slopes = scratch(d)
    values = scratch(integer(1))
    gradient = np.zeros(d)
    direction = np.zeros(d)
    span = _LONGEST_SPAN
    best = np.inf
    for _ in range(iterations):
        for k in range(d):
            tile[k, 0] = x[k]
        differentiate(surface, tile, work, slopes)
        length = _conjugate(box, x, slopes, gradient, direction) + TINY

        for lane in range(1, LANES):
            step = span * _STEP_RATIO**lane
            for k in range(d):
                moved = x[k] + step * direction[k] / length * (box[1, k] - box[0, k])
                tile[k, lane] = min(max(moved, box[0, k]), box[1, k])
        store(values, 0, 0, evaluate(surface, tile, work))
        winner = 0
        for lane in range(LANES):
            winner = lane if values[0, lane] < values[0, winner] else winner
        best = values[0, winner]

        # If no step helped, forget the direction and centre the next search below the shortest.
        has_moved = winner > 0
        for k in range(d):
            x[k] = tile[k, winner]
            direction[k] *= has_moved
        new_centre = winner if has_moved else LANES
        span = min(_LONGEST_SPAN, span * _STEP_RATIO ** (new_centre - _CENTRAL_LANE))
        if span < _SHORTEST_SPAN:
            break
    return best


@serial
def breed(islands: Floats, costs: Floats, boxes: Floats, spread: float, states: Seeds) -> Floats:
    """The next generation of a real-coded genetic algorithm on each of `islands` (count, size, d).

    Each island has its row of `costs` (count, size), of `boxes` (count, 2, d) and of `states`. Its
    best member survives as the first child. The rest are blends of two tournament winners, with
    normal mutations of `spread` of the box.
    """
    count, size, d = islands.shape
    children = np.empty((count, size, d))
    for i in range(count):
        elite = 0
        for j in range(size):
            elite = j if costs[i, j] < costs[i, elite] else elite
        for j in range(size):
            first = _tournament(costs, i, states)
            second = _tournament(costs, i, states)
            # The genes have most of their share in common, so that children can follow a valley.
            common_share = (1 + 2 * _OVERSHOOT) * uniform(states, i) - _OVERSHOOT
            for k in range(d):
                share = common_share + _GENE_JITTER * (uniform(states, i) - 0.5)
                gene = islands[i, first, k] + share * (islands[i, second, k] - islands[i, first, k])
                mutates = uniform(states, i) * d < _MUTATIONS_PER_CHILD
                if mutates:
                    gene += spread * (boxes[i, 1, k] - boxes[i, 0, k]) * normal(states, i)
                gene = min(max(gene, boxes[i, 0, k]), boxes[i, 1, k])
                children[i, j, k] = gene if j else islands[i, elite, k]
    return children


@helper
def _tournament(costs: Floats, island: int, states: Seeds) -> int:
    """The better of two members of the island, drawn at random."""
    size = costs.shape[1]
    a = int(uniform(states, island) * size)
    b = int(uniform(states, island) * size)
    return a if costs[island, a] < costs[island, b] else b
