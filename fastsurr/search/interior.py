"""A primal-dual interior-point method for an expensive function in the unit cube.

It is a generator, so that each evaluation goes through the run's budget and journal, and the differences of a gradient
go out as one batch; SciPy's solvers call the function themselves. The method is that of Nocedal & Wright, section 19.4,
with a damped BFGS Hessian.
"""

from collections.abc import Generator

import numpy as np

from fastsurr._typing import Floats

_INSIDE = 1e-4  # the start is moved this far from the faces of the cube


def interior_point(start: Floats, step: float, iterations: int) -> Generator[Floats, Floats, None]:
    """Yields points (m, d), and is sent their objective and constraint values (m, 1 + c), NaN where they failed."""
    x, d = start.clip(_INSIDE, 1 - _INSIDE), len(start)
    (raw,) = yield x[None]
    slopes = yield from _differences(x, raw, step)
    if not np.isfinite(slopes).all() or not slopes[0].any():
        return
    scale = 1 / np.maximum(np.linalg.norm(slopes, axis=1), 1e-6 * np.abs(raw) + 1e-300)

    def terms(x: Floats, raw: Floats) -> tuple[float, Floats]:
        return raw[0] * scale[0], np.concatenate([raw[1:] * scale[1:], -x, x - 1])

    def derivatives(slopes: Floats) -> tuple[Floats, Floats]:
        return slopes[0] * scale[0], np.vstack(
            [slopes[1:] * scale[1:, None], -np.eye(d), np.eye(d)]
        )

    (f, c), (gradient, jacobian) = terms(x, raw), derivatives(slopes)
    barrier, hessian = 1e-3, 20 * np.eye(d)
    slack = np.where(c < -1e-6, -c, 1e-2)
    dual = barrier / slack
    for iteration in range(iterations):
        weights, aim = dual / slack, barrier / slack + dual / slack * (c + slack)
        move = -np.linalg.lstsq(
            hessian + jacobian.T * weights @ jacobian, gradient + aim @ jacobian, rcond=1e-15
        )[0]
        slack_move, new_dual = -(c + slack) - jacobian @ move, aim + weights * (jacobian @ move)
        if np.abs(move).max() < 3 * step and barrier < 1e-9:
            return
        price = 2 * np.abs(new_dual).max()
        merit = f - barrier * np.log(slack).sum() + price * np.abs(c + slack).sum()
        length = _to_boundary(slack, slack_move)
        for _ in range(8):
            trial = x + length * move
            (raw,) = yield trial[None]
            new_f, new_c = terms(trial, raw)
            new_slack = slack + length * slack_move
            new_slack = np.where(
                -new_c > 0.1 * new_slack, -new_c, new_slack
            )  # where it can, the slack is the true one
            if (
                new_f - barrier * np.log(new_slack).sum() + price * np.abs(new_c + new_slack).sum()
                < merit
            ):
                break
            length *= 0.3
        else:
            return
        slopes = yield from _differences(trial, raw, step)
        if not np.isfinite(slopes).all():
            return
        dual = dual + _to_boundary(dual, new_dual - dual) * (new_dual - dual)
        new_gradient, new_jacobian = derivatives(slopes)
        change = new_gradient - gradient + dual @ (new_jacobian - jacobian)
        hessian = _bfgs(hessian, trial - x, change, rescale=iteration == 0)
        x, f, c, slack, gradient, jacobian = (
            trial,
            new_f,
            new_c,
            new_slack,
            new_gradient,
            new_jacobian,
        )
        barrier = max(barrier * (0.2 if length > 0.5 else 0.7), 1e-13)


def _differences(x: Floats, raw: Floats, step: float) -> Generator[Floats, Floats, Floats]:
    if not np.isfinite(raw).all():
        return np.full((len(raw), len(x)), np.nan)
    steps = np.where(x > 0.5, -step, step)
    return ((yield x + np.diag(steps)) - raw).T / steps


def _to_boundary(positive: Floats, move: Floats) -> float:
    """The longest step, up to 1, that leaves 1% of each entry."""
    return 0.99 / max(0.99, float((-move / positive).max()))


def _bfgs(hessian: Floats, move: Floats, change: Floats, rescale: bool) -> Floats:
    """Powell's damped update, which stays positive definite."""
    if not move.any():
        return hessian
    if rescale and move @ change > 0:
        hessian = np.eye(len(move)) * (move @ change) / (move @ move)
    expected = hessian @ move
    curvature, measured = move @ expected, move @ change
    if curvature <= 0:
        return hessian
    share = 1.0 if measured >= 0.2 * curvature else 0.8 * curvature / (curvature - measured)
    change = share * change + (1 - share) * expected
    return (
        hessian
        + np.outer(change, change) / (move @ change)
        - np.outer(expected, expected) / curvature
    )
