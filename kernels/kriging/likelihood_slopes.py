"""The derivatives of Kriging's likelihood, without the inverse of K. `blocks` has the shapes.

With K_j the derivative of K by parameter j, and w = K^-1 (y - trend), twice the gradient of the
cost is the sum over all entries of K_j times M = K^-1 - w w' / variance.

K^-1 would cost two factorisations. It is L'^-1 Z Z' L^-1 for Z Z' = I, and here Z has only a few
columns, the *probes*, for which that holds on the diagonal and on average elsewhere. With p of them
the optimum moves by about 1 / sqrt(p) of its own standard error (Stein, Chen & Anitescu 2013); with
as many probes as points it is exact. So M is a weighted sum of a few *vectors* times themselves.
"""

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.kriging.blocks import VARIANCE, Blocks, Work
from fastsurr.kernels.kriging.likelihood import dot, lanes_to_rows, project_out, rows_to_lanes
from fastsurr.kernels.linalg.triangular import back_substitute, whiten
from fastsurr.kernels.models.basis import axis_slope, common_slope
from fastsurr.kernels.runtime import compact, helper, integer
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store, total
from fastsurr.kernels.tiles import gather


@compact
def unwhiten(given: Blocks, work: Work, slot: int, item: int, spare: Floats) -> None:
    """An item is LANES of a block's vectors: L'^-1 times its whitened residuals, and the probes."""
    n = given.points.shape[1]
    count = work.vectors.shape[1]
    outputs = count - len(work.probes)
    groups = -(-count // LANES)
    block, first = item // groups, item % groups * LANES
    columns = spare[:n]
    for lane in range(LANES):
        v = min(first + lane, count - 1)
        row = (
            work.whitened[slot, block, given.terms + v] if v < outputs else work.probes[v - outputs]
        )
        for i in range(n):
            columns[i, lane] = row[i]
    back_substitute(work.factors[slot, block], columns, integer(0), n)
    lanes_to_rows(columns, work.vectors[block], first)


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


@compact
def contract(given: Blocks, work: Work, slot: int, item: int, spare: Floats) -> None:
    """An item is a tile of columns of one block, for which `work.products` gets K_j w.

    Its sums of K_j times M, averaged over the outputs, get a row of `work.contractions`, so that
    their total does not depend on the threads.
    """
    _, n, d = given.points.shape
    tiles = -(-n // LANES)
    block, left = item // tiles, item % tiles * LANES
    points, vectors = work.stretched[slot, block], work.vectors[block]
    outputs = len(vectors) - len(work.probes)
    weighted, sums = spare[: len(vectors)], spare[len(vectors) :]
    count = gather(points, left, sums)
    for v in range(len(vectors)):
        coefficient = -1 / (outputs * work.outcomes[slot, VARIANCE + v]) if v < outputs else 1.0
        store(weighted, v, 0, load(vectors, v, left) * coefficient)
    _accumulate(given.kind, given.shape, points, vectors, weighted, left, sums)
    for k in range(d):
        work.contractions[item, k] = total(load(sums, 2 * d + k, 0))
        for lane in range(count):
            work.products[block, k, left + lane] = sums[d + k, lane]

    diagonal = splat(0.0)  # of M. By the nugget, K_j is diag(noise).
    for v in range(len(vectors)):
        diagonal = fma(load(weighted, v, 0), load(vectors, v, left), diagonal)
    store(sums, 0, 0, diagonal)
    nugget = np.exp(work.parameters[slot, work.parameters.shape[1] - 1])
    work.contractions[item, d] = 0.0
    for lane in range(count):
        noise = nugget * given.shares[block, left + lane]
        work.products[block, d, left + lane] = noise * vectors[0, left + lane]
        work.contractions[item, d] += noise * sums[0, lane]


@compact
def inner_products(given: Blocks, work: Work, slot: int, block: int, spare: Floats) -> None:
    """Of a block's whitened K_j w and, last, the whitened residual of its first output."""
    n = given.points.shape[1]
    rows, whitened = work.products[block], work.whitened[slot, block]
    count = len(rows)
    columns = spare[:n]
    for row in range(0, count - 1, LANES):
        rows_to_lanes(rows, row, columns)
        whiten(work.factors[slot, block], columns, integer(0), n)
        lanes_to_rows(columns, rows, row)
    for i in range(n):
        rows[count - 1, i] = whitened[given.terms, i]
    for row in range(count):
        project_out(whitened, given.terms, rows, row)
        for other in range(row + 1):
            product = dot(rows, row, rows, other)
            work.inner[block, row, other] = work.inner[block, other, row] = product
