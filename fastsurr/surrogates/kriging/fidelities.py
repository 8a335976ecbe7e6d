"""Co-Kriging: one function at several fidelities, by the recursion of Le Gratiet & Garnier (2014).

Each level is rho times the level below, plus a Gaussian process of its own. So it is an ordinary
Kriging model with one more input, the prediction of the level below, that acts through the trend.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self, overload

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Ints, Table
from fastsurr._util import checks
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.kernels.models.single_point import FEEDS_NEXT, Step
from fastsurr.kernels.terms import INPUT, constant_terms, term_matrix
from fastsurr.surrogates.base import surface_of
from fastsurr.surrogates.core import storage
from fastsurr.surrogates.core.data import Data, read_noise
from fastsurr.surrogates.core.estimator import column_names, training_data
from fastsurr.surrogates.kriging.dense import DenseFit
from fastsurr.surrogates.kriging.model import Kriging
from fastsurr.surrogates.kriging.process import Correlation, Process, Trend
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.validation import LEVEL, Forecast

_BLOCK = 128  # queries whose joint covariance is formed at once, unless the level has more points
_FEWEST_POINTS = 3  # of a costlier level: rho and a constant fit two exactly, and show no error
# For each of a level's length scales, rho and the constant. With fewer, the 95% interval held under
# half of the truth in one random design of ten, in one and two inputs.
_POINTS_PER_PARAMETER = 2
_EXPLAINED = 1e-6  # of a level's variance; so little is the error of a well-known level below


class _Correction(Kriging):
    """Its last input is the prediction of the level below."""

    def _process(self, correlation: str, d: int) -> Process:
        own = super()._process(correlation, d - 1)
        below = constant_terms(1, own.terms.shape[1])
        below[0, 0, INPUT] = d - 1
        return own._replace(terms=np.concatenate([own.terms, below]), drifts=1)


class _Level(NamedTuple):
    """Of one output, with all the levels under it."""

    model: Kriging
    below: _Level | None

    def inputs(self, points: Floats) -> Floats:
        return _with_prediction(self.below, points)

    def mean(self, points: Floats) -> Floats:
        return self.model.predict(self.inputs(points))

    def gradient(self, points: Floats) -> Floats:
        slopes = self.model.gradient(self.inputs(points))
        if self.below is None:
            return slopes
        return slopes[:, :-1] + slopes[:, -1:] * self.below.gradient(points)

    @property
    def rho(self) -> float:
        return float(self.model.gradient(self.model.X_train_[:1])[0, -1])

    @property
    def is_explained(self) -> bool:
        """Whether rho and the trend alone give its values, and leave nothing to its process."""
        (fit,) = self.model.posteriors
        terms, values = term_matrix(fit.process.terms, fit.observed.points), fit.observed.values
        residuals = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
        return len(terms) > terms.shape[1] + 1 and bool(np.mean(residuals**2) < _EXPLAINED)

    def deviation(self, points: Floats) -> Floats:
        _, own = self.model.predict(self.inputs(points), return_std=True)
        if self.below is None:
            return own
        inherited = np.empty(len(points))
        step = max(_BLOCK, len(self.model.X_train_))
        for first in range(0, len(points), step):
            block = slice(first, first + step)
            inherited[block] = self._inherited(self.below, points[block]).diagonal()
        return np.hypot(own, np.sqrt(np.maximum(inherited, 0)))

    def covariance(self, points: Floats) -> Floats:
        _, own = self.model.predict(self.inputs(points), return_cov=True)
        return own if self.below is None else own + self._inherited(self.below, points)

    def _inherited(self, below: _Level, points: Floats) -> Floats:
        """The covariance that the uncertainty of the level below adds.

        This level's samples correct whatever error it has at them, so what counts is its error at
        the points less the Kriging interpolant of its errors at the samples. With nested designs
        the latter are 0, and this is the paper's rho^2 times the covariance below.
        """
        (fit,) = self.model.posteriors
        assert isinstance(fit, DenseFit)
        samples = self.model.X_train_[fit.observed.rows, :-1]
        weights = fit.influence(self.model.solution_.scaling, self.inputs(points))
        contrast = self.rho * np.hstack([np.eye(len(points)), -weights])
        return contrast @ below.covariance(np.vstack([points, samples])) @ contrast.T


def _with_prediction(below: _Level | None, points: Floats) -> Floats:
    return points if below is None else np.column_stack([points, below.mean(points)])


class CoKriging(Model):
    """Kriging of a costly function, helped by cheaper approximations of it.

    The levels need not share any points.

    Parameters
    ----------
    correlation, trend, nugget
        As for `Kriging`, and the same at every level.

    Attributes
    ----------
    rho_
        For each level after the first, the factor on the one below; a first axis for several
        outputs. Near 0, that cheaper level is of no use.
    X_train_, y_train_, validation_
        Of the costliest level. The validation keeps all the cheaper data.

    Examples
    --------
    >>> cheap, costly = np.linspace(0, 1, 15)[:, None], np.array([[0.0], [0.4], [0.6], [1.0]])
    >>> values = [np.sin(8 * cheap[:, 0]), 2 * np.sin(8 * costly[:, 0]) + 1]
    >>> fs.CoKriging().fit([cheap, costly], values).predict([[0.2]]).round(2)
    array([3.])
    """

    def __init__(
        self,
        correlation: Correlation = "gaussian",
        *,
        trend: Trend = "constant",
        nugget: float | None = None,
    ) -> None:
        self.correlation = correlation
        self.trend = trend
        self.nugget = nugget

    @property
    def data_(self) -> Data:
        return self._data[-1]

    @property
    def rho_(self) -> Floats:
        factors = [[level.rho for level in _upwards(top)[1:]] for top in self._tops]
        return np.array(self._by_output(factors, axis=0))

    def fit(self, X: Sequence[ArrayLike], y: Sequence[ArrayLike]) -> Self:
        """Fit the model.

        Parameters
        ----------
        X, y
            Lists of the points (n, d) and the values of each level, from the cheapest up.

        Returns
        -------
        self
            The model itself.
        """
        data = _read_levels(X, y)
        tops = []
        for output in range(data[0].columns.shape[1]):
            top = self._level(None, data[0].output(output))
            for level in data[1:]:
                top = self._level(top, level.output(output))
            tops.append(top)
        self._adopt(data, tops, column_names(X[-1]))
        _warn_of_thin_levels(data, tops)
        self.note_outputs(X[-1], y[-1])
        return self

    @overload
    def predict(self, X: Table, return_std: Literal[False] = ...) -> Floats: ...

    @overload
    def predict(self, X: Table, return_std: Literal[True]) -> tuple[Floats, Floats]: ...

    def predict(self, X: Table, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The costliest level at `X` (m, d); with `return_std` also its standard deviations."""
        queries = self._queries(X)
        mean = self._by_output([top.mean(queries) for top in self._tops])
        if not return_std:
            return mean
        with one_thread:
            return mean, self._by_output([top.deviation(queries) for top in self._tops])

    def gradient(self, X: Table) -> Floats:
        """Of the costliest level at `X` (m, d): (m, d), or (m, k, d)."""
        queries = self._queries(X)
        return self._by_output([top.gradient(queries) for top in self._tops])

    def forecast(
        self, queries: Floats, level: float = LEVEL, noise: ArrayLike | None = None
    ) -> Forecast:
        shape = (len(queries), *self.y_train_.shape[1:])
        variances = None if noise is None else read_noise(noise, shape).reshape(len(queries), -1)
        return self._forecast(self._tops, queries, level, variances)

    def point_steps(self) -> list[Step]:
        return [
            Step(surface_of(level.model), output if level is top else FEEDS_NEXT)
            for output, top in enumerate(self._tops)
            for level in _upwards(top)
        ]

    def _kriging(self, below: _Level | None) -> Kriging:
        return (Kriging if below is None else _Correction)(**self.get_params())

    def _level(self, below: _Level | None, data: Data) -> _Level:
        inputs = _with_prediction(below, data.points)
        return _Level(self._kriging(below).fitted_to(Data(inputs, data.values)), below)

    def _adopt(self, data: list[Data], tops: list[_Level], names: list[str]) -> None:
        self._data = data
        self._tops = tops
        self.note_columns(names, data[0].points.shape[1])
        self._forget_validation()

    def _forecast(
        self, tops: list[_Level], queries: Floats, level: float, noise: Floats | None = None
    ) -> Forecast:
        noises = [None] * len(tops) if noise is None else list(noise.T)
        with one_thread:
            mean = self._by_output([top.mean(queries) for top in tops])
            reach = self._by_output(
                [top.model.reach(top.deviation(queries), level, n) for top, n in zip(tops, noises)]
            )
        return Forecast(mean, mean - reach, mean + reach)

    def _forecast_without(self, rows: Ints) -> Forecast:
        rest = self.data_.without(rows)
        tops = [self._level(top.below, rest.output(k)) for k, top in enumerate(self._tops)]
        return self._forecast(tops, self.data_.points[rows], LEVEL)

    def _record(self) -> storage.Record:
        """A part for each level, which holds its data, and in it a part for each output."""
        levels = []
        for data, fitted in zip(self._data, zip(*map(_upwards, self._tops))):
            outputs = [level.model.to_record() for level in fitted]
            for output in outputs:
                output.estimator = None  # the level and the settings decide it
            levels.append(storage.Record(None, parts=outputs))
            levels[-1].put_data(data)
        return storage.Record(self, parts=levels)

    def _restore(self, record: storage.Record) -> None:
        tops = []
        for cheapest, *costlier in zip(*(level.parts for level in record.parts), strict=True):
            top = _Level(self._kriging(None).restore(cheapest), None)
            for part in costlier:
                top = _Level(self._kriging(top).restore(part), top)
            tops.append(top)
        self._adopt([level.data() for level in record.parts], tops, record.notes["names"])


def _upwards(top: _Level) -> list[_Level]:
    return [top] if top.below is None else [*_upwards(top.below), top]


def _read_levels(X: Sequence[ArrayLike], y: Sequence[ArrayLike]) -> list[Data]:
    are_lists = isinstance(X, list | tuple) and isinstance(y, list | tuple)
    if not (are_lists and len(X) == len(y) >= 2 and checks.length(y[0]) is not None):
        raise ValueError(
            "X and y must be lists with the data of two or more levels, the cheapest first: "
            "fit([X_cheap, X_costly], [y_cheap, y_costly])"
        )
    levels = []
    for place, (points, values) in enumerate(zip(X, y)):
        try:
            levels.append(Data(*training_data(points, values)))
        except ValueError as error:
            raise ValueError(f"At level {place}: {error}") from None
    if len({(level.points.shape[1], level.columns.shape[1]) for level in levels}) > 1:
        shapes = [(level.points.shape, level.values.shape) for level in levels]
        raise ValueError(
            f"All levels need the same inputs and outputs; X and y have shapes {shapes}"
        )
    if len({tuple(names) for names in map(column_names, X) if names}) > 1:
        raise ValueError(f"All levels need the same columns, not {list(map(column_names, X))}")
    return levels


def _warn_of_thin_levels(levels: list[Data], tops: list[_Level]) -> None:
    """Of any whose data cannot show how it differs from the level below."""
    varies_below = np.ptp(levels[0].points, axis=0) > 0
    enough = _POINTS_PER_PARAMETER * (int(varies_below.sum()) + 2)
    for place, level in enumerate(levels[1:], 1):
        is_held = varies_below & (np.ptp(level.points, axis=0) == 0)
        count = len(np.unique(level.points, axis=0))
        if count < _FEWEST_POINTS:
            lack = f"has fewer than {_FEWEST_POINTS} different points"
        elif is_held.any():
            lack = f"never varies the inputs {np.flatnonzero(is_held).tolist()}"
        elif count < enough and not all(_upwards(top)[place].is_explained for top in tops):
            lack = f"has {count} different points and needs about {enough}"
        else:
            continue
        warnings.warn(
            f"Level {place} {lack}, so its difference from the level below is unknown, and the "
            "deviations and intervals may be far too narrow",
            stacklevel=3,
        )
