"""Simple Kriging of each query from its own neighbours."""

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.kriging.likelihood import factor_rows, lanes_to_rows
from fastsurr.kernels.linalg.triangular import back_substitute, row_tile_cost, whiten
from fastsurr.kernels.models.assembly import basis_columns
from fastsurr.kernels.models.basis import axis_slope, common_slope, pair_cost
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, at, maximum, splat, store, total
from fastsurr.kernels.tiles import fetch, scratch, tile_count

_JITTER_GROWTH = 10.0  # of the ridge, until a factorisation succeeds
_LARGEST_RIDGE = 1e6  # only NaN resists this


@helper
def _factorise(
    kind: int,
    shape: float,
    near: Floats,
    ridge: Floats,
    factor: Floats,
    work: Floats,
    columns: Floats,
    done: Ints,
) -> None:
    """With as large a multiple of the positive `ridge` (n,) as rounding calls for."""
    n = len(near)
    while True:
        done[0] = 0
        for top in range(0, n, LANES):
            factor_rows(kind, shape, near, ridge, top, factor, work, columns, done, integer(0))
        if factor[n - 1, n - 1] > 0 or not ridge[0] < _LARGEST_RIDGE:
            return
        for i in range(n):
            ridge[i] *= _JITTER_GROWTH


@serial
def _weigh(
    first: int,
    last: int,
    kind: int,
    shape: float,
    points: Floats,
    ridge: Floats,
    neighbours: Ints,
    queries: Floats,
    weights: Floats,
    variances: Floats,
) -> None:
    """An item is a query. For the derivatives of its weights, the lanes are the inputs."""
    n = neighbours.shape[1]
    d = points.shape[1]
    near = np.empty((n, d))
    near_ridge = np.empty(n)
    factor = np.empty((n, n))
    done = np.empty(1, np.int64)
    tile = scratch(d)
    spare = scratch(integer(1))
    columns = scratch(n)
    for item in range(first, last):
        for i in range(n):
            near_ridge[i] = ridge[neighbours[item, i]]
            for k in range(d):
                near[i, k] = at(points, neighbours[item, i], k) - at(queries, item, k)
        _factorise(kind, shape, near, near_ridge, factor, tile, columns, done)

        for k in range(d):  # the query is now the origin
            store(tile, k, 0, splat(0.0))
        basis_columns(kind, shape, tile, near, columns)
        explained = whiten(factor, columns, integer(0), n)
        variances[item] = total(maximum(1.0 - explained, 0.0)) / LANES
        back_substitute(factor, columns, integer(0), n)
        lanes_to_rows(columns, weights[item, :1], integer(0))

        for left in range(0, weights.shape[1] - 1, LANES):
            for i in range(n):
                gaps = 0.0 - fetch(near, i, left, min(LANES, d - left), spare)
                common = common_slope(kind, shape, tile, near, i)
                store(columns, i, 0, common * axis_slope(kind, shape, gaps))
            whiten(factor, columns, integer(0), n)
            back_substitute(factor, columns, integer(0), n)
            lanes_to_rows(columns, weights[item], 1 + left)


def weigh(
    kind: int,
    shape: float,
    points: Floats,
    ridge: Floats,
    neighbours: Ints,
    queries: Floats,
    with_slopes: bool = False,
) -> tuple[Floats, Floats]:
    """The weights (m, 1, n) of the `neighbours` (m, n), and the share (m,) of the variance left.

    `points` and `queries` are stretched. With slopes, the weights are (m, 1 + d, n): after them
    come their derivatives by each input.
    """
    (m, n), d = neighbours.shape, points.shape[1]
    weights = np.empty((m, 1 + d * with_slopes, n))
    variances = np.empty(m)
    cost = (tile_count(n) + 4) * row_tile_cost(n) + n * n * pair_cost(d)
    run(_weigh, m, cost, kind, shape, points, ridge, neighbours, queries, weights, variances)
    return weights, variances
