"""A Kriging model of one output near a centre, which keeps learning its metric from one step to the next."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels import local

_KNEES = np.array([[4.0], [0.4], [0.03]])  # in median distances from the lowest value
_CEILINGS = np.array([[1.0], [0.1]])  # in distances from the median to the highest value
_MOST_STRETCH = 1e6  # of the metric, which would grow for ever along a variable without effect


class LocalModel:
    """It models the likeliest of several warps of the output, each of which is linear near the lowest value.

    A positive knee k gives k log(1 + y / k), which tames steep walls. A negative one gives the mirror image about the
    highest value, which turns a well in a plateau into a bowl. A `signed` output keeps its zero, as a constraint must,
    and is warped by k asinh(y / k).
    """

    def __init__(self, d: int, signed: bool = False, noisy: bool = False) -> None:
        self.signed, self.metric, self.fits = signed, np.eye(d), 0
        self.knobs = np.array([0.0, 3.0, -6.0 if noisy else -12.0])
        # For the scale, the quadratic's weight, the nugget and the metric. Learning the metric faster overfits.
        rates, longest_steps = [0.1, 0.3, 1.0, min(0.015, 0.14 / max(d, 1) ** 2)], [0.4, 1, 2, 0]
        self.rules = np.array(
            [
                rates,
                longest_steps,
                [-3, -1, -20 if noisy else -30, 0],
                [3, 10, 4 if noisy else -10, 0],
            ]
        )

    def fit(self, offsets: Floats, values: Floats, steps: int) -> None:
        self.floor = 0.0 if self.signed else values.min()
        sizes = np.sort(np.abs(values - self.floor))
        self.unit = max(sizes[len(sizes) // 2] or sizes[-1] or 1.0, 1e-100 * sizes[-1])
        scaled, self.top = (values - self.floor) / self.unit, sizes[-1] / self.unit
        if self.signed:
            knees, ratios = _KNEES, scaled / _KNEES
            warped, log_slopes = np.arcsinh(ratios), 0.5 * np.log1p(ratios * ratios)
        else:
            knees = np.concatenate([_KNEES, -_CEILINGS * (max(self.top - 1, 0) + 1e-3)])
            log_slopes = np.log1p((scaled - self.top * (knees < 0)) / knees)
            warped = log_slopes - log_slopes[:, [scaled.argmin()]]
        targets, jacobians = (
            np.concatenate([scaled[None], knees * warped]),
            np.zeros(len(knees) + 1),
        )
        jacobians[1:] = -log_slopes.sum(axis=1)
        self.fits += 1
        if self.fits % 16 == 0:
            left, singular, right = np.linalg.svd(self.metric)
            self.metric = left * np.maximum(singular, singular[0] / _MOST_STRETCH) @ right
        z = offsets @ self.metric
        metric = self.metric / (np.sqrt(np.vdot(z, z) / len(z)) or 1.0)
        self.model, self.knobs, choice = local.learn(
            offsets, targets, jacobians, metric, self.knobs, self.rules, steps
        )
        self.metric = self.model.metric / np.exp(self.knobs[local.SCALE])
        self.offsets, self.targets, self.knee = (
            offsets,
            targets[choice],
            knees[choice - 1, 0] if choice else 0.0,
        )

    def unwarp(self, warped: float) -> float:
        """An objective's value in its own units."""
        if self.knee:
            warped = (self.knee - self.top * (self.knee < 0)) * np.expm1(
                min(warped / self.knee, 100)
            )
        return self.floor + self.unit * warped

    def noise_share(self) -> float:
        """The deviation of the noise over that of the data."""
        return (
            self.model.deviation
            * np.exp(self.knobs[local.NUGGET] / 2)
            / (self.targets.std() + 1e-300)
        )

    def believe(self, offsets: Floats) -> Floats:
        """Take the model's own predictions at pending points as data, which takes away the doubt there."""
        means = self.moments(offsets)[0]
        everywhere, targets = (
            np.vstack([self.offsets, offsets]),
            np.append(self.targets, means)[None],
        )
        model = local.learn(
            everywhere, targets, np.zeros(1), self.metric, self.knobs, self.rules, 0
        )[0]
        self.model = model._replace(deviation=self.model.deviation)
        return means

    def moments(self, offsets: Floats) -> Floats:
        """The mean and the deviation (2, m)."""
        return local.moments(self.model, offsets)
