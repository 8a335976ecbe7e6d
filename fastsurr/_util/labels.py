"""Containers whose entries have labels: pandas's, named tuples and structured arrays."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np


def is_series(given: object) -> bool:
    return hasattr(given, "iloc") and not hasattr(given, "columns")


def with_dicts(given: Any) -> Any:
    """A dict for a labelled row, and a list of dicts for a table. Anything else is kept."""
    if hasattr(given, "columns"):
        labels = list(given.columns)
        _check_distinct(labels)
        return [dict(zip(labels, row)) for row in zip(*(given[label] for label in labels))]
    if isinstance(given, np.ndarray) and given.dtype.names:
        return list(map(_row, given)) if given.ndim else _row(given[()])
    row = _row(given)
    return list(map(_row, row)) if isinstance(row, list | tuple) else row


def _row(given: Any) -> Any:
    if is_series(given):
        _check_distinct(list(given.index))
        return dict(given.items())
    if isinstance(given, tuple) and hasattr(given, "_fields"):
        return dict(zip(given._fields, given))
    if isinstance(given, np.void) and given.dtype.names:
        return dict(zip(given.dtype.names, given.item()))
    return given


def _check_distinct(labels: list[Any]) -> None:
    if len(set(labels)) < len(labels):
        raise ValueError(f"The labels {labels} must differ from each other")


def first_labels(rows: Any) -> list[Any] | None:
    """Of what `with_dicts` gave, if it has any."""
    candidates = rows if isinstance(rows, list) else [rows]
    return next((list(row) for row in candidates if isinstance(row, Mapping)), None)


def are_places(labels: list[Any]) -> bool:
    """Whether they are only the numbers that pandas gives by default."""
    return labels == list(range(len(labels)))


def check_same_order(names: tuple[str, str], points: Any, results: Any) -> None:
    """Whether the order or the index pairs such rows, only the user knows."""
    if not (hasattr(points, "columns") and hasattr(points, "iloc") and hasattr(results, "iloc")):
        return
    if _are_shuffled_apart(points, results):
        raise ValueError(
            f"{names[0]} and {names[1]} have the same index in different orders. Pass "
            f"{names[1]}.loc[{names[0]}.index] to pair them by it, or {names[1]}.to_numpy() "
            "to pair them by position"
        )


def warn_if_shuffled(X: Any, stacklevel: int = 3, **others: Any) -> None:
    """Of any of pandas's objects that has the rows of the first in another order."""
    columns = X.items() if isinstance(X, dict) and not hasattr(X, "toarray") else ()
    given = {"X": X, **{f"X[{name!r}]": column for name, column in columns}, **others}
    indexed = [name for name, each in given.items() if hasattr(each, "iloc")]
    for name in indexed[1:]:
        if _are_shuffled_apart(given[indexed[0]], given[name]):
            warnings.warn(
                f"{indexed[0]} and {name} have the same index in different orders; "
                "rows are paired by position",
                stacklevel=stacklevel,
            )


def _are_shuffled_apart(first: Any, second: Any) -> bool:
    return not first.index.equals(second.index) and set(first.index) == set(second.index)
