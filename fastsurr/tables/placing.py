"""A space that has a place for every row of a table, though fewer settings may be suggested.

A `Space` has no coordinate for a fixed variable, an unlisted option or a missed sum. So such a
variable is given room for the data, and a constraint holds the suggestions to its allowed values.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.space import Choice, Integer, Real, Sum
from fastsurr.space.steps import as_written
from fastsurr.space.variables import Variable
from fastsurr.tables.mixtures import SHARE_OF_TOTAL


class Placed(NamedTuple):
    """`bounds` and `constraints` are for the optimiser, and `values` are the rows in its space."""

    bounds: dict[str, Variable]
    constraints: list[Any]
    values: Floats


def place(inputs: Mapping[str, Any], variables: Mapping[str, Variable], sums: list[Sum]) -> Placed:
    columns = dict(inputs)
    bounds = dict(variables)
    sums = [_balanced(entry, columns, bounds) for entry in sums]
    held: dict[str, tuple[Any, ...]] = {}
    for name, variable in bounds.items():
        if isinstance(variable, Choice):
            cells = as_options(variable, columns[name])
            choice = bounds[name] = Choice(dict.fromkeys([*variable.options, *cells]))
            columns[name] = list(map(choice.index, cells))
            if choice != variable:
                held[name] = variable.options
        elif variable.lo == variable.hi and (reach := np.abs(columns[name] - variable.lo).max()):
            partners = [bounds[k] for entry in sums if name in entry.names for k in entry.names]
            bounds[name] = _two_values(variable, reach, partners)
            held[name] = (variable.lo,)

    def is_held(point: Mapping[str, Any]) -> list[float]:
        return [1.0 if point[name] in options else -1.0 for name, options in held.items()]

    constraints = [*sums, {"type": "ineq", "fun": is_held}] if held else sums
    return Placed(bounds, constraints, np.array(list(columns.values()), float).T + 0.0)


def as_options(choice: Choice, cells: Iterable[Any]) -> list[Any]:
    """A file has an option such as None or 5 as its text. Any other cell is kept."""
    by_text = {str(option): option for option in choice.options}
    return [cell if cell in choice.options else by_text.get(cell, cell) for cell in cells]


def _balanced(entry: Sum, columns: dict[str, Any], bounds: dict[str, Variable]) -> Sum:
    """Make every row meet the sum: by scaling if its shares are only rounded, or by a new input."""
    missing = entry.total - sum(columns[name] for name in entry.names)
    if np.abs(missing).max() > SHARE_OF_TOTAL * abs(entry.total):
        slack = f"the rest of {entry}"
        columns[slack], bounds[slack] = missing, Real(0, 0)
        return Sum([*entry.names, slack], entry.total)
    sizes = {name: np.abs(columns[name]) for name in entry.names if np.ptp(columns[name])}
    whole = np.maximum(sum(sizes.values()), np.finfo(float).tiny)
    for name, size in sizes.items():
        columns[name] = columns[name] + missing * (size / whole)
    return entry


def _two_values(fixed: Real | Integer, reach: float, partners: list[Any]) -> Real | Integer:
    """The second is about `reach` above the first, on the steps of the `partners` in a sum."""
    steps = [each.step or 1 for each in partners if each.lo < each.hi]
    finest = as_written(min(steps, default=10.0 ** math.floor(math.log10(reach))))
    if isinstance(fixed, Integer):
        whole = finest.as_integer_ratio()[0]  # the least whole multiple of that step
        stride = whole * math.ceil(reach / whole)
        return Integer(fixed.lo, fixed.lo + stride, step=stride)
    step = finest * math.ceil(as_written(reach) / finest)
    return Real(fixed.lo, float(as_written(fixed.lo) + step), step=float(step))
