"""The interface that all models share: checks, several outputs, prediction, updates and files."""

import abc
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numba
import numpy as np

from fastsurr._typing import ArrayLike, FilePath, Floats
from fastsurr._util import checks
from fastsurr.kernels import surface
from fastsurr.kernels.blas import one_thread
from fastsurr.surrogates import storage
from fastsurr.surrogates.estimator import Estimator, require_fit, training_data
from fastsurr.surrogates.fitting import Fit, Learned, Learner, Solution


class Surrogate(Estimator, abc.ABC):
    """A model of one or several outputs. `X_train_` and `y_train_` hold its data."""

    _one_fit_for_all_outputs: ClassVar[bool] = False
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

        `start` is the choice for similar data, if there is one.
        """

    @abc.abstractmethod
    def _solve(self, points: Floats, values: Floats, learned: Learned) -> Fit:
        """Fit scaled data with the hyperparameters held."""

    @property
    def learner(self) -> Learner:
        """Those three steps, for the parts of the library that fit a model to their own data."""
        return Learner(self._check, self._learn, self._solve, self._one_fit_for_all_outputs)

    # What users call

    @property
    def X_train_(self) -> Floats:
        return self.solution_.points

    @property
    def y_train_(self) -> Floats:
        return self.solution_.values

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model.

        Parameters
        ----------
        X
            The points (n, d): an array, nested lists or a DataFrame.
        y
            Their values (n,), or (n, k) for k outputs.

        Returns
        -------
        The model itself.
        """
        points, values = training_data(X, y)
        self.solution_ = self.learner.fit(points, values)
        self._note_columns(X, points.shape[1])
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The values at `X` (m, d): (m,), or (m, k) if `y` had k columns."""
        queries = self._queries(X)
        surfaces = self.solution_.surfaces
        return self._by_output([surface.predict(output, queries) for output in surfaces])

    def gradient(self, X: ArrayLike) -> Floats:
        """The gradients at `X` (m, d): (m, d), or (m, k, d)."""
        queries = self._queries(X)
        surfaces = self.solution_.surfaces
        return self._by_output([surface.gradient(output, queries) for output in surfaces])

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R squared of the predictions at `X` against `y`, averaged over the outputs."""
        predicted = self.predict(X).reshape(-1, len(self.solution_.surfaces))
        values = checks.floats("y", y).reshape(predicted.shape)
        weights = None if sample_weight is None else checks.floats("sample_weight", sample_weight)
        error = np.average((values - predicted) ** 2, 0, weights)
        variance = np.average((values - np.average(values, 0, weights)) ** 2, 0, weights)
        explained = 1 - error / np.where(variance > 0, variance, 1)
        return float(np.mean(np.where(variance > 0, explained, error == 0)))

    def update(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add samples, keeping the scaling and the hyperparameters. Returns the model itself.

        Each sample costs an RBF or Kriging model O(n^2), where a new fit costs O(n^3).
        """
        points, values = training_data(self._queries(X), np.atleast_1d(y))
        outputs = len(self.solution_.surfaces)
        if values.size != len(points) * outputs:
            raise ValueError(f"y has shape {values.shape}, but the model has {outputs} output(s)")
        values = values.reshape(-1, *self.y_train_.shape[1:])
        self.solution_ = self.learner.extend(self.solution_, points, values)
        return self

    def loo_predict(self, *, refit: bool = False) -> Floats:
        """Each training value, predicted from all the others.

        Parameters
        ----------
        refit
            Fit anew for each point, in parallel. Otherwise the scaling and the hyperparameters
            are held, and the result is in closed form.

        Returns
        -------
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

    def save(self, path: FilePath) -> None:
        """Write the model to a file for `fastsurr.load`."""
        require_fit(self)
        solution = self.solution_
        names = list(getattr(self, "feature_names_in_", ()))
        content = storage.ModelFile(
            self, solution.learned, names, solution.points, solution.values, solution.scaling
        )
        storage.write(path, content)

    def _by_output(self, results: Sequence[Any], axis: int = 1) -> Any:
        """One result for each output, in the form that `y` had."""
        return results[0] if self.y_train_.ndim == 1 else np.stack(results, axis=axis)

    def _predict_without(self, row: int) -> Floats:
        rest = self.learner.fit(np.delete(self.X_train_, row, 0), np.delete(self.y_train_, row, 0))
        query = self.X_train_[[row]]
        return self._by_output([surface.predict(output, query) for output in rest.surfaces])[0]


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
    with storage.reading(path) as stored:
        model = stored.estimator
        model.solution_ = model.learner.fit_held(
            stored.points, stored.values, stored.learned, stored.scaling
        )
    model.n_features_in_ = stored.points.shape[1]
    if stored.names:
        model.feature_names_in_ = np.array(stored.names, dtype=object)
    return model


def refit(model: Surrogate, points: Floats, values: Floats, hold: bool = False) -> Surrogate:
    """`fit` inside an optimisation: no checks, and the last hyperparameters are the start.

    With `hold` they are kept as they are.
    """
    learned = model.solution_.learned if hasattr(model, "solution_") else []
    fit = model.learner.fit_held if hold and learned else model.learner.fit
    model.solution_ = fit(points, values, learned)
    model.n_features_in_ = points.shape[1]
    return model


def surface_of(model: Surrogate) -> surface.Surface:
    """The compiled form of a fitted model of one output."""
    if not isinstance(model, Surrogate):
        raise TypeError(
            f"model must be a fastsurr model such as RBF or Kriging, not {type(model).__name__}"
        )
    require_fit(model)
    surfaces = model.solution_.surfaces
    if len(surfaces) != 1:
        raise ValueError(f"model must have one output, not {len(surfaces)}")
    return surfaces[0]
