"""Factorising and whitening for Kriging's likelihood. `blocks` has the shapes.

The covariance of a block is K = R + diag(ridge), with R the correlations of its stretched points.
"""

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats, Ints
from fastsurr.kernels.kriging.blocks import ROWS_DONE, Blocks, Work
from fastsurr.kernels.linalg.triangular import add_rows, whiten_when_ready
from fastsurr.kernels.models.assembly import basis_columns
from fastsurr.kernels.runtime import compact, helper
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store, total
from fastsurr.kernels.tiles import gather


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
    """The reverse, with zeros in the padding."""
    for lane in range(min(LANES, len(rows) - first)):
        for i in range(rows.shape[1]):
            rows[first + lane, i] = at(columns, i, lane) if i < len(columns) else 0.0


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


@compact
def factorise_item(given: Blocks, work: Work, slot: int, item: int, spare: Floats) -> None:
    """A block has a stage for each LANES rows of its factor, and a last one that whitens.

    An item is a stage if there is one block, and otherwise a whole block.
    """
    blocks, n, d = given.points.shape
    stages = -(-n // LANES) + 1
    block, first, last = (item, 0, stages) if blocks > 1 else (0, item, item + 1)
    columns, tile = spare[:n], spare[n : n + d]
    points, factor = work.stretched[slot, block], work.factors[slot, block]
    done = ROWS_DONE + block
    for top in range(first * LANES, min(last * LANES, n), LANES):
        ridge = work.ridge[block]
        factor_rows(
            given.kind, given.shape, points, ridge, top, factor, tile, columns, work.board, done
        )
    if last < stages:
        return
    whitened = work.whitened[slot, block]
    for row in range(0, len(whitened), LANES):
        rows_to_lanes(given.data[block], row, columns)
        whiten_when_ready(factor, columns, n, work.board, done)
        lanes_to_rows(columns, whitened, row)
    work.sums[block, 0] = 0.0
    for i in range(n):
        work.sums[block, 0] += np.log(factor[i, i])
    _residuals(whitened, given.terms, work.sums[block, 1:])
