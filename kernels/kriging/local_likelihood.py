"""The covariance of the local Kriging model, its likelihood, and the gradient of that.

Between points z and z' the covariance K is Matérn 5/2 of |z - z'|, plus weighted squares and
fourth powers of 1 + z.z', plus a nugget. The cost is the negative log-likelihood with the
process variance concentrated out:

    log det(K) / 2 + n log(y' K^-1 y) / 2 - log(Jacobian of the warp that gave y).

`points` (n, d) are the z. Matrices are padded to whole tiles, and only their lower triangle is
used.
"""

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.linalg.triangular import cholesky, inverse_columns, whiten
from fastsurr.kernels.models.basis import MATERN52, radial, radial_slope
from fastsurr.kernels.runtime import helper, inline, integer
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, splat, store, total, where
from fastsurr.kernels.tiles import gather

# The hyperparameters, all logarithms: the scale of z, the two weights, and the nugget.
SCALE, WEIGHT, NUGGET, QUARTIC = range(4)

_JITTER = 2e-15  # as a share of the diagonal; it covers rounding in the quadratic part


@inline
def _geometry(tile: Floats, points: Floats, row: int) -> tuple[Vec, Vec]:
    """|z - z'|^2 and 1 + z.z', between the tile and `points[row]`."""
    square = splat(0.0)
    inner = splat(1.0)
    for k in range(points.shape[1]):
        z = load(tile, k, 0)
        other = at(points, row, k)
        gap = z - other
        square = fma(gap, gap, square)
        inner = fma(z, other, inner)
    return square, inner


@helper
def covariances(
    tile: Floats,
    points: Floats,
    first: int,
    weight: float,
    quartic: float,
    out: Floats,
    column: int,
) -> None:
    """Between `points[first:]` and the tile, into `out[first:, column : column + LANES]`."""
    for i in range(first, len(points)):
        square, inner = _geometry(tile, points, i)
        matern = radial(integer(MATERN52), 0.0, square)
        squared = inner * inner
        store(out, i, column, fma(fma(squared, quartic, weight), squared, matern))


@helper
def factorise_and_whiten(
    points: Floats,
    hyperparameters: Floats,
    targets: Floats,
    factor: Floats,
    solved: Floats,
    work: Floats,
) -> float:
    """Factorise K into `factor`. Returns log det(K) / 2, or infinity if K is not positive definite.

    Each row y of `targets` (w, n) is whitened into a lane of `solved` (n, LANES), so that up to
    LANES of them take one solve. Their y' K^-1 y are left in row 0 of the scratch `work`.
    """
    n = len(points)
    weight = np.exp(hyperparameters[WEIGHT])
    quartic = np.exp(hyperparameters[QUARTIC])
    nugget = np.exp(hyperparameters[NUGGET])
    for left in range(0, n, LANES):
        gather(points, left, work)
        covariances(work, points, left, weight, quartic, factor, left)
    for i in range(n):
        factor[i, i] += nugget + _JITTER * factor[i, i]
        store(solved, i, 0, splat(0.0))
        for lane in range(len(targets)):
            solved[i, lane] = targets[lane, i]
    if not cholesky(factor, n, work):
        return np.inf
    store(work, 0, 0, whiten(factor, solved, 0, n))
    half_log_determinant = 0.0
    for i in range(n):
        half_log_determinant += np.log(factor[i, i])
    return half_log_determinant


@helper
def likeliest_target(squares: Floats, log_jacobians: Floats, n: int) -> tuple[int, float]:
    """Its number, and its part of the cost. Row 0 of `squares` has each target's y' K^-1 y."""
    choice = 0
    least = np.inf
    for lane in range(len(log_jacobians)):
        cost = 0.5 * n * np.log(squares[0, lane] + TINY) - log_jacobians[lane]
        if cost < least:
            choice = lane
            least = cost
    return choice, least


@helper
def cost_gradient(
    points: Floats,
    hyperparameters: Floats,
    factor: Floats,
    weights: Floats,
    variance: float,
    work: Floats,
    by_metric: Floats,
) -> tuple[float, float, float]:
    """Add the gradient by E in z <- z (I + E) to `by_metric` (d, d); return it by the other three.

    With a = K^-1 y and W = K^-1 - a a' / variance, the gradient is half the sum of W times the
    change of K. For E that is Z'BZ, for a symmetric B. The loop takes a tile of columns at a time,
    from the diagonal down, so that neither K^-1 nor B is ever held whole.

    `weights` is (2, padded n): a, then scratch for the diagonal of B. `work` has n + 2d rows.
    """
    n, d = points.shape
    weight = np.exp(hyperparameters[WEIGHT])
    quartic = np.exp(hyperparameters[QUARTIC])
    tile = work[:d]
    sums = work[d : 2 * d]  # Z'B, for the tile's columns
    inverse = work[2 * d :]  # K^-1, likewise
    by_weight = splat(0.0)
    by_quartic = splat(0.0)
    by_nugget = splat(0.0)
    for i in range(weights.shape[1]):
        weights[1, i] = 0.0

    for left in range(0, n, LANES):
        for lane in range(LANES):
            sums[0, lane] = left + lane
        column_numbers = load(sums, 0, 0)
        scaled_weights = load(weights, 0, left) * (1 / variance)
        diagonal = splat(0.0)
        gather(points, left, tile)
        inverse_columns(factor, left, n, inverse)
        for k in range(d):
            store(sums, k, 0, splat(0.0))

        for i in range(left, n):
            # Half the sum over all of W is its sum below the diagonal, plus half of that on it.
            whole = load(inverse, i, 0) - scaled_weights * weights[0, i]
            is_below = column_numbers < i
            is_above = column_numbers > i
            on_diagonal = where(is_below, 0.0, where(is_above, 0.0, 0.5 * whole))
            w = where(is_below, whole, on_diagonal)

            square, inner = _geometry(tile, points, i)
            radial_part = w * radial_slope(integer(MATERN52), 0.0, square)
            squared = inner * inner
            by_weight = fma(w, squared, by_weight)
            by_quartic = fma(w * squared, squared, by_quartic)
            by_nugget += on_diagonal
            # A distance depends on both its ends: B's diagonal gains at the column and at the row.
            diagonal += radial_part
            weights[1, i] += total(radial_part)
            b = fma(squared, 4 * quartic, 2 * weight) * w * inner - radial_part
            for k in range(d):
                store(sums, k, 0, fma(b, at(points, i, k), load(sums, k, 0)))

        # Later tiles start below these rows, so this part of the diagonal is complete.
        diagonal += load(weights, 1, left)
        for k in range(d):
            row = fma(0.5 * diagonal, load(tile, k, 0), load(sums, k, 0))
            for j in range(d):
                entry = total(row * load(tile, j, 0))
                by_metric[k, j] += entry
                by_metric[j, k] += entry  # for the upper triangle of B
    nugget = np.exp(hyperparameters[NUGGET])
    return weight * total(by_weight), nugget * total(by_nugget), quartic * total(by_quartic)
