"""Tiles: LANES points stored as (d, LANES), so that one `load` gives a coordinate of them all."""

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.runtime import helper, inline, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, splat, store

_CACHE_LINE = 64  # bytes
_FLOAT = 8  # bytes


def tile_count(points: int) -> int:
    """How many tiles hold this many points."""
    return -(-points // LANES)


@serial
def scratch(rows: int) -> Floats:
    """A zeroed (rows, LANES) array on cache lines of its own.

    Loads then never straddle two lines, and threads share none.
    """
    raw = np.zeros((rows + 2) * LANES)  # with room to align the start, and to pad the end
    skip = np.int64(-raw.ctypes.data % _CACHE_LINE) // _FLOAT
    return raw[skip : skip + rows * LANES].reshape((rows, LANES))


@helper
def gather(points: Floats, first: int, tile: Floats) -> int:
    """Fill `tile` (d, LANES) from row `first` of `points` (n, d), and return how many it took.

    Spare lanes repeat the last point, so they compute nothing that a real lane does not.
    """
    count = min(LANES, len(points) - first)
    for lane in range(LANES):
        row = first + min(lane, count - 1)
        for k in range(points.shape[1]):
            tile[k, lane] = at(points, row, k)
    return count


@inline
def scatter(values: Vec, count: int, out: Floats, row: int, column: int, spare: Floats) -> None:
    """Write the first `count` lanes to `out[row, column:]`.

    If they are not all the lanes, they go through the first row of `spare`, which is overwritten.
    """
    if count == LANES:
        store(out, row, column, values)
    else:
        store(spare, 0, 0, values)
        for lane in range(count):
            out[row, column + lane] = spare[0, lane]


@inline
def fetch(source: Floats, row: int, column: int, count: int, spare: Floats) -> Vec:
    """The reverse of `scatter`; lanes past `count` are 0."""
    if count == LANES:
        return load(source, row, column)
    store(spare, 0, 0, splat(0.0))
    for lane in range(count):
        spare[0, lane] = source[row, column + lane]
    return load(spare, 0, 0)


@inline
def squared_distance(tile: Floats, points: Floats, row: int) -> Vec:
    """From each point of `tile` (d, LANES) to `points[row]`."""
    result = splat(0.0)
    for k in range(points.shape[1]):
        gap = load(tile, k, 0) - at(points, row, k)
        result = fma(gap, gap, result)
    return result
