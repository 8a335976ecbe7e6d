"""Linear relations that the inputs obey in all the data, so that a model knows nothing off them.

Examples are shares that add up to 1, two sensors of one quantity, and an input that was never
varied. A point can break such a relation while each of its inputs is of an ordinary size.
"""

from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Flags, Floats

_THIN = 0.1  # of the least variance that independent inputs would have along any direction
_ROWS_TO_TELL = 2  # for each input and one more; fewer rows lie near some plane by chance
_ROUNDING = 0.02  # of an input's range: shares that are typed as 0.33, 0.33 and 0.33 still add up
_SAME = 1e-12  # of its size: an input that varies less is constant, as for `Scaling`
_RETYPED = 1e-6  # of its size: a constant is still itself after it has been a float32


class Relations(NamedTuple):
    origin: Floats  # (d,): a row of the data
    is_constant: Flags  # (d,)
    normals: Floats  # (varying inputs, relations)
    lower: Floats  # (relations,): how far a point may lie from `origin` along each normal
    upper: Floats

    @classmethod
    def of(cls, points: Floats) -> Self:
        ranges = np.ptp(points, axis=0)
        is_constant = ranges <= _SAME * np.abs(points).max(axis=0)
        ranges = ranges[~is_constant]
        unit = (points - points[0])[:, ~is_constant] / ranges
        normals = _thin_directions(unit)
        offsets = unit @ normals
        # A new point of the same kind falls within one more width of the data's own scatter.
        slack = np.maximum(np.ptp(offsets, axis=0), _ROUNDING)
        lower, upper = offsets.min(axis=0) - slack, offsets.max(axis=0) + slack
        return cls(points[0], is_constant, normals / ranges[:, None], lower, upper)

    def are_broken_by(self, queries: Floats) -> Flags:
        """(m, d) -> (m,)."""
        steps = queries - self.origin
        has_moved = (np.abs(steps) > _RETYPED * np.abs(self.origin))[:, self.is_constant]
        offsets = steps[:, ~self.is_constant] @ self.normals
        is_off = (offsets < self.lower) | (offsets > self.upper)
        return np.count_nonzero(np.hstack([has_moved, is_off]), axis=1) > 0


def _thin_directions(unit: Floats) -> Floats:
    """Unit vectors (d, relations) along which the rows vary far less than chance explains."""
    n, d = unit.shape
    if d < 2 or n < _ROWS_TO_TELL * (d + 1):
        return np.empty((d, 0))
    variances, axes = np.linalg.eigh(np.corrcoef(unit.T))
    least_by_chance = (1 - np.sqrt(d / n)) ** 2  # the edge of the Marchenko-Pastur law
    normals = axes[:, variances < _THIN * least_by_chance] / unit.std(axis=0)[:, None]
    return normals / np.linalg.norm(normals, axis=0)
