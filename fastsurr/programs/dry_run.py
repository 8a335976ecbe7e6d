"""One evaluation that shows what was read, and is kept in no journal."""

import warnings

from fastsurr.programs.problem_file import ProblemFile
from fastsurr.programs.program import Program, excerpt
from fastsurr.programs.records import format_value, format_values, read_records
from fastsurr.programs.setup import LOG_FILE
from fastsurr.sweeps import sweep


def dry_run(problem: ProblemFile) -> int:
    """At the start point, or else at one that the variables allow. Gives the exit code."""
    runs = problem.runs / "dry-run"
    runs.mkdir(parents=True, exist_ok=True)
    records = runs / "last.outputs"
    records.unlink(missing_ok=True)
    program = Program(
        setup=problem.setup,
        relations=problem.relations,
        outputs=problem.outputs,
        runs=runs,
        records=records,
        timeout=problem.timeout,
        patience=None,
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # that it failed
        table = sweep(
            program,
            problem.relations.bounds,
            n=1,
            design="sobol" if problem.start is None else [problem.start],
            constraints=problem.relations.constraints,
            timeout=program.pool_timeout,
            on_error="raise",
            rng=0,
            progress=False,
        )
    record = next(read_records(program.records), None)
    if record is None:
        raise RuntimeError(table.errors[0])

    folder = runs / record.folder
    print(f"point   {format_values(record.values)}\nfolder  {folder}")
    for name, value in record.outputs.items():
        print(f"read    {name} = {format_value(value)}, from {problem.outputs[name]}")
    for limit in problem.goal.limits:
        if limit.name in record.outputs:
            holds = limit.excess(record.outputs[limit.name]) <= 0
            print(f"limit   {limit} {'holds' if holds else 'does not hold'}")
    if record.error is None:
        return 0
    print(f"failed  {record.error}")
    files = [problem.outputs[name].file for name in record.unread or ()]
    for file in dict.fromkeys(files or [LOG_FILE]):
        print(excerpt(folder, file))
    return 1
