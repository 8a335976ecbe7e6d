"""`sweep`: an external program over a design."""

from argparse import Namespace
from pathlib import Path

from fastsurr import sweeps
from fastsurr._util import checks
from fastsurr._util.files import printing_beside
from fastsurr._util.tables import format_table
from fastsurr.cli.output import warn
from fastsurr.programs import NeverWorked, Store, read_problem
from fastsurr.programs.dry_run import dry_run


def sweep(options: Namespace) -> int:
    problem = read_problem(Path(options.file))
    if options.dry_run:
        return dry_run(problem)
    store = Store(problem, "sweep")
    if options.csv:
        store.require_writable(options.csv)
    settings = problem.settings
    seed = settings["rng"] if options.seed is None else checks.whole("--seed", options.seed, 0)
    try:
        with store.program(options.keep_results) as program:
            runs = sweeps.sweep(
                program,
                problem.relations.bounds,
                n=options.n,
                design=options.design,
                constraints=problem.relations.constraints,
                workers=settings.get("workers", 1) if options.workers is None else options.workers,
                checkpoint=store.journal,
                timeout=program.pool_timeout,
                on_error="raise",  # the program raises only what must stop the sweep
                rng=seed,
                progress=False,  # it prints a line for each evaluation
            )
    except NeverWorked as error:
        warn(str(error))
        return 1

    table = store.table_of_sweep(runs)
    with printing_beside(options.csv):
        _summarise(table)
    if table.errors:
        warn(f"each failed evaluation has its reason in its log, under {problem.runs}")
    if options.csv:
        table.to_csv(options.csv)
    return 0 if table.succeeded.any() else 1


def _summarise(table: sweeps.Runs) -> None:
    print(f"evaluations  {len(table)}" + (f" ({len(table.errors)} failed)" if table.errors else ""))
    if table.succeeded.any():
        columns = zip(table.output_names, table.outputs[table.succeeded].T)
        rows = [[name, values.min(), values.mean(), values.max()] for name, values in columns]
        print(format_table(["output", "lowest", "mean", "highest"], rows, digits=6))
