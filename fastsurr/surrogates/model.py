"""What every model that predicts offers: scores, validation, intervals and files."""

from __future__ import annotations

import abc
import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from fastsurr._typing import ArrayLike, FilePath, Floats, Ints, Seed, Table
from fastsurr._util import checks
from fastsurr.surrogates import storage
from fastsurr.surrogates.data import Data
from fastsurr.surrogates.estimator import Estimator, require_fit
from fastsurr.surrogates.validation import (
    Forecast,
    Validation,
    cross_validate,
    half_width,
    r_squared,
    split_rows,
)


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
    def _forecast_without(self, rows: Ints) -> Forecast:
        """For these rows of the data, by a model like this one that is fitted to the others."""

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

    def predict_interval(self, X: Table, level: float = 0.95) -> tuple[Floats, Floats]:
        """The range in which a new measurement is expected.

        Kriging takes it from its posterior and its noise. Other models take it from the errors
        in `validation_`, so it has one width and holds only for points like those of the data.

        Parameters
        ----------
        X
            The points (m, d).
        level
            The chance that a measurement lies within its range.

        Returns
        -------
        The lower and the upper ends, each in the shape that `predict` gives.
        """
        level = read_level(level)
        mean = self.predict(X)
        reach = half_width(self.validation_.errors, level)
        return mean - reach, mean + reach

    def score(self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R squared of the predictions at `X` against `y`, averaged over the outputs."""
        predicted = self.predict(X)
        values = checks.floats("y", y).reshape(predicted.shape)
        weights = None if sample_weight is None else checks.floats("sample_weight", sample_weight)
        return float(np.mean(r_squared(values, predicted, weights)))

    def save(self, path: FilePath) -> None:
        """Write the model to a file for `fastsurr.load`."""
        require_fit(self)
        storage.write(path, self.to_record())

    # What the rest of the library calls

    def cross_validate(self, groups: Ints | None, rng: Seed) -> Validation:
        data = self.data_._replace(groups=groups)
        return cross_validate(data, self._forecast_without, split_rows(data, rng))

    def to_record(self) -> storage.Record:
        record = self._record()
        record.notes["names"] = list(getattr(self, "feature_names_in_", ()))
        if validation := vars(self).get("validation_"):
            record.arrays.update(predictions=validation.predictions, covered=validation.covered)
        return record

    def restore(self, record: storage.Record) -> Self:
        self._restore(record)
        if record.notes["names"]:
            self.feature_names_in_ = np.array(record.notes["names"], dtype=object)
        if "predictions" in record.arrays:
            values = self.data_.values
            stored = [
                record.arrays[name].reshape(values.shape) for name in ("predictions", "covered")
            ]
            self.validation_ = Validation(values, stored[0], stored[1], self.data_.weights)
        return self

    def _by_output(self, results: Sequence[Any], axis: int = 1) -> Any:
        """One result for each output, in the form that `y` had."""
        return results[0] if self.y_train_.ndim == 1 else np.stack(results, axis=axis)

    def _forget_validation(self) -> None:
        vars(self).pop("validation_", None)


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
    The fitted model, of the class that was saved.

    Examples
    --------
    >>> fs.RBF().fit([[0], [1], [2]], [0, 2, 4]).save("line.npz")
    >>> fs.load("line.npz").predict([[1.5]])
    array([3.])
    """
    with storage.reading(path) as record:
        return record.estimator.restore(record)
