"""The minimiser of a local model's mean within a box and an ellipsoid, by Newton's method.

There is one point at a time, so the code is scalar. Vectors are (d,), matrices (d, d), the box is
(2, d), and the ellipsoid is x' ball x <= 1. `held` is 1 for a coordinate that is fixed at a wall of
the box, and 0 for a free one.
"""

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.kriging.local import Model, multiply
from fastsurr.kernels.linalg.triangular import cholesky
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.tiles import scratch

_ROOT5 = 5**0.5

_Z, _GRADIENT, _GAP = range(3)  # the rows of `work` that `_expand` uses

# The point need not be exact, since the model is not: these limits bound the time.
_NEWTON_STEPS = 8
_ACTIVE_SET_ROUNDS = 5
_BACKTRACK = 0.35  # the factor on a step that does not lower the mean
_SHORTEST_STEP = 0.01  # of Newton's, which allows five tries
_CONVERGED = 1e-3  # a step that gains less than this share of the whole descent is the last

# The bracket of the damping, relative to the size of the problem.
_LEAST_DAMPING = 1e-12
_MOST_DAMPING = 1e6
_BISECTIONS = 10  # of its logarithm, which narrow it to 4%


@helper
def _expand(model: Model, offset: Floats, order: int, work: Floats, hessian: Floats) -> float:
    """The mean at `offset`, with its derivatives by z up to `order`.

    The gradient goes to `work[_GRADIENT]`, and the Hessian to the lower triangle of `hessian`. One
    pass over the points makes all three, since they share each point's exponential.
    """
    n, d = model.points.shape
    z = work[_Z]
    gradient = work[_GRADIENT]
    gap = work[_GAP]
    for k in range(d):
        z[k] = 0.0
        gradient[k] = 0.0
        for j in range(d):
            z[k] += offset[j] * model.metric[j, k]
        if order == 2:
            for j in range(k + 1):
                hessian[k, j] = 0.0

    mean = 0.0
    for i in range(n):
        point = model.points[i]
        square = 0.0
        inner = 1.0
        for k in range(d):
            gap[k] = z[k] - point[k]
            square += gap[k] * gap[k]
            inner += z[k] * point[k]
        # The covariance is (1 + t + t^2 / 3) exp(-t) + quadratic * inner^2 + quartic * inner^4.
        t = _ROOT5 * np.sqrt(square)
        decayed = model.weights[i] * np.exp(-t)
        quadratic = model.weights[i] * model.quadratic
        quartic = model.weights[i] * model.quartic * inner * inner  # over inner^2
        mean += decayed * (1 + t + t * t / 3) + (quadratic + quartic) * inner * inner
        if order == 0:
            continue
        slope = -5 / 3 * (1 + t) * decayed  # as `basis.radial_slope`
        for k in range(d):
            gradient[k] += slope * gap[k] + (2 * quadratic + 4 * quartic) * inner * point[k]
            if order == 2:
                row = hessian[k]
                along_gap = 25 / 3 * decayed * gap[k]
                along_point = (2 * quadratic + 12 * quartic) * point[k]
                for j in range(k + 1):
                    row[j] += along_gap * gap[j] + along_point * point[j]
                row[k] += slope
    return mean


@helper
def _by_offset(model: Model, by_z: Floats, out: Floats) -> None:
    """Turn a gradient by z into one by the offset."""
    for k in range(len(out)):
        out[k] = 0.0
        for j in range(len(out)):
            out[k] += model.metric[k, j] * by_z[j]


@serial
def mean_and_gradient(model: Model, offset: Floats, gradient: Floats) -> float:
    """The mean at `offset` (d,). Its gradient is written to `gradient` (d,)."""
    work = np.empty((3, len(offset)))
    unused_hessian = work
    mean = _expand(model, offset, integer(1), work, unused_hessian)
    _by_offset(model, work[_GRADIENT], gradient)
    return mean


@helper
def _damped_minimum(
    hessian: Floats,
    ball: Floats,
    damping: float,
    rhs: Floats,
    held: Floats,
    matrix: Floats,
    tile: Floats,
    x: Floats,
) -> float:
    """Solve (hessian + damping ball) x = rhs for the free coordinates, keeping the rest of `x`.

    Returns x' ball x, or infinity if the system is not positive definite. `matrix` and `tile` are
    scratch.
    """
    d = len(x)
    # A held coordinate gets a row of the identity, and its column moves to the right-hand side.
    for k in range(d):
        x[k] = x[k] if held[k] else rhs[k]
    for k in range(d):
        for j in range(d):
            entry = hessian[k, j] + damping * ball[k, j]
            matrix[k, j] = (j == k) if held[k] or held[j] else entry
            if held[j] and not held[k]:
                x[k] -= entry * x[j]
    if not cholesky(matrix, d, tile):
        return np.inf

    # Forward and back substitution, both along the rows of the factor.
    for k in range(d):
        for j in range(k):
            x[k] -= matrix[k, j] * x[j]
        x[k] /= matrix[k, k]
    for k in range(d - 1, -1, -1):
        x[k] /= matrix[k, k]
        for j in range(k):
            x[j] -= matrix[k, j] * x[k]

    size = 0.0
    for k in range(d):
        for j in range(d):
            size += x[k] * ball[k, j] * x[j]
    return size


@helper
def _quadratic_minimum(
    hessian: Floats,
    ball: Floats,
    rhs: Floats,
    box: Floats,
    held: Floats,
    matrix: Floats,
    tile: Floats,
    x: Floats,
) -> None:
    """The trust-region subproblem: minimise x' hessian x / 2 - rhs' x in the ellipsoid, into `x`.

    It takes the least damping that brings x inside. A coordinate that leaves the box is then held
    at the wall, and the others are solved for again.
    """
    d = len(x)
    scale = TINY
    for k in range(d):
        scale += abs(hessian[k, k]) / ball[k, k] + abs(rhs[k]) / np.sqrt(ball[k, k])
    for _ in range(min(d, _ACTIVE_SET_ROUNDS)):
        in_ball = _damped_minimum(hessian, ball, 0.0, rhs, held, matrix, tile, x) <= 1
        if not in_ball:
            low = _LEAST_DAMPING * scale
            high = _MOST_DAMPING * scale
            for _ in range(_BISECTIONS):
                middle = np.sqrt(low) * np.sqrt(high)  # low * high could underflow or overflow
                if _damped_minimum(hessian, ball, middle, rhs, held, matrix, tile, x) <= 1:
                    high = middle
                else:
                    low = middle
            _damped_minimum(hessian, ball, high, rhs, held, matrix, tile, x)
        in_box = True
        for k in range(d):
            if not box[0, k] <= x[k] <= box[1, k]:
                x[k] = box[0, k] if x[k] < box[0, k] else box[1, k]
                held[k] = 1.0
                in_box = False
        if in_box:
            return


@serial
def descend(model: Model, ball: Floats, box: Floats, x: Floats) -> float:
    """Move the offset `x` downhill within `box` and x' ball x <= 1. Returns the mean there."""
    d = len(x)
    # Two allocations hold all the vectors and matrices. The first three rows are `_expand`'s.
    work = np.empty((8, d))
    gradient = work[3]
    rhs = work[4]
    held = work[5]
    newton_point = work[6]
    trial = work[7]
    matrices = np.empty((3 * d, d))
    hessian = matrices[:d]
    spare = matrices[d : 2 * d]
    transposed_metric = matrices[2 * d :]
    tile = scratch(d)
    for k in range(d):
        for j in range(d):
            transposed_metric[k, j] = model.metric[j, k]

    first_mean = _expand(model, x, integer(0), work, hessian)
    mean = first_mean
    for _ in range(_NEWTON_STEPS):
        # The derivatives by z, and from them those by the offset.
        _expand(model, x, integer(2), work, hessian)
        _by_offset(model, work[_GRADIENT], gradient)
        for k in range(d):
            for j in range(k):
                hessian[j, k] = hessian[k, j]
        multiply(model.metric, hessian, 1.0, spare)
        multiply(spare, transposed_metric, 1.0, hessian)

        # The ellipsoid is about the origin, so the unknown is the new point rather than the step:
        # rhs = hessian x - gradient.
        for k in range(d):
            held_below = x[k] <= box[0, k] and gradient[k] >= 0
            held_above = x[k] >= box[1, k] and gradient[k] <= 0
            held[k] = held_below or held_above
            newton_point[k] = x[k]
            rhs[k] = -gradient[k]
            for j in range(d):
                rhs[k] += hessian[k, j] * x[j]
        _quadratic_minimum(hessian, ball, rhs, box, held, spare, tile, newton_point)

        length = 1.0
        trial_mean = np.inf
        while length > _SHORTEST_STEP and not trial_mean < mean:
            for k in range(d):
                # A whole step is copied, so that a coordinate at a wall is exactly on it.
                step = newton_point[k] - x[k]
                trial[k] = newton_point[k] if length == 1 else x[k] + length * step
            trial_mean = _expand(model, trial, integer(0), work, hessian)
            length *= _BACKTRACK
        if not trial_mean < mean:
            break

        for k in range(d):
            x[k] = trial[k]
        gain = mean - trial_mean
        mean = trial_mean
        if gain < _CONVERGED * (first_mean - mean):
            break
    return mean
