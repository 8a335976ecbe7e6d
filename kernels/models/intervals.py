"""Interval models: sample p bounds the value at x by y_p + sum_k [L_k, U_k] * (x_k - p_k).

The samples are `points` (n, d) with their `values`, and `slopes` (d, 2) holds L and U. The lanes
are query points, and the loop runs over samples. The sum is formed term by term, so that a slope of
exactly 0 gives exactly y_p: such ties cover whole regions.
"""

import numpy as np

from fastsurr.kernels.arrays import Flags, Floats, Ints
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, inline, integer, serial
from fastsurr.kernels.simd import (
    LANES,
    Vec,
    absolute,
    at,
    fma,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from fastsurr.kernels.tiles import fetch, gather, scatter, scratch, squared_distance, tile_count

_BLOCK = 32 * LANES  # candidates screened together; they stay in the first- or second-level cache

# Screening meets the samples in growing groups, since the first few reject the most candidates.
_FIRST_GROUP = 4
_GROUP_GROWTH = 3
# Packing the survivors together costs more than it saves, unless fewer than this share survive and
# more than this many samples are still to come.
_PACK_BELOW_SHARE = 0.7
_PACK_ABOVE_SAMPLES = 16

_ROUNDING = 1e-14  # a generous bound on the relative error that one term adds to a sum
_OTHER_TERMS = 4  # allowed for in that sum, beside one for each input

# The rows of a `table` of the samples: y_p; y_p - L.p; and a bound on the size of what went into
# those, the same in every column. Only screening needs more than the first.
_VALUE, _INTERCEPT, _MAGNITUDE = range(3)


@inline
def _bound(
    columns: Floats, left: int, points: Floats, table: Floats, slopes: Floats, p: int, upper: bool
) -> Vec:
    """Sample p's upper or lower bound at the points `columns[:d, left : left + LANES]`."""
    bound = splat(at(table, _VALUE, p))
    for k in range(len(slopes)):
        gap = load(columns, k, left) - at(points, p, k)
        by_lower = fma(gap, at(slopes, k, 0), bound)
        by_upper = fma(gap, at(slopes, k, 1), bound)
        bound = maximum(by_lower, by_upper) if upper else minimum(by_lower, by_upper)
    return bound


@serial
def _ranges(
    first: int,
    last: int,
    points: Floats,
    table: Floats,
    slopes: Floats,
    queries: Floats,
    out: Floats,
) -> None:
    """An item is a tile of queries. `out` (2, m) receives their lower and upper bounds."""
    tile = scratch(len(slopes))
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        lower = splat(-np.inf)
        upper = splat(np.inf)
        for p in range(len(points)):
            lower = maximum(_bound(tile, 0, points, table, slopes, p, False), lower)
            upper = minimum(_bound(tile, 0, points, table, slopes, p, True), upper)
        scatter(lower, count, out, 0, item * LANES, tile)
        scatter(upper, count, out, 1, item * LANES, tile)


def ranges(points: Floats, values: Floats, slopes: Floats, queries: Floats) -> Floats:
    """The range (2, m) that all samples allow at `queries` (m, d). `values` is (n,)."""
    out = np.empty((2, len(queries)))
    cost = 3.0 * points.size
    run(_ranges, tile_count(len(queries)), cost, points, values[None], slopes, queries, out)
    return out


@serial
def fit_measure(points: Floats, values: Floats, slopes: Floats, slack: float) -> float:
    """E of Yang et al. (equation 10), each sample's range coming from the others.

    `values` is (1, n). The result is infinite if a value lies more than `slack` outside its range,
    and the first tile to show that ends the loop. Samples at one place say nothing of each other.
    """
    tile = scratch(len(slopes))
    spare = scratch(integer(2))
    for lane in range(LANES):
        spare[1, lane] = lane  # `fetch` overwrites only row 0
    result = 0.0
    for left in range(0, len(points), LANES):
        count = gather(points, left, tile)
        lower = splat(-np.inf)
        upper = splat(np.inf)
        for p in range(len(points)):
            is_apart = squared_distance(tile, points, p) > 0.0
            raised = maximum(_bound(tile, 0, points, values, slopes, p, False), lower)
            lower = where(is_apart, raised, lower)
            lowered = minimum(_bound(tile, 0, points, values, slopes, p, True), upper)
            upper = where(is_apart, lowered, upper)
        own = fetch(values, 0, left, count, spare)
        # A lane counts if it holds a real sample, and some other sample bounds it.
        is_counted = where(upper < np.inf, load(spare, 1, 0), LANES) < count
        below = where(is_counted, own - lower, 0.0)
        above = where(is_counted, upper - own, 0.0)
        violations = total(where(minimum(below, above) < -slack, 1.0, 0.0))
        if violations > 0:
            return np.inf
        result += total(fma(below, below, above * above))
    return result


@helper
def _lower_bound(
    points: Floats,
    table: Floats,
    slopes: Floats,
    best: float,
    columns: Floats,
    left: int,
    first: int,
    last: int,
) -> Vec:
    """The lower bound from samples `first:last`, right in how it compares with `best`.

    Rearranged as U.x + (y_p - L.p) + sum_k (L_k - U_k) max(x_k, p_k), it takes half the operations
    but rounds differently. So a tile with a near tie is done again term by term. Four samples go
    together, so that each vector loaded feeds four independent sums.
    """
    d = len(slopes)
    highest = splat(-np.inf)
    for p in range(first, last, 4):
        # A short last group repeats its last sample.
        p1 = min(p + 1, last - 1)
        p2 = min(p + 2, last - 1)
        p3 = min(p + 3, last - 1)
        s0 = splat(at(table, _INTERCEPT, p))
        s1 = splat(at(table, _INTERCEPT, p1))
        s2 = splat(at(table, _INTERCEPT, p2))
        s3 = splat(at(table, _INTERCEPT, p3))
        for k in range(d):
            x = load(columns, k, left)
            kink = at(slopes, k, 0) - at(slopes, k, 1)
            s0 = fma(maximum(x, at(points, p, k)), kink, s0)
            s1 = fma(maximum(x, at(points, p1, k)), kink, s1)
            s2 = fma(maximum(x, at(points, p2, k)), kink, s2)
            s3 = fma(maximum(x, at(points, p3, k)), kink, s3)
        highest = maximum(maximum(maximum(s0, s1), maximum(s2, s3)), highest)

    linear = splat(0.0)  # U.x, which is the same for every sample
    magnitude = splat(at(table, _MAGNITUDE, 0))
    for k in range(d):
        x = load(columns, k, left)
        linear = fma(x, at(slopes, k, 1), linear)
        magnitude = fma(absolute(x), abs(at(slopes, k, 0)) + abs(at(slopes, k, 1)), magnitude)
    estimate = highest + linear
    tolerance = _ROUNDING * (d + _OTHER_TERMS) * magnitude
    near_ties = total(where(absolute(estimate - best) > tolerance, 0.0, 1.0))
    if near_ties == 0:
        return estimate

    lower = splat(-np.inf)
    for p in range(first, last):
        lower = maximum(_bound(columns, left, points, table, slopes, p, False), lower)
    return lower


@helper
def _screen_block(
    points: Floats,
    table: Floats,
    slopes: Floats,
    best: float,
    columns: Floats,
    rows: Ints,
    alive: int,
) -> int:
    """Raise the bounds of the first `alive` candidates, and return how many are still held.

    `columns` (d + 1, width) has the candidates' coordinates, then their lower bounds; `rows` has
    their numbers among the queries. Between groups of samples, the rejected are dropped from both
    if that pays, so some of those still held may be rejected too.
    """
    d = len(slopes)
    done = integer(0)
    group = _FIRST_GROUP
    while done < len(points) and alive:
        end = min(done + group, len(points))
        survivors = splat(0.0)
        for left in range(0, alive, LANES):
            from_group = _lower_bound(points, table, slopes, best, columns, left, done, end)
            lower = maximum(from_group, load(columns, d, left))
            store(columns, d, left, lower)
            survivors += where(lower < best, 1.0, 0.0)
        done = end
        group *= _GROUP_GROWTH

        few_survive = total(survivors) < _PACK_BELOW_SHARE * alive
        many_to_come = len(points) - done > _PACK_ABOVE_SAMPLES
        if few_survive and many_to_come:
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
    table: Floats,
    slopes: Floats,
    best: float,
    queries: Floats,
    out: Flags,
) -> None:
    """An item is a block of queries. `out` (m,) starts as False, and stays so for those dropped."""
    d = len(slopes)
    width = _BLOCK + LANES  # not a power of two, or the rows would share cache sets
    columns = scratch((d + 1) * width // LANES).reshape((d + 1, width))
    rows = np.empty(_BLOCK, np.int64)
    for item in range(first, last):
        start = item * _BLOCK
        count = min(_BLOCK, len(queries) - start)
        for i in range(count):
            rows[i] = start + i
            columns[d, i] = -np.inf
            for k in range(d):
                columns[k, i] = at(queries, start + i, k)
        held = _screen_block(points, table, slopes, best, columns, rows, count)
        for i in range(held):
            out[rows[i]] = columns[d, i] < best


def plausible(
    points: Floats, values: Floats, slopes: Floats, best: float, queries: Floats
) -> Flags:
    """Whether the lower end of the range is below `best`, at each of `queries` (m, d)."""
    order = np.argsort(-values, kind="stable")  # the worst samples reject the most, so go first
    intercepts = values - points @ slopes[:, 0]
    magnitudes = np.abs(values) + np.abs(points) @ np.abs(slopes).sum(axis=1)
    table = np.empty((3, len(values)))
    table[_VALUE] = values[order]
    table[_INTERCEPT] = intercepts[order]
    table[_MAGNITUDE] = magnitudes.max()

    out = np.zeros(len(queries), np.bool_)
    blocks = -(-len(queries) // _BLOCK)
    cost = _BLOCK * (2 + 0.03 * points.size)
    run(_screen, blocks, cost, points[order], table, slopes, best, queries, out)
    return out
