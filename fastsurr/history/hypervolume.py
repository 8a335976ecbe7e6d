"""The volume between some points and a reference point, when every objective is minimised."""

import math

import numpy as np

from fastsurr._typing import Floats

_EXACT_UP_TO = 3  # objectives; beyond, the number of boxes grows as a power of the front's size
_DIRECTIONS = 2**14  # of the estimate, whose error is then within about 1%
_REFERENCE_MARGIN = 0.1  # beyond the front, in its extents, as is usual in the literature


class Undominated:
    """The region below `reference` that no point dominates, as disjoint boxes.

    There is a box under each *local upper bound*: a corner of the region. It is kept with the k
    points that define its k coordinates (Lacour, Klamroth & Fonseca 2017, the incremental form).
    """

    def __init__(self, reference: Floats) -> None:
        self._is_diagonal = np.eye(len(reference), dtype=bool)
        # (bounds, k, k): row j defines coordinate j, so each diagonal is a bound.
        self._defining = np.where(self._is_diagonal, reference, -np.inf)[None]

    @property
    def upper(self) -> Floats:
        """(boxes, k)."""
        return self._defining.diagonal(axis1=1, axis2=2)

    @property
    def lower(self) -> Floats:
        """(boxes, k). Each box is open below in the first objective."""
        is_earlier = np.triu(~self._is_diagonal)
        return np.where(is_earlier, self._defining, -np.inf).max(axis=1)

    def volume_above(self, point: Floats) -> float:
        """What `point` would add to the hypervolume."""
        sides = self.upper - np.maximum(self.lower, point)
        return float(np.maximum(sides, 0).prod(axis=1).sum())

    def add(self, point: Floats) -> None:
        """Each bound above `point` gives way to those of its k projections that are corners."""
        is_above = (point < self.upper).all(axis=1)
        above = self._defining[is_above]
        of_others = np.where(self._is_diagonal, -np.inf, above).max(axis=1)
        bounds, objectives = np.nonzero(point >= of_others)
        projections = above[bounds]
        projections[np.arange(len(bounds)), objectives] = point
        self._defining = np.concatenate([self._defining[~is_above], projections])


def reference_point(front: Floats) -> Floats:
    """A corner just beyond the front, so that its ends count too. NaN for an empty front."""
    if not len(front):
        return np.full(front.shape[1], np.nan)
    worst = front.max(axis=0)
    without_extent = np.where(worst == 0, 1.0, np.abs(worst))
    with np.errstate(over="ignore"):  # a penalty may be the largest float
        extent = np.ptp(front, axis=0)
        reference = worst + _REFERENCE_MARGIN * np.where(extent > 0, extent, without_extent)
    return np.minimum(reference, np.finfo(float).max)


def running_hypervolume(values: Floats, reference: Floats) -> Floats:
    """After each row of `values` (n, k); a row with NaN adds nothing.

    It is exact for up to three objectives, and an estimate for more.
    """
    rows = np.flatnonzero((values < reference).all(axis=1))
    volumes = np.zeros(len(values))
    if len(rows):
        measure = _exact if len(reference) <= _EXACT_UP_TO else _estimated
        volumes[rows] = measure(values[rows], reference)
    return np.maximum.accumulate(volumes)


def _exact(values: Floats, reference: Floats) -> Floats:
    region = Undominated(reference)
    gains = np.zeros(len(values))
    for row, point in enumerate(values):
        if (point < region.upper).all(axis=1).any():
            gains[row] = region.volume_above(point)
            region.add(point)
    return gains.cumsum()


def _estimated(values: Floats, reference: Floats) -> Floats:
    """In polar coordinates about the reference: the mean over directions of the reach ** k."""
    from scipy.stats import halfnorm, qmc

    k = len(reference)
    directions = halfnorm.ppf(qmc.Sobol(k, rng=0).random(_DIRECTIONS)).T
    slowness = np.linalg.norm(directions, axis=0) / directions
    sides = (reference - values).max(axis=0)
    orthant = math.pi ** (k / 2) / (2**k * math.gamma(k / 2 + 1))  # of the unit ball
    powers = np.zeros(_DIRECTIONS)
    means = np.empty(len(values))
    for row, depths in enumerate((reference - values) / sides):
        reach = (depths[:, None] * slowness).min(axis=0)
        powers = np.maximum(powers, reach**k)
        means[row] = powers.mean()
    return orthant * sides.prod() * means
