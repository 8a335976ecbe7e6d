"""Whether the parts of a model file agree. Kernels check no index, so this comes before them."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

_NOT_NEGATIVE = ("nugget", "variance", "gamma", "weights", "stretch")  # among what is learned
_MOST_DEGREE = 50  # of an RBF's tail; the table of its terms grows as the square, at least


class Stored(Protocol):
    @property
    def estimator(self) -> Any: ...
    @property
    def notes(self) -> Mapping[str, Any]: ...
    @property
    def arrays(self) -> Mapping[str, Any]: ...
    @property
    def parts(self) -> Sequence["Stored"]: ...


def check_model(record: Stored) -> None:
    """Raises `ValueError`, or whatever a missing entry or a wrong type does."""
    kind = type(record.estimator).__name__
    if kind == "CoKriging":
        d, k = _check_levels(record.parts)
    elif kind == "Composite":
        d, k = _check_composite(record)
    else:
        d, k = _check_surrogate(record)
    _require(_are_names(record.notes["names"], d), "the names of the inputs")
    _require(_are_names(record.notes.get("outputs", []), k), "the names of the outputs")


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"there is a fault in {what}")


def _are_names(names: Any, count: int) -> bool:
    is_list = isinstance(names, list) and len(names) in (0, count)
    return is_list and all(isinstance(name, str) for name in names)


def _are_numbers(values: Any) -> bool:
    array = np.asarray(values)
    return array.dtype.kind in "fi" and bool(np.isfinite(array).all())


def _is_place(value: Any, count: int) -> bool:
    return type(value) is int and 0 <= value < count


def _sizes(record: Stored) -> tuple[int, int]:
    """The numbers of inputs and outputs."""
    points, values = record.arrays["X"], record.arrays["y"]
    _require(points.ndim == 2 and points.size, "the shape of X")
    _require(values.ndim in (1, 2) and values.size and len(values) == len(points), "the shape of y")
    return points.shape[1], values.size // len(values)


def _check_surrogate(record: Stored) -> tuple[int, int]:
    d, k = _sizes(record)
    for name, length in {"shift": d, "scale": d, "mean": k, "spread": k}.items():
        array = record.arrays[name]
        is_usable = array.shape == (length,) and array.dtype == np.float64 and _are_numbers(array)
        _require(is_usable, f"the array {name}")
    _require((record.arrays["spread"] > 0).all(), "the array spread")
    for learned in record.notes["learned"]:
        _check_learned(record.estimator, learned, d)
    return d, k


def _check_learned(model: Any, learned: Mapping[str, Any], d: int) -> None:
    _require((getattr(model, "degree", 0) or 0) <= _MOST_DEGREE, "the degree")
    for name in _NOT_NEGATIVE:
        if (entry := learned.get(name)) is not None:
            _require(_are_numbers(entry) and np.min(entry) >= 0, f"the {name}")
    if "epsilon" in learned:
        _require(_are_numbers(learned["epsilon"]) and learned["epsilon"] > 0, "epsilon")
    if "stretch" in learned:
        _require(np.shape(learned["stretch"]) == (d,), "the length scales")
    if "terms" in learned:
        _require((np.array(learned.get("reach", ()), float) > 0).all(), "the terms")
        _require(learned["terms"], "the terms")
        for term in learned["terms"]:
            _require(len(term) <= d, "the terms")
            for column, knot, side in term:
                _require(_is_place(column, d) and _are_numbers(knot), "the terms")
                _require(side in (-1, 0, 1), "the terms")
    if "members" in learned:
        members = model.member_models()
        _require(np.shape(learned["weights"]) == (len(members),), "the weights")
        _require(np.isclose(sum(learned["weights"]), 1), "the weights")
        for member, held in zip(members, learned["members"], strict=True):
            _check_learned(member, held, d)


def _check_levels(levels: Sequence[Stored]) -> tuple[int, int]:
    d, k = _sizes(levels[0])
    for number, level in enumerate(levels):
        _require(_sizes(level) == (d, k) and len(level.parts) == k, "the levels")
        inputs = d + 1 if number else d  # with the prediction of the level below
        _check_outputs(level.parts, inputs)
    return d, k


def _check_outputs(parts: Sequence[Stored], inputs: int) -> None:
    for part in parts:
        is_single = part.arrays["y"].ndim == 1
        _require(is_single and _check_surrogate(part) == (inputs, 1), "the model of an output")


def _check_composite(record: Stored) -> tuple[int, int]:
    d, k = _sizes(record)
    categories = record.notes["categories"]
    _require(isinstance(categories, list) and len(categories) == d, "the categories")
    inputs = 0
    for labels, codes in zip(categories, record.arrays["X"].T):
        if labels is not None:
            are_distinct = isinstance(labels, list) and len(set(labels)) == len(labels)
            _require(are_distinct and np.isin(codes, range(len(labels))).all(), "the categories")
        inputs += len(labels) if labels and len(labels) > 2 else 1
    for column in record.notes.get("log_scales", ()):
        is_numeric = _is_place(column, d) and categories[column] is None
        _require(is_numeric and (record.arrays["X"][:, column] > 0).all(), "the scales")
    _require(len(record.parts) == k, "the number of outputs")
    _require(len(record.estimator.logarithmic) in (0, k), "the number of outputs")
    _check_outputs(record.parts, inputs)
    return d, k
