"""Small RBF systems, assembled and solved by LU inside one kernel: once for a fit, or once for each query's neighbours.

The system is [[K + smoothing, P], [P', 0]] with the right-hand sides appended to its rows, which are padded to whole
tiles. Unlike a Cholesky factorisation this takes any degree of tail, as SciPy does.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .basis import radial
from .parallel import run
from .runtime import helper, integer, serial
from .simd import LANES, at, fma, load, splat, store
from .terms import term
from .tiles import gather, scratch, squared_distance, tile_count

_EPS = float(np.finfo(float).eps)


class Data(NamedTuple):
    points: Floats  # (n, d)
    values: Floats  # (n, k)
    smoothing: Floats  # (n,)
    terms: Floats  # (t, factors, 3)
    kind: int
    epsilon: float


@helper
def _fill_row(
    data: Data, frame: Floats, near: Floats, row: int, matrix: Floats, tile: Floats, target: int
) -> None:
    """Write the terms at the tile of `near` that starts at `row` to `matrix[target:, row : row + LANES]`."""
    gather(near, row, tile)
    for k in range(len(tile)):
        store(tile, k, 0, load(tile, k, 0) * frame[1, k])
    for t in range(len(data.terms)):
        store(matrix, target + t, row, term(data.terms, t, tile, -1))


@helper
def _assemble(
    data: Data, rows: Ints, near: Floats, frame: Floats, matrix: Floats, tile: Floats
) -> float:
    """`frame` receives the shift and the scale of the polynomial's inputs. Returns the size of the basis functions."""
    n, size = len(rows), len(rows) + len(data.terms)
    for k in range(near.shape[1]):
        low, high = np.inf, -np.inf
        for row in rows:
            low, high = min(low, at(data.points, row, k)), max(high, at(data.points, row, k))
        frame[0, k], frame[1, k] = (low + high) / 2, 2 / (high - low) if high > low else 1.0
        for i in range(n):
            near[i, k] = at(data.points, rows[i], k) - frame[0, k]
    for left in range(0, n, LANES):
        gather(near, left, tile)
        for i in range(n):
            store(
                matrix,
                i,
                left,
                radial(
                    data.kind, 0.0, squared_distance(tile, near, i) * data.epsilon * data.epsilon
                ),
            )
        _fill_row(data, frame, near, left, matrix, tile, n)
    largest = 0.0
    for i in range(size):
        for j in range(n, matrix.shape[1]):
            matrix[i, j] = at(matrix, j, i) if i < n and j < size else 0.0
        if i < n:
            largest = max(largest, abs(matrix[i, 0]))
            matrix[i, i] += data.smoothing[rows[i]]
            for c in range(data.values.shape[1]):
                matrix[i, size + c] = at(data.values, rows[i], c)
    return largest


@helper
def _eliminate(matrix: Floats, size: int, outputs: int) -> bool:
    """Gaussian elimination with row pivoting; the solutions replace the right-hand sides. False if it is singular."""
    width = size + outputs
    for k in range(size):
        pivot, largest, start = k, abs(at(matrix, k, k)), k // LANES * LANES
        for i in range(k + 1, size):
            if abs(at(matrix, i, k)) > largest:
                pivot, largest = i, abs(at(matrix, i, k))
        if largest == 0:
            return False
        for left in range(start, width, LANES):
            upper = load(matrix, pivot, left)
            store(matrix, pivot, left, load(matrix, k, left))
            store(matrix, k, left, upper)
        diagonal = at(matrix, k, k)
        for i in range(k + 1, size):
            ratio = splat(
                -at(matrix, i, k) / diagonal
            )  # a division, so that a repeated row cancels exactly
            for left in range((k + 1) // LANES * LANES, width, LANES):
                store(matrix, i, left, fma(ratio, load(matrix, k, left), load(matrix, i, left)))
    for k in range(size - 1, -1, -1):
        for c in range(size, width):
            matrix[k, c] = solved = at(matrix, k, c) / at(matrix, k, k)
            for i in range(k):
                matrix[i, c] = at(matrix, i, c) - at(matrix, i, k) * solved
    return True


@helper
def _solve(
    data: Data, rows: Ints, near: Floats, frame: Floats, matrix: Floats, tile: Floats
) -> float:
    """Returns the rounding error to expect in predictions, as a share of the values; infinite for a singular system."""
    size, outputs = len(rows) + len(data.terms), data.values.shape[1]
    largest = _assemble(data, rows, near, frame, matrix, tile)
    if not _eliminate(matrix, size, outputs):
        return np.inf
    weights, values = 0.0, 1e-300
    for i in range(len(rows)):
        for c in range(outputs):
            weights, values = (
                weights + abs(matrix[i, size + c]),
                max(values, abs(at(data.values, rows[i], c))),
            )
    return min(_EPS * largest * weights / values, 1e300)


@serial
def _solve_each(
    first: int,
    last: int,
    data: Data,
    neighbours: Ints,
    queries: Floats,
    out: Floats,
    frame_out: Floats,
    noise: Floats,
) -> None:
    """With `queries`, `out` receives the predictions; without, the coefficients of the one system."""
    (d, outputs), n = (data.points.shape[1], data.values.shape[1]), neighbours.shape[1]
    size = n + len(data.terms)
    tiles = -(-(size + outputs) // LANES)
    matrix, tile, spare = (
        scratch(size * tiles).reshape((size, tiles * LANES)),
        scratch(d),
        scratch(size + LANES),
    )
    near, frame, query = (
        np.empty((n, d)),
        np.empty((2, d)) if len(queries) else frame_out,
        np.empty((1, d)),
    )
    for item in range(first, last):
        is_repeat = item > first  # neighbouring queries often have the same neighbours
        for i in range(n):
            is_repeat = is_repeat and neighbours[item, i] == neighbours[item - 1, i]
        noise[item] = (
            noise[item - 1]
            if is_repeat
            else _solve(data, neighbours[item], near, frame, matrix, tile)
        )
        if len(queries):
            for k in range(d):
                query[0, k] = queries[item, k] - frame[0, k]
            _predict(data, near, frame, matrix, query, tile, spare, out[item])
        else:
            for i in range(size):
                for c in range(outputs):
                    out[i, c] = matrix[i, size + c]


@helper
def _predict(
    data: Data,
    near: Floats,
    frame: Floats,
    matrix: Floats,
    query: Floats,
    tile: Floats,
    spare: Floats,
    out: Floats,
) -> None:
    n, size = len(near), len(matrix)
    _fill_row(data, frame, query, integer(0), spare, tile, integer(1))
    for c in range(len(out)):
        out[c] = 0.0
        for t in range(size - n):
            out[c] += spare[1 + t, 0] * matrix[n + t, size + c]
    for left in range(0, n, LANES):
        count = gather(near, left, tile)
        store(
            spare,
            0,
            0,
            radial(data.kind, 0.0, squared_distance(tile, query, 0) * data.epsilon * data.epsilon),
        )
        for lane in range(count):
            for c in range(len(out)):
                out[c] += spare[0, lane] * at(matrix, left + lane, size + c)


def solve(data: Data) -> tuple[Floats, Floats, float]:
    """The coefficients (n + t, k), the polynomial's shift and scale (2, d), and the rounding error to expect."""
    n, d = data.points.shape
    out, frame, noise = (
        np.empty((n + len(data.terms), data.values.shape[1])),
        np.empty((2, d)),
        np.empty(1),
    )
    _solve_each(0, 1, data, np.arange(n, dtype=np.int64)[None], np.empty((0, d)), out, frame, noise)
    return out, frame, noise[0]


def interpolate(data: Data, neighbours: Ints, queries: Floats) -> tuple[Floats, Floats]:
    """At each query, the values (m, k) of the interpolant of its row of `neighbours`, and the rounding error."""
    out, noise = np.empty((len(queries), data.values.shape[1])), np.empty(len(queries))
    size = neighbours.shape[1] + len(data.terms)
    run(
        _solve_each,
        len(queries),
        size**2 * (2.0 + tile_count(size)),
        data,
        neighbours,
        queries,
        out,
        out,
        noise,
    )
    return out, noise
