"""The models that are one `Solution`, and so have a compiled surface for each output."""

from __future__ import annotations

import abc
from typing import Self, TypeVar

import numba
import numpy as np

from fastsurr._typing import ArrayLike, Floats, Ints, Table
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.kernels.models import single_point, surface
from fastsurr.surrogates.core import storage
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.estimator import (
    column_names,
    require_fit,
    training_data,
    unfitted_copy,
)
from fastsurr.surrogates.core.fitting import Fit, Learned, Learner, Solution
from fastsurr.surrogates.core.scaling import Scaling
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.validation import LEVEL, Forecast


class Surrogate(Model):
    """A model of numbers that can be updated, and left out from in closed form."""

    solution_: Solution

    # What a subclass defines

    @abc.abstractmethod
    def _check(self, n: int, d: int) -> None:
        """Refuse bad settings, and data of a size that the model cannot take."""

    @abc.abstractmethod
    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        """Choose the hyperparameters for data whose inputs were multiplied by `scale`.

        `start` is the choice for similar data, if there is one. A model whose `fit` takes more
        than points and values gets those `Data.details` here and in `_solve`.
        """

    @abc.abstractmethod
    def _solve(self, points: Floats, values: Floats, learned: Learned) -> Fit:
        """Fit scaled data with the hyperparameters held."""

    def _has_one_fit_for_all_outputs(self) -> bool:
        return False

    # What users call

    def fit(self, X: Table, y: ArrayLike) -> Self:
        """Fit the model.

        Parameters
        ----------
        X
            The points (n, d): an array, nested lists or a DataFrame.
        y
            Their values (n,), or (n, k) for k outputs.

        Returns
        -------
        self
            The model itself.
        """
        return self._fit(X, y, Data(*training_data(X, y)))

    def predict(self, X: Table) -> Floats:
        """The values at `X` (m, d): (m,), or (m, k) if `y` had k columns."""
        queries = self._queries(X)
        return self.solution_.like_values(queries)

    def gradient(self, X: Table) -> Floats:
        """The gradients at `X` (m, d): (m, d), or (m, k, d)."""
        queries = self._queries(X)
        return self._like_y(self.solution_.gradient(queries))

    def update(self, X: Table, y: ArrayLike) -> Self:
        """Add samples, keeping the scaling and the hyperparameters. Returns the model itself.

        Each sample costs an RBF or Kriging model O(n^2), where a new fit costs O(n^3).
        """
        return self._extend(self._new_rows(X, y))

    def loo_predict(self, *, refit: bool = False) -> Floats:
        """Each training value, predicted from all the other rows, its own repeats included.

        For the error to expect on new points, see `validation_`.

        Parameters
        ----------
        refit
            Fit anew for each point, in parallel. Otherwise the scaling and the hyperparameters
            are held, and the result is in closed form.

        Returns
        -------
        ndarray
            An array in the shape of `y_train_`.
        """
        require_fit(self)
        n = len(self.X_train_)
        if n < 2:
            raise ValueError("Leave-one-out needs at least 2 points, and the model has 1")
        if not refit:
            return self.learner.loo_predictions(self.solution_)
        from joblib import Parallel, delayed

        with one_thread:
            in_threads = Parallel(n_jobs=numba.get_num_threads(), backend="threading")
            return np.array(in_threads(delayed(self._predict_without)(row) for row in range(n)))

    # What the rest of the library calls

    @property
    def learner(self) -> Learner:
        return Learner(self._check, self._learn, self._solve, self._has_one_fit_for_all_outputs())

    @property
    def data_(self) -> Data:
        return self.solution_.data

    def adopt(self, solution: Solution) -> Self:
        self.solution_ = solution
        self.n_features_in_ = solution.data.points.shape[1]
        self._forget_validation()
        return self

    def fitted_to(self, data: Data) -> Self:
        # A new model with these settings, which ignores the details that it has no use for.
        model = unfitted_copy(self)
        return model.adopt(model.learner.fit(self.usable(data)))

    def forecast(
        self, queries: Floats, level: float = LEVEL, noise: ArrayLike | None = None
    ) -> Forecast:
        if noise is not None:
            raise ValueError(f"Only Kriging can use noise, and this is a {type(self).__name__}")
        return Forecast.without_interval(self.predict(queries))

    def forecast_rows(self, unseen: Data) -> Forecast:
        return self.forecast(unseen.points)

    def point_steps(self) -> list[single_point.Step]:
        if not self.solution_.fits[0].has_surface:
            raise ValueError(
                "to_numba needs a model without neighbors, since that solves a system for each "
                "point; use predict, or fit a Kriging() to fewer rows"
            )
        return [single_point.Step(each, k) for k, each in enumerate(self.solution_.surfaces)]

    def usable(self, data: Data) -> Data:
        return Data(data.points, data.values)

    # Its own

    def _like_y(self, results: Floats) -> Floats:
        """Without the second axis, that of the outputs, if `y` had none."""
        return results[:, 0] if self.y_train_.ndim == 1 else results

    def _fit(self, X: Table, y: ArrayLike, data: Data) -> Self:
        self.adopt(self.learner.fit(data))
        self.note_columns(column_names(X), data.points.shape[1])
        self.note_outputs(X, y)
        return self

    def _new_rows(self, X: Table, y: ArrayLike) -> Data:
        self._check_outputs(X, y)
        points, values = training_data(self._queries(X), np.atleast_1d(y))
        outputs = self.data_.columns.shape[1]
        if values.size != len(points) * outputs:
            raise ValueError(f"y has shape {values.shape}, but the model has {outputs} output(s)")
        return Data(points, values.reshape(-1, *self.y_train_.shape[1:]))

    def _extend(self, new: Data) -> Self:
        return self.adopt(self.learner.extend(self.solution_, new))

    def _predict_without(self, row: int) -> Floats:
        return self.fitted_to(self.data_.without(row)).predict(self.X_train_[[row]])[0]

    def _forecast_without(self, rows: Ints) -> Forecast:
        return self.fitted_to(self.data_.without(rows)).forecast_rows(self.data_.take(rows))

    def _record(self) -> storage.Record:
        solution = self.solution_
        record = storage.Record(self, {"learned": solution.learned}, solution.scaling._asdict())
        record.put_data(solution.data)
        return record

    def _restore(self, record: storage.Record) -> None:
        scaling = Scaling._make(record.arrays[name] for name in Scaling._fields)
        self.adopt(self.learner.fit_held(record.data(), record.notes["learned"], scaling))


_Surrogate = TypeVar("_Surrogate", bound=Surrogate)


def refit(model: _Surrogate, points: Floats, values: Floats, hold: bool = False) -> _Surrogate:
    """`fit` inside an optimisation: no checks, and the last hyperparameters are the start.

    With `hold` they are kept as they are.
    """
    learned = model.solution_.learned if hasattr(model, "solution_") else []
    fit = model.learner.fit_held if hold and learned else model.learner.fit
    return model.adopt(fit(Data(points, values), learned))


def surface_of(model: Surrogate) -> surface.Surface:
    """The compiled form of a fitted model of one output."""
    if not isinstance(model, Surrogate):
        raise TypeError(
            f"model must be a fastsurr model such as RBF or Kriging, not {type(model).__name__}"
        )
    require_fit(model)
    if (outputs := model.data_.columns.shape[1]) != 1:
        raise ValueError(f"model must have one output, not {outputs}")
    return model.solution_.surfaces[0]
