"""The trust-region subproblem with modelled or cheap constraints, in the form that SLSQP takes."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.kriging.local import Model
from fastsurr.kernels.searches import newton
from fastsurr.space.region import Region, slsqp

_PENALTY = 100.0  # for relaxing the constraints, against the objective, when all have unit slopes
_LEAST_RELAXATION = 0.02  # of a constraint, against the most broken: a curved one needs some room
_TOLERANCE = 1e-8  # of SLSQP
_ON_BOUND = 1e-7  # of the trust region's extent: a solution this near to a bound is put on it

# An output is divided by its slope plus these, so that a flat one is not blown up.
_SCALE_PER_DEVIATION = 0.01  # of its process
_LEAST_SCALE = 1e-12


class ConstrainedStep:
    """Minimise the mean of `models[0]`, with those of the others at least `margins` below zero.

    An offset from the centre must be within `box` (2, d), and have |offset to_ball| <= 1.

    SLSQP's variables `x` are the move from `start` along the trust region's axes, and last an
    elastic variable. That relaxes the modelled constraints at a high penalty, so that there is
    always a solution. Every function is scaled to about unit slope at `start`.

    Where the centre breaks constraints, by `excesses`, each is relaxed in proportion to its own. So
    they all fall together, and the step is a gain however the violations are weighed.
    """

    def __init__(
        self,
        models: list[Model],
        start: Floats,
        to_ball: Floats,
        box: Floats,
        margins: Floats,
        excesses: Floats,
    ) -> None:
        self._models = models
        self._start = start
        self._to_ball = to_ball
        self._box = box
        self._margins = margins
        self._is_free = box[0] < box[1]

        # Each row is an offset of the free variables alone. They are orthonormal in the ball.
        triangle = np.linalg.qr(to_ball[self._is_free].T)[1]
        self._axes = np.zeros((self._is_free.sum(), len(start)))
        self._axes[:, self._is_free] = np.linalg.inv(triangle.T)

        # SLSQP asks for the cost, the constraints and their slopes at one point in separate calls.
        self._predicted_at = b""
        self._means = np.empty(len(models))
        self._gradients = np.empty((len(models), len(start)))
        self._move_to(np.zeros(len(self._axes) + 1))

        self._start_value = self._means[0]
        floors = [_SCALE_PER_DEVIATION * min(model.deviation, 1) + _LEAST_SCALE for model in models]
        self._scales = np.linalg.norm(self._gradients @ self._axes.T, axis=1) + floors
        if excesses.max(initial=0) > 0:
            distances = excesses / self._scales[1:]
            self._scales[1:] *= np.maximum(distances / distances.max(), _LEAST_RELAXATION)
        self._start_violation = self._violations().max(initial=0)
        self._bound_scales = np.linalg.norm(self._axes[:, self._is_free], axis=0)

    def solve(self, centre: Floats, region: Region | None) -> Floats:
        """The best offset from `centre`."""
        constraints = [{"type": "ineq", "fun": self._slacks, "jac": self._slack_jacobian}]
        if region is not None:
            axes = np.vstack([self._axes, np.zeros(len(centre))])  # the elastic one moves nothing
            constraints += region.for_solver(centre + self._start, axes)
        first_x = np.append(np.zeros(len(self._axes)), self._start_violation)
        offset = self._move_to(slsqp(self._cost, first_x, constraints, _TOLERANCE))

        lower, upper = self._box
        near = _ON_BOUND * np.abs(self._axes).sum(axis=0)
        is_on_lower = offset < lower + near
        is_on_upper = offset > upper - near
        return np.where(is_on_lower, lower, np.where(is_on_upper, upper, offset))

    def _move_to(self, x: Floats) -> Floats:
        """Bring the means and gradients up to date, and return the offset that `x` stands for."""
        offset = self._start + x[:-1] @ self._axes
        if self._predicted_at != offset.tobytes():
            self._predicted_at = offset.tobytes()
            for i, model in enumerate(self._models):
                self._means[i] = newton.mean_and_gradient(model, offset, self._gradients[i])
        return offset

    def _violations(self) -> Floats:
        return (self._means[1:] + self._margins) / self._scales[1:]

    def _cost(self, x: Floats) -> tuple[float, Floats]:
        """With its gradient."""
        self._move_to(x)
        value = (self._means[0] - self._start_value) / self._scales[0]
        gradient = self._axes @ self._gradients[0] / self._scales[0]
        return value + _PENALTY * x[-1], np.append(gradient, _PENALTY)

    def _slacks(self, x: Floats) -> Floats:
        """All must be >= 0: the elastic variable, the modelled constraints, the ball, the box."""
        offset = self._move_to(x)
        elastic = x[-1]
        modelled = elastic - self._violations()
        in_ball = 1 - np.square(offset @ self._to_ball).sum()
        over_lower, over_upper = (offset - self._box)[:, self._is_free] / self._bound_scales
        return np.concatenate([[elastic], modelled, [in_ball], over_lower, -over_upper])

    def _slack_jacobian(self, x: Floats) -> Floats:
        """A row for each of `_slacks`."""
        offset = self._move_to(x)
        of_violations = self._gradients[1:] / self._scales[1:, None]
        of_ball = 2 * offset @ self._to_ball @ self._to_ball.T
        curved = -np.vstack([of_violations, of_ball]) @ self._axes.T
        bounds = (self._axes[:, self._is_free] / self._bound_scales).T
        by_move = np.vstack([curved, bounds, -bounds])

        jacobian = np.zeros((1 + len(by_move), len(x)))
        jacobian[1:, :-1] = by_move
        jacobian[: len(self._models), -1] = 1  # the elastic variable, and the rows that it relaxes
        return jacobian
