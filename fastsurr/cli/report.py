"""`report`: one HTML page, of a problem file's runs or of a table. Nothing is evaluated."""

import contextlib
from argparse import Namespace
from pathlib import Path

import numpy as np

import fastsurr
from fastsurr._util.files import require_writable
from fastsurr.cli.columns import choose_columns
from fastsurr.cli.programs import ProblemFile, Store, read_problem
from fastsurr.cli.tables import read_table
from fastsurr.evaluation.checkpoint import Checkpoint
from fastsurr.optimize.core import Core
from fastsurr.optimize.result import Result, Status
from fastsurr.space import Space
from fastsurr.sweeps import Runs
from fastsurr.sweeps.ledger import Ledger


def report(options: Namespace) -> int:
    path = Path(options.file)
    title = options.title or path.name
    if options.target is not None:
        require_writable(options.output, [path])
        runs = _of_table(path, options)
        goal = {runs.output_names[0]: "max" if options.maximize else "min"}
        fastsurr.report(runs, options.output, title=title, goal=goal)
        return 0
    if path.suffix.lower() != ".toml" or options.inputs or options.maximize:
        raise ValueError("a table needs --target, the name of its output's column")

    problem = read_problem(path)
    sweep, optimisation = Store(problem, "sweep"), Store(problem, "journal")
    store = next((each for each in (sweep, optimisation) if each.has_results()), None)
    if store is None:
        raise ValueError(f"{path} has no results yet; use fastsurr sweep or fastsurr run first")
    store.require_writable(options.output)
    store.require_unchanged(options.keep_results)
    if store is sweep:
        goal = dict(problem.goal.objectives)
        fastsurr.report(_of_sweep(problem, store), options.output, title=title, goal=goal or None)
    else:
        fastsurr.report(_of_optimisation(problem, store), options.output, title=title)
    return 0


def _of_table(path: Path, options: Namespace) -> Runs:
    table = read_table(path, [options.target])
    target, inputs = choose_columns(table, options.target, options.inputs)
    return Runs.of_columns(
        {table.names[k]: table.values(k, as_text=table.is_text(k)) for k in inputs},
        {table.names[target]: table.numbers([target])[:, 0]},
    )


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
