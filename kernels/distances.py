"""Distances between sets of points, for sampling plans and for keeping samples apart."""

import numpy as np

from .arrays import Floats, Ints
from .parallel import run
from .runtime import helper, serial
from .simd import LANES, Vec, at, fma, load, minimum, splat, store, where
from .tiles import gather, scatter, scratch, squared_distance, tile_count

_CHUNK = 4096  # candidates per item of the farthest-point plan


@helper
def nearest_squared(tile: Floats, points: Floats) -> Vec:
    """The squared distance from each point of the tile to the nearest of `points`."""
    result = splat(np.inf)
    for j in range(len(points)):
        result = minimum(squared_distance(tile, points, j), result)
    return result


@serial
def _nearest(first: int, last: int, points: Floats, queries: Floats, out: Floats) -> None:
    tile = scratch(queries.shape[1])
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        scatter(nearest_squared(tile, points), count, out, 0, item * LANES, tile)


def nearest_distance(points: Floats, queries: Floats) -> Floats:
    """From each of `queries` (m, d) to the nearest of `points` (n, d); infinite if there are none."""
    out = np.empty((1, len(queries)))
    run(_nearest, tile_count(len(queries)), 0.5 * (points.size + 40), points, queries, out)
    return np.sqrt(out[0])


@serial
def _separations(first: int, last: int, designs: Floats, out: Floats) -> None:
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
    """The smallest distance within each of `designs` (count, n, d)."""
    count, n, d = designs.shape
    out = np.empty(count)
    run(_separations, count, 0.3 * n * n * d, designs, out)
    return out


@helper
def _tighten_chunk(item: int, columns: Floats, chosen: int, gaps: Floats, lanes: Floats) -> int:
    widest, place = splat(-np.inf), splat(0.0)
    for left in range(item * _CHUNK, min((item + 1) * _CHUNK, columns.shape[1]), LANES):
        square = splat(0.0)
        for k in range(len(columns)):
            gap = load(columns, k, left) - at(columns, k, chosen)
            square = fma(gap, gap, square)
        square = minimum(square, load(gaps, 0, left))
        store(gaps, 0, left, square)
        place, widest = where(square > widest, left, place), where(square > widest, square, widest)
    store(lanes, 0, 0, widest)
    store(lanes, 1, 0, place)
    best = 0
    for lane in range(LANES):
        best = lane if lanes[0, lane] > lanes[0, best] else best
    return int(lanes[1, best]) + best


@serial
def _tighten(
    first: int, last: int, columns: Floats, gaps: Floats, taken: Ints, winners: Ints
) -> None:
    """Lower the gaps by the point `taken[0]`, and find each chunk's widest. With one chunk, go on to fill `taken`."""
    lanes = scratch(2)
    for item in range(first, last):
        for step in range(len(taken) - 1):
            winners[item] = _tighten_chunk(item, columns, taken[step], gaps, lanes)
            if len(winners) == 1:
                taken[step + 1], gaps[1, step], gaps[0, winners[0]] = (
                    winners[0],
                    gaps[0, winners[0]],
                    -1.0,
                )


def farthest_points(candidates: Floats, start: int, count: int, least: float = 0.0) -> Ints:
    """Up to `count` rows of `candidates` (m, d): `start`, then the farthest from those taken while it is `least` away.

    Candidates are stored by coordinate, and one pass both lowers their gaps and finds the widest.
    """
    m, d = candidates.shape
    columns, gaps = np.zeros((d, tile_count(m) * LANES)), np.full((2, tile_count(m) * LANES), -1.0)
    columns[:, :m], gaps[0, :m] = (
        candidates.T,
        np.inf,
    )  # the second row of gaps keeps that of each point taken
    gaps[0, start] = -1.0
    winners, taken = np.empty(-(-m // _CHUNK), np.int64), np.full(min(count, m), start, np.int64)
    if len(winners) == 1:
        _tighten(0, 1, columns, gaps, taken, winners)
    for step in range(len(taken) - 1 if len(winners) > 1 else 0):
        run(
            _tighten,
            len(winners),
            0.4 * _CHUNK * (d + 1),
            columns,
            gaps,
            taken[step : step + 2],
            winners,
        )
        row = taken[step + 1] = winners[gaps[0, winners].argmax()]
        gaps[1, step], gaps[0, row] = gaps[0, row], -1.0
    return taken[: 1 + np.count_nonzero(gaps[1, : len(taken) - 1] >= least * least)]
