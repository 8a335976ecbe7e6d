"""`run` and `sweep`: an external program, optimised or run over a design."""

import contextlib
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from fastsurr import optimize, sweeps
from fastsurr._util import checks
from fastsurr._util.files import printing_beside
from fastsurr._util.tables import format_value, format_values
from fastsurr.cli import summaries
from fastsurr.cli.output import warn
from fastsurr.evaluation.runs import Runs, write_csv
from fastsurr.optimize.result import Result, Status
from fastsurr.programs import NeverWorked, Program
from fastsurr.programs.outputs import LOG_FILE
from fastsurr.programs.readings import excerpt, is_unread

# Seconds beyond the program's own timeout. It only matters if reading the outputs hangs; but any
# timeout gives a serial study a worker process, which ends the solver if the command is killed.
_WORKER_GRACE = 600


def run(options: Namespace) -> int:
    program = _program(options)
    if options.dry_run:
        return _dry_run(program)
    arguments = program.problem.search_arguments()
    if options.max_evals is not None:
        arguments["max_evals"] = options.max_evals
    return _study(optimize.minimize, program, options, arguments)


def sweep(options: Namespace) -> int:
    program = _program(options)
    if options.dry_run:
        return _dry_run(program)
    design = options.design
    if design not in get_args(sweeps.DesignName) and (Path(design).suffix or Path(design).exists()):
        design = Path(design)
    seed = program.problem.settings["rng"] if options.seed is None else options.seed
    arguments = {
        "n": options.n,
        "design": design,
        "rng": None if seed is None else checks.whole("--seed", seed, 0),
        "workers": program.problem.settings.get("workers", 1),
    }
    return _study(sweeps.sweep, program, options, arguments)


def _program(options: Namespace) -> Program:
    program = Program(options.file, keep_results=options.keep_results, verbose=not options.dry_run)
    if options.csv:
        program.require_writable(options.csv)
    return program


def _study(study: Any, program: Program, options: Namespace, arguments: dict[str, Any]) -> int:
    """After an interrupt or an error too, the results so far are printed and written."""
    start = time.perf_counter()
    is_resumed = program.checkpoint.exists()
    try:
        with _workers(program, options) as workers:
            arguments |= workers | {"checkpoint": program.checkpoint, "progress": False}
            outcome = study(program, program.bounds, **arguments)
    except NeverWorked as error:
        warn(str(error))
        return 1
    except (KeyboardInterrupt, Exception) as error:
        if (so_far := getattr(error, "result", None)) is not None:
            with contextlib.suppress(OSError):  # the terminal may be gone, or the disk full
                _show(so_far, program, options.csv, time.perf_counter() - start)
        raise
    _show(outcome, program, options.csv, time.perf_counter() - start)
    if isinstance(outcome, Runs):
        return 0 if outcome.succeeded.any() else 1
    if is_resumed and outcome.status in (Status.BUDGET, Status.INFEASIBLE):
        warn(
            f"to search further, pass a --max-evals above {outcome.nfev}, which counts earlier runs"
        )
    return 0 if outcome.success else 1


@contextlib.contextmanager
def _workers(program: Program, options: Namespace) -> Iterator[dict[str, Any]]:
    """The arguments that say where evaluations run."""
    if options.scheduler is None:
        timeout = program.problem.timeout
        count = {} if options.workers is None else {"workers": options.workers}
        yield count | {"timeout": timeout and timeout + _WORKER_GRACE}
        return
    if options.workers is not None:
        raise ValueError("--workers goes without --scheduler: the cluster's threads set the number")
    try:
        from distributed import Client
    except ImportError:
        raise RuntimeError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    with Client(options.scheduler) as client:
        if not client.nthreads():
            warn(f"waiting for a worker to join {options.scheduler}")
        yield {"workers": client}


def _show(outcome: Runs | Result, program: Program, csv: str | None, seconds: float) -> None:
    runs = outcome if isinstance(outcome, Runs) else outcome.runs
    if csv:  # first, since printing fails once the terminal is closed
        write_csv(summaries.columns_of(outcome), csv)
    with printing_beside(csv):
        if isinstance(outcome, Runs):
            summaries.print_runs(outcome)
        else:
            summaries.print_result(outcome, program.problem.goal.names, seconds)
    if runs.errors:
        warn(f"each failed evaluation has its reason in its log, under {program.problem.runs}")


def _dry_run(program: Program) -> int:
    """One evaluation, which is not stored: at the start point, or else at any that is allowed."""
    trial = program.for_dry_run()
    problem = trial.problem
    design: Any = "sobol" if problem.start is None else [problem.start]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # that it failed
        runs = sweeps.sweep(trial, trial.bounds, n=1, design=design, rng=0, progress=False)
    origin = runs.evaluations[0].origin or {}
    folder, found = problem.runs / origin["folder"], origin["read"]
    print(f"point   {format_values(runs.X[0])}\nfolder  {folder}")
    readings = {name: found.get(str(rule)) for name, rule in problem.outputs.items()}
    values = {name: each for name, each in readings.items() if isinstance(each, float)}
    for name, value in values.items():
        print(f"read    {name} = {format_value(value)}, from {problem.outputs[name]}")
    for limit in problem.goal.limits:
        if limit.name in values:
            holds = limit.excess(values[limit.name]) <= 0
            print(f"limit   {limit} {'holds' if holds else 'does not hold'}")
    if not runs.errors:
        return 0
    print(f"failed  {runs.errors[0]}")
    files = [problem.outputs[name].file for name, each in readings.items() if is_unread(each)]
    for file in dict.fromkeys(files or [LOG_FILE]):
        print(excerpt(folder, file))
    return 1
