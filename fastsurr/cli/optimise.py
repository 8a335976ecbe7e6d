"""The commands that run optimisations."""

import itertools
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr import methods, problems
from fastsurr import optimize as library
from fastsurr._util import checks
from fastsurr._util.tables import format_table
from fastsurr.optimize.result import Result


def _optimise(sense: str, fun: Any, bounds: Any, **settings: Any) -> Result:
    start = time.perf_counter()
    try:
        result = (library.minimize if sense == "min" else library.maximize)(fun, bounds, **settings)
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            _report(interrupt.result, start)
        raise
    _report(result, start)
    return result


def _report(result: Result, start: float) -> None:
    if np.isfinite(result.fun):
        named = (
            result.x.items()
            if isinstance(result.x, dict)
            else [(None, value) for value in result.x]
        )
        cells = [
            (name, f"{value:.8g}" if isinstance(value, float) else value) for name, value in named
        ]
        print(
            "best point   "
            + ", ".join(
                f"{value}" if name is None else f"{name} = {value}" for name, value in cells
            )
        )
        print(f"best value   {result.fun:.10g}")
    if result.maxcv > 0:
        print(f"violation    {result.maxcv:.3g}")
    failed = np.count_nonzero(~np.isfinite(result.F))
    print(f"evaluations  {result.nfev}" + (f" ({failed} failed)" if failed else ""))
    print(f"time         {time.perf_counter() - start:.2f} s")
    if not result.success:
        print(f"fastsurr: {result.message}", file=sys.stderr)


def minimize(options: Namespace) -> int:
    problem = problems.get(options.problem)
    seed = None if options.seed is None else checks.whole("--seed", options.seed, 0)
    result = _optimise(
        problem.sense,
        problem.fun,
        problem.bounds,
        method=options.method,
        max_evals=options.max_evals,
        rng=seed,
    )
    return int(not result.success)


def run(options: Namespace) -> int:
    from fastsurr.cli.problem_file import read_problem

    program, bounds, sense, settings = read_problem(Path(options.file))
    settings |= {
        name: value
        for name in ("max_evals", "workers")
        if (value := getattr(options, name)) is not None
    }
    program.runs.mkdir(parents=True, exist_ok=True)
    result = _optimise(sense, program, bounds, **settings)
    if not np.isfinite(result.F).all():
        print(
            f"fastsurr: each failed evaluation has its reason in its log, under {program.runs}",
            file=sys.stderr,
        )
    return int(not result.success)


def study(options: Namespace) -> int:
    from fastsurr.studies.run import study

    if options.csv and not Path(options.csv).resolve().parent.is_dir():
        raise ValueError(f"The folder of {options.csv} does not exist")
    done = study(
        options.problems,
        options.methods,
        options.seeds,
        options.max_evals,
        options.jobs,
        options.store,
    )
    print(done.summary())
    pairs = itertools.combinations(options.methods, 2)
    if rows := [
        [problem, a, b, *chances]
        for a, b in pairs
        for problem, chances in done.compare(a, b).items()
    ]:
        print("\n" + format_table(["problem", "a", "b", "a better", "level", "b better"], rows))
    if options.csv:
        done.to_csv(options.csv)
    errors = dict.fromkeys(
        f"{run.method} on {run.problem}: {run.error}" for run in done if run.error
    )
    for error in errors:
        print(f"fastsurr: {error}", file=sys.stderr)
    return int(bool(errors))


def warmup(options: Namespace) -> int:
    from fastsurr.cli.warmup import warm_models
    from fastsurr.optimize.warmup import warm_method

    start = time.perf_counter()
    warm_models()
    for name in methods.NAMES:
        warm_method(name)
    print(f"The kernels are ready ({time.perf_counter() - start:.1f} s).")
    return 0
