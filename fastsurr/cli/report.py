"""`report`: one HTML page, of a problem file's runs or of a table. Nothing is evaluated."""

from argparse import Namespace
from pathlib import Path

from fastsurr._util.files import require_writable
from fastsurr.cli.output import read_aloud, warn
from fastsurr.evaluation.runs import Runs
from fastsurr.evaluation.store.store import is_store, read_runs
from fastsurr.programs import Program
from fastsurr.reports.page import write_page
from fastsurr.reports.subject import Subject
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
    return Subject.of(runs, {runs.output_names[0]: "max" if options.maximize else "min"})


def _of_problem(options: Namespace) -> Subject:
    path = Path(options.data)
    if path.suffix.lower() in _TABLE_SUFFIXES or options.inputs or options.maximize:
        raise ValueError("a table needs --target, the name of its output's column")
    if is_store(path):
        require_writable(options.output, [path])
        return Subject.of(read_runs(path))
    program = Program(path, keep_results=options.keep_results)
    program.require_writable(options.output)
    runs = program.read_runs()
    if not runs.succeeded.any():
        raise ValueError(f"{path} has no results yet; use fastsurr sweep or fastsurr run first")
    return Subject.of_goal(runs, program.problem.goal)
