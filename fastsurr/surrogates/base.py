"""What all models share: checks, scaling, several outputs, prediction, validation and updates."""

import abc
import os
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numba
import numpy as np

from .. import checks
from ..kernels import surface
from ..kernels.blas import one_thread, threads_for
from ..kernels.runtime import Floats, Ints
from .estimator import Estimator, training_data
from .expansion import Expansion, Scaling, compose

Learned = dict[str, Any]  # what a fit chose by looking at the values, in JSON's types


class Fit(abc.ABC):
    """A model of scaled values (n, k) at scaled points (n, d)."""

    learned: Learned

    @abc.abstractmethod
    def parts(self) -> list[Expansion]:
        """The model is the sum of these."""

    @abc.abstractmethod
    def loo_errors(self) -> Floats:
        """Value minus leave-one-out prediction (n, k), with `learned` held; NaN where there is no closed form."""

    @abc.abstractmethod
    def extended(self, points: Floats, values: Floats) -> "Fit":
        """The fit to the old data followed by new data, with `learned` held."""

    def __call__(self, points: Floats) -> Floats:
        return np.sum([part(points) for part in self.parts()], axis=0)


class Surrogate(Estimator, abc.ABC):
    """A model of one or several outputs. `X_train_` and `y_train_` hold its data."""

    _one_fit_for_all_outputs: ClassVar[bool] = False

    @abc.abstractmethod
    def _check(self, n: int, d: int) -> None:
        """Refuse bad settings, and data of a size that the model cannot take."""

    @abc.abstractmethod
    def _learn(self, points: Floats, values: Floats, scale: Floats, start: Learned | None) -> Learned:
        """Choose the hyperparameters for data whose inputs were multiplied by `scale`.

        `start` is the choice for similar data, if there is one.
        """

    @abc.abstractmethod
    def _solve(self, points: Floats, values: Floats, learned: Learned) -> Fit:
        """Fit scaled data with the hyperparameters held."""

    def fit(self, X: Any, y: Any) -> Self:
        """Fit values `y`, (n,) or (n, k), at points `X` (n, d)."""
        points, values = training_data(X, y)
        self._fit(points, values)
        self._note_columns(X, points.shape[1])
        return self

    def _fit(
        self,
        points: Floats,
        values: Floats,
        learned: Sequence[Learned] = (),
        hold: bool = False,
        scaling: Scaling | None = None,
    ) -> Self:
        """Fit checked data, starting from the hyperparameters `learned` or, with `hold`, keeping them."""
        self._check(*points.shape)
        scaling = scaling or Scaling.of(points, values.reshape(len(values), -1))
        scaled, groups = self._scale(scaling, points, values)
        with threads_for(len(points)):
            if not hold:
                starts: Sequence[Learned | None] = learned or [None] * len(groups)
                learned = [self._learn(scaled, group, scaling.scale, start) for group, start in zip(groups, starts)]
            fits = [self._solve(scaled, group, chosen) for group, chosen in zip(groups, learned, strict=True)]
        return self._adopt(points, values, scaling, fits)

    def _refit(self, points: Floats, values: Floats, hold: bool = False) -> Self:
        """`fit` inside an optimisation: no checks, and the last hyperparameters are the start, or are held."""
        learned = [fit.learned for fit in getattr(self, "_fits", ())]
        return self._fit(points, values, learned, hold and bool(learned))

    def _scale(self, scaling: Scaling, points: Floats, values: Floats) -> tuple[Floats, list[Floats]]:
        """The scaled points, and the scaled values for each fit."""
        outputs = scaling.outputs(values.reshape(len(values), -1))
        groups = [outputs] if self._one_fit_for_all_outputs else [column[:, None].copy() for column in outputs.T]
        return scaling.inputs(points), groups

    def _adopt(self, points: Floats, values: Floats, scaling: Scaling, fits: list[Fit]) -> Self:
        self.X_train_, self.y_train_, self._scaling, self._fits = points, values, scaling, fits
        self.n_features_in_ = points.shape[1]
        outputs = [(parts, c) for parts in (fit.parts() for fit in fits) for c in range(parts[0].weights.shape[1])]
        self._surfaces = [
            compose(parts, column, scaling.shift, scaling.scale, mean, spread)
            for (parts, column), mean, spread in zip(outputs, scaling.mean, scaling.spread)
        ]
        return self

    def _by_output(self, results: Sequence[Any], axis: int = 1) -> Any:
        return results[0] if self.y_train_.ndim == 1 else np.stack(results, axis=axis)

    def predict(self, X: Any) -> Any:
        """Values at `X` (m, d): (m,), or (m, k) if `y` had k columns."""
        queries = self._queries(X)
        return self._by_output([surface.predict(output, queries) for output in self._surfaces])

    def gradient(self, X: Any) -> Floats:
        """Gradients at `X` (m, d): (m, d), or (m, k, d)."""
        queries = self._queries(X)
        return self._by_output([surface.gradient(output, queries) for output in self._surfaces])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R squared, averaged over the outputs."""
        predicted = self.predict(X).reshape(-1, len(self._surfaces))
        values = checks.floats("y", y).reshape(predicted.shape)
        error = np.average((values - predicted) ** 2, 0, sample_weight)
        spread = np.average((values - np.average(values, 0, sample_weight)) ** 2, 0, sample_weight)
        return float(np.mean(np.where(spread > 0, 1 - error / np.where(spread > 0, spread, 1), error == 0)))

    def update(self, X: Any, y: Any) -> Self:
        """Add samples, keeping the scaling and hyperparameters. O(n^2) for each sample of an RBF or Kriging model."""
        points, values = training_data(self._queries(X), np.atleast_1d(y))
        if values.size != len(points) * len(self._surfaces):
            raise ValueError(f"y has shape {values.shape}, but the model has {len(self._surfaces)} output(s)")
        points = np.concatenate([self.X_train_, points])
        values = np.concatenate([self.y_train_, values.reshape(-1, *self.y_train_.shape[1:])])
        self._check(*points.shape)
        if (np.ptp(points, axis=0) > 0)[self._scaling.scale == 0].any():  # the scaling would ignore that input
            return self._fit(points, values)
        scaled, groups = self._scale(self._scaling, points, values)
        with one_thread:
            fits = [fit.extended(scaled, group) for fit, group in zip(self._fits, groups)]
        return self._adopt(points, values, self._scaling, fits)

    def loo_predict(self, *, refit: bool = False) -> Floats:
        """Each training value, predicted from all the others.

        In closed form, with the scaling and hyperparameters held; `refit=True` fits anew for each point, in parallel.
        """
        self._require_fit()
        n = len(self.X_train_)
        if n < 2:
            raise ValueError("Leave-one-out needs at least 2 points, and the model has 1")
        if refit:
            from joblib import Parallel, delayed

            with one_thread:
                run = Parallel(n_jobs=numba.get_num_threads(), backend="threading")
                return np.array(run(delayed(self._predict_without)(row) for row in range(n)))
        scaled, groups = self._scale(self._scaling, self.X_train_, self.y_train_)
        with threads_for(n):
            errors = np.hstack([self._loo_errors(fit, scaled, group) for fit, group in zip(self._fits, groups)])
        return self.y_train_ - (errors * self._scaling.spread).reshape(self.y_train_.shape)

    def _predict_without(self, row: int) -> Floats:
        model = self._unfitted()._fit(np.delete(self.X_train_, row, 0), np.delete(self.y_train_, row, 0))
        return model.predict(self.X_train_[[row]])[0]

    def _loo_errors(self, fit: Fit, points: Floats, values: Floats) -> Floats:
        errors = fit.loo_errors()
        for row in np.flatnonzero(~np.isfinite(errors).all(axis=1)):
            errors[[row]] = self._fold_errors(fit.learned, points, values, np.array([row]))
        return errors

    def _fold_errors(self, learned: Learned, points: Floats, values: Floats, fold: Ints) -> Floats:
        """Value minus prediction in the rows `fold`, by a fit to the other rows with `learned` held."""
        return values[fold] - self._solve(np.delete(points, fold, 0), np.delete(values, fold, 0), learned)(points[fold])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file for `fastsurr.load`."""
        from .storage import save

        self._require_fit()
        save(self, path)


def surface_of(model: Surrogate) -> surface.Surface:
    """The compiled form of a fitted model of one output."""
    if not isinstance(model, Surrogate):
        raise TypeError(f"model must be a fastsurr model such as RBF or Kriging, not {type(model).__name__}")
    model._require_fit()
    if len(model._surfaces) != 1:
        raise ValueError(f"model must have one output, not {len(model._surfaces)}")
    return model._surfaces[0]
