"""`report`: one HTML page, of a problem file's runs or of a table. Nothing is evaluated."""

import contextlib
from argparse import Namespace
from pathlib import Path

import numpy as np

from fastsurr._util.files import require_writable
from fastsurr.cli.output import read_aloud, warn
from fastsurr.evaluation.checkpoint import Checkpoint
from fastsurr.programs import ProblemFile, Store, read_problem
from fastsurr.reports.page import write_page
from fastsurr.reports.subject import Subject
from fastsurr.space import Space
from fastsurr.sweeps import Runs
from fastsurr.sweeps.ledger import Ledger
from fastsurr.tables.columns import read_columns

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".dat", ".txt")


def report(options: Namespace) -> int:
    subject = _of_problem(options) if options.target is None else _of_table(options)
    try:
        write_page(subject, options.output, options.title or Path(options.data).name)
    except ImportError as error:  # it names the extra to install
        raise RuntimeError(str(error)) from None
    return 0


def _of_table(options: Namespace) -> Subject:
    require_writable(options.output, [options.data])
    table = read_aloud(options.data, [options.target], options)
    data = read_columns(table, [options.target], options.inputs, keep_failed=True)
    runs = Runs.of_columns(data.inputs, {data.target: data.values})
    warn(f"inputs: {', '.join(runs.input_names)}")
    return Subject.of(runs, {runs.output_names[0]: "max" if options.maximize else "min"}, None)


def _of_problem(options: Namespace) -> Subject:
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
    runs = _of_sweep(problem, store) if store is sweep else _of_optimisation(problem, store)

    def column(name: str) -> int:
        return list(problem.outputs).index(name)  # `Runs` may have renamed it

    feasible = runs.succeeded
    for limit in problem.goal.limits:
        excesses = list(map(limit.excess, runs.outputs[:, column(limit.name)]))
        feasible = feasible & (np.array(excesses) <= 0)
    goal = {runs.output_names[column(name)]: sense for name, sense in problem.goal.objectives}
    return Subject(runs, goal, feasible, None if store is sweep else "The best points so far.")


def _of_sweep(problem: ProblemFile, store: Store) -> Runs:
    space = Space(problem.relations.bounds)
    with store.snapshot() as journal, contextlib.closing(Ledger(space, journal)) as ledger:
        return store.table_of_sweep(ledger.runs(space, np.arange(len(ledger))))


def _of_optimisation(problem: ProblemFile, store: Store) -> Runs:
    space = Space(problem.relations.bounds)
    senses = problem.senses()
    with store.snapshot() as path, contextlib.closing(Checkpoint(path, space, senses)) as kept:
        evaluations = kept.take_rest()
    return store.table_of_search(
        [space.point(each.point) for each in evaluations],
        [each.outputs for each in evaluations],
        [each.constraints for each in evaluations],
    )
