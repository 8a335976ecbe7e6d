"""A damped Newton step within a box, for the search of a likelihood.

There are only a few parameters, so the code is scalar.
"""

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.runtime import compact

_LEAST_CURVATURE = 1e-3  # for a parameter without effect
_HELD = 1e30  # the curvature that keeps a parameter at its bound
_LEAST_SECANT_SHARE = 0.25  # of the curvature that one update may leave (Powell's damping)
_NO_STEP = 1e-12  # a curvature this small is that of a step along a bound, or of none


@compact
def _correct(
    hessian: Floats, before: Floats, after: Floats, expected: Floats, change: Floats
) -> None:
    """A damped BFGS update along one step. `expected` and `change` are scratch."""
    size = len(hessian)
    curvature = 0.0
    measured = 0.0
    for i in range(size):
        expected[i] = 0.0
        for j in range(size):
            expected[i] += hessian[i, j] * (after[0, j] - before[0, j])
        change[i] = after[1, i] - before[1, i]
        curvature += (after[0, i] - before[0, i]) * expected[i]
        measured += (after[0, i] - before[0, i]) * change[i]
    if not curvature > _NO_STEP:
        return
    if measured < _LEAST_SECANT_SHARE * curvature:
        share = (1 - _LEAST_SECANT_SHARE) * curvature / (curvature - measured)
        for i in range(size):
            change[i] = share * change[i] + (1 - share) * expected[i]
        measured = _LEAST_SECANT_SHARE * curvature
    for i in range(size):
        for j in range(size):
            hessian[i, j] += (
                change[i] * change[j] / measured - expected[i] * expected[j] / curvature
            )


@compact
def _solve(matrix: Floats, x: Floats) -> None:
    """Overwrite `x` with matrix^-1 x. The matrix is positive definite, and is destroyed."""
    for k in range(len(x)):
        matrix[k, k] = max(matrix[k, k], _LEAST_CURVATURE)  # in case rounding took it lower
        for i in range(len(x)):
            if i != k:
                ratio = matrix[i, k] / matrix[k, k]
                x[i] -= ratio * x[k]
                for j in range(k, len(x)):
                    matrix[i, j] -= ratio * matrix[k, j]
    for k in range(len(x)):
        x[k] /= matrix[k, k]


@compact
def newton_step(
    path: Floats, hessian: Floats, box: Floats, longest: Floats, step: Floats, spare: Floats
) -> float:
    """From the end of `path` (visits, 2, size), which has the parameters and the gradient at each.

    `hessian` is first corrected along the path, and then destroyed. The step is in the parameters
    that `box` (2, size) does not hold, each damped to about its `longest`. It is written to `step`,
    and the gain that the gradient promises for it is returned. `spare` is scratch of that size.
    """
    size = len(step)
    for visit in range(1, len(path)):
        _correct(hessian, path[visit - 1], path[visit], step, spare)
    parameters = path[len(path) - 1, 0]
    gradient = path[len(path) - 1, 1]
    for i in range(size):
        is_held = parameters[i] <= box[0, i] if gradient[i] > 0 else parameters[i] >= box[1, i]
        damping = abs(gradient[i]) / longest[i] * 0.5 + _LEAST_CURVATURE
        hessian[i, i] += _HELD if is_held else damping
        step[i] = 0.0 if is_held else -gradient[i]
    _solve(hessian, step)

    overshoot = 1.0
    for i in range(size):
        overshoot = max(overshoot, abs(step[i]) / longest[i] / 2)
    promise = 0.0
    for i in range(size):
        step[i] /= overshoot
        promise -= gradient[i] * step[i]
    return promise
