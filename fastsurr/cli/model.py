"""`fit` and `predict`: a model of a table of data."""

import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np

from fastsurr.cli.output import print_csv, read_aloud, warn
from fastsurr.surrogates import tabular
from fastsurr.surrogates.model import Model, load
from fastsurr.surrogates.tabular.description import describe, warnings_about
from fastsurr.tables.columns import read_columns, read_points

FEWEST_ROWS_TO_FIT = 3  # leaving one out must leave enough for a line
_FEW_LEVELS = 4  # of an input; a validation then leaves no level out, and says nothing between them


def fit(options: Namespace) -> int:
    if options.save and Path(options.save).resolve() == Path(options.data).resolve():
        raise ValueError("--save names the data file, which would be overwritten")
    table = read_aloud(options.data, [options.target], options)
    data = read_columns(table, [options.target], options.inputs, group=options.groups)
    if (count := len(data.values)) < FEWEST_ROWS_TO_FIT:
        raise ValueError(
            f"fit needs {FEWEST_ROWS_TO_FIT} rows of data, and {options.data} has {count}"
        )
    model = tabular.fit(data.inputs, data.values, groups=data.groups)

    _summarise(model, data.target, options.groups)
    if options.save:
        model.save(options.save)
    return 0


def _summarise(model: Model, target: str, groups: str | None) -> None:
    validation = model.validation_
    inputs = [
        _describe_input(*column)
        for column in zip(model.feature_names_in_, model.categories_, model.data_.points.T)
    ]
    unseen = "settings" if groups is None else f"values of {groups}"
    lines = {
        "Output": f"{target}, in {len(validation.values):,} rows",
        "Inputs": ", ".join(inputs),
        "Model": describe(model),
        "Error": f"{validation.rmse:.3g} (root mean square); largest {validation.max_error:.3g}",
        "R²": f"{validation.r2:.4f}",
        "Coverage": f"{validation.coverage:.0%} of the rows lay within their 95% intervals",
    }
    for label, text in lines.items():
        print(f"{label:<10}{text}")
    print(f"These figures are for {unseen} that were left out of the choice and the fit.")
    for message in warnings_about(validation):
        warn(f"warning: {message}")


def _describe_input(name: str, categories: list[str] | None, values: np.ndarray) -> str:
    if categories is not None:
        return f"{name} ({len(categories)} categories)"
    levels = len(np.unique(values))
    if levels == 1:
        return f"{name} (constant)"
    return f"{name} (tested at its {levels} values only)" if levels <= _FEW_LEVELS else name


def predict(options: Namespace) -> int:
    model = load(options.model)
    names = list(getattr(model, "feature_names_in_", ()))
    table = read_aloud(options.points, names, options)
    columns = read_points(table, names, [each is not None for each in model.categories_])
    points = np.array(columns, dtype=object if any(model.categories_) else float).T
    predictions = model.predict(points).reshape(len(points), -1)
    if len(outside := model.rows_outside(points)):
        first_line, _ = table.rows[outside[0]]
        warn(
            f"warning: {len(outside)} of the points, the first on line {first_line}, lie far "
            "outside the range of the data; do not rely on their predictions or intervals"
        )
    if len(unrelated := model.rows_off_relations(points)):
        first_line, _ = table.rows[unrelated[0]]
        warn(
            f"warning: {len(unrelated)} of the points, the first on line {first_line}, break a "
            "relation that the inputs obey in all the data, such as a fixed sum, ratio or value; "
            "do not rely on their predictions or intervals"
        )
    ends = np.stack(_interval(model, points), axis=-1).reshape(len(points), -1)
    outputs = predictions.shape[1]
    numbers = [""] if outputs == 1 else [f" {k + 1}" for k in range(outputs)]
    header = names or table.names_of(table.named)
    header += [f"prediction{number}" for number in numbers]
    header += [f"{end} 95%{number}" for number in numbers for end in ("lower", "upper")]
    print_csv(header, np.hstack([points, predictions, ends]).tolist())
    return 0


def _interval(model: Model, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NaN for a model that cannot be validated, whose predictions are still wanted."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of points outside, as said already
            return model.predict_interval(points)
    except ValueError as error:
        warn(f"there are no intervals: {error}")
        unknown = np.full_like(model.predict(points), np.nan)
        return unknown, unknown
