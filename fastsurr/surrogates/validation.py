"""Cross-validation in which nothing is scored on the rows that chose it."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Flags, Floats, Ints, Seed
from fastsurr._util.floating import allowing_underflow
from fastsurr.kernels.side_by_side import side_by_side
from fastsurr.surrogates.core import folds
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.scaling import Scaling

LEVEL = 0.95  # of the intervals whose coverage is reported
# A model's own intervals take its hyperparameters for certain. With more rows than this that is
# near enough, and the intervals need not wait for a validation.
CHECKED_UP_TO = 500
_BY_CHANCE = 2.0  # standard errors, by which a coverage may fall short before it is put right
_NORMAL = statistics.NormalDist()


class Forecast(NamedTuple):
    """For rows that a model has not seen. The ends are NaN where it has no interval of its own."""

    mean: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def without_interval(cls, mean: Floats) -> "Forecast":
        return cls(mean, np.full(mean.shape, np.nan), np.full(mean.shape, np.nan))


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """How well a model predicts rows that it has not seen.

    With several outputs, each figure is an array with an entry for each.

    Attributes
    ----------
    rmse, max_error
        The root-mean-square and the largest error, in the units of the output.
    r2
        The share of the output's variance that the predictions explain.
    coverage
        The share of the rows that lay within their 95% intervals.
    predictions
        For each row, in the shape of `y`.
    """

    values: Floats
    predictions: Floats
    covered: Floats  # 1 for each value within its interval, and otherwise 0
    misses: Floats  # how far each lay outside the model's own interval; NaN if it has none
    weights: Floats | None = None

    @property
    def errors(self) -> Floats:
        return self.values - self.predictions

    @property
    def rmse(self) -> Any:
        return _plain(root_mean_square(self.errors, self.weights))

    @property
    def max_error(self) -> Any:
        return _plain(np.abs(self.errors).max(axis=0))

    @property
    def r2(self) -> Any:
        return _plain(r_squared(self.values, self.predictions, self.weights))

    @property
    def coverage(self) -> Any:
        return _plain(np.average(self.covered, 0, self.weights))

    def margin(self, level: float, has_none: Flags) -> Floats:
        # What each end of the model's own intervals must be moved out by, for each output; or the
        # whole half width, where it `has_none`.
        return _margin(self.errors, self.misses, level, has_none)

    def __repr__(self) -> str:
        def shown(name: str) -> str:
            figures = ", ".join(f"{figure:.4g}" for figure in np.ravel(getattr(self, name)))
            return f"{name}={figures}" if self.values.ndim == 1 else f"{name}=[{figures}]"

        return f"Validation({', '.join(map(shown, ('rmse', 'r2', 'max_error', 'coverage')))})"


def _plain(figures: Floats) -> float | Floats:
    return float(figures) if np.ndim(figures) == 0 else figures


@allowing_underflow
def root_mean_square(errors: Floats, weights: Floats | None = None) -> Floats:
    """Along the first axis, without squares that could overflow."""
    size = np.abs(errors).max(axis=0) + 1e-300
    return size * np.sqrt(np.average(np.square(errors / size), 0, weights))


@allowing_underflow
def r_squared(values: Floats, predictions: Floats, weights: Floats | None = None) -> Floats:
    """For each output. For a constant one it is 1 if the predictions are right, and otherwise 0."""
    error = root_mean_square(values - predictions, weights)
    deviation = root_mean_square(values - np.average(values, 0, weights), weights)
    varies = np.ptp(values, axis=0) > 0
    is_right = error <= 1e-12 * np.abs(values[0])
    return np.where(varies, 1 - np.square(error / np.where(varies, deviation, np.inf)), is_right)


def half_width(errors: Floats, level: float) -> Floats:
    """The size that a new error stays within, with a chance of at least `level`.

    It is the conformal quantile of the errors (n, ...) so far. Where they are too few to have one,
    it is that of Student's t, or their largest if that is more.
    """
    n = len(errors)
    sizes = np.sort(np.abs(errors), axis=0)
    rank = math.ceil(level * (n + 1))
    if rank <= n:
        return sizes[rank - 1]
    return np.maximum(sizes[-1], student_factor(level, n) * root_mean_square(errors))


def _margin(errors: Floats, misses: Floats, level: float, has_none: Flags) -> Floats:
    """All of the half width for a model without intervals; 0 for one whose intervals hold.

    The folds of `fit` may choose models of both kinds, so the misses cannot say which is meant.
    """
    widening = np.zeros(errors.shape[1:])
    if len(errors) <= CHECKED_UP_TO:
        for output in np.ndindex(widening.shape):
            widening[output] = _widening(misses[:, *output], level)
    return np.where(has_none, half_width(errors, level), widening)


def _widening(misses: Floats, level: float) -> float:
    """From the rows (n,) that had an interval of the model's own."""
    misses = misses[~np.isnan(misses)]
    n = len(misses)
    if n == 0 or np.mean(misses == 0) >= LEVEL - _BY_CHANCE * math.sqrt(LEVEL * (1 - LEVEL) / n):
        return 0.0
    to_level = _NORMAL.inv_cdf((1 + level) / 2) / _NORMAL.inv_cdf((1 + LEVEL) / 2)
    return float(to_level * half_width(misses, LEVEL))


def student_factor(level: float, freedom: float) -> float:
    """The half width of a central interval, in estimated standard deviations."""
    from scipy.special import stdtrit

    return float(stdtrit(max(freedom, 1), (1 + level) / 2))


def units_of(data: Data) -> Ints:
    """A number from 0 for each row. Rows with the same inputs, or the same group, share it."""
    scaled = Scaling.of(data.points, data.columns).inputs(data.points)
    return folds.inseparable(scaled, data.groups)


def split_rows(data: Data, rng: Seed) -> list[Ints]:
    """The rows of each fold."""
    units = units_of(data)
    if units.max() == 0:
        what = "different settings of the inputs" if data.groups is None else "separate groups"
        raise ValueError(f"Validation needs at least 2 {what}, and the data have 1")
    return folds.split(units, np.random.default_rng(rng))


@allowing_underflow
def cross_validate(
    data: Data,
    forecast: Callable[[Ints], Forecast],
    held_out: Sequence[Ints],
    in_threads: bool = True,
) -> Validation:
    """`forecast(rows)` predicts those rows by a model that is made, in every way, without them."""
    mean, lower, upper = np.empty((3, *data.values.shape))
    forecasts = side_by_side(forecast, held_out, len(data.points) if in_threads else 0)
    for rows, found in zip(held_out, forecasts):
        mean[rows], lower[rows], upper[rows] = found
    errors = data.values - mean
    misses = np.maximum(np.maximum(lower - data.values, data.values - upper), 0)
    beyond_own = np.where(np.isnan(misses), np.abs(errors), misses)
    covered = np.empty(errors.shape)
    for rows in held_out:  # the margin too is found without the rows that it is tried on
        others = np.delete(errors, rows, axis=0), np.delete(misses, rows, axis=0)
        covered[rows] = beyond_own[rows] <= _margin(*others, LEVEL, np.isnan(misses[rows]))
    return Validation(data.values, mean, covered, misses, data.weights)
