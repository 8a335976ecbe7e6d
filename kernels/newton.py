"""The minimiser of a local model's mean within a box and an ellipsoid, by Newton's method."""

import numpy as np

from .arrays import Floats
from .local import Model, multiply
from .runtime import helper, integer, serial
from .tiles import scratch
from .triangular import cholesky

_ROOT5 = 5**0.5


@helper
def _expand(model: Model, offset: Floats, order: int, work: Floats, hessian: Floats) -> float:
    """The mean at `offset`. By z, `order` 1 adds its gradient as `work[1]`, and 2 the lower triangle of its Hessian."""
    n, d = model.points.shape
    z, gradient, gap = work[0], work[1], work[2]
    for k in range(d):
        z[k], gradient[k] = 0.0, 0.0
        for j in range(d):
            z[k] += offset[j] * model.metric[j, k]
        for j in range(k + 1 if order == 2 else 0):
            hessian[k, j] = 0.0
    mean = 0.0
    for i in range(n):
        point, square, inner = model.points[i], 0.0, 1.0
        for k in range(d):
            gap[k] = z[k] - point[k]
            square, inner = square + gap[k] * gap[k], inner + z[k] * point[k]
        t = _ROOT5 * np.sqrt(square)
        decayed, quadratic = model.weights[i] * np.exp(-t), model.weights[i] * model.quadratic
        mean += decayed * (1 + t + t * t / 3) + quadratic * inner * inner
        slope = -5 / 3 * (1 + t) * decayed
        for k in range(d if order else 0):
            gradient[k] += slope * gap[k] + 2 * quadratic * inner * point[k]
            if order == 2:
                row, along_gap, along_point = (
                    hessian[k],
                    25 / 3 * decayed * gap[k],
                    2 * quadratic * point[k],
                )
                for j in range(k + 1):
                    row[j] += along_gap * gap[j] + along_point * point[j]
                row[k] += slope
    return mean


@helper
def _by_offset(model: Model, by_z: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = 0.0
        for j in range(len(out)):
            out[k] += model.metric[k, j] * by_z[j]


@serial
def mean_and_gradient(model: Model, offset: Floats, gradient: Floats) -> float:
    """The mean at `offset` (d,). Its gradient is written to `gradient`."""
    work = np.empty((3, len(offset)))
    mean = _expand(model, offset, integer(1), work, work)
    _by_offset(model, work[1], gradient)
    return mean


@helper
def _damped_minimum(
    hessian: Floats,
    ball: Floats,
    damping: float,
    pull: Floats,
    held: Floats,
    matrix: Floats,
    tile: Floats,
    x: Floats,
) -> float:
    """Solve (hessian + damping ball) x = pull where `held` is 0, keeping the rest of x. Returns x' ball x."""
    d = len(x)
    for k in range(d):
        x[k] = x[k] if held[k] else pull[k]
    for k in range(d):
        for j in range(d):
            entry = hessian[k, j] + damping * ball[k, j]
            matrix[k, j] = (j == k) if held[k] or held[j] else entry
            if held[j] and not held[k]:
                x[k] -= entry * x[j]
    if not cholesky(matrix, d, tile):
        return np.inf
    for k in range(d):
        for j in range(k):
            x[k] -= matrix[k, j] * x[j]
        x[k] /= matrix[k, k]
    size = 0.0
    for k in range(d - 1, -1, -1):
        x[k] /= matrix[k, k]
        for j in range(k):
            x[j] -= matrix[k, j] * x[k]
    for k in range(d):
        for j in range(d):
            size += x[k] * ball[k, j] * x[j]
    return size


@helper
def _quadratic_minimum(
    hessian: Floats,
    ball: Floats,
    pull: Floats,
    box: Floats,
    held: Floats,
    matrix: Floats,
    tile: Floats,
    x: Floats,
) -> None:
    """Minimise x' hessian x / 2 - pull' x for x' ball x <= 1; a coordinate that leaves the box is then held at it."""
    d = len(x)
    scale = 1e-300
    for k in range(d):
        scale += abs(hessian[k, k]) / ball[k, k] + abs(pull[k]) / np.sqrt(ball[k, k])
    for _ in range(min(d, 5)):
        if not _damped_minimum(hessian, ball, 0.0, pull, held, matrix, tile, x) <= 1:
            low, high = 1e-12 * scale, 1e6 * scale
            for _ in range(10):  # bisection of the logarithm, to 4%
                middle = np.sqrt(low) * np.sqrt(high)
                if _damped_minimum(hessian, ball, middle, pull, held, matrix, tile, x) <= 1:
                    high = middle
                else:
                    low = middle
            _damped_minimum(hessian, ball, high, pull, held, matrix, tile, x)
        inside = True
        for k in range(d):
            if not box[0, k] <= x[k] <= box[1, k]:
                x[k], held[k], inside = box[0, k] if x[k] < box[0, k] else box[1, k], 1.0, False
        if inside:
            return


@serial
def descend(model: Model, ball: Floats, box: Floats, x: Floats) -> float:
    """Move the offset `x` downhill within `box` (2, d) and x' ball x <= 1. Returns the mean there."""
    d = len(x)
    rows, squares, tile = np.empty((8, d)), np.empty((3 * d, d)), scratch(d)
    gradient, pull, held, goal, trial = rows[3], rows[4], rows[5], rows[6], rows[7]
    hessian, spare, transposed = squares[:d], squares[d : 2 * d], squares[2 * d :]
    for k in range(d):
        for j in range(d):
            transposed[k, j] = model.metric[j, k]
    mean = first = _expand(model, x, integer(0), rows, hessian)
    for _ in range(8):
        _expand(model, x, integer(2), rows, hessian)
        _by_offset(model, rows[1], gradient)
        for k in range(d):
            for j in range(k):
                hessian[j, k] = hessian[k, j]
        multiply(model.metric, hessian, 1.0, spare)
        multiply(spare, transposed, 1.0, hessian)
        for k in range(d):
            held[k] = (x[k] <= box[0, k] and gradient[k] >= 0) or (
                x[k] >= box[1, k] and gradient[k] <= 0
            )
            goal[k], pull[k] = x[k], -gradient[k]
            for j in range(d):
                pull[k] += hessian[k, j] * x[j]
        _quadratic_minimum(hessian, ball, pull, box, held, spare, tile, goal)
        length, value = 1.0, np.inf
        while length > 0.01 and not value < mean:
            for k in range(d):
                trial[k] = goal[k] if length == 1 else x[k] + length * (goal[k] - x[k])
            value, length = _expand(model, trial, integer(0), rows, hessian), 0.35 * length
        if not value < mean:
            break
        for k in range(d):
            x[k] = trial[k]
        mean, gain = value, mean - value
        if gain < 1e-3 * (first - mean):
            break
    return mean
