"""`minimize` and `run`: one optimisation, of a built-in problem or of an external program."""

import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr import optimize, problems
from fastsurr._typing import Bounds, Objective, Point
from fastsurr._util import checks
from fastsurr.cli.output import warn
from fastsurr.optimize.result import Result


def minimize(options: Namespace) -> int:
    problem = problems.get(options.problem)
    seed = None if options.seed is None else checks.whole("--seed", options.seed, 0)
    result = _optimise_and_report(
        problem.sense,
        problem.fun,
        problem.bounds,
        method=options.method,
        max_evals=options.max_evals,
        rng=seed,
    )
    return 0 if result.success else 1


def run(options: Namespace) -> int:
    from fastsurr.cli.programs import read_problem

    problem = read_problem(Path(options.file))
    settings = dict(problem.settings)
    if options.max_evals is not None:
        settings["max_evals"] = options.max_evals
    if options.workers is not None:
        settings["workers"] = options.workers

    program = problem.program
    program.runs.mkdir(parents=True, exist_ok=True)
    result = _optimise_and_report(problem.sense, program, problem.bounds, **settings)
    if not np.isfinite(result.F).all():
        warn(f"each failed evaluation has its reason in its log, under {program.runs}")
    return 0 if result.success else 1


def _optimise_and_report(sense: str, fun: Objective, bounds: Bounds, **settings: Any) -> Result:
    """After Ctrl-C too, the best point so far is reported."""
    optimise = optimize.minimize if sense == "min" else optimize.maximize
    start = time.perf_counter()
    try:
        result = optimise(fun, bounds, **settings)
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            _report(interrupt.result, time.perf_counter() - start)
        raise
    _report(result, time.perf_counter() - start)
    return result


def _report(result: Result, seconds: float) -> None:
    if np.isfinite(result.fun):
        print(f"best point   {_format_point(result.x)}")
        print(f"best value   {result.fun:.10g}")
    if result.maxcv > 0:
        print(f"violation    {result.maxcv:.3g}")
    failed = np.count_nonzero(~np.isfinite(result.F))
    print(f"evaluations  {result.nfev}" + (f" ({failed} failed)" if failed else ""))
    print(f"time         {seconds:.2f} s")
    if not result.success:
        warn(result.message)


def _format_point(point: Point) -> str:
    if isinstance(point, dict):
        return ", ".join(f"{name} = {_format_value(value)}" for name, value in point.items())
    return ", ".join(_format_value(value) for value in point)


def _format_value(value: object) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)
