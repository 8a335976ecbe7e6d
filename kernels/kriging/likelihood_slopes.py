"""The derivatives of Kriging's likelihood, without the inverse of K. Shapes are as in `likelihood`.

With K_j the derivative of K by parameter j, and w = K^-1 (y - trend), twice the gradient of the
cost is the sum over all entries of K_j times M = K^-1 - w w' / variance.

K^-1 would cost two factorisations. It is L'^-1 Z Z' L^-1 for Z Z' = I, and here Z has only a few
columns, the *probes*, for which that holds on the diagonal and on average elsewhere. With p of them
the optimum moves by about 1 / sqrt(p) of its own standard error (Stein, Chen & Anitescu 2013); with
as many probes as points it is exact. So M is a weighted sum of a few *vectors* times themselves.
"""

import functools

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.kriging.likelihood import (
    Factored,
    dot,
    lanes_to_rows,
    padded,
    project_out,
    rows_to_lanes,
)
from fastsurr.kernels.linalg.triangular import back_substitute, row_tile_cost, whiten
from fastsurr.kernels.models.basis import axis_slope, common_slope, pair_cost
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store, total
from fastsurr.kernels.tiles import gather, scratch, tile_count


@functools.lru_cache(maxsize=16)
def probes(count: int, n: int) -> Floats:
    """Z' (count, padded): each point is +1 or -1 in one probe. Shared: do not change it."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], n)
    return padded(signs * (np.arange(n) % count == np.arange(count)[:, None]))


@serial
def _unwhiten(first: int, last: int, factors: Floats, vectors: Floats) -> None:
    """Overwrite `vectors` (blocks, v, padded) with L'^-1 times them. An item is LANES of them."""
    n = factors.shape[1]
    items_per_block = -(-vectors.shape[1] // LANES)
    columns = scratch(n)
    for item in range(first, last):
        block = item // items_per_block
        row = item % items_per_block * LANES
        rows_to_lanes(vectors[block], row, columns)
        back_substitute(factors[block], columns, integer(0), n)
        lanes_to_rows(columns, vectors[block], row)


def unwhiten(factors: Floats, vectors: Floats) -> None:
    blocks, n, _ = factors.shape
    run(_unwhiten, blocks * tile_count(vectors.shape[1]), 4 * row_tile_cost(n), factors, vectors)


@helper
def _entries_of_m(weighted: Floats, vectors: Floats, top: int, rows: int, out: Floats) -> None:
    """Multiply `out[:rows]` by M, from row `top`, in the columns whose vectors are `weighted`.

    Four rows share each load. Both `vectors` and `out` have room for a short last group.
    """
    for i in range(0, rows, 4):
        s0 = s1 = s2 = s3 = splat(0.0)
        for v in range(len(vectors)):
            column = load(weighted, v, 0)
            s0 = fma(column, at(vectors, v, top + i), s0)
            s1 = fma(column, at(vectors, v, top + i + 1), s1)
            s2 = fma(column, at(vectors, v, top + i + 2), s2)
            s3 = fma(column, at(vectors, v, top + i + 3), s3)
        for row in range(i, i + 4):
            store(out, row, 0, load(out, row, 0) * s0)
            s0, s1, s2 = s1, s2, s3


@helper
def _accumulate(
    kind: int,
    shape: float,
    points: Floats,
    vectors: Floats,
    weighted: Floats,
    left: int,
    work: Floats,
) -> None:
    """Sum down the LANES columns from `left` of every K_j that belongs to an input.

    `work` has d rows each for the tile of those columns' points, for the products with w, and for
    the products with M; then 2 LANES spare rows. LANES rows of K_j are taken at a time: first the
    costly factor that the inputs share, and then each input with its sums in registers.
    """
    n, d = points.shape
    times_w = work[3 * d :]
    times_m = work[3 * d + LANES :]
    for k in range(d, 3 * d):
        store(work, k, 0, splat(0.0))
    for top in range(0, n, LANES):
        rows = min(LANES, n - top)
        # M is symmetric, so the tiles above the diagonal are counted below it.
        copies = (top >= left) + (top > left)
        for i in range(rows):
            common = common_slope(kind, shape, work, points, top + i)
            store(times_w, i, 0, common * at(vectors, 0, top + i))
            store(times_m, i, 0, common * copies)
        if copies:
            _entries_of_m(weighted, vectors, top, rows, times_m)
        for k in range(d):
            coordinate = load(work, k, 0)
            with_w = with_m = splat(0.0)
            for i in range(rows):
                gap = coordinate - at(points, top + i, k)
                own = axis_slope(kind, shape, gap) * gap  # d gap / d log(stretch) = gap
                with_w = fma(own, load(times_w, i, 0), with_w)
                if copies:
                    with_m = fma(own, load(times_m, i, 0), with_m)
            store(work, d + k, 0, load(work, d + k, 0) + with_w)
            store(work, 2 * d + k, 0, load(work, 2 * d + k, 0) + with_m)


@serial
def _contract(
    first: int,
    last: int,
    kind: int,
    shape: float,
    points: Floats,
    noise: Floats,
    vectors: Floats,
    coefficients: Floats,
    products: Floats,
    sums: Floats,
) -> None:
    """An item is a tile of columns of one block; `products` (blocks, d + 2, padded) gets K_j w.

    Each item has its own row of `sums`, so that their total does not depend on the threads.
    """
    _, n, d = points.shape
    items_per_block = -(-n // LANES)
    work = scratch(3 * d + 2 * LANES)
    weighted = scratch(len(coefficients))
    for item in range(first, last):
        block = item // items_per_block
        left = item % items_per_block * LANES
        count = gather(points[block], left, work)
        own = vectors[block]
        for v in range(len(own)):
            store(weighted, v, 0, load(own, v, left) * coefficients[v])
        _accumulate(kind, shape, points[block], own, weighted, left, work)
        for k in range(d):
            sums[item, k] = total(load(work, 2 * d + k, 0))
            for lane in range(count):
                products[block, k, left + lane] = work[d + k, lane]
        for i in range(left, left + count):  # by the nugget, K_j is diag(noise)
            products[block, d, i] = noise[block, i] * own[0, i]
            for v in range(len(own)):
                sums[item, d] += noise[block, i] * weighted[v, i - left] * own[v, i]


@serial
def _inner_products(
    first: int, last: int, factors: Floats, whitened: Floats, terms: int, rows: Floats, out: Floats
) -> None:
    """An item is a block. Its `rows` are whitened, and the last becomes its first residual."""
    n = factors.shape[1]
    count = rows.shape[1]
    columns = scratch(n)
    for block in range(first, last):
        own = rows[block]
        for row in range(0, count - 1, LANES):
            rows_to_lanes(own, row, columns)
            whiten(factors[block], columns, integer(0), n)
            lanes_to_rows(columns, own, row)
        for i in range(n):
            own[count - 1, i] = whitened[block, terms, i]
        for row in range(count):
            project_out(whitened[block], terms, own, row)
            for other in range(row + 1):
                out[block, row, other] = out[block, other, row] = dot(own, row, own, other)


def slopes(
    kind: int,
    shape: float,
    points: Floats,
    noise: Floats,
    factored: Factored,
    terms: int,
    variances: list[float],
    vector_count: int,
) -> tuple[Floats, Floats]:
    """By the logarithms of the d stretches and of a factor on `noise` (blocks, n).

    `vector_count` counts the outputs and the probes.

    Returns
    -------
    The sums (d + 1,) of K_j times M, averaged over the outputs with their `variances`; and, for the
    first output, the inner products (d + 2, d + 2) of the whitened K_j w and the whitened residual.
    """
    blocks, n, d = points.shape
    factors, whitened = factored[:2]
    outputs = whitened.shape[1] - terms
    vectors = np.empty((blocks, vector_count, whitened.shape[2]))
    vectors[:, :outputs] = whitened[:, terms:]
    vectors[:, outputs:] = probes(vector_count - outputs, n)
    of_outputs = [-1 / (outputs * variance) for variance in variances]
    coefficients = np.array(of_outputs + [1.0] * (vector_count - outputs))
    unwhiten(factors, vectors)

    items = blocks * tile_count(n)
    products = np.zeros((blocks, d + 2, whitened.shape[2]))
    sums = np.zeros((items, d + 1))
    cost = 2 * n * LANES * pair_cost(d)
    run(_contract, items, cost, kind, shape, points, noise, vectors, coefficients, products, sums)

    inner = np.empty((blocks, d + 2, d + 2))
    run(_inner_products, blocks, 4 * row_tile_cost(n), factors, whitened, terms, products, inner)
    return sums.sum(axis=0), inner[0] if blocks == 1 else inner.sum(axis=0)
