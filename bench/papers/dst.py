"""Müller & Piché's experiment: 6 problems x 24 variants x 20 seeds, 150 evaluations.

dst_published.csv has the figures of their Tables 1-3, 5 and 7-11 (J. Global Optim. 51, 2011).
"""

import csv
import itertools
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import fastsurr as fs
from bench.common import options, publish, spread
from fastsurr._util.tables import format_table

FIRST_DESIGNS = {
    "branin": 4,
    "camelback": 4,
    "goldstein_price": 4,
    "hartman3": 5,
    "hartman6": 8,
    "shekel10": 16,
}
RULES = {"D": "dempster", "Y": "yager", "I": "inagaki", "P": "pcr5"}
FIGURES = ("min", "max", "mean", "basins", "fewest", "within")
VICINITY = 0.05  # of a global minimum, as a share of the box's diagonal; the paper gives no figure


def run(name, variant, seed):
    """The relative error, the share of global minima visited, and the evaluations to reach 1%."""
    problem = fs.problems.get(name)
    is_logged = name == "goldstein_price"
    method = fs.methods.DST(
        rule=RULES[variant[0]],
        version=int(variant[1]),
        strategy=variant[2],
        initial=FIRST_DESIGNS[name],
    )
    result = fs.minimize(
        lambda x: np.log(problem.fun(x)) if is_logged else problem.fun(x),
        problem.bounds,
        method=method,
        max_evals=150,
        rng=seed,
        progress=False,
    )
    errors = np.abs((np.exp(result.curve()) if is_logged else result.curve()) / problem.f_opt - 1)
    widths = np.ptp(problem.bounds, axis=1) * len(problem.bounds) ** 0.5
    visited = cdist(problem.x_opt / widths, result.X / widths).min(axis=1) < VICINITY
    return errors[-1], visited.mean(), np.argmax(errors < 0.01) + 1 if errors[-1] < 0.01 else np.nan


def figures(runs):
    errors, visited, needed = np.transpose(runs)
    return [
        errors.min(),
        errors.max(),
        errors.mean(),
        100 * visited.mean(),
        np.fmin.reduce(needed),
        (errors < 0.01).sum(),
    ]


def beside(ours, theirs):
    return [f"{a:.3g} ({b:.3g})" for a, b in zip(ours, theirs)]


if __name__ == "__main__":
    short = options(__doc__).short
    with open(Path(__file__).with_name("dst_published.csv")) as file:
        published = {
            (row["problem"], row["variant"]): [float(row[name]) for name in FIGURES]
            for row in csv.DictReader(file)
        }
    variants = (
        ["D3A", "P2B", "Y1A", "I2B"]
        if short
        else list(dict.fromkeys(variant for _, variant in published))
    )
    seeds = range(4 if short else 20)
    summary = []
    for name in FIRST_DESIGNS:
        runs = np.reshape(
            spread(run, itertools.product([name], variants, seeds)), (len(variants), len(seeds), 3)
        )
        ours = np.array([figures(each) for each in runs])
        theirs = np.array([published[name, variant] for variant in variants])
        print(f"\n{name}: ours (the paper's)")
        print(
            format_table(
                ["variant", *FIGURES],
                [[variant, *beside(a, b)] for variant, a, b in zip(variants, ours, theirs)],
            ),
            flush=True,
        )
        overall = [[t[:, 0].min(), t[:, 1].max(), *t[:, 2:].mean(axis=0)] for t in (ours, theirs)]
        summary.append([name, *beside(*overall)])
    header = [
        "problem",
        "least error",
        "largest error",
        "mean error",
        "basins found, %",
        "fewest evaluations to 1%",
        "runs of 20 within 1%",
    ]
    publish("dst", header, summary)
