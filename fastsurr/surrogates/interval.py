"""The knowledge-based interval model of Yang, Danai & Krishnamurty (2001), their section II.

Equations 1 to 6, the range at a point, are `kernels.intervals`. Equations 7 to 11, the learning,
are here. docs/kbim.md lists the departures.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, Self, TypeAlias

import numpy as np

from fastsurr._typing import ArrayLike, Flags, Floats, Pair
from fastsurr._util import checks
from fastsurr.kernels import intervals
from fastsurr.surrogates.estimator import Estimator, column_names, training_data
from fastsurr.surrogates.model import read_level

Word: TypeAlias = Literal["increasing", "decreasing", "none", "unknown", "no effect", "no_effect"]
Slope: TypeAlias = Word | Pair | None  # what is known of one input
Slopes: TypeAlias = Sequence[Slope] | np.ndarray

# What each word allows a slope to be.
KNOWLEDGE: dict[Word, tuple[float, float]] = {
    "increasing": (0, np.inf),
    "decreasing": (-np.inf, 0),
    "none": (0, 0),
    "unknown": (-np.inf, np.inf),
    "no effect": (0, 0),
    "no_effect": (0, 0),
}

_OUTWARD = np.array([-1.0, 1.0])  # the directions in which the ends of an interval grow
_ROUNDING = 1e-12  # of the largest value: a sample so little outside its range is inside
_STEEPEST = 30  # mean slopes; signs that only steeper slopes could save are taken to be wrong
_ENLARGE_CYCLES = 100_000  # a guard; the intervals grow geometrically, and fit long before
_CYCLES_PER_SPEEDUP = 50  # of enlargement, after which it takes one more step at a time
_SHRINK_CYCLES = 30  # for one call; with alpha = 1 the paper's loop need not end
_ESTIMATED_FROM = 1000  # samples at most, since every pair of them is visited


class IntervalModel(Estimator):
    """Bounds on a function from bounds on its slopes.

    Each sample gives a range at every point, and the model is their common part.

    Parameters
    ----------
    slopes
        For each input a (lower, upper) pair, "increasing", "decreasing", "none" or "unknown". The
        sizes that a word leaves open, and all slopes if this is None, are estimated from the data.
    learn
        Enlarge the intervals until they explain the data, then shrink them while they still do.
    gamma
        The step of learning, as a share of an interval's length.
    alpha
        An interval may lose this share of its first length with each sample; 1 sets no limit.

    Attributes
    ----------
    slopes_
        The intervals in use (d, 2).

    Examples
    --------
    >>> import fastsurr as fs
    >>> model = fs.IntervalModel([(1, 3)], learn=False).fit([[0], [2]], [0, 4])
    >>> model.predict_interval([[0.5]])
    (array([0.5]), array([1.5]))
    >>> model.plausible([[0.5], [1.5]], best=1)
    array([ True, False])
    """

    slopes_: Floats

    def __init__(
        self,
        slopes: Slopes | None = None,
        *,
        learn: bool = True,
        gamma: float = 1 / 30,
        alpha: float = 0.1,
    ) -> None:
        self.slopes = slopes
        self.learn = learn
        self.gamma = gamma
        self.alpha = alpha

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model.

        Parameters
        ----------
        X
            The points (n, d).
        y
            Their values (n,).

        Returns
        -------
        self
            The model itself.
        """
        points, values = _one_output(X, y)
        checks.real("gamma", self.gamma, 1e-3, 0.5)
        checks.real("alpha", self.alpha, 0, 1)
        prior = read_slopes(self.slopes, points.shape[1])
        self.note_columns(column_names(X), points.shape[1])
        is_complete = np.isfinite(prior).all()
        self.slopes_ = prior.copy() if is_complete else first_intervals(prior, points, values)
        # An end of 0 is knowledge of the sign, and enlargement does not pass it.
        self._limits = np.where(prior == 0, 0.0, [-np.inf, np.inf])
        self._first_lengths = np.ptp(self.slopes_, axis=1)
        self._updates = 0
        return self._take(points, values)

    def update(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add samples, and go on learning from the present intervals. Returns the model itself."""
        points, values = _one_output(self._queries(X), np.atleast_1d(y))
        return self._take(np.vstack([self.X_train_, points]), np.append(self.y_train_, values))

    def predict_interval(self, X: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper bounds (m,) at `X` (m, d).

        They are the same at every `level`: certain if the slopes are right. They cross where
        slopes that were not learned contradict the data.
        """
        read_level(level)
        queries = self._queries(X)
        lower, upper = intervals.ranges(self.X_train_, self.y_train_, self.slopes_, queries)
        return lower, upper

    def plausible(self, X: ArrayLike, best: float) -> Flags:
        """Whether the lower bound is below `best`, at each of `X` (m, d)."""
        queries = self._queries(X)
        level = np.inf if best == np.inf else checks.real("best", best)
        return intervals.plausible(self.X_train_, self.y_train_, self.slopes_, level, queries)

    # Section II.A: learning

    def _take(self, points: Floats, values: Floats) -> Self:
        self.X_train_ = points
        self.y_train_ = values
        self._updates += 1
        if self.learn:
            self._enlarge()
            self._shrink()
        return self

    def _explains_data(self, slopes: Floats) -> bool:
        return fit_measure(self.X_train_, self.y_train_, slopes) < np.inf

    def _enlarge(self) -> None:
        """Grow one interval after another, until every value lies within its range."""
        if self._explains_data(self.slopes_):
            return
        spans = np.ptp(self.X_train_, axis=0)
        mean_slopes = np.ptp(self.y_train_) / np.where(spans > 0, spans, np.inf)

        # The paper moves both ends. We keep known signs, unless the data contradict them.
        widest = enlarged(self.slopes_, _STEEPEST * mean_slopes[:, None])
        if not self._explains_data(widest.clip(self._limits[:, :1], self._limits[:, 1:])):
            self._limits[:] = -np.inf, np.inf

        for cycle in range(_ENLARGE_CYCLES):
            steps_at_once = 1 + cycle // _CYCLES_PER_SPEEDUP
            for k, interval in enumerate(self.slopes_):
                # The paper has no floor on the length, and so one of 0 could never grow.
                length = max(interval[1] - interval[0], mean_slopes[k])
                beta = learning_step(self.gamma, length) * steps_at_once
                self.slopes_[k] = enlarged(interval, beta).clip(*self._limits[k])
                if self._explains_data(self.slopes_):
                    return

    def _shrink(self) -> None:
        """Shrink the intervals in turn, each until it is too short or excludes a value."""
        if len(self.y_train_) < 2:
            return
        shortest = minimum_length(self._first_lengths, self.alpha, self._updates)
        shrinking = list(range(len(self.slopes_)))
        for _ in range(_SHRINK_CYCLES):
            for k in list(shrinking):
                shrunk = self._shrunk(k, shortest[k])
                if shrunk is None:
                    shrinking.remove(k)
                else:
                    self.slopes_ = shrunk

    def _shrunk(self, k: int, shortest: float) -> Floats | None:
        """The slopes with the end of interval `k` moved that leaves the smaller E, if one may."""
        length = self.slopes_[k, 1] - self.slopes_[k, 0]
        stays_long_enough = length * (1 - self.gamma) > shortest
        if not stays_long_enough:
            return None
        candidates = shrunk_candidates(self.slopes_, k, learning_step(self.gamma, length))
        measures = [fit_measure(self.X_train_, self.y_train_, slopes) for slopes in candidates]
        return candidates[np.argmin(measures)] if min(measures) < np.inf else None


def enlarged(interval: Floats, beta: float | Floats) -> Floats:
    """Equation 7: each end moves outward by beta."""
    return interval + beta * _OUTWARD


def learning_step(gamma: float, length: float) -> float:
    """Equation 8: beta, for an interval of this length."""
    return gamma * length


def shrunk_candidates(slopes: Floats, k: int, beta: float) -> Floats:
    """Equation 9: `slopes` (d, 2) with the lower end of interval `k` raised; its upper lowered."""
    candidates = np.array([slopes, slopes])
    candidates[0, k, 0] += beta
    candidates[1, k, 1] -= beta
    return candidates


def fit_measure(points: Floats, values: Floats, slopes: Floats) -> float:
    """Equation 10: E, with the largest |value| as the unit; infinite if one is out of its range.

    Each sample's range comes from the others alone. Its own would pin it, and make E always 0.
    """
    size = np.abs(values).max() or 1.0
    return intervals.fit_measure(points, values[None] / size, slopes / size, _ROUNDING)


def minimum_length(first_lengths: Floats, alpha: float, iteration: int) -> Floats:
    """Equation 11: how short each interval may have become by this iteration."""
    return first_lengths * (1 - alpha) ** iteration


def first_intervals(prior: Floats, points: Floats, values: Floats) -> Floats:
    """Fill the open ends of `prior` with the extremes of the least gradients between samples.

    Section IV.A takes them from a few samples, without saying how.
    """
    spans = np.ptp(points, axis=0)
    has_effect = (spans > 0) & prior.any(axis=1)
    scale = has_effect / np.where(spans > 0, spans, 1)

    rows = np.linspace(0, len(points) - 1, min(len(points), _ESTIMATED_FROM)).astype(int)
    lowest = np.zeros(len(prior))
    highest = np.zeros(len(prior))
    for place, row in enumerate(rows[1:], 1):
        earlier = rows[:place]
        gaps = points[earlier] - points[row]
        gradients = least_gradients(gaps, values[earlier] - values[row], scale)
        lowest = np.minimum(lowest, gradients.min(axis=0))
        highest = np.maximum(highest, gradients.max(axis=0))

    estimates = np.column_stack([lowest, highest]).clip(prior[:, :1], prior[:, 1:])
    return np.where(np.isfinite(prior), prior, estimates)


def least_gradients(gaps: Floats, rises: Floats, scale: Floats) -> Floats:
    """dy dx / |dx|^2: the shortest gradients (m, d) that give `rises` (m,) over `gaps` (m, d).

    Lengths are measured after multiplying the inputs by `scale`. A gap of 0 has the gradient 0.
    """
    scaled_gaps = gaps * scale
    squares = np.square(scaled_gaps).sum(axis=1)
    rates = rises / np.where(squares > 0, squares, np.inf)
    return scaled_gaps * scale * rates[:, None]


def read_slopes(slopes: Slopes | None, d: int, name: str = "slopes") -> Floats:
    """The prior (d, 2) for each input. An infinite end is one that the data must supply."""
    if slopes is None:
        slopes = [None] * d
    if checks.length(slopes) != d:
        raise ValueError(f"{name} must have an entry for each of the {d} inputs, not {slopes!r}")
    prior = np.empty((d, 2))
    for k, entry in enumerate(slopes):
        prior[k] = _read_slope(entry, f"{name}[{k}]")
    return prior


def _read_slope(entry: Slope, name: str) -> Pair:
    if entry is None or isinstance(entry, str):
        word = entry or "unknown"
        checks.one_of(f"{name}, unless it is a (lower, upper) pair,", word, KNOWLEDGE)
        return KNOWLEDGE[word]
    pair = checks.floats(name, entry)
    is_ordered_pair = pair.shape == (2,) and pair[0] <= pair[1]
    if not is_ordered_pair or pair[0] == np.inf or pair[1] == -np.inf:
        raise ValueError(f"{name} must be a pair with lower <= upper, not {entry!r}")
    return pair


def _one_output(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    points, values = training_data(X, y)
    if values.size != len(points):
        raise ValueError(
            f"An IntervalModel has one output, so y must have shape ({len(points)},), "
            f"not {values.shape}"
        )
    return points, values.ravel()
