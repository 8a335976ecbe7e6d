"""Kriging's likelihood, for independent blocks of n points each. A dense model is one block.

The covariance of a block is K = R + diag(ridge), with R the correlations of its stretched points.
Vectors of n entries are rows, padded with zeros to whole tiles.
"""

from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats, Ints
from fastsurr.kernels.linalg.triangular import add_rows, row_tile_cost, whiten_when_ready
from fastsurr.kernels.models.assembly import basis_columns
from fastsurr.kernels.models.basis import pair_cost
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, serial
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store, total
from fastsurr.kernels.tiles import gather, scratch, tile_count


class Factored(NamedTuple):
    """With K = L L'."""

    factors: Floats  # (blocks, n, n): L, of which only the lower triangle is set
    whitened: Floats  # (blocks, t + k, padded): an orthonormal basis of L^-1 trend; the residuals
    half_log_determinant: float  # over all blocks; NaN if one is not positive definite
    squares: list[float]  # of the whitened residuals of each output


@helper
def dot(rows: Floats, first: int, others: Floats, second: int) -> float:
    products = splat(0.0)
    for left in range(0, rows.shape[1], LANES):
        products = fma(load(rows, first, left), load(others, second, left), products)
    return total(products)


@helper
def project_out(basis: Floats, count: int, rows: Floats, row: int) -> None:
    """Remove from `rows[row]` its part along the first `count` rows of `basis`, orthonormal."""
    for t in range(count):
        along = -dot(basis, t, rows, row)
        for left in range(0, rows.shape[1], LANES):
            store(rows, row, left, fma(load(basis, t, left), along, load(rows, row, left)))


@helper
def rows_to_lanes(rows: Floats, first: int, columns: Floats) -> None:
    """`rows[first:]` as the lanes of `columns` (n, LANES). Spare lanes repeat the last."""
    for lane in range(LANES):
        row = min(first + lane, len(rows) - 1)
        for i in range(len(columns)):
            columns[i, lane] = at(rows, row, i)


@helper
def lanes_to_rows(columns: Floats, rows: Floats, first: int) -> None:
    for lane in range(min(LANES, len(rows) - first)):
        for i in range(len(columns)):
            rows[first + lane, i] = at(columns, i, lane)


@helper
def _residuals(whitened: Floats, terms: int, squares: Floats) -> None:
    """Gram-Schmidt against the first `terms` rows. `squares` gets those of the later ones."""
    for row in range(len(whitened)):
        project_out(whitened, min(row, terms), whitened, row)
        length = dot(whitened, row, whitened, row)
        if row >= terms:
            squares[row - terms] = length
            continue
        for left in range(0, whitened.shape[1], LANES):
            store(whitened, row, left, load(whitened, row, left) * (1 / np.sqrt(length + TINY)))


@helper
def factor_rows(
    kind: int,
    shape: float,
    points: Floats,
    ridge: Floats,
    top: int,
    factor: Floats,
    tile: Floats,
    columns: Floats,
    done: Ints,
    which: int,
) -> None:
    """LANES rows of L from `top`, as `done[which]` rises to it. `tile` and `columns` are scratch.

    The correlations are made where the factorisation needs them, so R is never stored.
    """
    count = gather(points, top, tile)
    basis_columns(kind, shape, tile, points[: top + count], columns)
    for lane in range(count):
        columns[top + lane, lane] += ridge[top + lane]
    add_rows(factor, top, count, columns, done, which)


@serial
def _factorise(
    first: int,
    last: int,
    kind: int,
    shape: float,
    points: Floats,
    ridge: Floats,
    terms: int,
    factors: Floats,
    whitened: Floats,
    sums: Floats,
    done: Ints,
) -> None:
    """A block has an item for each LANES rows of its factor, and a last one that whitens."""
    _, n, d = points.shape
    items_per_block = -(-n // LANES) + 1
    tile = scratch(d)
    columns = scratch(n)
    for item in range(first, last):
        block = item // items_per_block
        top = item % items_per_block * LANES
        factor = factors[block]
        if top < n:
            own = points[block]
            factor_rows(kind, shape, own, ridge[block], top, factor, tile, columns, done, block)
            continue
        for row in range(0, whitened.shape[1], LANES):
            rows_to_lanes(whitened[block], row, columns)
            whiten_when_ready(factor, columns, n, done, block)
            lanes_to_rows(columns, whitened[block], row)
        for i in range(n):
            sums[block, 0] += np.log(factor[i, i])
        _residuals(whitened[block], terms, sums[block, 1:])


def padded(rows: Floats) -> Floats:
    """With zeros along the last axis, to whole tiles."""
    *others, n = rows.shape
    out = np.zeros((*others, tile_count(n) * LANES))
    out[..., :n] = rows
    return out


def factorise(
    kind: int, shape: float, points: Floats, ridge: Floats, data: Floats, terms: int
) -> Factored:
    """For `points` (blocks, n, d) and `ridge` (blocks, n).

    `data` (blocks, t + k, padded) has t = `terms` independent terms of the trend, and k outputs.
    """
    blocks, n, d = points.shape
    factors = np.empty((blocks, n, n))
    whitened = data.copy()
    sums = np.zeros((blocks, 1 + data.shape[1] - terms))
    done = np.zeros(blocks, np.int64)
    items = tile_count(n) + 1
    cost = row_tile_cost(n) + LANES * n * pair_cost(d) / 2
    step = 1 if blocks == 1 else items  # several blocks are shared out whole
    arguments = kind, shape, points, ridge, terms, factors, whitened, sums, done
    run(_factorise, blocks * items, cost, *arguments, step=step)
    half_log_determinant, *squares = (sums[0] if blocks == 1 else sums.sum(axis=0)).tolist()
    return Factored(factors, whitened, half_log_determinant, squares)
