"""How much a setting is worth trying, by models of a table's targets and limited columns."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from fastsurr._typing import Floats, Ints
from fastsurr.history.ranking import non_dominated
from fastsurr.kernels.numerics.distances import farthest_points
from fastsurr.search.acquisition import (
    Acquisition,
    ExpectedImprovement,
    Feasibility,
    HypervolumeImprovement,
    Product,
)
from fastsurr.surrogates.kriging.model import kriging_for

SAME = 1e-9  # settings nearer than this share of the ranges are one
_FEWEST_RESULTS = 3  # for a model; with fewer, the batch fills the space
_FENCE = 3  # interquartile ranges above the median; worse values are compressed
# The reference lies this far beyond the front, in its extents or, if they are larger, in
# interquartile ranges. It is more than the usual tenth, so that a few rounds reach the ends.
_REFERENCE_MARGIN = 0.25
_MOST_FRONT = {2: 300, 3: 200, 4: 60, 5: 40, 6: 30}  # by the targets; this bounds the cost


class _Column:
    """A model of the rows that have a value. It gives compressed values; a limit stays at 0."""

    def __init__(self, tried: Floats, values: Floats, is_limit: bool) -> None:
        has_value = np.isfinite(values)
        known = values[has_value]
        scores = _compressed(known, known)
        if is_limit:
            scores = scores - _compressed(np.zeros(1), known)
        self.model = kriging_for(len(known), "matern52").fit(tried[has_value], scores)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        return self.model.predict(points, return_std=True)

    def add_fantasy(self, point: Floats) -> float:
        expected = self.model.predict(point)
        self.model.update(point, expected)
        return float(expected[0])


def _can_model(tried: Floats, values: Floats) -> bool:
    has_value = np.isfinite(values)
    has_enough = len(np.unique(tried[has_value], axis=0)) >= _FEWEST_RESULTS
    return has_enough and bool(np.ptp(values[has_value]) > 0)


def _compressed(values: Floats, known: Floats) -> Floats:
    """With the far worst on a log scale, so that a penalty such as 1e300 does not hide the rest."""
    best, lower, median, upper = np.quantile(known, [0, 0.25, 0.5, 0.75], method="lower")
    scale = min(upper - lower, _FENCE * (median - best)) or np.ptp(known)
    scores = (values - median) / scale
    return np.minimum(scores, _FENCE) + np.log1p(np.log1p(np.maximum(scores - _FENCE, 0)))


class Worth:
    """The logarithm of the expected gain, times the chances of success and of meeting the limits.

    The gain is in the one target, or in the hypervolume of several. While no row meets the limits,
    only the chances count.
    """

    def __init__(self, tried: Floats, values: Floats, excesses: Sequence[Floats]) -> None:
        succeeded = np.asarray(np.isfinite(values).all(axis=1))
        self._values = np.where(succeeded[:, None], values, np.nan)
        self._tried = KDTree(tried)
        self._failed = KDTree(tried[~succeeded])
        self._succeeded = KDTree(tried[succeeded])
        self._targets = [
            _Column(tried, each, is_limit=False)
            for each in self._values.T
            if _can_model(tried, each)
        ]
        self._limits: list[_Column] = []
        self._is_feasible = succeeded.copy()
        is_blind = False  # to where a limit that has been broken might hold
        for each in excesses:
            if _can_model(tried, each):
                self._limits.append(_Column(tried, each, is_limit=True))
                expected = self._limits[-1].model.predict(tried)
                self._is_feasible &= np.where(np.isnan(each), expected, each) <= 0
            else:
                self._is_feasible &= ~(each > 0)
                is_blind |= not (each <= 0).any()

        self._front = np.empty((0, len(self._targets)))
        if self._targets and self._is_feasible.any():
            # By the models, since a lucky row is no record.
            feasible = tried[self._is_feasible]
            self._front = np.column_stack([each.model.predict(feasible) for each in self._targets])
        seeks_limits = bool(self._limits) and not self._is_feasible.any()
        self.has_model = not is_blind and (len(self._front) > 0 or seeks_limits)
        self._acquisition = self._new_acquisition()

    def best_rows(self, count: int) -> Ints:
        """Those within the limits first. With several targets, all of the Pareto set."""
        feasible = np.flatnonzero(self._is_feasible)
        if self._values.shape[1] > 1 and len(feasible):
            return feasible[non_dominated(self._values[feasible])]
        return np.lexsort((self._values[:, 0], ~self._is_feasible))[:count]

    def distance(self, points: Floats) -> Floats:
        """To the nearest setting that has been tried."""
        return self._tried.query(points)[0]

    def __call__(self, points: Floats) -> Floats:
        if not self.has_model:
            return np.log(self.distance(points) + SAME)
        worth = self._acquisition(points)
        if self._failed.n and self._succeeded.n:
            # A rough chance of success: it falls to 0 from where a failure is the nearest row.
            to_failure = self._failed.query(points)[0] + SAME
            to_success = self._succeeded.query(points)[0] + SAME
            worth = worth - np.log1p((to_success / to_failure) ** 8)
        return worth

    def add_fantasy(self, point: Floats) -> None:
        """Suppose that the point gives what the models expect."""
        if not self.has_model:
            return
        self._succeeded = KDTree(np.vstack([self._succeeded.data, point]))
        expected = [each.add_fantasy(point) for each in self._targets]
        excesses = [each.add_fantasy(point) for each in self._limits]
        if expected and max(excesses, default=0) <= 0:
            self._front = np.vstack([self._front, expected])
        self._acquisition = self._new_acquisition()

    def _new_acquisition(self) -> Acquisition:
        factors: list[Acquisition] = [Feasibility(each) for each in self._limits]
        if len(self._front):
            factors.append(self._gain())
        return Product(factors)

    def _gain(self) -> Acquisition:
        count = len(self._targets)
        if count == 1:
            return ExpectedImprovement(self._targets[0], float(self._front.min()))
        front = self._front[non_dominated(self._front)]
        extent = np.maximum(np.ptp(front, axis=0), 1.0)
        reference = front.max(axis=0) + _REFERENCE_MARGIN * extent
        if len(front) > _MOST_FRONT[count]:
            front = front[farthest_points(front / extent, len(front) - 1, _MOST_FRONT[count])]
        return HypervolumeImprovement(self._posterior, front, np.full(count, -np.inf), reference)

    def _posterior(self, points: Floats) -> tuple[Floats, Floats]:
        means, deviations = zip(*(each(points) for each in self._targets))
        return np.array(means), np.array(deviations)
