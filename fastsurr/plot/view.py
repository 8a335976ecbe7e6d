"""The part of a model that a figure shows."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from fastsurr._typing import ArrayLike, Bounds, Floats, Points
from fastsurr.plot.canvas import literal
from fastsurr.space import Space
from fastsurr.sweeps import Runs

if TYPE_CHECKING:
    from fastsurr.optimize import Result

RESOLUTION = 161  # points at which a model is drawn, along each input


class FittedModel(Protocol):
    @property
    def X_train_(self) -> Floats: ...

    @property
    def y_train_(self) -> Floats: ...

    def predict(self, X: ArrayLike, /) -> Floats: ...


ModelOrResult: TypeAlias = "FittedModel | Result"


class View(NamedTuple):
    model: Any  # a `FittedModel`; each figure uses further methods of its own
    box: Floats  # (2, d): the range to draw
    centre: Floats  # (d,): where the inputs that are not drawn are held

    def input_name(self, k: int) -> str:
        if hasattr(self.model, "feature_names_in_"):
            return literal(self.model.feature_names_in_[k])
        return f"x[{k}]"


def model_of(source: ModelOrResult) -> Any:
    if isinstance(source, Mapping) and "front" in source:
        raise ValueError(
            "This figure shows one output, and the result has several objectives. Use "
            "fastsurr.plot.pareto, or fit a model to result.X and one column of result.F"
        )
    model: Any = source["surrogate"] if isinstance(source, Mapping) else source
    if isinstance(model, Runs):
        raise ValueError("model must be a fitted model; for a sweep, pass runs.surrogate")
    if not hasattr(model, "X_train_"):
        raise ValueError(f"model must be a fitted model, or a result with one, not {model!r:.200}")
    if model.y_train_.ndim != 1:
        raise ValueError(
            f"model must be a fitted model of one output, but its y has the shape "
            f"{model.y_train_.shape}; fit one column, as with fs.fit(runs.X, runs['name'])"
        )
    return model


def view_of(source: ModelOrResult, bounds: Bounds | None = None, at: Points | None = None) -> View:
    """By default over the range of the samples, and through the best of them."""
    model = model_of(source)
    sign = -1 if isinstance(source, Mapping) and source["sense"] == "max" else 1
    samples = model.X_train_
    if samples.dtype == object:
        raise ValueError(
            "A model with categories has no slices or contours; try fastsurr.plot.parity"
        )
    if bounds is None:
        bounds = np.column_stack([samples.min(axis=0), samples.max(axis=0)])
    space = Space(bounds)
    names = list(getattr(model, "feature_names_in_", ()))
    if names and len(names) == len(space.variables):  # labels are read, in `bounds` and in `at`
        places = list(range(len(names)))
        if space.labels is not None and set(space.labels) == set(names):
            places = list(map(space.labels.index, names))
        space = Space({name: space.variables[k] for name, k in zip(names, places)})
    if at is None:
        centre = samples[(sign * model.y_train_).argmin()]
    else:
        points, _ = space.read("at", at, inside=False)
        centre = points[0]
    return View(model, np.array([space.lower, space.upper]), centre)
