"""CUTEst problems as black boxes, from their own starts, with 30 evaluations for each variable.

They come from S2MPJ (Gratton & Toint), through the package optiprofiler. cutest.csv has the best
value that any solver has reached, and the scale by which an error is measured.
"""

import csv
import itertools
from pathlib import Path

import numpy as np

from bench.common import options, publish, spread
from bench.peers import run

TOLERANCES = (1e-3, 1e-6)
SEEDS = 3


def error(solver, row, seed):
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem = s2mpj_load(row["problem"])

    def fun(x):
        linear = problem.aub @ x - problem.bub if problem.m_linear_ub else []
        curved = problem.cub(x) if problem.m_nonlinear_ub else []
        return problem.fun(x), np.concatenate([linear, curved])

    bounds = np.column_stack([problem.xl, problem.xu])
    start = problem.x0.clip(problem.xl, problem.xu)
    ledger = run(solver, fun, bounds, 30 * len(start), seed, start=start)
    return (ledger.curve()[-1] - float(row["best"])) / float(row["scale"])


def main(short):
    with open(Path(__file__).with_suffix(".csv"), newline="") as file:
        problems = list(csv.DictReader(file))[:: 12 if short else 1]
    has_constraints = np.array([row["constraints"] != "0" for row in problems])
    names = np.array([row["problem"] for row in problems])
    rows = []
    for solver, seed in itertools.product(("auto", "COBYQA"), range(1 if short else SEEDS)):
        errors = np.array(spread(error, [(solver, row, seed) for row in problems]))
        solved = [
            " / ".join(str(np.sum(errors[kind] <= tolerance)) for tolerance in TOLERANCES)
            for kind in (~has_constraints, has_constraints)
        ]
        rows.append([f"{solver}, seed {seed}", *solved, ", ".join(names[errors > TOLERANCES[0]])])
    counts = np.bincount(has_constraints)
    header = [f"{counts[0]} with bounds only", f"{counts[1]} with constraints", "missed at 1e-3"]
    publish("auto-cutest", ["solved at 1e-3 / 1e-6", *header], rows)


if __name__ == "__main__":
    main(options(__doc__).short)
