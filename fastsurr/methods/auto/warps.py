"""Monotonic transforms of an output, among which a model's likelihood chooses.

The values are first shifted and scaled to y, with the lowest at 0 and the median at 1. Each warp
has a *knee* k, the size of y at which it bends:

- k = 0 stands for no warp.
- k > 0 gives k log(1 + y / k), which tames steep walls.
- k < 0 gives the mirror image about the highest value, which turns a well in a plateau into a bowl.

A *signed* output is not shifted, so that it keeps its zero, and is warped by k asinh(y / k).
"""

from typing import NamedTuple, TypeVar

import numpy as np

from fastsurr._typing import Floats

# Both are columns, to give a row of warped values for each knee.
_KNEES = np.array([[4.0], [0.4], [0.03]])
_MIRRORED_KNEES = np.array([[1.0], [0.1]])  # in distances from the median to the highest value
_LEAST_HEADROOM = 1e-3  # added to that distance, which may be 0

# Against overflow:
_LEAST_UNIT = 1e-100  # as a share of the largest size
_LARGEST_EXPONENT = 100

_Values = TypeVar("_Values", float, Floats)


class Warp(NamedTuple):
    origin: float  # y = (value - origin) / unit
    unit: float
    top: float  # the largest |y|
    knee: float

    def invert(self, warped: _Values) -> _Values:
        """The values in the output's own units. Not for a signed output."""
        y = warped
        if self.knee:
            amplitude = self.knee - self.top if self.knee < 0 else self.knee
            y = amplitude * np.expm1(np.minimum(warped / self.knee, _LARGEST_EXPONENT))
        return self.origin + self.unit * y


class WarpFamily(NamedTuple):
    """All w warps of n values. The first is no warp."""

    targets: Floats  # (w, n)
    log_jacobians: Floats  # (w,): they make the likelihoods of different warps comparable
    knees: Floats  # (w - 1,)
    unwarped: Warp

    def member(self, index: int) -> Warp:
        return self.unwarped._replace(knee=self.knees[index - 1]) if index else self.unwarped


def warp_family(values: Floats, signed: bool) -> WarpFamily:
    origin = 0.0 if signed else values.min()
    sizes = np.sort(np.abs(values - origin))
    median = sizes[len(sizes) // 2]
    largest = sizes[-1]
    unit = max(median or largest or 1.0, _LEAST_UNIT * largest)
    y = (values - origin) / unit
    top = largest / unit

    # `log_compression` is minus the logarithm of each warp's slope at each value.
    if signed:
        knees = _KNEES
        ratios = y / knees
        warped = knees * np.arcsinh(ratios)
        log_compression = 0.5 * np.log1p(ratios * ratios)
    else:
        headroom = max(top - 1, 0) + _LEAST_HEADROOM
        knees = np.concatenate([_KNEES, -_MIRRORED_KNEES * headroom])
        anchors = top * (knees < 0)  # where each warp has slope 1
        log_compression = np.log1p((y - anchors) / knees)
        at_lowest = log_compression[:, [y.argmin()]]
        warped = knees * (log_compression - at_lowest)

    log_jacobians = np.zeros(len(knees) + 1)
    log_jacobians[1:] = -log_compression.sum(axis=1)
    targets = np.concatenate([y[None], warped])
    return WarpFamily(targets, log_jacobians, knees[:, 0], Warp(origin, unit, top, knee=0.0))
