"""`report`: one HTML page, of a problem file's runs or of a table. Nothing is evaluated."""

import contextlib
from argparse import Namespace
from pathlib import Path

import numpy as np

from fastsurr import reports
from fastsurr._typing import Sense
from fastsurr._util.files import require_writable
from fastsurr.cli.columns import read_columns
from fastsurr.cli.output import warn
from fastsurr.cli.programs import ProblemFile, Store, read_problem
from fastsurr.evaluation.checkpoint import Checkpoint
from fastsurr.optimize.core import Core
from fastsurr.optimize.result import Result, Status
from fastsurr.space import Space
from fastsurr.sweeps import Runs
from fastsurr.sweeps.ledger import Ledger

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".dat", ".txt")


def report(options: Namespace) -> int:
    subject, goal = _of_problem(options) if options.target is None else _of_table(options)
    title = options.title or Path(options.data).name
    try:
        reports.report(subject, options.output, title=title, goal=goal)
    except ImportError as error:  # it names the extra to install
        raise RuntimeError(str(error)) from None
    return 0


def _of_table(options: Namespace) -> tuple[Runs, dict[str, Sense]]:
    require_writable(options.output, [options.data])
    data = read_columns(options, keep_failed=True)
    runs = Runs.of_columns(data.inputs, {data.target: data.values})
    warn(f"inputs: {', '.join(runs.input_names)}")
    return runs, {runs.output_names[0]: "max" if options.maximize else "min"}


def _of_problem(options: Namespace) -> tuple[Runs | Result, dict[str, Sense] | None]:
    path = Path(options.data)
    if path.suffix.lower() in _TABLE_SUFFIXES or options.inputs or options.maximize:
        raise ValueError("a table needs --target, the name of its output's column")
    problem = read_problem(path)
    sweep, optimisation = Store(problem, "sweep"), Store(problem, "journal")
    store = next((each for each in (sweep, optimisation) if each.has_results()), None)
    if store is None:
        raise ValueError(f"{path} has no results yet; use fastsurr sweep or fastsurr run first")
    store.require_writable(options.output)
    store.require_unchanged(options.keep_results)
    if store is optimisation:
        return _of_optimisation(problem, store), None
    if problem.goal.limits:
        warn("warning: the best points in a sweep's report take no account of the limits")
    goal = {objective.name: objective.sense for objective in problem.goal.objectives}
    return _of_sweep(problem, store), goal or None


def _of_sweep(problem: ProblemFile, store: Store) -> Runs:
    space = Space(problem.relations.bounds)
    with store.snapshot() as journal, contextlib.closing(Ledger(space, journal, ())) as ledger:
        return store.table_of_sweep(ledger.runs(space, np.arange(len(ledger))))


def _of_optimisation(problem: ProblemFile, store: Store) -> Result:
    """In the user's values, where the journal has those of the search."""
    relations = problem.relations
    searched = Space(relations.bounds)
    _, sense = problem.only_objective()
    with (
        store.snapshot() as path,
        contextlib.closing(Checkpoint(path, searched, sense, ())) as kept,
    ):
        evaluations = kept.take_rest()
    noisy = problem.settings.get("noisy", False)
    core = Core(
        relations.variables,
        "auto",
        constraints=(),
        integrality=None,
        noisy=noisy,
        rng=0,
        sense=sense,
    )
    for each in evaluations:
        returned = (each.objective, each.constraints) if len(each.constraints) else each.objective
        core.tell(relations.values(searched.point(each.point)), returned, names=("x", "f"))
    return core.result(Status.RUNNING, nfev=len(evaluations))
