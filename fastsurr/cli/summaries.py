"""What the commands print of an optimisation and of a table of runs."""

from collections.abc import Sequence

import numpy as np

from fastsurr._util.tables import format_table, format_value, format_values
from fastsurr.cli.output import warn
from fastsurr.evaluation.runs import Runs
from fastsurr.optimize.result import Result

_MOST_PRINTED = 20  # rows of a Pareto set: with the summary, they fill a small terminal


def print_result(result: Result, objectives: Sequence[str], seconds: float) -> None:
    """`objectives` are their names, if they have any."""
    has_best = len(objectives) < 2 and np.isfinite(result.fun)
    if len(objectives) > 1:
        _print_front(result, objectives)
    elif has_best:
        x = result.x
        point = format_values(x) if isinstance(x, dict) else ", ".join(map(format_value, x))
        print(f"best point   {point}\nbest value   {result.fun:.10g}")
    if result.maxcv > 0:
        print(f"violation    {result.maxcv:.3g}")
    runs = result.runs
    failed = np.count_nonzero(runs.is_searched & ~runs.succeeded)
    swept = f", and {len(runs) - result.nfev} from the sweep" if len(runs) > result.nfev else ""
    print(f"evaluations  {result.nfev}" + (f" ({failed} failed)" if failed else "") + swept)
    print(f"time         {seconds:.2f} s")
    if has_best and objectives and len(result.outputs) > 1:
        print(f"outputs      {format_values(result.outputs)}")
    if not result.success:
        warn(result.message)


def _print_front(result: Result, names: Sequence[str]) -> None:
    points = result.x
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


def print_runs(runs: Runs) -> None:
    print(f"evaluations  {len(runs)}" + (f" ({len(runs.errors)} failed)" if runs.errors else ""))
    print_ranges(runs)


def print_ranges(runs: Runs) -> None:
    rows = []
    for name, column in zip(runs.output_names, runs.outputs[runs.succeeded].T):
        if len(known := column[~np.isnan(column)]):
            rows.append([name, known.min(), known.mean(), known.max()])
    if rows:
        print(format_table(["output", "lowest", "mean", "highest"], rows, digits=6))


def columns_of(outcome: Runs | Result) -> dict[str, np.ndarray]:
    """For a CSV. With several objectives, a last column is 1 for the rows of the Pareto set."""
    runs = outcome if isinstance(outcome, Runs) else outcome.runs
    columns = runs.columns()
    if isinstance(outcome, Result) and "front" in outcome:
        name = "pareto"
        while name in columns:
            name += " (of the run)"
        columns[name] = np.zeros(len(runs), int)
        columns[name][outcome.rows_of_answer()] = outcome.maxcv == 0
    return columns
