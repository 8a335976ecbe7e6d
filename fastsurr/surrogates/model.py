"""What every model that predicts offers: scores, validation, intervals and files."""

from __future__ import annotations

import abc
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from fastsurr._typing import ArrayLike, FilePath, Flags, Floats, Ints, Seed, Table
from fastsurr._util import checks
from fastsurr._util.labels import warn_if_shuffled
from fastsurr.kernels.models import single_point
from fastsurr.surrogates.core import storage
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.estimator import Estimator, require_fit
from fastsurr.surrogates.core.relations import Relations
from fastsurr.surrogates.validation import (
    CHECKED_UP_TO,
    LEVEL,
    Forecast,
    Validation,
    cross_validate,
    r_squared,
    split_rows,
    units_of,
)

_FAR = 0.25  # of an input's range; a few random points fall about so far short of their box
_VALIDATION = ("predictions", "covered", "misses")  # the arrays that a file keeps of one


class Model(Estimator, abc.ABC):
    """A model of one or several outputs.

    Attributes
    ----------
    X_train_, y_train_
        Its data.
    validation_
        A `Validation` on that data, which is made when it is first used.
    """

    # What a subclass defines

    @property
    @abc.abstractmethod
    def data_(self) -> Data: ...

    @abc.abstractmethod
    def predict(self, X: Table) -> Floats: ...

    @abc.abstractmethod
    def gradient(self, X: Table) -> Floats: ...

    @abc.abstractmethod
    def forecast(
        self, queries: Floats, level: float = LEVEL, noise: ArrayLike | None = None
    ) -> Forecast:
        # At checked queries, with the model's own intervals, before any validation.
        ...

    @abc.abstractmethod
    def _forecast_without(self, rows: Ints) -> Forecast:
        """For these rows of the data, by a model like this one that is fitted to the others."""

    @abc.abstractmethod
    def point_steps(self) -> list[single_point.Step]:
        # The compiled surfaces that give its outputs, in their order.
        ...

    @abc.abstractmethod
    def _record(self) -> storage.Record:
        """What a model file must hold of the fit."""

    @abc.abstractmethod
    def _restore(self, record: storage.Record) -> None: ...

    # What users call

    @property
    def X_train_(self) -> Floats:
        return self.data_.points

    @property
    def y_train_(self) -> Floats:
        return self.data_.values

    @property
    def categories_(self) -> list[Any]:
        """For each input its categories, or None if it is a number."""
        return [None] * self.n_features_in_

    @functools.cached_property
    def validation_(self) -> Validation:
        require_fit(self)
        return self.cross_validate(self.data_.groups, rng=0)

    def predict_interval(
        self, X: Table, level: float = 0.95, *, noise: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """The range in which a new measurement is expected.

        Kriging takes it from its posterior and its noise, and widens it if `validation_` shows it
        to be too narrow. Other models take it from the errors in `validation_`, so it has one
        width and holds only for points like those of the data.

        Parameters
        ----------
        X
            The points (m, d).
        level
            The chance that a measurement lies within its range.
        noise
            For Kriging, the variance of the new measurements, if it is not `noise_`.

        Returns
        -------
        tuple of ndarray
            The lower and the upper ends, each in the shape that `predict` gives.
        """
        level = read_level(level)
        mean, lower, upper = self.forecast(self._queries(X), level, noise)
        has_none = np.isnan(lower)
        margin = self._margin(level, has_none)
        if len(outside := self.rows_outside(X)):
            warnings.warn(
                f"{len(outside)} of the points, the first in row {outside[0]}, lie far outside "
                "the range of the data, where neither predictions nor intervals can be relied on",
                stacklevel=2,
            )
        if len(unrelated := self.rows_off_relations(X)):
            warnings.warn(
                f"{len(unrelated)} of the points, the first in row {unrelated[0]}, break a "
                "relation that the inputs obey in all the data, such as a fixed sum, ratio or "
                "value; the intervals do not hold there",
                stacklevel=2,
            )
        return np.where(has_none, mean, lower) - margin, np.where(has_none, mean, upper) + margin

    def _margin(self, level: float, has_none: Flags) -> Floats | float:
        data = self.data_
        can_check = len(data.points) <= CHECKED_UP_TO and units_of(data).any()
        return self.validation_.margin(level, has_none) if has_none.any() or can_check else 0.0

    def score(self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R squared of the predictions at `X` against `y`, averaged over the outputs."""
        predicted = self.predict(X)
        self._check_outputs(X, y)
        warn_if_shuffled(X, sample_weight=sample_weight)
        values = checks.floats("y", y).reshape(predicted.shape)
        weights = None if sample_weight is None else checks.floats("sample_weight", sample_weight)
        return float(np.mean(r_squared(values, predicted, weights)))

    def to_numba(self) -> Callable[[Any], Any]:
        """The model as a Numba function of one point, to call from your own `@njit` code.

        It may be called in a `prange` loop, and keeps this fit if the model later changes. Its
        first call compiles it. A `Kriging` with `neighbors` has no such form.

        Returns
        -------
        callable
            `f(x)`, for `x` a 1-D array or a tuple of numbers, gives what `predict` does: a float,
            or an array (k,) if `y` had k columns. Give a category as its place in `categories_`.
            Where `predict` would refuse a point, as for NaN or a wrong length, the result is NaN.
        """
        require_fit(self)
        is_scalar = self.y_train_.ndim == 1
        return single_point.compiled(self._point_features(), self.point_steps(), is_scalar)

    def save(self, path: FilePath) -> None:
        """Write the model to a file for `fastsurr.load`."""
        require_fit(self)
        storage.write(path, self.to_record())

    # What the rest of the library calls

    def cross_validate(self, groups: Ints | None, rng: Seed) -> Validation:
        data = self.data_._replace(groups=groups)
        return cross_validate(data, self._forecast_without, split_rows(data, rng))

    def rows_outside(self, X: Table) -> Ints:
        # Those in which some input is far beyond the range of the data.
        low, high = self.data_.points.min(axis=0), self.data_.points.max(axis=0)
        queries = self._queries(X)
        gaps = np.maximum(low - queries, queries - high)[:, high > low]
        return np.flatnonzero((gaps > _FAR * (high - low)[high > low]).any(axis=1))

    def rows_off_relations(self, X: Table) -> Ints:
        # Those that break a relation among the inputs of the data.
        features = self._features(self._queries(X))
        return np.flatnonzero(self._relations.are_broken_by(features))

    def to_record(self) -> storage.Record:
        record = self._record()
        record.notes["names"] = list(getattr(self, "feature_names_in_", ()))
        record.notes["outputs"] = self.output_names
        if self._labels:
            record.notes["labels"] = self._labels
        if self.takes_points:
            record.notes["takes_points"] = True
        if validation := vars(self).get("validation_"):
            record.arrays.update({name: getattr(validation, name) for name in _VALIDATION})
        return record

    def restore(self, record: storage.Record) -> Self:
        self._restore(record)
        if record.notes["names"]:
            self.feature_names_in_ = np.array(record.notes["names"], dtype=object)
        self.output_names = tuple(record.notes.get("outputs", ()))
        self._labels = tuple(map(str, record.notes.get("labels", ())))
        if record.notes.get("takes_points"):
            self.takes_points = True
        if "predictions" in record.arrays:
            values = self.data_.values
            stored = {name: record.arrays[name].reshape(values.shape) for name in _VALIDATION}
            self.validation_ = Validation(values, weights=self.data_.weights, **stored)
        return self

    def _by_output(self, results: Sequence[Any], axis: int = 1) -> Any:
        """One result for each output, in the form that `y` had."""
        return results[0] if self.y_train_.ndim == 1 else np.stack(results, axis=axis)

    def _features(self, queries: Floats) -> Floats:
        """The inputs as they are modelled, where that is not as they are given."""
        return queries

    def _point_features(self) -> single_point.Features:
        """`_features`, for compiled code."""
        return single_point.Features.plain(self.n_features_in_)

    @functools.cached_property
    def _relations(self) -> Relations:
        return Relations.of(self._features(self.data_.points))

    def _forget_validation(self) -> None:
        """And whatever else was worked out from the data."""
        vars(self).pop("validation_", None)
        vars(self).pop("_relations", None)


def read_level(level: float) -> float:
    if not 0 < checks.real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return float(level)


def load(path: FilePath) -> Any:
    """Read a model file.

    Parameters
    ----------
    path
        A file that a model's `save` wrote, with this release or an earlier one.

    Returns
    -------
    Model
        The fitted model, of the class that was saved.

    Examples
    --------
    >>> fs.RBF().fit([[0], [1], [2]], [0, 2, 4]).save("line.npz")
    >>> fs.load("line.npz").predict([[1.5]])
    array([3.])
    """
    with storage.reading(path) as record:
        return record.estimator.restore(record)
