"""scikit-learn's estimator protocol, without importing scikit-learn.

Some errors keep scikit-learn's wording, since its checks and its users' programs match on it.
"""

from __future__ import annotations

import copy
import functools
import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastsurr._typing import ArrayLike, Floats, Table
from fastsurr._util import checks
from fastsurr._util.labels import are_places, is_series, warn_if_shuffled, with_dicts

_FLOAT = np.dtype(np.float64)
_signature: Callable[[type], inspect.Signature] = functools.lru_cache(64)(inspect.signature)


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`."""


class Estimator:
    """Settings are the constructor's arguments, stored untouched and checked in `fit`."""

    n_features_in_: int
    feature_names_in_: NDArray[np.object_]
    output_names: tuple[str, ...] = ()  # of a DataFrame y
    takes_points = False  # whether it also reads X as `minimize` reads x0; see `as_table`
    _labels: tuple[str, ...] = ()  # of the columns of X, if they are not all text, and so no names
    _requests: Mapping[str, Mapping[str, bool | str | None]] = {}  # replaced, never changed

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _signature(type(self)).parameters}

    def set_params(self, **params: object) -> Self:
        for name, value in params.items():
            checks.one_of(f"a setting of {type(self).__name__}", name, self.get_params())
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        parameters = _signature(type(self)).parameters
        changed = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(parameters[name].default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags(
            estimator_type="regressor",
            target_tags=TargetTags(required=True, multi_output=True),
            regressor_tags=RegressorTags(),
        )

    def get_metadata_routing(self) -> Any:
        """What scikit-learn's pipelines and searches may pass on, where its routing is enabled."""
        from sklearn.utils.metadata_routing import MetadataRequest

        routing = MetadataRequest(owner=type(self).__name__)
        for method in ("fit", "score"):
            requested = self._requests.get(method, {})
            for name in self._metadata_of(method):
                getattr(routing, method).add_request(param=name, alias=requested.get(name))
        return routing

    def set_fit_request(self, **requests: bool | str | None) -> Self:
        """As in scikit-learn: whether routed metadata, such as `sample_weight`, goes to `fit`."""
        return self._request("fit", requests)

    def set_score_request(self, **requests: bool | str | None) -> Self:
        """Likewise for `score`."""
        return self._request("score", requests)

    def __sklearn_clone__(self) -> Self:
        clone = unfitted_copy(self)
        if self._requests:
            vars(clone)["_requests"] = self._requests
        return clone

    def _metadata_of(self, method: str) -> list[str]:
        """Its parameters after X and y."""
        function = getattr(self, method, None)
        return list(inspect.signature(function).parameters)[2:] if function else []

    def _request(self, method: str, requests: dict[str, bool | str | None]) -> Self:
        for name in requests:
            checks.one_of(
                f"what {type(self).__name__}.{method} takes", name, self._metadata_of(method)
            )
        self._requests = {**self._requests, method: {**self._requests.get(method, {}), **requests}}
        return self

    def note_columns(self, names: list[str], count: int) -> None:
        self.n_features_in_ = count
        vars(self).pop("feature_names_in_", None)
        if names:
            self.feature_names_in_ = np.array(names, dtype=object)

    def note_outputs(self, X: Table, y: ArrayLike) -> None:
        """And the other labels that the arrays of a fit do not keep."""
        vars(self).pop("output_names", None)
        if names := column_names(y):
            self.output_names = tuple(names)
        vars(self).pop("_labels", None)
        if not column_names(X) and (labels := _labels_of(X)):
            self._labels = labels
        warn_if_shuffled(X, stacklevel=4, y=y)

    def _check_labels(self, X: Table) -> None:
        """Columns without names go by position, which a new order of their labels contradicts."""
        labels = _labels_of(X) if self._labels else ()
        if labels != self._labels and sorted(labels) == sorted(self._labels):
            raise ValueError(
                f"X has the columns [{', '.join(labels)}], but the model was fitted on "
                f"[{', '.join(self._labels)}]"
            )

    def _check_outputs(self, X: Table, y: ArrayLike) -> None:
        warn_if_shuffled(X, stacklevel=4, y=y)
        names, fitted_names = column_names(y), list(self.output_names)
        if names != fitted_names and sorted(names) == sorted(fitted_names):
            raise ValueError(f"y has the columns {names}, but the model has {fitted_names}")

    def _table(self, X: Table) -> Any:
        require_fit(self)
        if self.takes_points:
            X = as_table(X, list(getattr(self, "feature_names_in_", ())))
        X = by_columns(X)
        self._check_labels(X)
        return X

    def _is_ready(self, X: Any) -> TypeGuard[Floats]:
        """Whether the kernels can take `X` as it is. This keeps the path of one query short."""
        return (
            type(X) is np.ndarray
            and X.dtype == _FLOAT
            and X.ndim == 2
            and X.shape[1] == vars(self).get("n_features_in_")
            and X.flags.carray
            and checks.is_finite(X)
        )

    def _queries(self, X: Table) -> Floats:
        """`X` as an array, checked against the inputs of the fit."""
        if self._is_ready(X):
            return X
        X = self._table(X)
        names = column_names(X)
        fitted_names = list(getattr(self, "feature_names_in_", names))
        if is_dict_of_columns(X) and sorted(names) == sorted(fitted_names):
            X = np.column_stack([X[name] for name in fitted_names or X])
        elif names and names != fitted_names:
            raise ValueError(
                f"X has the columns {names}, but the model was fitted on {fitted_names}"
            )
        queries = checks.matrix("X", X)
        if queries.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {queries.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input: its shape is {queries.shape}, "
                f"not (points, {self.n_features_in_})"
            )
        return queries


_Model = TypeVar("_Model", bound=Estimator)


def unfitted_copy(model: _Model) -> _Model:
    return type(model)(**copy.deepcopy(model.get_params()))


def require_fit(model: Estimator) -> None:
    """Raises scikit-learn's own error in a program that uses scikit-learn."""
    if not model.__sklearn_is_fitted__():
        error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", NotFittedError)
        raise error(f"This {type(model).__name__} is not fitted yet; call fit(X, y) first")


def _labels_of(table: Any) -> tuple[str, ...]:
    """Of the columns, as text, also where they are numbers or tuples."""
    return tuple(map(str, table if is_dict_of_columns(table) else getattr(table, "columns", ())))


def by_columns(table: Any) -> Any:
    """A list of dicts or of labelled Series, as a dict of columns. Any other table is kept."""
    if isinstance(table, list | tuple) and table and is_series(table[0]):
        is_named = all(isinstance(label, str) for label in table[0].index)
        table = with_dicts(table) if is_named else table
    if not (isinstance(table, list | tuple) and table and isinstance(table[0], Mapping)):
        return table
    for row, point in enumerate(table):
        if not isinstance(point, Mapping) or point.keys() != table[0].keys():
            raise ValueError(f"Row {row} of X is not a dict of {list(table[0])}, as the first is")
    return {name: [point[name] for point in table] for name in table[0]}


def as_table(points: Any, names: list[str]) -> Any:
    """One point or several. Any that have the `names` for labels become a dict of columns."""
    if hasattr(points, "columns"):
        labelled: Any = {label: points[label] for label in points.columns}
    else:
        labelled = by_columns(with_dicts(points))
    if is_dict_of_columns(labelled) and sorted(map(str, labelled)) == sorted(names):
        return {str(label): cells for label, cells in labelled.items()}
    if isinstance(points, Mapping) or hasattr(points, "columns") or hasattr(points, "toarray"):
        return points
    if names and is_dict_of_columns(labelled) and not are_places(list(labelled)):
        return labelled  # which is refused for its labels
    is_one_row = not checks.length(points) or checks.length(next(iter(points))) is None
    return np.atleast_2d(points) if is_one_row else points


def is_dict_of_columns(table: object) -> TypeGuard[Mapping[str, Any]]:
    return isinstance(table, Mapping) and not hasattr(table, "toarray")  # a sparse dok is a dict


def column_names(table: object) -> list[str]:
    """Of a DataFrame or a dict whose columns are all named by text; otherwise none."""
    table = by_columns(table[:1]) if isinstance(table, list | tuple) else table
    names = list(table if is_dict_of_columns(table) else getattr(table, "columns", ()))
    return names if all(isinstance(name, str) for name in names) else []


def training_data(X: Table, y: ArrayLike | None) -> tuple[Floats, Floats]:
    """Copies of X (n, d) and y (n,) or (n, k), checked against each other."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None")
    X = by_columns(X)
    points = checks.matrix("X", np.column_stack(list(X.values())) if is_dict_of_columns(X) else X)
    values = checks.floats("y", y)
    for count, what in zip(points.shape, ("sample", "feature")):
        if count == 0:
            raise ValueError(
                f"X has 0 {what}(s) (shape={points.shape}) while a minimum of 1 is required."
            )
    n = len(points)
    if values.ndim not in (1, 2) or len(values) != n or values.size == 0:
        raise ValueError(
            f"X has shape {points.shape}, so y must have shape ({n},) or ({n}, k), "
            f"not {values.shape}"
        )
    return points.copy(), checks.finite("y", values).copy()
