"""scikit-learn's estimator protocol, without importing scikit-learn."""

import copy
import inspect
import sys
from typing import Any, Self

import numpy as np

from .. import checks
from ..kernels.runtime import Floats


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`."""


class Estimator:
    """Settings are the constructor's arguments, stored untouched and checked in `fit`."""

    n_features_in_: int
    feature_names_in_: Any

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        for name, value in params.items():
            checks.one_of(f"a setting of {type(self).__name__}", name, self.get_params())
            setattr(self, name, value)
        return self

    def _unfitted(self) -> Self:
        return type(self)(**copy.deepcopy(self.get_params()))

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        changed = [f"{k}={v!r}" for k, v in self.get_params().items() if repr(v) != repr(defaults[k].default)]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        targets = TargetTags(required=True, multi_output=True)
        return Tags(estimator_type="regressor", target_tags=targets, regressor_tags=RegressorTags())

    def _require_fit(self) -> None:
        if not self.__sklearn_is_fitted__():
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", NotFittedError)
            raise error(f"This {type(self).__name__} is not fitted yet; call fit(X, y) first")

    def _note_columns(self, X: Any, count: int) -> None:
        self.n_features_in_ = count
        self.__dict__.pop("feature_names_in_", None)
        if names := _column_names(X):
            self.feature_names_in_ = np.array(names, dtype=object)

    def _queries(self, X: Any) -> Floats:
        self._require_fit()
        if (names := _column_names(X)) and names != list(getattr(self, "feature_names_in_", names)):
            raise ValueError(f"X has the columns {names}, but the model was fitted on {list(self.feature_names_in_)}")
        queries = checks.matrix("X", X)
        if queries.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {queries.shape[1]} features, but {type(self).__name__} is expecting {self.n_features_in_} "
                f"features as input: its shape is {queries.shape}, not (points, {self.n_features_in_})"
            )
        return queries


def _column_names(table: Any) -> list[str]:
    names = list(getattr(table, "columns", ()))
    return names if all(isinstance(name, str) for name in names) else []


def training_data(X: Any, y: Any) -> tuple[Floats, Floats]:
    """Copies of X (n, d) and y (n,) or (n, k), checked against each other."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None")
    points, values = checks.matrix("X", X), checks.floats("y", y)
    for count, what in zip(points.shape, ("sample", "feature")):
        if count == 0:
            raise ValueError(f"X has 0 {what}(s) (shape={points.shape}) while a minimum of 1 is required.")
    if values.ndim not in (1, 2) or len(values) != len(points) or values.size == 0:
        n = len(points)
        raise ValueError(f"X has shape {points.shape}, so y must have shape ({n},) or ({n}, k), not {values.shape}")
    return points.copy(), checks.finite("y", values).copy()
