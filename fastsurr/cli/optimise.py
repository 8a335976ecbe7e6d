"""`minimize` and `run`: one optimisation, of a built-in problem or of an external program."""

import functools
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr import optimize, problems
from fastsurr._typing import Bounds, Point
from fastsurr._util import checks
from fastsurr._util.files import printing_beside
from fastsurr.cli import fronts
from fastsurr.cli.output import warn
from fastsurr.optimize.result import Result
from fastsurr.programs import NeverWorked, Store, read_problem
from fastsurr.programs.dry_run import dry_run
from fastsurr.programs.records import format_value, format_values
from fastsurr.sweeps import Runs


def minimize(options: Namespace) -> int:
    problem = problems.get(options.problem)
    seed = None if options.seed is None else checks.whole("--seed", options.seed, 0)
    result = _optimise_and_report(
        problem.fun,
        problem.bounds,
        objectives=[problem.sense],
        method=options.method,
        max_evals=options.max_evals,
        rng=seed,
    )
    return 0 if result.success else 1


def run(options: Namespace) -> int:
    problem = read_problem(Path(options.file))
    if options.dry_run:
        return dry_run(problem)
    senses = problem.senses()
    store = Store(problem, "journal")
    if options.csv:
        store.require_writable(options.csv)
    settings = dict(problem.settings)
    if options.max_evals is not None:
        settings["max_evals"] = options.max_evals
    if options.workers is not None:
        settings["workers"] = options.workers

    try:
        with store.program(options.keep_results) as program, printing_beside(options.csv):
            result = _optimise_and_report(
                functools.partial(problem.goal.evaluate, program),
                problem.relations.bounds,
                values=problem.relations.values,
                names=[objective.name for objective in problem.goal.objectives],
                objectives=senses,
                constraints=problem.relations.constraints,
                x0=problem.start,
                checkpoint=store.journal,
                timeout=program.pool_timeout,
                progress=False,  # the program prints a line for each evaluation
                **settings,
            )
    except NeverWorked as error:
        warn(str(error))
        return 1

    table = store.table_of_search(result.X, result.F, result.G)
    if len(senses) == 1:
        with printing_beside(options.csv):
            _print_best_outputs(result, table)
    if table.errors:
        warn(f"each failed evaluation has its reason in its log, under {problem.runs}")
    if options.csv and len(senses) > 1:
        fronts.write_marked(table, result, options.csv)
    elif options.csv:
        table.to_csv(options.csv)
    store.forget_if_all_failed()
    return 0 if result.success else 1


def _print_best_outputs(result: Result, table: Runs) -> None:
    """Of the best point; if it was repeated, of its last success."""
    rows = [row for row, x in enumerate(result.X) if x == result.x and table.succeeded[row]]
    if rows and len(table.output_names) > 1:
        outputs = dict(zip(table.output_names, table.outputs[rows[-1]].tolist()))
        print(f"outputs      {format_values(outputs)}")


def _optimise_and_report(
    fun: Callable[..., Any],
    bounds: Bounds,
    *,
    values: Callable[[Any], Point] = lambda point: point,
    names: Sequence[str] = (),
    **settings: Any,
) -> Result:
    """After Ctrl-C too, the best so far is reported, as the user's `values`.

    `names` are those of the objectives.
    """
    start = time.perf_counter()
    try:
        result = optimize.minimize(fun, bounds, **settings)
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            _report(interrupt.result, values, names, time.perf_counter() - start)
        raise
    _report(result, values, names, time.perf_counter() - start)
    return result


def _report(
    result: Result, values: Callable[[Any], Point], names: Sequence[str], seconds: float
) -> None:
    if len(names) > 1:
        fronts.print_front(result, values, names)
    elif np.isfinite(result.fun):
        print(f"best point   {_format_point(values(result.x))}")
        print(f"best value   {result.fun:.10g}")
    if result.maxcv > 0:
        print(f"violation    {result.maxcv:.3g}")
    failed = np.count_nonzero(~np.isfinite(np.atleast_2d(result.F.T)).all(axis=0))
    print(f"evaluations  {result.nfev}" + (f" ({failed} failed)" if failed else ""))
    print(f"time         {seconds:.2f} s")
    if not result.success:
        warn(result.message)


def _format_point(point: Point) -> str:
    return format_values(point) if isinstance(point, dict) else ", ".join(map(format_value, point))
