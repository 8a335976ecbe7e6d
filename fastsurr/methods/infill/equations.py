"""The rules of Juliani & Gomes (2020), by the steps of their section 3.

Their equations 1 and 2 are the predictions of `RBF` and `Kriging`, which are kernels. Step 1 is
`designs.farthest_point`. Points are in the unit cube.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.numerics.distances import farthest_points, nearest_distance
from fastsurr.search.acquisition import Posterior, constrained_improvement

FIRST_GRID_SIDE = 2  # the paper's n_grid
_INTERIOR_POINT_PERIOD = 10  # iterations, as in the paper
_LARGEST_GRID = 2**14  # nodes; a side of 5 in ten variables would have ten million
_MOST_DOUBLINGS = 60  # of rho at once, so that the power cannot overflow


def design_size(d: int) -> int:
    """Section 4: n_ED, the size of the first design."""
    return 10 * d


def evaluation_budget(d: int) -> int:
    """Section 4: n_OFE, at which step 5 stops."""
    return 100 * d


def rippa_errors(inverse: Floats, coefficients: Floats) -> Floats:
    """Section 2: the leave-one-out errors (n, k) of equation 1, c_i / (A^-1)_ii."""
    return coefficients / inverse.diagonal()[:, None]


def continued_design(samples: Floats, pool: Floats, count: int) -> Floats:
    """Step 1, taken up again: `count` of the pool, each the farthest from all points before it."""
    gaps = nearest_distance(samples, pool)
    chosen = []
    for _ in range(count):
        farthest = gaps.argmax()
        chosen.append(farthest)
        gaps = np.minimum(gaps, nearest_distance(pool[[farthest]], pool))
    return pool[chosen]


def largest_constraint(G: Floats) -> Floats:
    """Step 2: y^g, the largest of each row's constraint values; 0 if there are none."""
    return G.max(axis=1) if G.shape[1] else np.zeros(len(G))


def paper_lagrangian(f: Floats, g: Floats, rho: float, y_max: float) -> Floats:
    """Step 4: f, plus rho (y_max + g^2) where g > 0.

    This depends on the units, and rewards infeasibility where the largest sample y_max is negative.
    """
    is_infeasible = g > 0
    return f + is_infeasible * rho * (y_max + g**2)


def augmented_lagrangian(f: Floats, g: Floats, rho: float, f_size: float, g_size: float) -> Floats:
    """Step 4, without its units: f, plus rho f_size (1 + (g / g_size)^2) where g > 0."""
    is_infeasible = g > 0
    return f + is_infeasible * rho * f_size * (1 + (g / g_size) ** 2)


def penalty_sizes(f: Floats, g: Floats) -> tuple[float, float]:
    """Step 4, our units for it: the range of f and the median size of g, or 1 in place of 0."""
    f_size = float(np.ptp(f))
    g_size = float(np.median(np.abs(g)))
    return f_size or 1.0, g_size or 1.0


def subspace_centres(points: Floats, first: int, count: int) -> Floats:
    """Step 4a: the sample `first`, then always the farthest from those taken, up to `count`."""
    return points[farthest_points(points, first, min(count, len(points)))]


def subspace_boxes(centres: Floats, count: int) -> Floats:
    """Step 4a: a cube (2, d) of volume 1 / `count` about each centre, moved to fit the bounds."""
    side = count ** (-1 / centres.shape[1])
    lower = (centres - side / 2).clip(0, 1 - side)
    return np.stack([lower, lower + side], axis=1)


def centred_boxes(centres: Floats, count: int) -> Floats:
    """Step 4a: the same cubes, left on their centres as in the paper, and cut at the bounds."""
    side = count ** (-1 / centres.shape[1])
    return np.stack([centres - side / 2, centres + side / 2], axis=1).clip(0, 1)


def improvement_cost(
    points: Floats, objective: Posterior, constraints: Sequence[Posterior], incumbent: float | None
) -> Floats:
    """Step 4b, the second type: -log(E max(0, incumbent - f) P(g <= 0)), which is minimised."""
    return -constrained_improvement(objective, constraints, incumbent)(points)


def stalled_iterations(stalled: int, lowest_before: float, new_costs: Floats) -> int:
    """Step 4c: the iterations without a new minimum, after one whose samples cost `new_costs`."""
    has_improved = (new_costs < lowest_before).any()
    return 0 if has_improved else stalled + 1


def is_interior_point_due(iteration: int, stalled: int, stall: int) -> bool:
    """Step 4c: after `stall` iterations without a new minimum, and in every tenth."""
    return stalled >= stall or iteration % _INTERIOR_POINT_PERIOD == 0


def whole_grid(side: int, d: int) -> Iterator[Floats]:
    """Step 4c: the side^d nodes of an even grid, in blocks that memory can hold."""
    count = side**d
    for first in range(0, count, _LARGEST_GRID):
        numbers = np.arange(first, min(first + _LARGEST_GRID, count))
        yield np.column_stack(np.unravel_index(numbers, [side] * d)) / (side - 1)


def grid_nodes(side: int, d: int, rng: np.random.Generator) -> Floats:
    """Step 4c: the nodes of that grid; unlike the paper, a random sample of too many."""
    if side**d <= _LARGEST_GRID:
        return next(whole_grid(side, d))
    return rng.integers(side, size=(_LARGEST_GRID, d)) / (side - 1)


def accepts_node(cost: float, sample_costs: Floats) -> bool:
    """Step 4c: a node must have a lower augmented Lagrangian than the samples' mean."""
    return cost < sample_costs.mean()


def next_grid_side(side: int, is_accepted: bool) -> int:
    """Step 4c: n_grid grows by one when the grid's best node is refused."""
    return side if is_accepted else side + 1


def infeasible_count(g: Floats) -> int:
    """The end of step 4: how many of the infill points, whose y^g are `g`, are infeasible."""
    return int((g > 0).sum())


def doubled_penalty(rho: float, infeasible: int) -> float:
    """The end of step 4: rho doubles with each infeasible sample, up to 1."""
    return min(1.0, rho * 2.0 ** min(_MOST_DOUBLINGS, infeasible))
