"""Matrices of basis functions."""

import numpy as np

from .arrays import Floats
from .basis import basis, pair_cost
from .parallel import run
from .runtime import helper, serial
from .simd import LANES, store
from .tiles import gather, scatter, scratch, tile_count

_STRIP = 4  # tiles per item: a row is then written in runs of eight cache lines, which the memory system prefers


@helper
def basis_columns(kind: int, shape: float, tile: Floats, centres: Floats, out: Floats) -> None:
    """`out[j]` = basis function j at each point of the tile."""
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
    d, width = columns.shape[1], _STRIP * LANES
    tiles, spare = scratch(_STRIP * d).reshape((_STRIP, d, LANES)), scratch(1)
    for item in range(first, last):
        left = width * item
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
    used = min(_STRIP, -(-(len(columns) - left) // LANES))
    for t in range(used):
        gather(columns, left + t * LANES, tiles[t])
    for i in range(top, len(rows)):
        for t in range(used):
            column = left + t * LANES
            scatter(
                basis(kind, shape, tiles[t], rows, i),
                min(LANES, len(columns) - column),
                out,
                i,
                column,
                spare,
            )


def _matrix(
    kind: int, shape: float, rows: Floats, columns: Floats, lower: bool, out: Floats
) -> Floats:
    cost = len(rows) * _STRIP * LANES * pair_cost(rows.shape[1]) / (1 + lower)
    strips = -(-tile_count(len(columns)) // _STRIP)
    run(_assemble, strips, cost, kind, float(shape), rows, columns, lower, out)
    return out


def cross_matrix(kind: int, shape: float, rows: Floats, columns: Floats) -> Floats:
    """The basis function for every pair of `rows` (m, d) and `columns` (n, d): (m, n)."""
    return _matrix(kind, shape, rows, columns, False, np.empty((len(rows), len(columns))))


def lower_gram(kind: int, shape: float, points: Floats) -> Floats:
    """The lower triangle of `cross_matrix(points, points)`. What lies above the diagonal is not to be read."""
    return _matrix(kind, shape, points, points, True, np.zeros((len(points),) * 2))
