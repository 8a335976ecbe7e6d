"""One varied batch from data alone, for `suggest`, which keeps no state between its calls.

A descent needs the verdicts on its earlier steps, and its models learn over many fits. So each
point here is a global step on fully fitted Kriging models, kept apart from the other points.
"""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.history import ranking
from fastsurr.kernels.numerics.distances import farthest_points, nearest_distance
from fastsurr.methods.auto import Auto
from fastsurr.methods.auto.breeding import breed
from fastsurr.methods.auto.design import FEWEST_VALUES
from fastsurr.methods.auto.pareto import thinned_front
from fastsurr.methods.base import Search
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import (
    Acquisition,
    ExpectedImprovement,
    Feasibility,
    HypervolumeImprovement,
    Product,
)
from fastsurr.surrogates.kriging import Kriging

_MOST_ROWS = 1000  # in a model, which then takes about a second: the best half, and an even spread
_MOST_FANTASIES = 20  # each is an update of every model; later points are only kept apart
_PARENTS = 10  # the best rows, about which the search for a point begins
_EXPLORATION = 0.8  # the factor on the standard deviation; the separation explores too
_FENCE = 3  # interquartile ranges above the median; worse values are compressed
_SEPARATION = 0.3  # between points, as a share of the spacing that would fill the space evenly
# The reference lies this far beyond the front, in its extents or, if they are larger, in
# interquartile ranges. It is more than the usual tenth, so that a few batches reach the ends.
_REFERENCE_MARGIN = 0.25
_FAILURE_POWER = 8  # so that a failure matters only where it is about the nearest row
# Added to the logarithm of the worth, for each unit of a fault. Each outweighs all before it.
_CROWDED = -1e9
_OFF_SUM = -1e15


@dataclass(frozen=True, kw_only=True)
class Batch(Auto):
    """`size` points will be asked for, after all the data have been recorded."""

    size: int

    def start(self, task: Task) -> Search:
        return _BatchSearch(task, self.size)


class _Output:
    """A model of the rows that have a value. Its values are compressed; a limit stays at 0."""

    def __init__(self, points: Floats, values: Floats, is_limit: bool) -> None:
        points, values = points[np.isfinite(values)], values[np.isfinite(values)]
        scores = _compressed(values, values)
        if is_limit:
            scores -= _compressed(np.zeros(1), values)
        self.model = Kriging("matern52").fit(points, scores)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        return self.model.predict(points, return_std=True)

    def fantasise(self, point: Floats) -> float:
        expected = self.model.predict(point[None])
        self.model.update(point[None], expected)
        return float(expected[0])


def _compressed(values: Floats, known: Floats) -> Floats:
    """With the far worst on a log scale, so that a penalty such as 1e300 does not hide the rest."""
    best, lower, median, upper = np.quantile(known, [0, 0.25, 0.5, 0.75], method="lower")
    scale = min(upper - lower, _FENCE * (median - best)) or np.ptp(known)
    scores = (values - median) / scale
    return np.minimum(scores, _FENCE) + np.log1p(np.log1p(np.maximum(scores - _FENCE, 0)))


def _can_model(points: Floats, values: Floats) -> bool:
    has_value = np.isfinite(values)
    has_enough = len(np.unique(points[has_value], axis=0)) >= FEWEST_VALUES
    return has_enough and bool(np.ptp(values[has_value]) > 0)


class _BatchSearch(Search):
    """A row between the steps counts like any other, since few measured settings are on them."""

    def __init__(self, task: Task, size: int) -> None:
        super().__init__(task)
        self._size = size
        self._separation = _SEPARATION * size ** (-1 / max(task.space.d, 1))
        self._is_fitted = False

    def propose(self) -> Floats | None:
        """None if it finds no point that may be evaluated."""
        task = self.task
        with warnings.catch_warnings(action="ignore"):  # of repeats in the data, which are meant
            if not self._is_fitted:
                self._fit()
            point = self._best_point()
            if (
                point is not None
                and self._can_guide
                and len(task.history.pending) < _MOST_FANTASIES
            ):
                self._fantasise(point)
        return point

    def _fit(self) -> None:
        history = self.task.history
        rows = self._rows_to_model()
        points = history.U[rows]
        has_value = np.asarray(np.isfinite(history.Y[rows]).all(axis=1))
        self._succeeded, self._failed = points[has_value], points[~has_value]
        targets = np.where(has_value, history.Y[rows].T, np.nan)
        self._targets = [_Output(points, y, False) for y in targets if _can_model(points, y)]
        self._limits = []
        is_feasible = has_value.copy()
        is_blind = False  # to where a limit that no row meets might hold
        for excesses in history.G[rows].T:
            if _can_model(points, excesses):
                self._limits.append(_Output(points, excesses, is_limit=True))
                excesses = np.where(np.isnan(excesses), self._limits[-1](points)[0], excesses)
            else:
                is_blind |= not (excesses <= 0).any()
            is_feasible &= ~(excesses > 0)

        self._front = np.empty((0, len(self._targets)))
        self._parents = points[:_PARENTS] if len(rows) else self.task.cube()
        if self._targets and is_feasible.any():
            self._set_front(rows[is_feasible])
        seeks_limits = bool(self._limits) and not is_feasible.any()
        self._can_guide = not is_blind and (len(self._front) > 0 or seeks_limits)
        self._is_fitted = True

    def _rows_to_model(self) -> Ints:
        """The best first."""
        history = self.task.history
        violations = np.nan_to_num(history.G).max(axis=1, initial=0)
        violations[np.isnan(history.Y).any(axis=1)] = np.inf
        rows = ranking.order(np.nan_to_num(history.F), violations)
        if len(rows) <= _MOST_ROWS:
            return rows
        spread = farthest_points(history.U, int(rows[0]), _MOST_ROWS // 2)
        return rows[(np.arange(len(rows)) < _MOST_ROWS // 2) | np.isin(rows, spread)]

    def _set_front(self, feasible: Ints) -> None:
        """The values to beat are the models', since a lucky row is no record.

        Nor is a row beyond the bounds or constraints. If all rows are, any good value is a gain.
        """
        task = self.task
        points = task.history.U[feasible]
        values = self._posterior(points)[0].T
        if len(self._targets) > 1:
            self._parents = points[ranking.non_dominated(values)]
        counts = np.asarray(((points >= 0) & (points <= 1)).all(axis=1))
        if task.region is not None and not task.region.has_only_sums:
            counts &= task.history.violation[feasible] == 0
        self._front = values[counts] if counts.any() else values.max(axis=0, keepdims=True)

    def _fantasise(self, point: Floats) -> None:
        """Suppose that the point gives what the models expect."""
        self._succeeded = np.vstack([self._succeeded, point])
        expected = [each.fantasise(point) for each in self._targets]
        excesses = [each.fantasise(point) for each in self._limits]
        if expected and max(excesses, default=0) <= 0:
            self._front = np.vstack([self._front, expected])

    def _best_point(self) -> Floats | None:
        task = self.task
        if not self._can_guide and task.region is not None:  # its farthest points are its corners
            anywhere = task.inside(task.space.random(task.rng, 1), expected=self._size)
            if len(admitted := task.admit(anywhere)):
                return admitted[0]
        factors: list[Acquisition] = [*map(Feasibility, self._limits), self._chance]
        if not self._can_guide:  # the batch fills the space
            factors = [partial(nearest_distance, task.history.occupied())]
        elif len(self._front):
            factors.append(self._gain())
        # `_room` tests the sums for all candidates at once, where a region tests them one by one.
        has_only_sums = task.region is not None and task.region.has_only_sums
        bred_in = replace(task, region=None) if has_only_sums else task
        acquisition = Product([*factors, self._room])
        point = breed(bred_in, self._parents.clip(0, 1), acquisition)
        if point is None:
            return None
        is_early = len(task.history.pending) < _MOST_FANTASIES  # and so worth a second run
        refined = breed(bred_in, point[None], acquisition) if is_early else None
        if refined is not None and acquisition(refined[None]) > acquisition(point[None]):
            point = refined
        admitted = task.admit(point[None], repeats=task.noisy)
        return admitted[0] if len(admitted) else None

    def _gain(self) -> Acquisition:
        if len(self._targets) == 1:
            return ExpectedImprovement(self._targets[0], float(self._front.min()), _EXPLORATION)
        front = self._front[ranking.non_dominated(self._front)]
        reference = front.max(axis=0) + _REFERENCE_MARGIN * np.maximum(np.ptp(front, axis=0), 1)
        seen, _ = thinned_front(front, front[self.task.rng.integers(len(front))])
        floor = np.full(len(reference), -np.inf)
        return HypervolumeImprovement(self._posterior, seen, floor, reference)

    def _posterior(self, points: Floats) -> tuple[Floats, Floats]:
        means, deviations = zip(*(each(points) for each in self._targets))
        return np.array(means), np.array(deviations)

    def _chance(self, points: Floats) -> Floats:
        """A rough chance of success: it falls to 0 from where a failure is the nearest row."""
        if not (len(self._failed) and len(self._succeeded)):
            return np.zeros(len(points))
        to_failure = nearest_distance(self._failed, points) + 1e-9  # a noisy setting may recur
        odds = nearest_distance(self._succeeded, points) / to_failure
        return -np.log1p(odds**_FAILURE_POWER)

    def _room(self, points: Floats) -> Floats:
        """An acquisition against points that crowd the batch, or leave too little for a sum."""
        space = self.task.space
        worth = np.zeros(len(points))
        if len(pending := self.task.history.awaited()):
            gaps = nearest_distance(pending, points)
            worth += _CROWDED * np.maximum(1 - gaps / self._separation, 0)
        for balance in space.balances:
            rest = space.values(points)[:, balance.remainder]
            low, high = space.lower[balance.remainder], space.upper[balance.remainder]
            worth += _OFF_SUM * np.abs(rest - rest.clip(low, high)) / balance.size
        return worth
