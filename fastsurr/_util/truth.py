"""True and False among numbers, which NumPy would silently turn into 1 and 0."""

from typing import Any

import numpy as np

from fastsurr._typing import Flags


def truth_values(given: Any) -> Flags:
    """Which entries of `np.ravel(given)` are True or False."""
    if not isinstance(given, list | tuple):
        given = np.asarray(given)
        if given.dtype != object:
            return np.full(given.size, given.dtype == bool)
        return np.array([isinstance(entry, bool | np.bool_) for entry in given.flat], bool)
    return np.concatenate([np.empty(0, bool), *map(truth_values, given)])
