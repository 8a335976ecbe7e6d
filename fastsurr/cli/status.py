"""`status`: how far a study has come. It changes no file, so it is safe during a run."""

import datetime
from argparse import Namespace
from pathlib import Path

from fastsurr._util.tables import format_values
from fastsurr.cli.output import warn
from fastsurr.cli.summaries import print_ranges
from fastsurr.evaluation.store.progress import read_progress
from fastsurr.evaluation.store.store import is_store, read_runs
from fastsurr.programs import Program
from fastsurr.programs.setup import SolverChanged
from fastsurr.reports.subject import Subject


def status(options: Namespace) -> int:
    path = Path(options.file)
    program = None if is_store(path) else Program(path)
    try:
        runs = read_runs(path) if program is None else program.read_runs()
    except SolverChanged as error:
        warn(str(error))
        runs = Program(path, keep_results=True).read_runs()
    progress = read_progress(path if program is None else program.checkpoint)
    print(f"done         {len(runs) - len(runs.errors)}")
    print(f"running      {progress.running}")
    print(f"failed       {len(runs.errors)}")
    if progress.left:
        remark = "" if progress.is_alive else " (the study has stopped; its command resumes it)"
        print(f"to go        {progress.left}{remark}")
    if progress.seconds_left is not None:
        print(f"time left    about {datetime.timedelta(seconds=round(progress.seconds_left))}")
    if program is not None and program.problem.goal.names and runs.succeeded.any():
        _print_best(Subject.of_goal(runs, program.problem.goal))
    else:
        print_ranges(runs)
    if runs.errors:
        print(f"last failure {runs.errors[max(runs.errors)]}")
    return 0


def _print_best(subject: Subject) -> None:
    if not subject.feasible.any():
        print("best point   none is feasible yet")
    elif len(subject.goal) > 1:
        print(f"Pareto set   {len(subject.front())} of the points")
    else:
        row = int(subject.ranked()[0])
        print(f"best point   {format_values(subject.runs.X[row])}")
        print(f"best value   {subject.column(subject.outputs[0])[row]:.10g}")
        print(f"outputs      {format_values(subject.runs.outputs_at(row))}")
