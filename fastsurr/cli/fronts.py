"""The Pareto set of a run with several objectives, in print and in its CSV."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastsurr._util.files import replacing
from fastsurr._util.tables import format_csv, format_table
from fastsurr.optimize.result import Result
from fastsurr.programs.records import format_values
from fastsurr.sweeps import Runs

_MOST_PRINTED = 20  # rows: with the summary, they fill a small terminal


def print_front(result: Result, values: Callable[[Any], Any], names: Sequence[str]) -> None:
    """`values` gives the user's values of a point, and `names` are those of the objectives."""
    points = list(map(values, result.x))
    if not points:
        return
    shown = np.linspace(0, len(points) - 1, min(len(points), _MOST_PRINTED)).round().astype(int)
    rows = [[*result.fun[k].tolist(), *points[k].values()] for k in shown]
    print(format_table([*names, *points[0]], rows, digits=6))
    print()
    if result.maxcv > 0:
        print("Pareto set   none; the point above is the least infeasible")
        return
    count = "1 point" if len(points) == 1 else f"{len(points)} points"
    rest = f" ({len(shown)} are shown; --csv marks them all)" if len(shown) < len(points) else ""
    reference = format_values(dict(zip(names, result.reference.tolist())))
    print(f"Pareto set   {count}{rest}")
    print(f"hypervolume  {result.hypervolume:.6g}, up to {reference}")


def write_marked(table: Runs, result: Result, path: str) -> None:
    """The table, with a last column that is 1 for the rows of the Pareto set."""
    marks = np.zeros(len(table), int)
    marks[result.front] = result.maxcv == 0
    columns = table.columns()
    name = "pareto"
    while name in columns:
        name += " (of the run)"
    columns[name] = marks
    rows = zip(*(column.tolist() for column in columns.values()))
    with replacing(path) as file:
        file.write(format_csv(list(columns), rows).encode())
