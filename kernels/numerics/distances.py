"""Distances between sets of points, for sampling plans and for keeping samples apart."""

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, minimum, splat, store, where
from fastsurr.kernels.tiles import gather, scatter, scratch, squared_distance, tile_count

_CHUNK = 16_384  # candidates; a step over fewer is done before other threads could join in

# That plan's `gaps` are squared distances to the nearest point taken. One row has each candidate's
# gap now, and the other has the gap that each step's winner had when it was taken.
_CURRENT, _WHEN_TAKEN = range(2)
_UNAVAILABLE = -1.0  # the gap of padding and of a point taken: below any real one, so it never wins


@helper
def nearest_squared(tile: Floats, points: Floats) -> Vec:
    """The squared distance from each point of the tile to the nearest of `points` (n, d)."""
    result = splat(np.inf)
    for j in range(len(points)):
        result = minimum(squared_distance(tile, points, j), result)
    return result


@serial
def _nearest(first: int, last: int, points: Floats, queries: Floats, out: Floats) -> None:
    """An item is a tile of queries, so no minimum is taken across lanes. `out` is (1, m)."""
    tile = scratch(queries.shape[1])
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        scatter(nearest_squared(tile, points), count, out, 0, item * LANES, tile)


def nearest_distance(points: Floats, queries: Floats) -> Floats:
    """From each of `queries` (m, d) to the nearest of `points` (n, d); infinite if n = 0."""
    squares = np.empty((1, len(queries)))
    cost = 0.5 * (points.size + 40)
    run(_nearest, tile_count(len(queries)), cost, points, queries, squares)
    return np.sqrt(squares[0])


@serial
def _separations(first: int, last: int, designs: Floats, out: Floats) -> None:
    """An item is one design, of which each pair of points is visited once."""
    for item in range(first, last):
        least = np.inf
        for i in range(designs.shape[1]):
            for j in range(i):
                square = 0.0
                for k in range(designs.shape[2]):
                    square += (designs[item, i, k] - designs[item, j, k]) ** 2
                least = min(least, square)
        out[item] = np.sqrt(least)


def separations(designs: Floats) -> Floats:
    """The smallest distance (count,) within each of `designs` (count, n, d)."""
    count, n, d = designs.shape
    out = np.empty(count)
    cost = 0.3 * n * n * d
    run(_separations, count, cost, designs, out)
    return out


@helper
def _tighten_chunk(item: int, columns: Floats, chosen: int, gaps: Floats, lanes: Floats) -> int:
    """Lower one chunk's gaps by the candidate `chosen`, and return the candidate with the widest.

    One pass does both. Each lane keeps its own widest gap, and the lanes are compared only at the
    end, through the scratch `lanes` (2, LANES).
    """
    widest = splat(-np.inf)
    widest_tile = splat(0.0)  # the first column of the tile in which a lane met it
    end = min((item + 1) * _CHUNK, columns.shape[1])
    for left in range(item * _CHUNK, end, LANES):
        square = splat(0.0)
        for k in range(len(columns)):
            difference = load(columns, k, left) - at(columns, k, chosen)
            square = fma(difference, difference, square)
        gap = minimum(square, load(gaps, _CURRENT, left))
        store(gaps, _CURRENT, left, gap)
        is_wider = gap > widest
        widest_tile = where(is_wider, left, widest_tile)
        widest = where(is_wider, gap, widest)
    store(lanes, 0, 0, widest)
    store(lanes, 1, 0, widest_tile)
    best = 0
    for lane in range(LANES):
        best = lane if lanes[0, lane] > lanes[0, best] else best
    return int(lanes[1, best]) + best


@serial
def _tighten(
    first: int, last: int, columns: Floats, gaps: Floats, taken: Ints, winners: Ints
) -> None:
    """An item is a chunk: lower its gaps by `taken[0]`, and put its widest in `winners` (chunks,).

    The winner of an only chunk is the next point, so then this goes on to fill all of `taken`.
    """
    lanes = scratch(integer(2))
    for item in range(first, last):
        for step in range(len(taken) - 1):
            winner = _tighten_chunk(item, columns, taken[step], gaps, lanes)
            winners[item] = winner
            if len(winners) == 1:
                taken[step + 1] = winner
                gaps[_WHEN_TAKEN, step] = gaps[_CURRENT, winner]
                gaps[_CURRENT, winner] = _UNAVAILABLE


def farthest_points(candidates: Floats, start: int, count: int, least: float = 0.0) -> Ints:
    """Up to `count` row numbers of `candidates` (m, d), each the farthest from those before it.

    The first is `start`. The plan ends early once the farthest is less than `least` away.
    """
    m, d = candidates.shape
    padded = tile_count(m) * LANES
    # Every step reads all the candidates, so they are stored by coordinate once and for all.
    columns = np.zeros((d, padded))
    columns[:, :m] = candidates.T
    gaps = np.full((2, padded), _UNAVAILABLE)
    gaps[_CURRENT, :m] = np.inf
    gaps[_CURRENT, start] = _UNAVAILABLE

    chunks = -(-m // _CHUNK)
    winners = np.empty(chunks, np.int64)
    taken = np.full(min(count, m), start, np.int64)
    steps = len(taken) - 1
    if chunks == 1:
        _tighten(0, 1, columns, gaps, taken, winners)
    else:
        cost = 0.4 * _CHUNK * (d + 1)
        for step in range(steps):
            run(_tighten, chunks, cost, columns, gaps, taken[step : step + 2], winners)
            winner = winners[gaps[_CURRENT, winners].argmax()]
            taken[step + 1] = winner
            gaps[_WHEN_TAKEN, step] = gaps[_CURRENT, winner]
            gaps[_CURRENT, winner] = _UNAVAILABLE

    # The gaps only fall from step to step, so those that are wide enough come first.
    wide_enough = np.count_nonzero(gaps[_WHEN_TAKEN, :steps] >= least * least)
    return taken[: 1 + wide_enough]
