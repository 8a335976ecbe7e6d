"""The knowledge-based interval model of Yang, Danai & Krishnamurty (2001)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr._util import checks
from fastsurr.kernels import intervals
from fastsurr.surrogates.estimator import Estimator, training_data

# What each word allows a slope to be.
KNOWLEDGE = {
    "increasing": (0, np.inf),
    "decreasing": (-np.inf, 0),
    "none": (0, 0),
    "unknown": (-np.inf, np.inf),
}
KNOWLEDGE["no effect"] = KNOWLEDGE["no_effect"] = KNOWLEDGE["none"]
_SHRINK_CYCLES = 30  # for one call; with alpha = 1 the paper's loop need not end
_STEEPEST = (
    30  # times the mean slope; signs that only steeper slopes could save are taken to be wrong
)
_ESTIMATED_FROM = 1000  # samples, at most


def read_slopes(slopes: Any, d: int, name: str = "slopes") -> Floats:
    """The prior (d, 2) for each input. An infinite end is one that the data must supply."""
    if slopes is None:
        slopes = ["unknown"] * d
    if checks.length(slopes) != d:
        raise ValueError(f"{name} must have an entry for each of the {d} inputs, not {slopes!r}")
    prior = np.empty((d, 2))
    for k, entry in enumerate(slopes):
        if entry is None or isinstance(entry, str):
            checks.one_of(
                f"{name}[{k}], unless it is a (lower, upper) pair,", entry or "unknown", KNOWLEDGE
            )
            entry = KNOWLEDGE[entry or "unknown"]
        pair = checks.floats(f"{name}[{k}]", entry)
        if pair.shape != (2,) or not (
            pair[0] <= pair[1] and pair[0] < np.inf and pair[1] > -np.inf
        ):
            raise ValueError(f"{name}[{k}] must be a pair with lower <= upper, not {entry!r}")
        prior[k] = pair
    return prior


class IntervalModel(Estimator):
    """Bounds on a function from bounds on its slopes: each sample gives a range, and the model is their common part.

    slopes: for each input a (lower, upper) pair, "increasing", "decreasing", "none" or "unknown". The sizes that a
        word leaves open, and all slopes if this is None, are estimated from the data.
    learn: enlarge the intervals until they explain the data, then shrink them while they still do.
    gamma: the step of learning, as a share of an interval's length.
    alpha: an interval may lose this share of its first length with each sample; 1 sets no limit.

    After `fit`, `slopes_` (d, 2) holds the intervals in use.
    """

    def __init__(
        self,
        slopes: Sequence[Any] | None = None,
        *,
        learn: bool = True,
        gamma: float = 1 / 30,
        alpha: float = 0.1,
    ) -> None:
        self.slopes, self.learn, self.gamma, self.alpha = slopes, learn, gamma, alpha

    def fit(self, X: Any, y: Any) -> Self:
        """Fit values `y` (n,) at points `X` (n, d)."""
        points, values = _one_output(X, y)
        checks.real("gamma", self.gamma, 1e-3, 0.5)
        checks.real("alpha", self.alpha, 0, 1)
        prior = read_slopes(self.slopes, points.shape[1])
        self._note_columns(X, points.shape[1])
        self.slopes_ = (
            prior.copy() if np.isfinite(prior).all() else _estimated(prior, points, values)
        )
        self._limits = np.where(
            prior == 0, 0.0, [-np.inf, np.inf]
        )  # an end of 0 is knowledge of the sign, and stays
        self._first_lengths, self._updates = np.ptp(self.slopes_, axis=1), 0
        return self._take(points, values)

    def update(self, X: Any, y: Any) -> Self:
        """Add samples, and go on learning from the present intervals."""
        points, values = _one_output(self._queries(X), np.atleast_1d(y))
        return self._take(np.vstack([self.X_train_, points]), np.append(self.y_train_, values))

    def predict_interval(self, X: Any) -> tuple[Floats, Floats]:
        """The lower and upper bounds at `X` (m, d). They cross where unlearned slopes contradict the data."""
        queries = self._queries(X)
        lower, upper = intervals.ranges(self.X_train_, self.y_train_, self.slopes_, queries)
        return lower, upper

    def plausible(self, X: Any, best: float) -> Flags:
        """Where the lower bound is below `best`."""
        queries, level = self._queries(X), np.inf if best == np.inf else checks.real("best", best)
        return intervals.plausible(self.X_train_, self.y_train_, self.slopes_, level, queries)

    def _take(self, points: Floats, values: Floats) -> Self:
        self.X_train_, self.y_train_, self._updates = points, values, self._updates + 1
        if self.learn:
            self._enlarge()
            self._shrink()
        return self

    def _measure(self, slopes: Floats) -> float:
        """E, or infinity if a value lies outside the range that the other samples give it."""
        size = np.abs(self.y_train_).max() or 1.0
        return intervals.fit_measure(
            self.X_train_, self.y_train_[None] / size, slopes / size, 1e-12
        )

    def _enlarge(self) -> None:
        """Equations 7 and 8, one input after another. Known signs are kept unless the data contradict them."""
        if self._measure(self.slopes_) < np.inf:
            return
        spans = np.ptp(self.X_train_, axis=0)
        typical = np.ptp(self.y_train_) / np.where(spans > 0, spans, np.inf)
        outward = np.array([-1.0, 1.0])
        widest = self.slopes_ + _STEEPEST * typical[:, None] * outward
        if self._measure(widest.clip(self._limits[:, :1], self._limits[:, 1:])) == np.inf:
            self._limits[:] = -np.inf, np.inf
        for cycle in range(100_000):
            for k, interval in enumerate(self.slopes_):
                step = self.gamma * max(
                    interval[1] - interval[0], typical[k]
                )  # a length of 0 could never grow
                interval[:] = (interval + step * (1 + cycle // 50) * outward).clip(*self._limits[k])
                if self._measure(self.slopes_) < np.inf:
                    return

    def _shrink(self) -> None:
        """Equations 9 to 11: move whichever end leaves the smaller E, while the data still fit."""
        shortest = self._first_lengths * (1 - self.alpha) ** self._updates
        open_inputs = list(range(len(self.slopes_))) if len(self.y_train_) > 1 else []
        for _ in range(_SHRINK_CYCLES):
            for k in list(open_inputs):
                length = self.slopes_[k, 1] - self.slopes_[k, 0]
                options = np.array([self.slopes_, self.slopes_])
                options[0, k, 0] += self.gamma * length
                options[1, k, 1] -= self.gamma * length
                allowed = length * (1 - self.gamma) > shortest[k]
                measures = [self._measure(option) for option in options] if allowed else [np.inf]
                if min(measures) < np.inf:
                    self.slopes_ = options[np.argmin(measures)]
                else:
                    open_inputs.remove(k)


def _one_output(X: Any, y: Any) -> tuple[Floats, Floats]:
    points, values = training_data(X, y)
    if values.size != len(points):
        raise ValueError(
            f"An IntervalModel has one output, so y must have shape ({len(points)},), not {values.shape}"
        )
    return points, values.ravel()


def _estimated(prior: Floats, points: Floats, values: Floats) -> Floats:
    """Fill the open ends of `prior` with the extremes of the least gradients that join pairs of samples."""
    rows = np.linspace(0, len(points) - 1, min(len(points), _ESTIMATED_FROM)).astype(int)
    spans = np.ptp(points, axis=0)
    scale = ((spans > 0) & prior.any(axis=1)) / np.where(spans > 0, spans, 1)
    seen = np.zeros(prior.shape)
    for place, row in enumerate(rows[1:], 1):
        gaps = (points[rows[:place]] - points[row]) * scale
        squares = np.square(gaps).sum(axis=1)
        slopes = (
            gaps
            * scale
            * ((values[rows[:place]] - values[row]) / np.where(squares > 0, squares, np.inf))[
                :, None
            ]
        )
        seen = np.column_stack(
            [np.minimum(seen[:, 0], slopes.min(axis=0)), np.maximum(seen[:, 1], slopes.max(axis=0))]
        )
    return np.where(np.isfinite(prior), prior, seen.clip(prior[:, :1], prior[:, 1:]))
