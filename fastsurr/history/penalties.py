"""Values that only say "bad", such as 1e300 for a failed simulation. No model can fit them."""

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr._util.huge import are_huge, tamed

# A penalty is so many times the size of every ordinary value. A steep function can leap that far,
# but it does not give the same value twice.
_REPEATED_LEAP = 1e3
_ANY_LEAP = 1e20
_FEWEST_ORDINARY = 3


def are_penalties(values: Floats) -> Flags:
    """Of `values` (n,) that are to be minimised. Those that are not finite are none."""
    is_huge = are_huge(values)
    if (values[is_huge] < 0).any():  # beside such a value no leap would show
        return (is_huge & (values > 0)) | _are_beyond_leap(np.where(is_huge, np.nan, values))
    return _are_beyond_leap(values)


def _are_beyond_leap(values: Floats) -> Flags:
    is_finite = np.isfinite(values)
    ordered = np.sort(values[is_finite])
    if len(ordered) <= _FEWEST_ORDINARY:
        return np.zeros(len(values), bool)
    # For each value but the lowest, the size of those below it.
    sizes = np.maximum(np.abs(ordered[:-1]), abs(ordered[0]))
    is_repeated = np.append(ordered[1:-1] == ordered[2:], False)
    leaps = ordered[1:] / np.where(is_repeated, _REPEATED_LEAP, _ANY_LEAP) > sizes
    leaps &= ordered[:-1] > ordered[0]  # or the rest say nothing either
    leaps[: _FEWEST_ORDINARY - 1] = False
    if not leaps.any():
        return np.zeros(len(values), bool)
    return is_finite & (values >= ordered[1 + leaps.argmax()])


def tamed_constraint(values: Floats) -> Floats:
    """A constraint's values (n,), which may be off the scale at either end: -1e10 says "safe"."""
    return tamed(values, are_huge(values) | are_penalties(values) | are_penalties(-values))
