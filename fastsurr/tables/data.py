"""The argument `data`: evaluations that are already paid for, in any form that users have them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fastsurr._typing import FilePath, Floats
from fastsurr._util.tables import format_values
from fastsurr._util.text import to_number
from fastsurr.evaluation.runs import Runs
from fastsurr.evaluation.store.coding import describe, merged
from fastsurr.evaluation.store.store import Store, in_coding, is_store, read_runs
from fastsurr.history.evaluation import Evaluation, without
from fastsurr.history.outputs import NUMBER
from fastsurr.space import Choice, Space
from fastsurr.surrogates.core.data import is_missing
from fastsurr.tables.reader import read_table

_REASONS = ("error (of the run)", "error")  # the column that `Runs.columns` adds


def read_data(data: Any, space: Space, store: Store) -> list[Evaluation]:
    """The rows of `data` that `store` does not hold itself, as values of `space`."""
    if data is None:
        return []
    if isinstance(data, str | os.PathLike):
        data = read_runs(data) if is_store(data) else read_table(data)
    if isinstance(data, Mapping) and "nfev" in data:  # a result
        data = data["runs"]
    if isinstance(data, Runs):
        old, new = describe(data.space), describe(space)
        merged(old, new, "data")  # refuses other variables
        evaluations = list(map(store.maker.revised, in_coding(data.evaluations, old, new)))
    elif isinstance(data, Mapping) or hasattr(data, "columns"):
        evaluations = _of_table({str(name): data[name] for name in data}, space)
    else:
        raise TypeError(
            f"data must be runs, a result, a table, or the path of a file, not {data!r:.100}"
        )
    return without(evaluations, store.evaluations)


def read_points(path: FilePath, space: Space) -> Floats:
    """The points in a table's file, which must lie in the space. Other columns are ignored."""
    columns = read_table(path)
    points = _points(os.fspath(path), columns, space)
    if len(outside := np.flatnonzero(~space.contains(points))):
        row = outside[0]
        cells = {name: column[row : row + 1].tolist()[0] for name, column in columns.items()}
        raise ValueError(
            f"Point {row + 1} of {path} is outside the variables' ranges, steps, options or sums: "
            f"{format_values(cells):.300}"
        )
    return space.tidied(points)


def _points(name: str, columns: Mapping[str, Any], space: Space) -> Floats:
    """The values in a table with a column for each variable; NaN for an option that is unknown."""
    names = [entry["name"] for entry in space.description()]
    if lacking := [each for each in names if each not in columns]:
        raise ValueError(f"{name} has no column for {lacking}; it has {list(columns)!r:.300}")
    values = []
    for column, variable in zip(names, space.variables):
        cells = np.asarray(columns[column], object).tolist()
        if isinstance(variable, Choice):
            values.append([_place(variable, cell) for cell in cells])
            continue
        numbers = _numbers(cells)
        if numbers is None or numbers.ndim != 1 or not np.isfinite(numbers).all():
            raise ValueError(f"The column {column!r} of {name} must have a number in every row")
        values.append(numbers.tolist())
    return np.array(values, float).T + 0.0


def _of_table(columns: dict[str, Any], space: Space) -> list[Evaluation]:
    """The other columns of numbers are the outputs. A gap in one is a failure to give it."""
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("The columns of data differ in length")
    points = _points("data", columns, space)
    inputs = {entry["name"] for entry in space.description()}
    found = {name: _numbers(column) for name, column in columns.items() if name not in inputs}
    outputs = {k.removesuffix(" (output)"): each for k, each in found.items() if each is not None}
    if not outputs or not len(points):
        raise ValueError(f"data has no rows with outputs; its columns are {list(columns)!r:.300}")
    table = Evaluation.of(points, outputs)
    if table.layout._replace(form="number") == NUMBER:  # as a function of one number has it
        table = replace(table, layout=NUMBER)
    known = np.flatnonzero(~np.isnan(points).any(axis=1))
    texts = next((list(columns[k]) for k in _REASONS if k in columns and found.get(k) is None), [])
    if not any(texts):
        return [table[known]]
    reasons = [text if isinstance(text, str) and text else None for text in texts]
    return [replace(table[k : k + 1], error=reasons[k]) for k in known]


def _numbers(column: Any) -> Floats | None:
    try:
        return np.asarray(column, float)
    except (ValueError, TypeError):
        return None


def _place(choice: Choice, cell: Any) -> float:
    """A file has an option as its text, and a table of numbers as a float."""
    for place, option in enumerate(choice.options):
        if type(option) is type(cell) and option == cell:
            return place
    for place, text in enumerate(map(str, choice.options)):
        if text == str(cell) or (isinstance(cell, float | int) and to_number(text) == cell):
            return place
    is_gap = is_missing(cell) or cell == ""  # as pandas, and our earlier releases, write None
    return choice.options.index(None) if is_gap and None in choice.options else np.nan
