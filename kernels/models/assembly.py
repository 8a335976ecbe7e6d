"""Matrices of basis functions. The lanes are columns, so that a vector is stored into one row."""

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.models.basis import basis, pair_cost
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, store
from fastsurr.kernels.tiles import gather, scatter, scratch, tile_count

# Tiles per item. A row is then written in runs of eight cache lines, which memory prefers.
_STRIP = 4


@helper
def basis_columns(kind: int, shape: float, tile: Floats, centres: Floats, out: Floats) -> None:
    """Set row j of `out` (n, LANES) to the basis function of `centres[j]` at the tile's points."""
    for j in range(len(centres)):
        store(out, j, 0, basis(kind, shape, tile, centres, j))


@serial
def _assemble(
    first: int,
    last: int,
    kind: int,
    shape: float,
    rows: Floats,
    columns: Floats,
    lower: bool,
    out: Floats,
) -> None:
    """An item is a strip of columns of `out`; with `lower`, from the diagonal down."""
    d = columns.shape[1]
    tiles = scratch(_STRIP * d).reshape((_STRIP, d, LANES))
    spare = scratch(integer(1))
    for item in range(first, last):
        left = _STRIP * LANES * item
        _assemble_strip(kind, shape, rows, columns, left if lower else 0, left, tiles, spare, out)


@helper
def _assemble_strip(
    kind: int,
    shape: float,
    rows: Floats,
    columns: Floats,
    top: int,
    left: int,
    tiles: Floats,
    spare: Floats,
    out: Floats,
) -> None:
    """Fill the strip whose corner is `out[top, left]`. `tiles` is scratch (_STRIP, d, LANES).

    The strip's points are gathered once, and stay in the cache while the rows stream past them.
    """
    tiles_left = -(-(len(columns) - left) // LANES)
    used = min(_STRIP, tiles_left)
    for t in range(used):
        gather(columns, left + t * LANES, tiles[t])
    for i in range(top, len(rows)):
        for t in range(used):
            column = left + t * LANES
            values = basis(kind, shape, tiles[t], rows, i)
            count = min(LANES, len(columns) - column)
            scatter(values, count, out, i, column, spare)


def _matrix(
    kind: int, shape: float, rows: Floats, columns: Floats, lower: bool, out: Floats
) -> Floats:
    cost = len(rows) * _STRIP * LANES * pair_cost(rows.shape[1])
    if lower:
        cost /= 2
    strips = -(-tile_count(len(columns)) // _STRIP)
    run(_assemble, strips, cost, kind, float(shape), rows, columns, lower, out)
    return out


def cross_matrix(kind: int, shape: float, rows: Floats, columns: Floats) -> Floats:
    """The basis function for every pair of `rows` (m, d) and `columns` (n, d): (m, n)."""
    out = np.empty((len(rows), len(columns)))
    return _matrix(kind, shape, rows, columns, lower=False, out=out)


def lower_gram(kind: int, shape: float, points: Floats) -> Floats:
    """The lower triangle (n, n) of `cross_matrix(points, points)`. The rest is not to be read."""
    out = np.zeros((len(points), len(points)))
    return _matrix(kind, shape, points, points, lower=True, out=out)
