"""The minimiser of the objective's mean within the modelled constraints, the cheap ones, and the trust region."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels import newton
from fastsurr.kernels.local import Model
from fastsurr.space.region import Region, slsqp

_PRICE = 100.0  # of loosening the constraints, against the objective, when all have unit slopes


class Subproblem:
    """For SLSQP. Its variables are the move from `start`, in units of the trust region's axes, and a last one that
    loosens the modelled constraints at a high price, so that there is always a solution.

    `models` are the objective's, then the constraints'. An offset from the centre is within `box` (2, d) and has
    |offset to_ball| <= 1.
    """

    def __init__(
        self, models: list[Model], start: Floats, to_ball: Floats, box: Floats, margins: Floats
    ) -> None:
        self.models, self.start, self.to_ball, self.box, self.margins = (
            models,
            start,
            to_ball,
            box,
            margins,
        )
        self.free = box[0] < box[1]
        self.axes = np.zeros((self.free.sum(), len(start)))
        self.axes[:, self.free] = np.linalg.inv(np.linalg.qr(to_ball[self.free].T)[1].T)
        self.means, self.slopes, self.at = (
            np.empty(len(models)),
            np.empty((len(models), len(start))),
            b"",
        )
        self._offset(np.zeros(len(self.axes) + 1))
        self.level, floors = (
            self.means[0],
            [0.01 * min(model.deviation, 1) + 1e-12 for model in models],
        )
        self.sizes = np.linalg.norm(self.slopes @ self.axes.T, axis=1) + floors
        self.wall_sizes = np.linalg.norm(self.axes[:, self.free], axis=0)

    def solve(self, centre: Floats, region: Region | None) -> Floats:
        """The best offset."""
        constraints = [{"type": "ineq", "fun": self._slack, "jac": self._slack_slopes}]
        if region is not None:
            constraints += region.for_solver(
                centre + self.start, np.vstack([self.axes, np.zeros(len(centre))])
            )
        origin = np.append(
            np.zeros(len(self.axes)),
            ((self.means[1:] + self.margins) / self.sizes[1:]).max(initial=0),
        )
        found = self._offset(slsqp(self._cost, origin, constraints, 1e-8))
        (lower, upper), near = (
            self.box,
            1e-7 * np.abs(self.axes).sum(axis=0),
        )  # land on a bound, not just short of it
        return np.where(found < lower + near, lower, np.where(found > upper - near, upper, found))

    def _offset(self, x: Floats) -> Floats:
        """Also brings `means` and `slopes` up to date."""
        offset = self.start + x[:-1] @ self.axes
        if self.at != offset.tobytes():
            self.at = offset.tobytes()
            self.means[:] = [
                newton.mean_and_gradient(model, offset, out)
                for model, out in zip(self.models, self.slopes)
            ]
        return offset

    def _cost(self, x: Floats) -> tuple[float, Floats]:
        self._offset(x)
        value, slope = (
            (self.means[0] - self.level) / self.sizes[0],
            self.axes @ self.slopes[0] / self.sizes[0],
        )
        return value + _PRICE * x[-1], np.append(slope, _PRICE)

    def _slack(self, x: Floats) -> Floats:
        offset = self._offset(x)
        above, below = (offset - self.box)[:, self.free] / self.wall_sizes
        in_ball = 1 - np.square(offset @ self.to_ball).sum()
        return np.concatenate(
            [
                x[-1:],
                x[-1] - (self.means[1:] + self.margins) / self.sizes[1:],
                [in_ball],
                above,
                -below,
            ]
        )

    def _slack_slopes(self, x: Floats) -> Floats:
        outward = 2 * self._offset(x) @ self.to_ball @ self.to_ball.T
        walls = (self.axes[:, self.free] / self.wall_sizes).T
        by_move = np.vstack(
            [
                -np.vstack([self.slopes[1:] / self.sizes[1:, None], outward]) @ self.axes.T,
                walls,
                -walls,
            ]
        )
        slopes = np.zeros((1 + len(by_move), len(x)))
        slopes[1:, :-1], slopes[: len(self.models), -1] = by_move, 1
        return slopes
