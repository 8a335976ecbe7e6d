"""Cholesky factors, triangular solves and inverses, with LANES right-hand sides at a time.

Below about 1,500 rows the factor is up to twice as fast as OpenBLAS's, and the inverse three
times; both also run in parallel without a second thread pool. Matrices are C-ordered and
only their lower triangle is used. Right-hand sides are the lanes of `columns` (n, LANES).
"""

import math

import numpy as np
from scipy.linalg import lapack

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.linalg.blas import THREADED_FROM
from fastsurr.kernels.parallel import run
from fastsurr.kernels.parallel.atomics import fetch_add, wait_beyond
from fastsurr.kernels.runtime import helper, inline, integer, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, splat, store
from fastsurr.kernels.tiles import scatter, scratch, tile_count

_LAPACK_FROM = THREADED_FROM


@helper
def substitute(factor: Floats, columns: Floats, start: int, first: int, last: int) -> Vec:
    """Go on with `whiten` of the rows from `start`, of which those before `first` are done.

    Returns each lane's squared norm. Four rows are solved at once, so that each vector loaded feeds
    four products; their sums s0 to s3 are separate variables so that they stay in registers.
    """
    norm = splat(0.0)
    for top in range(first, last, 4):
        # A short last group repeats its last row.
        r1 = min(top + 1, last - 1)
        r2 = min(top + 2, last - 1)
        r3 = min(top + 3, last - 1)
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(start, top):
            solved = load(columns, j, 0)
            s0 = fma(solved, at(factor, top, j), s0)
            s1 = fma(solved, at(factor, r1, j), s1)
            s2 = fma(solved, at(factor, r2, j), s2)
            s3 = fma(solved, at(factor, r3, j), s3)
        # The triangle within the group, a row at a time. s0 is always the sum of row i.
        for i in range(top, min(top + 4, last)):
            for j in range(top, i):
                s0 = fma(load(columns, j, 0), at(factor, i, j), s0)
            solved = (load(columns, i, 0) - s0) * (1.0 / at(factor, i, i))
            store(columns, i, 0, solved)
            norm = fma(solved, solved, norm)
            s0, s1, s2 = s1, s2, s3
    return norm


@inline
def whiten(factor: Floats, columns: Floats, first: int, last: int) -> Vec:
    """Overwrite rows `first:last` of `columns` with L^-1 times them, for that block of `factor`."""
    return substitute(factor, columns, first, first, last)


@inline
def whiten_when_ready(factor: Floats, columns: Floats, last: int, done: Ints, which: int) -> bool:
    """`whiten` up to `last`, while other threads make the factor; it has `done[which]` rows.

    False if they failed.
    """
    first = integer(0)
    is_sound = True
    while first < last:
        ready = min(last, wait_beyond(done, which, first))
        is_sound = at(factor, ready - 1, ready - 1) > 0
        if is_sound:
            substitute(factor, columns, integer(0), first, ready)
        first = ready
    return is_sound


@helper
def back_substitute(factor: Floats, columns: Floats, first: int, last: int) -> None:
    """As `whiten`, with the transpose of L: from the last row up, four rows at once."""
    for bottom in range(last - 1, first - 1, -4):
        r1 = max(bottom - 1, first)
        r2 = max(bottom - 2, first)
        r3 = max(bottom - 3, first)
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(bottom + 1, last):
            solved = load(columns, j, 0)
            s0 = fma(solved, at(factor, j, bottom), s0)
            s1 = fma(solved, at(factor, j, r1), s1)
            s2 = fma(solved, at(factor, j, r2), s2)
            s3 = fma(solved, at(factor, j, r3), s3)
        for i in range(bottom, max(bottom - 4, first - 1), -1):
            for j in range(i + 1, bottom + 1):
                s0 = fma(load(columns, j, 0), at(factor, j, i), s0)
            store(columns, i, 0, (load(columns, i, 0) - s0) * (1.0 / at(factor, i, i)))
            s0, s1, s2 = s1, s2, s3


@helper
def _gather_rows(matrix: Floats, top: int, count: int, columns: Floats) -> None:
    """Make `count` rows of a symmetric matrix, up to their diagonal block, the lanes."""
    for lane in range(LANES):
        row = top + min(lane, count - 1)
        for j in range(top + count):
            columns[j, lane] = at(matrix, row, min(j, row))


@helper
def _finish_rows(factor: Floats, top: int, count: int, columns: Floats) -> bool:
    """Factorise the diagonal block of lanes that are whitened up to `top`, and store their rows.

    False if the matrix is not positive definite.
    """
    for lane in range(count):
        i = top + lane
        even = odd = splat(0.0)  # two sums, so that neither waits for the other
        for j in range(0, i - 1, 2):
            even = fma(load(columns, j, 0), at(columns, j, lane), even)
            odd = fma(load(columns, j + 1, 0), at(columns, j + 1, lane), odd)
        if i % 2:
            even = fma(load(columns, i - 1, 0), at(columns, i - 1, lane), even)
        store(columns, i, 0, load(columns, i, 0) - (even + odd))
        pivot = at(columns, i, lane)
        if not 0 < pivot < np.inf:
            return False
        store(columns, i, 0, load(columns, i, 0) * (1.0 / np.sqrt(pivot)))
        for j in range(i + 1):
            factor[i, j] = at(columns, j, lane)
    return True


@helper
def add_rows(factor: Floats, top: int, count: int, columns: Floats, done: Ints, which: int) -> None:
    """One stage of `cholesky` as a pipeline: it uses the rows above as other threads get them done.

    If the matrix is not positive definite, the last pivot of this and of all later stages is NaN.
    """
    is_sound = whiten_when_ready(factor, columns, top, done, which)
    if not (is_sound and _finish_rows(factor, top, count, columns)):
        factor[top + count - 1, top + count - 1] = np.nan
    fetch_add(done, which, count)


@helper
def cholesky(matrix: Floats, n: int, columns: Floats) -> bool:
    """Factorise `matrix[:n, :n]` in place; False if it is not positive definite.

    A row of the factor is a triangular solve with the rows above it. So LANES rows at a time become
    the lanes of `columns` (scratch of n rows), and `whiten` does most of the work.
    """
    for top in range(0, n, LANES):
        count = min(LANES, n - top)
        _gather_rows(matrix, top, count, columns)
        whiten(matrix, columns, integer(0), top)
        if not _finish_rows(matrix, top, count, columns):
            return False
    return True


@helper
def inverse_columns(factor: Floats, left: int, n: int, columns: Floats) -> None:
    """Rows `left:n` of the columns `left:left + LANES` of (L L')^-1, into `columns`.

    Only the block of `factor` from `left` on is needed: the unit vectors are 0 above it.
    """
    for i in range(left, n):
        store(columns, i, 0, splat(0.0))
        if i - left < LANES:
            columns[i, i - left] = 1.0
    whiten(factor, columns, left, n)
    back_substitute(factor, columns, left, n)


@serial
def _factorise(first: int, last: int, matrix: Floats, done: Ints) -> None:
    """An item is LANES rows."""
    columns = scratch(len(matrix))
    for top in range(first * LANES, last * LANES, LANES):
        count = min(LANES, len(matrix) - top)
        _gather_rows(matrix, top, count, columns)
        add_rows(matrix, top, count, columns, done, integer(0))


def row_tile_cost(n: int) -> float:
    """Rough time for LANES rows of a factor, in ns."""
    return LANES * n * (0.008 * n + 0.6)


def factorise(matrix: Floats) -> bool:
    """Overwrite the lower triangle with its Cholesky factor; False if not positive definite."""
    n = len(matrix)
    if n < _LAPACK_FROM:
        run(_factorise, tile_count(n), row_tile_cost(n), matrix, np.zeros(1, np.int64), step=1)
        return n == 0 or not math.isnan(matrix[-1, -1])
    # LAPACK reads by columns, so its upper triangle of the transpose is our lower one.
    _, status = lapack.dpotrf(matrix.T, clean=False, overwrite_a=True)
    # A NaN that LAPACK lets through spreads to the last pivot.
    return status == 0 and bool(np.isfinite(matrix[-1, -1]))


@serial
def _invert(first: int, last: int, factor: Floats, out: Floats) -> None:
    """An item is LANES columns of `out` (n, n), from the diagonal down."""
    n = len(factor)
    columns = scratch(n)
    spare = scratch(integer(1))
    for left in range(first * LANES, last * LANES, LANES):
        inverse_columns(factor, left, n, columns)
        for i in range(left, n):
            scatter(load(columns, i, 0), min(LANES, n - left), out, i, left, spare)


def inverse(factor: Floats) -> Floats:
    """The lower triangle (n, n) of the inverse of the matrix that has this factor."""
    n = len(factor)
    if n >= _LAPACK_FROM:
        return lapack.dpotri(factor.T)[0].T
    out = np.zeros((n, n))
    cost = 0.25 * n * n
    run(_invert, tile_count(n), cost, factor, out)
    return out
