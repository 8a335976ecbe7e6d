"""The interval model, and its cycles of learning. docs/kbim.md lists the departures."""

from __future__ import annotations

from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from fastsurr._typing import ArrayLike, Flags, Floats
from fastsurr._util import checks
from fastsurr.kernels.models import intervals
from fastsurr.surrogates.core.estimator import Estimator, column_names, training_data
from fastsurr.surrogates.interval import equations
from fastsurr.surrogates.interval.knowledge import Prior, Slopes, read_prior
from fastsurr.surrogates.model import read_level

Learning: TypeAlias = Literal["guarded", "paper"]

_STEEPEST = 30  # mean slopes; signs that only steeper slopes could save are taken to be wrong
_ENLARGE_CYCLES = 100_000  # a guard; the intervals grow geometrically, and fit long before
_ESTIMATED_FROM = 1000  # samples at most, since every pair of them is visited


class _Rules(NamedTuple):
    """Of learning."""

    keeps_signs: bool
    least_length: float  # that equation 8 sees in enlargement, in mean slopes
    cycles_per_speedup: int  # of enlargement, after which it takes one more step at a time
    shrink_cycles: int  # for one sample


_RULES: dict[Learning, _Rules] = {
    "guarded": _Rules(True, least_length=1.0, cycles_per_speedup=50, shrink_cycles=30),
    # Only what makes its loops end. An interval of length 0 could never grow, and with alpha = 1
    # one may shrink for ever: 1,000 steps of 1/30 take it down to rounding.
    "paper": _Rules(False, 1e-6, cycles_per_speedup=_ENLARGE_CYCLES, shrink_cycles=1000),
}


class IntervalModel(Estimator):
    """Bounds on a function from bounds on its slopes.

    Each sample gives a range at every point, and the model is their common part.

    Parameters
    ----------
    slopes
        For each input a (lower, upper) pair, "increasing", "decreasing", "none" or "unknown". The
        sizes that a word leaves open, and all slopes if this is None, are estimated from the data.
        A pair may hold 0 and multiples of one unknown positive size: with (0, "2A") and
        ("-A", "A"), the first input can be twice as steep as the second. The data give A.
    learn
        Enlarge the intervals until they explain the data, then shrink them while they still do.
    gamma
        The step of learning, as a share of an interval's length.
    alpha
        An interval may lose this share of its first length with each sample; 1 sets no limit.
    learning
        "guarded" keeps known signs unless the data contradict them, enlarges short intervals in
        longer steps, and takes at most 30 steps of shrinkage for a sample. "paper" does not.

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
    learning: Learning = "guarded"  # for a pickle from a release without this setting

    def __init__(
        self,
        slopes: Slopes | Prior | None = None,
        *,
        learn: bool = True,
        gamma: float = 1 / 30,
        alpha: float = 0.1,
        learning: Learning = "guarded",
    ) -> None:
        self.slopes = slopes
        self.learn = learn
        self.gamma = gamma
        self.alpha = alpha
        self.learning = learning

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
        checks.one_of("learning", self.learning, _RULES)
        prior = read_prior(self.slopes, points.shape[1])
        self.note_columns(column_names(X), points.shape[1])
        self.slopes_ = _first_slopes(prior, points, values)
        # An end of 0 is knowledge of the sign, and enlargement does not pass it.
        is_limit = (prior.ends == 0) & _RULES[self.learning].keeps_signs
        self._limits = np.where(is_limit, 0.0, [-np.inf, np.inf])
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
        lower, upper = equations.output_range(self.X_train_, self.y_train_, self.slopes_, queries)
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
        return equations.explains(self.X_train_, self.y_train_, slopes)

    def _enlarge(self) -> None:
        """Grow one interval after another, until every value lies within its range."""
        if self._explains_data(self.slopes_):
            return
        rules = _RULES[self.learning]
        spans = np.ptp(self.X_train_, axis=0)
        mean_slopes = np.ptp(self.y_train_) / np.where(spans > 0, spans, np.inf)

        # The paper moves both ends. We keep known signs, unless the data contradict them.
        widest = equations.enlarged(self.slopes_, _STEEPEST * mean_slopes[:, None])
        if not self._explains_data(widest.clip(self._limits[:, :1], self._limits[:, 1:])):
            self._limits[:] = -np.inf, np.inf

        for cycle in range(_ENLARGE_CYCLES):
            steps_at_once = 1 + cycle // rules.cycles_per_speedup
            for k, interval in enumerate(self.slopes_):
                length = max(interval[1] - interval[0], rules.least_length * mean_slopes[k])
                beta = equations.learning_step(self.gamma, length) * steps_at_once
                self.slopes_[k] = equations.enlarged(interval, beta).clip(*self._limits[k])
                if self._explains_data(self.slopes_):
                    return

    def _shrink(self) -> None:
        """Shrink the intervals in turn, each until it is too short or excludes a value."""
        if len(self.y_train_) < 2:
            return
        samples = self.X_train_, self.y_train_
        shortest = equations.minimum_length(self._first_lengths, self.alpha, self._updates)
        shrinking = list(range(len(self.slopes_)))
        for _ in range(_RULES[self.learning].shrink_cycles):
            for k in list(shrinking):
                shrunk = equations.shrunk(*samples, self.slopes_, k, self.gamma, shortest[k])
                if shrunk is None:
                    shrinking.remove(k)
                else:
                    self.slopes_ = shrunk


def _first_slopes(prior: Prior, points: Floats, values: Floats) -> Floats:
    if np.isfinite(prior.ends).all():
        return prior.ends.copy()
    rows = np.linspace(0, len(points) - 1, min(len(points), _ESTIMATED_FROM)).astype(int)
    return equations.first_intervals(*prior, points[rows], values[rows])


def _one_output(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    points, values = training_data(X, y)
    if values.size != len(points):
        raise ValueError(
            f"An IntervalModel has one output, so y must have shape ({len(points)},), "
            f"not {values.shape}"
        )
    return points, values.ravel()
