"""The units in which models work."""

from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats

_ROUNDING = 4e-16  # a range of two units in the last place is no range


class Scaling(NamedTuple):
    """Inputs to a unit range around 0 (constant ones to 0); outputs to mean 0 and deviation 1."""

    shift: Floats
    scale: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, points: Floats, values: Floats) -> Self:
        """For `points` (n, d) and `values` (n, k)."""
        low, high = points.min(axis=0), points.max(axis=0)
        varies = high - low > _ROUNDING * np.abs(high)
        scale = varies / np.where(varies, high - low, 1.0)

        size = np.abs(values).max(axis=0)
        size[size == 0] = 1
        relative = values / size  # squares of the values themselves may overflow
        deviation = relative.std(axis=0)
        spread = np.where(deviation > 0, deviation, 1.0) * size
        return cls(low / 2 + high / 2, scale, relative.mean(axis=0) * size, spread)

    def inputs(self, points: Floats) -> Floats:
        return (points - self.shift) * self.scale

    def outputs(self, values: Floats) -> Floats:
        return (values - self.mean) / self.spread


def varying_inputs(points: Floats) -> int:
    """How many columns of scaled points are not constant; at least 1."""
    return int(points.any(axis=0).sum()) or 1
