"""The part of Kriging's likelihood gradient that visits every pair of points.

R_k is the derivative of the correlation matrix by log(stretch_k). Its entries are used as they are
made, so there is no (n, n, d) array.
"""

import numpy as np

from .arrays import Floats
from .basis import axis_slope, common_slope, pair_cost
from .parallel import run
from .runtime import helper, serial
from .simd import LANES, at, fma, load, splat, store, total, where
from .tiles import fetch, gather, scatter, scratch, tile_count


@helper
def _accumulate(
    kind: int,
    shape: float,
    points: Floats,
    weights: Floats,
    inverse: Floats,
    left: int,
    count: int,
    work: Floats,
) -> None:
    """Sum down the `count` columns from `left` of every R_k.

    `work` (3d + 1, LANES) has d rows each for the tile of those columns' points, for the products
    with `weights`, and for the products with `inverse` below the diagonal; then a spare row. The
    loop over k is innermost, so that a pair's costly `common_slope` serves all the inputs.
    """
    d = points.shape[1]
    tile = work[:d]
    spare = work[3 * d :]
    for lane in range(LANES):
        spare[0, lane] = left + lane
    column_numbers = load(spare, 0, 0)
    for k in range(d, 3 * d):
        store(work, k, 0, splat(0.0))
    for i in range(len(points)):
        common = common_slope(kind, shape, tile, points, i)
        if i > left:
            below_diagonal = where(column_numbers < i, fetch(inverse, i, left, count, spare), 0.0)
        else:
            below_diagonal = splat(0.0)
        for k in range(d):
            gap = load(tile, k, 0) - at(points, i, k)
            entry = common * axis_slope(kind, shape, gap) * gap  # d gap / d log(stretch) = gap
            store(work, d + k, 0, fma(entry, weights[i], load(work, d + k, 0)))
            store(work, 2 * d + k, 0, fma(entry, below_diagonal, load(work, 2 * d + k, 0)))


@serial
def _sensitivities(
    first: int,
    last: int,
    kind: int,
    shape: float,
    points: Floats,
    weights: Floats,
    inverse: Floats,
    products: Floats,
    traces: Floats,
) -> None:
    """An item is a tile of columns.

    Each has its own row of `traces` (tiles, d), so that their sum does not depend on the threads.
    """
    d = points.shape[1]
    work = scratch(3 * d + 1)
    for item in range(first, last):
        left = item * LANES
        count = gather(points, left, work)
        _accumulate(kind, shape, points, weights, inverse, left, count, work)
        for k in range(d):
            scatter(load(work, d + k, 0), count, products, k, left, work)
            # Both matrices are symmetric, and the diagonal of R_k is 0.
            traces[item, k] = 2 * total(load(work, 2 * d + k, 0))


def sensitivities(
    kind: int, shape: float, points: Floats, weights: Floats, inverse: Floats
) -> tuple[Floats, Floats]:
    """R_k @ `weights` as (d, n), and tr(`inverse` R_k) as (d,).

    `points` (n, d) are already stretched. Only the lower triangle of `inverse` (n, n) is read.
    """
    n, d = points.shape
    tiles = tile_count(n)
    products = np.empty((d, n))
    traces = np.empty((tiles, d))
    cost = 2 * n * LANES * pair_cost(d)
    run(_sensitivities, tiles, cost, kind, float(shape), points, weights, inverse, products, traces)
    return products, traces.sum(axis=0)
