"""A subclass that replaces only the likelihood, its gradient and prediction."""

import math
import warnings
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack
from sklearn import gaussian_process
from sklearn.utils.validation import validate_data

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.compat.sklearn.translation import Translation, UnknownKernel
from fastsurr.kernels.kriging import covariance
from fastsurr.kernels.linalg.blas import threads_for
from fastsurr.kernels.linalg.triangular import factorise, inverse
from fastsurr.surrogates.core.algebra import add_to_diagonal

_NO_FACTOR = np.empty((0, 0))
_MOST_OUTPUTS = 64  # for our prediction; with more, it is a matrix product that BLAS does better


class GaussianProcessRegressor(gaussian_process.GaussianProcessRegressor):
    """A drop-in for `sklearn.gaussian_process.GaussianProcessRegressor`.

    It makes the same search from the same start. Sums and products of ConstantKernel, RBF, Matern
    (nu = 0.5, 1.5, 2.5 or inf), WhiteKernel, RationalQuadratic, DotProduct and ExpSineSquared run
    on our kernels; any other is left to scikit-learn.

    Attributes
    ----------
    accelerated_
        Whether the fitted kernel runs on ours. All other attributes are scikit-learn's.

    Examples
    --------
    >>> from fastsurr.compat.sklearn import GaussianProcessRegressor
    >>> X = np.linspace(0, 3, 8)[:, None]
    >>> model = GaussianProcessRegressor().fit(X, np.sin(X[:, 0]))
    >>> model.accelerated_, model.predict([[1.0]]).round(3)
    (True, array([0.841]))
    """

    @property
    def accelerated_(self) -> bool:
        if not hasattr(self, "X_train_"):
            raise AttributeError("accelerated_ is known only after fit")
        return self._translate() is not None

    def _translate(self) -> Translation | None:
        """Anew each time, since some libraries edit `kernel_` after the fit."""
        points = getattr(self, "X_train_", None)
        if not hasattr(self, "n_features_in_"):  # the kernel takes objects of any kind
            return None
        if not (
            isinstance(points, np.ndarray) and points.ndim == 2 and points.dtype.kind in "biuf"
        ):
            return None
        try:
            return Translation(self.kernel_, points.shape[1])
        except UnknownKernel:
            return None

    def fit(self, X: Any, y: Any) -> Self:
        """As scikit-learn's."""
        self._search: list[Translation | None] = []  # takes the translation for this fit
        try:
            with threads_for(checks.length(y) or 0):
                super().fit(X, y)
        finally:
            del self._search
        self.L_: Floats = np.ascontiguousarray(self.L_)  # as our kernels read it
        return self

    def log_marginal_likelihood(
        self, theta: Any = None, eval_gradient: bool = False, clone_kernel: bool = True
    ) -> Any:
        """As scikit-learn's."""
        search = getattr(self, "_search", None)
        if search == []:
            search.append(self._translate())
        translation = search[0] if search else self._translate()
        try:
            if theta is None or translation is None:
                raise UnknownKernel
            formula = translation.at(np.asarray(theta, float))
        except UnknownKernel:
            return super().log_marginal_likelihood(theta, eval_gradient, clone_kernel)
        if not (clone_kernel or search):  # it is slow, and a fit sets the best one at its end
            self.kernel_.theta = theta

        points = checks.floats("X", self.X_train_)
        values = checks.floats("y", self.y_train_).reshape(len(points), -1)
        factor = covariance.lower_gram(formula, points)
        add_to_diagonal(factor, self.alpha)
        if not factorise(factor):
            return (-np.inf, np.zeros_like(theta)) if eval_gradient else -np.inf
        solved = np.ascontiguousarray(lapack.dpotrs(factor.T, values)[0])
        n, outputs = values.shape
        normalisation = np.log(factor.diagonal()).sum() + n / 2 * math.log(2 * math.pi)
        likelihood = -0.5 * np.vdot(values, solved) - outputs * normalisation
        if not eval_gradient:
            return likelihood
        gradient = covariance.likelihood_gradient(formula, points, inverse(factor), solved)
        return likelihood, translation.by_theta(gradient)

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """As scikit-learn's."""
        translation = None if return_cov else self._translate()
        if translation is None or self.alpha_.size > _MOST_OUTPUTS * len(self.alpha_):
            return super().predict(X, return_std, return_cov)
        queries = self._checked(X)
        points = checks.floats("X", self.X_train_)
        solved = checks.floats("alpha_", self.alpha_).reshape(len(points), -1)
        factor = checks.floats("L_", self.L_) if return_std else _NO_FACTOR
        means, explained = covariance.predict(translation.formula, points, solved, factor, queries)
        means = _squeezed(self._y_train_std * means + self._y_train_mean)
        if not return_std:
            return means
        variances = self.kernel_.diag(queries) - explained
        if (variances < 0).any():  # with scikit-learn's wording, which programs filter by
            warnings.warn(
                "Predicted variances smaller than 0. Setting those variances to 0.", stacklevel=2
            )
        return means, _squeezed(np.outer(np.sqrt(np.maximum(variances, 0)), self._y_train_std))

    def _checked(self, X: Any) -> Floats:
        """scikit-learn's check takes longer than a small prediction, so a plain array skips it."""
        is_plain = type(X) is np.ndarray and X.dtype == float and X.size > 0
        fits = is_plain and X.shape[1:] == (self.n_features_in_,) and np.isfinite(X).all()
        if not fits or hasattr(self, "feature_names_in_"):
            X = validate_data(self, X, dtype="numeric", reset=False)
        return checks.floats("X", X)


def _squeezed(columns: Floats) -> Floats:
    return columns[:, 0] if columns.shape[1] == 1 else np.ascontiguousarray(columns)
