"""Small RBF systems, assembled and solved by LU inside one kernel.

That is done once for a fit, or once for each query's neighbours. Unlike a Cholesky factorisation it
takes any degree of tail, as SciPy does. With n points, t terms and size = n + t, the arrays are:

- `matrix` (size, padded): [[K + smoothing, P], [P', 0]], with the right-hand sides appended to its
  rows from column `size`, and the rows padded to whole tiles. A row operation is then whole vectors
  that take the right-hand sides along.
- `rows` (n,): which of the data's points are in the system.
- `frame` (2, d): the shift and the scale that map those points to [-1, 1], for the polynomial.
- `near` (n, d): those points, less the shift.
"""

from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats, Ints
from fastsurr.kernels.models.basis import radial
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store
from fastsurr.kernels.terms import NO_FACTOR, term
from fastsurr.kernels.tiles import gather, scratch, squared_distance, tile_count

_EPS = float(np.finfo(float).eps)
_LARGEST_ERROR = 1e300  # finite, since infinity stands for a singular system

_SHIFT, _SCALE = range(2)  # the rows of `frame`


class Data(NamedTuple):
    """An interpolation problem with k outputs."""

    points: Floats  # (n, d)
    values: Floats  # (n, k)
    smoothing: Floats  # (n,)
    terms: Floats  # (t, factors, 4)
    kind: int  # of radial basis
    epsilon: float  # the factor on distances
    # Whether the outputs are followed by one for each point of a system, which is 1 there and 0 at
    # the others. Those *cardinal* outputs, times any values, give the interpolant of the values.
    with_cardinals: bool = False


@helper
def _store_terms(
    data: Data, frame: Floats, near: Floats, left: int, matrix: Floats, tile: Floats, top: int
) -> None:
    """Write the terms at the tile of `near[left:]` to `matrix[top:, left : left + LANES]`."""
    gather(near, left, tile)
    for k in range(len(tile)):
        store(tile, k, 0, load(tile, k, 0) * frame[_SCALE, k])
    for t in range(len(data.terms)):
        store(matrix, top + t, left, term(data.terms, t, tile, NO_FACTOR))


@helper
def _assemble(
    data: Data, rows: Ints, near: Floats, frame: Floats, matrix: Floats, tile: Floats
) -> float:
    """Fill `frame`, `near` and `matrix`. Returns the size of the basis functions."""
    n = len(rows)
    size = n + len(data.terms)
    for k in range(near.shape[1]):
        low = np.inf
        high = -np.inf
        for row in rows:
            low = min(low, at(data.points, row, k))
            high = max(high, at(data.points, row, k))
        frame[_SHIFT, k] = (low + high) / 2
        frame[_SCALE, k] = 2 / (high - low) if high > low else 1.0
        for i in range(n):
            near[i, k] = at(data.points, rows[i], k) - frame[_SHIFT, k]

    # K and P', a tile of columns at a time. The last tile spills past column n.
    for left in range(0, n, LANES):
        gather(near, left, tile)
        for i in range(n):
            r2 = squared_distance(tile, near, i) * data.epsilon * data.epsilon
            store(matrix, i, left, radial(data.kind, 0.0, r2))
        _store_terms(data, frame, near, left, matrix, tile, n)

    # P, the zeros and the right-hand sides, which overwrite that spill.
    largest = 0.0
    for i in range(size):
        for j in range(n, matrix.shape[1]):
            matrix[i, j] = at(matrix, j, i) if i < n and j < size else 0.0
        if i < n:
            largest = max(largest, abs(matrix[i, 0]))
            matrix[i, i] += data.smoothing[rows[i]]
            for c in range(data.values.shape[1]):
                matrix[i, size + c] = at(data.values, rows[i], c)
            if data.with_cardinals:
                matrix[i, size + data.values.shape[1] + i] = 1.0
    return largest


@helper
def _eliminate(matrix: Floats, size: int, outputs: int) -> bool:
    """Gaussian elimination with row pivoting; False if the matrix is singular.

    The solutions replace the right-hand sides. Row operations start at the edge of a tile, so they
    also change entries below the diagonal, which are never read again.
    """
    width = size + outputs
    for k in range(size):
        pivot = k
        largest = abs(at(matrix, k, k))
        for i in range(k + 1, size):
            if abs(at(matrix, i, k)) > largest:
                pivot = i
                largest = abs(at(matrix, i, k))
        if largest == 0:
            return False

        for left in range(k // LANES * LANES, width, LANES):
            pivot_row = load(matrix, pivot, left)
            store(matrix, pivot, left, load(matrix, k, left))
            store(matrix, k, left, pivot_row)

        diagonal = at(matrix, k, k)
        for i in range(k + 1, size):
            # A division, not a product with 1 / diagonal, so that a repeated row cancels exactly.
            ratio = splat(-at(matrix, i, k) / diagonal)
            for left in range((k + 1) // LANES * LANES, width, LANES):
                store(matrix, i, left, fma(ratio, load(matrix, k, left), load(matrix, i, left)))

    for left in range(size, width, LANES):
        for k in range(size - 1, -1, -1):
            even = odd = splat(0.0)  # two sums, so that neither waits for the other
            for j in range(size - 1, k, -1):
                even, odd = odd, fma(load(matrix, j, left), at(matrix, k, j), even)
            store(matrix, k, left, (load(matrix, k, left) - (even + odd)) / at(matrix, k, k))
    return True


@helper
def _solve(
    data: Data, rows: Ints, near: Floats, frame: Floats, matrix: Floats, tile: Floats
) -> float:
    """Assemble and solve. Returns the rounding error of a prediction, as a share of the values.

    That is large where large weights cancel, and infinite for a singular system.
    """
    size = len(rows) + len(data.terms)
    outputs = data.values.shape[1]
    largest_basis = _assemble(data, rows, near, frame, matrix, tile)
    if not _eliminate(matrix, size, outputs + len(rows) * data.with_cardinals):
        return np.inf
    largest_total = 0.0
    largest_value = TINY
    for c in range(outputs):
        total_weight = 0.0
        for i in range(len(rows)):
            total_weight += abs(at(matrix, i, size + c))
            largest_value = max(largest_value, abs(at(data.values, rows[i], c)))
        largest_total = max(total_weight, largest_total)
    return min(_EPS * largest_basis * largest_total / largest_value, _LARGEST_ERROR)


@serial
def _solve_each(
    first: int,
    last: int,
    data: Data,
    neighbours: Ints,
    queries: Floats,
    out: Floats,
    frame_out: Floats,
    errors: Floats,
) -> None:
    """An item is the system of one row of `neighbours` (m, n); `errors` (m,) is as in `_solve`.

    With `queries` (m, d), `out` (m, k) receives the predictions. With none, `out` (size, k) and
    `frame_out` receive the coefficients and the frame of the one system. One kernel serves both, so
    that the solver is compiled once.
    """
    d = data.points.shape[1]
    outputs = out.shape[1]
    n = neighbours.shape[1]
    size = n + len(data.terms)
    has_queries = len(queries) > 0

    tiles = -(-size // LANES) - (-outputs // LANES)
    matrix = scratch(size * tiles).reshape((size, tiles * LANES))
    tile = scratch(d)
    spare = scratch(size + LANES)
    near = np.empty((n, d))
    frame = np.empty((2, d)) if has_queries else frame_out
    query = np.empty((1, d))

    for item in range(first, last):
        # Successive queries often have the same neighbours, whose solution is still in `matrix`.
        is_repeat = item > first
        for i in range(n):
            is_repeat = is_repeat and neighbours[item, i] == neighbours[item - 1, i]
        if is_repeat:
            errors[item] = errors[item - 1]
        else:
            errors[item] = _solve(data, neighbours[item], near, frame, matrix, tile)

        if has_queries:
            for k in range(d):
                query[0, k] = queries[item, k] - frame[_SHIFT, k]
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
    """The solved system's values `out` (k,) at `query` (1, d), which is already shifted.

    With only one query, the lanes are the centres. `spare` holds a tile of basis functions in its
    first row, and the terms in the rows below.
    """
    n = len(near)
    size = len(matrix)
    _store_terms(data, frame, query, integer(0), spare, tile, integer(1))
    for c in range(len(out)):
        out[c] = 0.0
        for t in range(size - n):
            out[c] += spare[1 + t, 0] * matrix[n + t, size + c]
    for left in range(0, n, LANES):
        count = gather(near, left, tile)
        r2 = squared_distance(tile, query, 0) * data.epsilon * data.epsilon
        store(spare, 0, 0, radial(data.kind, 0.0, r2))
        for c in range(len(out)):
            partial = 0.0
            for lane in range(count):
                partial += at(spare, 0, lane) * at(matrix, left + lane, size + c)
            out[c] += partial


def solve(data: Data) -> tuple[Floats, Floats, float]:
    """The coefficients (n + t, k), the polynomial's shift and scale (2, d), and the rounding error.

    The error is that to expect in a prediction, as a share of the values; infinite if the system is
    singular.
    """
    n, d = data.points.shape
    coefficients = np.empty((n + len(data.terms), data.values.shape[1]))
    frame = np.empty((2, d))
    errors = np.empty(1)
    every_point = np.arange(n, dtype=np.int64)[None]
    no_queries = np.empty((0, d))
    _solve_each(0, 1, data, every_point, no_queries, coefficients, frame, errors)
    return coefficients, frame, errors[0]


def interpolate(data: Data, neighbours: Ints, queries: Floats) -> tuple[Floats, Floats]:
    """The values (m, k) at `queries` (m, d), and their rounding errors (m,) as in `solve`.

    Each query has its own interpolant, of the points in its row of `neighbours` (m, n).
    """
    outputs = data.values.shape[1] + neighbours.shape[1] * data.with_cardinals
    out = np.empty((len(queries), outputs))
    errors = np.empty(len(queries))
    unused_frame = out  # any matrix will do: with queries it is not touched
    size = neighbours.shape[1] + len(data.terms)
    cost = size**2 * (1.0 + tile_count(size + outputs))
    run(_solve_each, len(queries), cost, data, neighbours, queries, out, unused_frame, errors)
    return out, errors
