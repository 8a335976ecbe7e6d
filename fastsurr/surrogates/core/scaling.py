"""The units in which models work."""

from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr.surrogates.core.data import Data

# An input that varies by less than this share of its size is a constant that went through some
# arithmetic: thousands of roundings reach it, and no instrument does.
_ROUNDING = 1e-12
_FOLD = 64  # rows


def varies(points: Floats) -> Flags:
    """For each input, whether it is more than a constant."""
    return _is_a_range(points.min(axis=0), points.max(axis=0))


def _extremes(points: Floats) -> tuple[Floats, Floats]:
    """Of each input. NumPy is slow on short rows, so those of a tall matrix are joined."""
    n, d = points.shape
    if n > _FOLD**2:
        whole = n // _FOLD * _FOLD
        folded = points[:whole].reshape(-1, _FOLD * d)
        ends = np.reshape([folded.min(axis=0), folded.max(axis=0)], (-1, d))
        points = np.vstack([ends, points[whole:]])
    return points.min(axis=0), points.max(axis=0)


def _is_a_range(low: Floats, high: Floats) -> Flags:
    return high - low > _ROUNDING * np.abs(high)


class Scaling(NamedTuple):
    """Inputs to a unit range around 0 (constant ones to 0); outputs to mean 0 and deviation 1."""

    shift: Floats
    scale: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, points: Floats, values: Floats) -> Self:
        """For `points` (n, d) and `values` (n, k)."""
        low, high = _extremes(points)
        has_range = _is_a_range(low, high)
        scale = has_range / np.where(has_range, high - low, 1.0)

        size = np.abs(values).max(axis=0)
        size[size == 0] = 1
        relative = values / size  # squares of the values themselves may overflow
        mean = np.add.reduce(relative) / len(values)  # NumPy's own mean and std are mostly Python
        deviation = np.sqrt(np.add.reduce(np.square(relative - mean)) / len(values))
        spread = np.where(deviation > 0, deviation, 1.0) * size
        return cls(low / 2 + high / 2, scale, mean * size, spread)

    def inputs(self, points: Floats) -> Floats:
        return (points - self.shift) * self.scale

    def outputs(self, values: Floats) -> Floats:
        return (values - self.mean) / self.spread

    def restore(self, outputs: Floats) -> Floats:
        """Scaled outputs (m, k) in the user's units, in place."""
        outputs *= self.spread
        outputs += self.mean
        return outputs

    def data(self, data: Data) -> Data:
        """With the values, and any noise, as (n, k)."""
        noise = data.noise
        if noise is not None:
            noise = noise.reshape(len(noise), -1) / self.spread / self.spread
        return Data(
            self.inputs(data.points), self.outputs(data.columns), data.weights, noise, data.groups
        )


def varying_inputs(points: Floats) -> int:
    """How many columns of scaled points are not constant; at least 1."""
    return int(np.count_nonzero(np.einsum("ij,ij->j", points, points))) or 1
