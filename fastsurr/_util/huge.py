"""Values such as 1e300 or -1e300, which stand for "off the scale" and would swamp any model."""

import numpy as np

from fastsurr._typing import Flags, Floats

_LEAST_HUGE = 1e20  # the smallest number in common use for infinity
_LEAP = 1e15  # beside a value so many times larger, the others are lost in rounding


def are_huge(values: Floats) -> Flags:
    """Which finite `values` (n,) are off the scale of the rest, in either direction."""
    sizes = np.where(np.isfinite(values), np.abs(values), np.nan)
    if not (sizes >= _LEAST_HUGE).any():
        return np.zeros(len(values), bool)
    ordered = np.sort(sizes[np.isfinite(sizes)])
    leaps = (ordered[1:] >= _LEAST_HUGE) & (ordered[1:] / _LEAP > ordered[:-1])
    # Beside a mere 0, values that vary may well be ordinary ones in a small unit.
    leaps &= (ordered[:-1] > 0) | (ordered[1:] == ordered[-1])
    if not leaps.any():
        return np.zeros(len(values), bool)
    return sizes >= ordered[1 + leaps.argmax()]


def tamed(values: Floats, is_wild: Flags | None = None) -> Floats:
    """With the huge values, or those marked, just beyond the others: signs and order are kept."""
    is_wild = are_huge(values) if is_wild is None else is_wild
    if not is_wild.any():
        return values
    ordinary = values[~is_wild & np.isfinite(values)]
    if not len(ordinary):
        return values
    span = np.ptp(ordinary) or abs(ordinary[0]) or 1.0
    values = values.copy()
    for sign in (1, -1):
        is_beyond = is_wild & (sign * values > 0)
        levels, ranks = np.unique(sign * values[is_beyond], return_inverse=True)
        edge = max(0.0, (sign * ordinary).max())
        values[is_beyond] = sign * (edge + span * (ranks + 1) / max(1, len(levels)))
    return values
