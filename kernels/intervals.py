"""Interval models: each sample p bounds the value at x by y_p + sum_k [lower_k, upper_k] * (x_k - p_k).

The lanes are query points. The sum is formed term by term, so that a slope of exactly 0 gives exactly y_p: such
ties cover whole regions.
"""

import numpy as np

from .arrays import Flags, Floats, Ints
from .parallel import run
from .runtime import helper, inline, integer, serial
from .simd import LANES, Vec, absolute, at, fma, load, maximum, minimum, splat, store, total, where
from .tiles import fetch, gather, scatter, scratch, squared_distance, tile_count

_BLOCK = 32 * LANES  # candidates screened together; they stay in the first- or second-level cache


@inline
def _bound(
    columns: Floats, left: int, points: Floats, values: Floats, slopes: Floats, p: int, upper: bool
) -> Vec:
    bound = splat(at(values, 0, p))
    for k in range(len(slopes)):
        gap = load(columns, k, left) - at(points, p, k)
        first, second = fma(gap, at(slopes, k, 0), bound), fma(gap, at(slopes, k, 1), bound)
        bound = maximum(first, second) if upper else minimum(first, second)
    return bound


@serial
def _ranges(
    first: int,
    last: int,
    points: Floats,
    values: Floats,
    slopes: Floats,
    queries: Floats,
    out: Floats,
) -> None:
    tile = scratch(len(slopes))
    for item in range(first, last):
        count, lower, upper = gather(queries, item * LANES, tile), splat(-np.inf), splat(np.inf)
        for p in range(len(points)):
            lower = maximum(_bound(tile, 0, points, values, slopes, p, False), lower)
            upper = minimum(_bound(tile, 0, points, values, slopes, p, True), upper)
        scatter(lower, count, out, 0, item * LANES, tile)
        scatter(upper, count, out, 1, item * LANES, tile)


def ranges(points: Floats, values: Floats, slopes: Floats, queries: Floats) -> Floats:
    """The range (2, m) common to all samples. `slopes` is (d, 2)."""
    out = np.empty((2, len(queries)))
    run(
        _ranges,
        tile_count(len(queries)),
        3.0 * points.size,
        points,
        values[None],
        slopes,
        queries,
        out,
    )
    return out


@serial
def fit_measure(points: Floats, values: Floats, slopes: Floats, slack: float) -> float:
    """E of Yang et al. (equation 10), each sample's range coming from the others; `values` is (1, n).

    Infinite if a value lies more than `slack` outside its range. Samples at one place say nothing of each other.
    """
    tile, spare, result = scratch(len(slopes)), scratch(2), 0.0
    for lane in range(LANES):
        spare[1, lane] = lane
    for left in range(0, len(points), LANES):
        count, lower, upper = gather(points, left, tile), splat(-np.inf), splat(np.inf)
        for p in range(len(points)):
            apart = squared_distance(tile, points, p) > 0.0
            lower = where(
                apart, maximum(_bound(tile, 0, points, values, slopes, p, False), lower), lower
            )
            upper = where(
                apart, minimum(_bound(tile, 0, points, values, slopes, p, True), upper), upper
            )
        own, counted = (
            fetch(values, 0, left, count, spare),
            where(upper < np.inf, load(spare, 1, 0), LANES) < count,
        )
        below, above = where(counted, own - lower, 0.0), where(counted, upper - own, 0.0)
        if total(where(minimum(below, above) < -slack, 1.0, 0.0)) > 0:
            return np.inf
        result += total(fma(below, below, above * above))
    return result


@helper
def _lower_bound(
    points: Floats,
    values: Floats,
    slopes: Floats,
    best: float,
    columns: Floats,
    left: int,
    first: int,
    last: int,
) -> Vec:
    """The lower bound from samples `first:last`, right in how it compares with `best`.

    Rearranged as U.x + (y_p - L.p) - sum_k (U_k - L_k) max(x_k, p_k), it takes half the operations; `values[1]` holds
    the bracket, and `values[2, 0]` the size of what went into it. Only a tile with a near tie is done term by term.
    """
    lower, rising, size = splat(-np.inf), splat(0.0), splat(at(values, 2, 0))
    for p in range(first, last, 4):
        p1, p2, p3 = min(p + 1, last - 1), min(p + 2, last - 1), min(p + 3, last - 1)
        s0, s1 = splat(at(values, 1, p)), splat(at(values, 1, p1))
        s2, s3 = splat(at(values, 1, p2)), splat(at(values, 1, p3))
        for k in range(len(slopes)):
            x, width = load(columns, k, left), at(slopes, k, 0) - at(slopes, k, 1)
            s0, s1 = (
                fma(maximum(x, at(points, p, k)), width, s0),
                fma(maximum(x, at(points, p1, k)), width, s1),
            )
            s2, s3 = (
                fma(maximum(x, at(points, p2, k)), width, s2),
                fma(maximum(x, at(points, p3, k)), width, s3),
            )
        lower = maximum(maximum(maximum(s0, s1), maximum(s2, s3)), lower)
    for k in range(len(slopes)):
        x = load(columns, k, left)
        rising = fma(x, at(slopes, k, 1), rising)
        size = fma(absolute(x), abs(at(slopes, k, 0)) + abs(at(slopes, k, 1)), size)
    if (
        total(where(absolute(lower + rising - best) > 1e-14 * (len(slopes) + 4) * size, 0.0, 1.0))
        == 0
    ):
        return lower + rising
    lower = splat(-np.inf)
    for p in range(first, last):
        lower = maximum(_bound(columns, left, points, values, slopes, p, False), lower)
    return lower


@helper
def _screen_block(
    points: Floats,
    values: Floats,
    slopes: Floats,
    best: float,
    columns: Floats,
    rows: Ints,
    alive: int,
) -> int:
    """Raise the bounds in the last row of `columns`, dropping rejected candidates between growing groups of samples.

    Returns how many are left.
    """
    d, done, group = len(slopes), integer(0), 4
    while done < len(points) and alive:
        end, hopeful = min(done + group, len(points)), splat(0.0)
        for left in range(0, alive, LANES):
            lower = maximum(
                _lower_bound(points, values, slopes, best, columns, left, done, end),
                load(columns, d, left),
            )
            store(columns, d, left, lower)
            hopeful += where(lower < best, 1.0, 0.0)
        done, group = end, 3 * group
        if (
            total(hopeful) < 0.7 * alive and len(points) - done > 16
        ):  # else moving them costs more than it saves
            kept = 0
            for i in range(alive):  # without a branch, which would be mispredicted
                for k in range(d + 1):
                    columns[k, kept] = at(columns, k, i)
                rows[kept] = rows[i]
                kept += at(columns, d, i) < best
            alive = kept
    return alive


@serial
def _screen(
    first: int,
    last: int,
    points: Floats,
    values: Floats,
    slopes: Floats,
    best: float,
    queries: Floats,
    out: Flags,
) -> None:
    d, width = len(slopes), _BLOCK + LANES  # not a power of two, or the rows would share cache sets
    columns, rows = (
        scratch((d + 1) * width // LANES).reshape((d + 1, width)),
        np.empty(_BLOCK, np.int64),
    )
    for item in range(first, last):
        count = min(_BLOCK, len(queries) - item * _BLOCK)
        for i in range(count):
            rows[i], columns[d, i] = item * _BLOCK + i, -np.inf
            for k in range(d):
                columns[k, i] = at(queries, item * _BLOCK + i, k)
        for i in range(_screen_block(points, values, slopes, best, columns, rows, count)):
            out[rows[i]] = columns[d, i] < best


def plausible(
    points: Floats, values: Floats, slopes: Floats, best: float, queries: Floats
) -> Flags:
    """Where the lower end of the range is below `best`. The worst samples reject the most, so they go first."""
    order, out = np.argsort(-values, kind="stable"), np.zeros(len(queries), np.bool_)
    table = np.array([values, values - points @ slopes[:, 0], values])[:, order].copy()
    table[2] = (np.abs(values) + np.abs(points) @ np.abs(slopes).sum(axis=1)).max()
    cost = _BLOCK * (2 + 0.03 * points.size)
    run(_screen, -(-len(queries) // _BLOCK), cost, points[order], table, slopes, best, queries, out)
    return out
