"""The part of Kriging's likelihood gradient that visits every pair of points, without an n x n x d array."""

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
    d = points.shape[1]
    tile, spare = work[:d], work[3 * d :]
    for lane in range(LANES):
        spare[0, lane] = left + lane
    columns = load(spare, 0, 0)
    for k in range(d, 3 * d):
        store(work, k, 0, splat(0.0))
    for i in range(len(points)):
        common = common_slope(kind, shape, tile, points, i)
        below = (
            where(columns < i, fetch(inverse, i, left, count, spare), 0.0)
            if i > left
            else splat(0.0)
        )
        for k in range(d):
            gap = load(tile, k, 0) - at(points, i, k)
            change = common * axis_slope(kind, shape, gap) * gap
            store(work, d + k, 0, fma(change, weights[i], load(work, d + k, 0)))
            store(work, 2 * d + k, 0, fma(change, below, load(work, 2 * d + k, 0)))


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
    d = points.shape[1]
    work = scratch(3 * d + 1)
    for item in range(first, last):
        count = gather(points, item * LANES, work)
        _accumulate(kind, shape, points, weights, inverse, item * LANES, count, work)
        for k in range(d):
            scatter(load(work, d + k, 0), count, products, k, item * LANES, work)
            traces[item, k] = 2 * total(load(work, 2 * d + k, 0))


def sensitivities(
    kind: int, shape: float, points: Floats, weights: Floats, inverse: Floats
) -> tuple[Floats, Floats]:
    """With R_k the derivative of the correlation matrix by log(stretch_k): R_k weights (d, n), and tr(inverse R_k).

    `points` (n, d) are already stretched; only the lower triangle of `inverse` is read.
    """
    n, d = points.shape
    products, traces = np.empty((d, n)), np.empty((tile_count(n), d))
    cost = 2 * n * LANES * pair_cost(d)
    run(
        _sensitivities,
        len(traces),
        cost,
        kind,
        float(shape),
        points,
        weights,
        inverse,
        products,
        traces,
    )
    return products, traces.sum(axis=0)
