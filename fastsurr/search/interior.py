"""A primal-dual interior-point method for an expensive function in the unit cube.

The method is that of Nocedal & Wright, section 19.4, with a damped BFGS Hessian. It minimises f
subject to c + slack = 0 and slack > 0, where c holds the constraints and the faces of the cube.

It is a generator, so that each evaluation goes through the run's budget and journal, and the
differences of a gradient go out as one batch; SciPy's solvers call the function themselves.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats

# The start. Each output is scaled to unit slope there, so these do not depend on the user's units.
_INSIDE = 1e-4  # it is moved this far from the faces of the cube
_LEAST_SLOPE = 1e-6  # as a share of an output's value, so that a flat one is not blown up
_FIRST_CURVATURE = 20  # the first step is then about a twentieth of the cube
_ACTIVE = 1e-6  # a constraint with less slack than this is active or broken...
_FIRST_SLACK = 1e-2  # ...and is given this much

# The barrier parameter falls faster after a long step, which shows that the iterate keeps up.
_FIRST_BARRIER = 1e-3
_LONG_STEP = 0.5
_FAST_DECAY = 0.2
_SLOW_DECAY = 0.7
_LEAST_BARRIER = 1e-13

# Convergence: a small barrier, and a move that the finite differences can hardly resolve.
_FINAL_BARRIER = 1e-9
_SHORTEST_MOVE = 3  # in steps of the differences

# The line search
_TO_BOUNDARY = 0.99  # the share of a slack or a multiplier that one step may use up
_PENALTY_MARGIN = 2  # the merit function is exact if its penalty exceeds every multiplier
_TRIALS = 8  # each costs an evaluation
_BACKTRACK = 0.3
_SLACK_RESET = 0.1  # a slack becomes the true one, -c, if that is above this share of it

_LEAST_CURVATURE = 0.2  # Powell's damping keeps this share of the curvature along a move
_RANK_TOLERANCE = 1e-15  # the Newton system grows ill-conditioned by design; cut off only rounding


class _Iterate(NamedTuple):
    x: Floats
    outputs: Floats  # as they were sent
    f: float
    c: Floats
    slack: Floats

    def merit(self, barrier: float, penalty: float) -> float:
        infeasibility = np.abs(self.c + self.slack).sum()
        return self.f - barrier * np.log(self.slack).sum() + penalty * infeasibility


class _Direction(NamedTuple):
    move: Floats
    slack_move: Floats
    multipliers: Floats  # after a full step


def interior_point(start: Floats, step: float, iterations: int) -> Generator[Floats, Floats, None]:
    """Yields points (m, d), and is sent their objective and constraint values (m, 1 + c).

    Values are NaN where an evaluation failed. `step` is that of the finite differences.
    """
    x = start.clip(_INSIDE, 1 - _INSIDE)
    (outputs,) = yield x[None]
    slopes = yield from _differences(x, outputs, step)
    if not np.isfinite(slopes).all() or not slopes[0].any():
        return
    least_slopes = _LEAST_SLOPE * np.abs(outputs) + 1e-300
    scale = 1 / np.maximum(_lengths(slopes), least_slopes)

    f, c = _scaled_values(x, outputs, scale)
    here = _Iterate(x, outputs, f, c, slack=np.where(c < -_ACTIVE, -c, _FIRST_SLACK))
    gradient, jacobian = _scaled_derivatives(slopes, scale)
    hessian = _FIRST_CURVATURE * np.eye(len(x))
    barrier = _FIRST_BARRIER
    multipliers = barrier / here.slack

    for iteration in range(iterations):
        direction = _newton_direction(here, multipliers, barrier, gradient, jacobian, hessian)
        is_short = np.abs(direction.move).max() < _SHORTEST_MOVE * step
        if is_short and barrier < _FINAL_BARRIER:
            return
        accepted = yield from _line_search(here, direction, barrier, scale)
        if accepted is None:
            return
        there, length = accepted
        slopes = yield from _differences(there.x, there.outputs, step)
        if not np.isfinite(slopes).all():
            return

        multiplier_move = direction.multipliers - multipliers
        multipliers = multipliers + _longest_step(multipliers, multiplier_move) * multiplier_move
        new_gradient, new_jacobian = _scaled_derivatives(slopes, scale)
        # Of the Lagrangian's gradient, with the new multipliers at both ends.
        change = new_gradient - gradient + multipliers @ (new_jacobian - jacobian)
        hessian = _damped_bfgs(hessian, there.x - here.x, change, rescale=iteration == 0)

        here = there
        gradient = new_gradient
        jacobian = new_jacobian
        decay = _FAST_DECAY if length > _LONG_STEP else _SLOW_DECAY
        barrier = max(barrier * decay, _LEAST_BARRIER)


def _scaled_values(x: Floats, outputs: Floats, scale: Floats) -> tuple[float, Floats]:
    """f and c."""
    scaled = outputs * scale
    return scaled[0], np.concatenate([scaled[1:], -x, x - 1])


def _scaled_derivatives(slopes: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The gradient of f and the Jacobian of c."""
    identity = np.eye(slopes.shape[1])
    gradient = slopes[0] * scale[0]
    jacobian = np.vstack([slopes[1:] * scale[1:, None], -identity, identity])
    return gradient, jacobian


def _lengths(rows: Floats) -> Floats:
    """Their squares may overflow. Scaling by a power of two avoids that, and rounds nothing."""
    _, exponents = np.frexp(np.abs(rows).max(axis=1, initial=0))
    return np.ldexp(np.linalg.norm(np.ldexp(rows, -exponents[:, None]), axis=1), exponents)


def _differences(x: Floats, outputs: Floats, step: float) -> Generator[Floats, Floats, Floats]:
    """The slopes (1 + c, d) of the outputs, by one-sided differences towards the cube's middle."""
    if not np.isfinite(outputs).all():
        return np.full((len(outputs), len(x)), np.nan)
    steps = np.where(x > 0.5, -step, step)
    nearby = yield x + np.diag(steps)
    return (nearby - outputs).T / steps


def _newton_direction(
    here: _Iterate,
    multipliers: Floats,
    barrier: float,
    gradient: Floats,
    jacobian: Floats,
    hessian: Floats,
) -> _Direction:
    """Solve the primal-dual system, with the slacks and the multipliers eliminated."""
    residual = here.c + here.slack
    weights = multipliers / here.slack
    multipliers_at_rest = barrier / here.slack + weights * residual  # if x did not move
    matrix = hessian + (jacobian.T * weights) @ jacobian
    right_side = gradient + multipliers_at_rest @ jacobian
    move = -np.linalg.lstsq(matrix, right_side, rcond=_RANK_TOLERANCE)[0].astype(float)
    c_move = jacobian @ move
    return _Direction(move, -residual - c_move, multipliers_at_rest + weights * c_move)


def _line_search(
    here: _Iterate, direction: _Direction, barrier: float, scale: Floats
) -> Generator[Floats, Floats, tuple[_Iterate, float] | None]:
    """Backtrack until the merit falls. Returns the iterate and the step's length, if it does."""
    penalty = _PENALTY_MARGIN * np.abs(direction.multipliers).max()
    merit = here.merit(barrier, penalty)
    length = _longest_step(here.slack, direction.slack_move)
    for _ in range(_TRIALS):
        x = here.x + length * direction.move
        (outputs,) = yield x[None]
        f, c = _scaled_values(x, outputs, scale)
        slack = here.slack + length * direction.slack_move
        slack = np.where(-c > _SLACK_RESET * slack, -c, slack)
        trial = _Iterate(x, outputs, f, c, slack)
        if trial.merit(barrier, penalty) < merit:  # never, for the NaN of a failure
            return trial, length
        length *= _BACKTRACK
    return None


def _longest_step(positive: Floats, move: Floats) -> float:
    """The fraction-to-the-boundary rule: the length, up to 1, that leaves some of each entry."""
    return _TO_BOUNDARY / max(_TO_BOUNDARY, float((-move / positive).max()))


def _damped_bfgs(hessian: Floats, move: Floats, change: Floats, rescale: bool) -> Floats:
    """Powell's damped update, which stays positive definite. `change` is that of the gradient."""
    if not move.any():
        return hessian
    measured = float(move @ change)
    if rescale and measured > 0:  # the first Hessian was a guess
        hessian = np.eye(len(move)) * measured / (move @ move)
    expected_change = hessian @ move
    expected = float(move @ expected_change)
    if expected <= 0:
        return hessian
    if measured >= _LEAST_CURVATURE * expected:
        share = 1.0
    else:
        share = (1 - _LEAST_CURVATURE) * expected / (expected - measured)
    change = share * change + (1 - share) * expected_change
    gained = np.outer(change, change) / (move @ change)
    lost = np.outer(expected_change, expected_change) / expected
    return hessian + gained - lost
