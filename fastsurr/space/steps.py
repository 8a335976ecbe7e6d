"""The values of a variable with a step. Arithmetic is decimal, so three steps of 0.1 are 0.3."""

from decimal import Decimal

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.floating import allowing_underflow

_TOLERANCE = 1e-9  # by which a given value may miss a step, as a share of the number of steps
_MOST_MISS = 1e-3  # of one step, however many steps there are
_EXACT_UP_TO = 2**53  # every whole number up to this is a float


class Steps:
    """The values from `lo` to at most `hi` that are `lo` plus a whole *count* of steps."""

    def __init__(self, lo: float, hi: float, step: float) -> None:
        self.low = as_written(lo)
        self.step = as_written(step)
        self.last = int((as_written(hi) - self.low) / self.step)  # the highest count
        self.high = self.low + self.last * self.step
        # This power of ten makes every value a whole number.
        exponents = [int(each.normalize().as_tuple().exponent) for each in (self.low, self.step)]
        self._scale = 10 ** -min(0, *exponents)

    def values(self, counts: Floats) -> Floats:
        """The float that is nearest to each decimal value."""
        first, stride = int(self.low * self._scale), int(self.step * self._scale)
        if max(self._scale, abs(first) + stride * (self.last + 1)) <= _EXACT_UP_TO:
            return (first + stride * counts) / self._scale  # only the division rounds
        distinct, places = np.unique(counts, return_inverse=True)
        values = [float(self.low + Decimal(count) * self.step) for count in distinct.tolist()]
        return np.array(values)[places].reshape(np.shape(counts))

    @allowing_underflow
    def counts(self, values: Floats) -> Floats:
        """Whole numbers for the values that are on a step, and fractions for the others."""
        step = float(self.step)
        counts = (values - float(self.low)) / step
        nearest = np.rint(counts)
        tolerance = np.clip(_TOLERANCE * np.abs(nearest), _TOLERANCE, _MOST_MISS)
        rounding = 2 * np.spacing(np.abs(values)) / step  # matters for fine steps far from 0
        return np.where(np.abs(counts - nearest) <= tolerance + rounding, nearest, counts)


def as_written(number: float) -> Decimal:
    """The number as it is written, and not as it is stored."""
    return Decimal(repr(float(number)))
