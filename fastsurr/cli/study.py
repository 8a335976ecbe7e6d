"""`study`: methods compared on built-in problems, over many seeds."""

import itertools
from argparse import Namespace

from fastsurr._util.files import printing_beside, require_writable
from fastsurr._util.tables import format_table
from fastsurr.cli.output import warn
from fastsurr.studies.results import Study
from fastsurr.studies.run import study as run_study


def study(options: Namespace) -> int:
    # Checked now, and not after hours of runs.
    if options.csv:
        require_writable(options.csv, [options.store] if options.store else [])
    results = run_study(
        options.problems,
        options.methods,
        seeds=options.seeds,
        max_evals=options.max_evals,
        n_jobs=options.jobs,
        store=options.store,
    )
    with printing_beside(options.csv):
        print(results.summary())
        _print_comparisons(results, options.methods)
    if options.csv:
        results.to_csv(options.csv)

    errors = [f"{run.method} on {run.problem}: {run.error}" for run in results if run.error]
    for error in dict.fromkeys(errors):  # once each, though every seed may have raised it
        warn(error)
    return 1 if errors else 0


def _print_comparisons(results: Study, methods: list[str]) -> None:
    rows = []
    for first, second in itertools.combinations(methods, 2):
        for problem, chances in results.compare(first, second).items():
            rows.append([problem, first, second, *chances])
    if rows:
        print("\n" + format_table(["problem", "a", "b", "a better", "level", "b better"], rows))
