"""`fit` and `validate`."""

from __future__ import annotations

import copy
from typing import Any, Protocol, cast

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Ints, Seed, Table
from fastsurr._util import checks
from fastsurr._util.floating import allowing_underflow
from fastsurr._util.labels import warn_if_shuffled
from fastsurr.kernels.linalg.blas import threads_for
from fastsurr.kernels.side_by_side import side_by_side
from fastsurr.surrogates.core.data import Data, read_groups, with_details
from fastsurr.surrogates.core.estimator import Estimator, training_data, unfitted_copy
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.tabular.choice import Choice, choose, solver_for
from fastsurr.surrogates.tabular.columns import Columns
from fastsurr.surrogates.tabular.composite import Composite, Part, forecast_by
from fastsurr.surrogates.tabular.field import Field
from fastsurr.surrogates.validation import Forecast, Validation, cross_validate, split_rows


class Regressor(Protocol):
    """A model of fastsurr's, or any with scikit-learn's conventions."""

    def fit(self, X: Any, y: Any, /) -> Any: ...


def fit(
    X: Table,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    rng: Seed = 0,
) -> Model:
    """Choose a model for a table, fit it, and say how well it predicts.

    It tries Kriging with four correlations, a smoothed RBF, polynomials, MARS, a mixture of them,
    and Kriging of log(y). Kriging is kept unless the data clearly favour another. Beyond 2,000
    settings only Kriging is tried, and beyond 5,000 it has `neighbors=30`.

    Parameters
    ----------
    X
        The inputs (n, d): an array, a DataFrame, or a dict of columns. A column of text, or of
        pandas's "category" type, holds categories.
    y
        The outputs (n,) or (n, k). Each gets a model of its own.
    groups
        A label for each row, such as its batch or specimen. The model is then chosen and judged
        by how it predicts groups that it has not seen. Rows with the same inputs always count
        as a group.
    noise
        The known noise variance, in the units of `y` squared: one number, or one for each row.
        Only Kriging can use it, so only Kriging is tried.
    rng
        Splits the rows for the validation. The model does not depend on it.

    Returns
    -------
    Model
        The fitted model. Its `validation_` comes from repeating the choice without each fold.

    Examples
    --------
    >>> X = fs.designs.maximin_lhs(40, 2, rng=0)
    >>> model = fs.fit(X, np.sin(5 * X[:, 0]) + X[:, 1])
    >>> type(model).__name__, model.validation_.r2 > 0.999
    ('Kriging', True)
    """
    columns = Columns.of(X)
    coded = with_details(Data(*training_data(columns.codes(X), y)), noise=noise, groups=groups)
    warn_if_shuffled(X, groups=groups, noise=noise)
    model = _fit(columns, coded, rng)
    model.note_outputs(X, y)
    return model


def fit_coded(columns: Columns, codes: Floats, values: Floats) -> Model:
    """As `fit`, for the `Columns.of_space` and the values of points in that space."""
    model = _fit(columns, Data(codes, values), rng=0)
    model.takes_points = True
    return model


@allowing_underflow
def _fit(columns: Columns, coded: Data, rng: Seed) -> Model:
    data = coded._replace(points=columns.inputs(coded.points))
    held_out = split_rows(data, rng)
    solver = solver_for(data)

    def forecast(rows: Ints) -> Forecast:
        rest = data.without(rows)
        fields = [choice.standings.field_without(rows) for choice in choices]
        return forecast_by(_parts(_choices(rest, solver, fields), rest), data.take(rows))

    with threads_for(len(data.points)):
        choices = _choices(data, solver, [Field()] * data.columns.shape[1])
        model = _assemble(choices, columns, coded, data)
        model.validation_ = cross_validate(data, forecast, held_out)
    return model


def _choices(data: Data, solver: Kriging | None, fields: list[Field]) -> list[Choice]:
    """For each output, from its field."""
    outputs = range(len(fields))
    return side_by_side(
        lambda k: choose(data.output(k), solver, fields[k]), outputs, len(data.points)
    )


def _parts(choices: list[Choice], data: Data) -> list[Part]:
    return [choice.fitted(data.output(k)) for k, choice in enumerate(choices)]


def _assemble(choices: list[Choice], columns: Columns, coded: Data, data: Data) -> Model:
    """The plainest class that can hold the choices."""
    models = [choice.model for choice in choices]
    logarithmic = [choice.is_logarithmic for choice in choices]
    is_one_kind = len(models) == 1 or all(isinstance(model, Kriging) for model in models)
    if not columns.is_plain or any(logarithmic) or not is_one_kind:
        composite = Composite(list(map(unfitted_copy, models)), logarithmic=logarithmic)
        return composite.adopt(columns, coded, _parts(choices, data))
    model = models[0]
    if len(set(map(repr, models))) > 1:
        model = unfitted_copy(model).set_params(correlation="auto")
    learned = [choice.learned for choice in choices]
    model.adopt(model.learner.fit_held(model.usable(data), learned))
    model.note_columns(columns.names, len(columns.categories))
    return model


def validate(
    model: Regressor,
    X: Any,
    y: Any,
    *,
    groups: ArrayLike | None = None,
    rng: Seed = 0,
) -> Validation:
    """Cross-validate a kind of model on a table.

    For each of 5 folds (10 below 80 settings) a copy is fitted to the other rows, from nothing.

    Parameters
    ----------
    model
        One of ours, or any with scikit-learn's `fit` and `predict`. Only its settings are used,
        and it is left as it is.
    X, y
        As its `fit` takes them.
    groups
        A label for each row; for `CoKriging`, for each costliest row. Rows with the same label,
        or the same inputs, share a fold.
    rng
        Splits the rows.

    Returns
    -------
    Validation
        A record with `rmse`, `r2`, `max_error`, `coverage` and `predictions`.

    Examples
    --------
    >>> X = fs.designs.maximin_lhs(30, 2, rng=0)
    >>> fs.validate(fs.Polynomial(2), X, X[:, 0] * X[:, 1]).rmse < 1e-12
    True
    """
    if isinstance(model, Model):
        fitted = cast(Any, unfitted_copy(model)).fit(X, y)
        warn_if_shuffled(X, groups=groups)
        labels = None if groups is None else read_groups(groups, len(fitted.y_train_))
        return fitted.cross_validate(labels, rng)
    if isinstance(model, type) or not hasattr(model, "fit"):
        raise TypeError(f"model must be a model such as fs.Kriging(), not {model!r}")

    columns = Columns.of(X)
    data = with_details(Data(*training_data(columns.codes(X), y)), groups=groups)
    warn_if_shuffled(X, y=y, groups=groups)
    table = X if hasattr(X, "iloc") else columns.cells(data.points)
    by_row = getattr(table, "iloc", table)

    def forecast(rows: Ints) -> Forecast:
        others = np.delete(np.arange(len(data.points)), rows)
        fitted = _fresh(model)
        fitted.fit(by_row[others], data.values[others])
        return _foreign_forecast(fitted, by_row[rows], data.values[rows].shape)

    return cross_validate(data, forecast, split_rows(data, rng), in_threads=False)


def _fresh(model: Any) -> Any:
    """A copy that has learned nothing, where the model can say what that is."""
    if isinstance(model, Estimator):
        return unfitted_copy(model)
    return (
        model.__sklearn_clone__() if hasattr(model, "__sklearn_clone__") else copy.deepcopy(model)
    )


def _foreign_forecast(model: Any, queries: Any, shape: tuple[int, ...]) -> Forecast:
    def read(values: ArrayLike) -> Floats:
        return checks.floats("A prediction", values).reshape(shape)

    if hasattr(model, "predict"):
        return Forecast.without_interval(read(model.predict(queries)))
    lower, upper = map(read, model.predict_interval(queries))  # an IntervalModel
    return Forecast((lower + upper) / 2, lower, upper)
