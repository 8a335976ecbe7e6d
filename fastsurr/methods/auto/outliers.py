"""Under noise, the rows whose bad value is an accident of that one call, and not of the place."""

import numpy as np
from scipy.spatial.distance import cdist

from fastsurr._typing import Flags, Floats

_NEAREST = 5  # others, with whose median a value is compared
_FAR_ABOVE = 20  # times the typical difference; normal noise stays within 7


def are_outliers(offsets: Floats, values: Floats) -> Flags:
    """`values` (n,) are infinite for failures. Among others of its kind, neither is an outlier."""
    if len(values) <= _NEAREST:
        return np.zeros(len(values), bool)
    distances = cdist(offsets, offsets, "sqeuclidean")
    np.fill_diagonal(distances, np.inf)
    nearest = distances.argpartition(_NEAREST - 1, axis=1)[:, :_NEAREST]
    medians = np.sort(values[nearest], axis=1)[:, _NEAREST // 2]
    is_judged = np.isfinite(medians)
    excesses = np.zeros(len(values))
    excesses[is_judged] = values[is_judged] - medians[is_judged]
    # A slope makes a difference too, and the more so the higher up the neighbours are.
    heights = np.where(is_judged, medians - values.min(), 0)
    typical = np.median(np.abs(excesses[np.isfinite(excesses)]))
    return excesses > _FAR_ABOVE * (typical + heights / 2) if typical > 0 else np.isinf(excesses)
