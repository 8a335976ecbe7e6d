"""Müller & Piché's experiments, and what each of our departures from their method gains or loses.

dst_published.csv has the figures of their Tables 1-3, 5 and 7-11 (J. Global Optim. 51, 2011).
"""

import csv
import functools
import itertools
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import fastsurr as fs
from bench.common import options, publish, spread
from bench.papers.common import moved
from fastsurr._util.tables import format_table
from fastsurr.search import ars, hooke_jeeves
from fastsurr.surrogates.base import surface_of

FIRST_DESIGNS = {
    "branin": 4,
    "camelback": 4,
    "goldstein_price": 4,
    "hartman3": 5,
    "hartman6": 8,
    "shekel10": 16,
}
BUDGET = 150
REFIT_BUDGET = 50  # a run that refits for every row costs the cube of its length, or more
RULES = {"D": "dempster", "Y": "yager", "I": "inagaki", "P": "pcr5"}
MEMBERS = ("Polynomial", "RBF", "Kriging", "MARS")
FIGURES = ("min", "max", "mean", "basins", "fewest", "within")
VICINITY = 0.05  # of a global minimum, as a share of the box's diagonal; the paper gives no figure
SOLVED = 0.01  # the relative error of Tables 10 and 11
SWITCH_ERROR = 0.1  # the relative error at which the paper's version 1 stops mixing
SHIFT_SEEDS = 1000  # added to a run's seed, so that its shift and its design share no numbers

# The paper's rules of sampling, where the defaults are others.
SAMPLING = {
    "auxiliary": "plain",
    "span": "range",
    "wild": "magnitude",
    "local": "targets",
    "least_gain": 0,
}
# The model that sections 4.1 to 4.6 find to weigh most.
LEADERS = dict.fromkeys(FIRST_DESIGNS, "Kriging") | {"goldstein_price": "RBF"}


class Run(NamedTuple):
    errors: np.ndarray  # relative, of the best value after each evaluation
    basins: float  # the share of the global minima that were visited, if they were not moved
    models: list
    seconds: float

    def evaluations_to_solve(self):
        """The evaluations to reach 1%."""
        return np.argmax(self.errors < SOLVED) + 1 if self.errors[-1] < SOLVED else np.inf


def run(name, seed, settings):
    """`settings` are DST's, and `budget`, `is_moved` and `switches_near_optimum`."""
    problem = fs.problems.get(name)
    settings = {"initial": FIRST_DESIGNS[name]} | settings
    budget = settings.pop("budget", BUDGET)
    fun = moved(problem, SHIFT_SEEDS + seed) if settings.pop("is_moved", False) else problem.fun
    is_logged = name == "goldstein_price"
    scaled = np.log if is_logged else float
    if settings.pop("switches_near_optimum", False):
        settings["switch_at"] = scaled(problem.f_opt + SWITCH_ERROR * abs(problem.f_opt))
    start = time.process_time()
    result = fs.minimize(
        lambda x: scaled(fun(x)),
        problem.bounds,
        method=fs.methods.DST(**settings),
        max_evals=budget,
        rng=seed,
        progress=False,
    )
    seconds = time.process_time() - start
    errors = np.abs((np.exp(result.curve()) if is_logged else result.curve()) / problem.f_opt - 1)
    widths = np.ptp(problem.bounds, axis=1) * len(problem.bounds) ** 0.5
    visited = cdist(problem.x_opt / widths, result.X / widths).min(axis=1) < VICINITY
    return Run(errors, visited.mean(), result.models, seconds)


@functools.cache  # the parts share some runs
def runs(name, seeds, **settings):
    return spread(run, [(name, seed, settings) for seed in range(seeds)])


def final_errors(some_runs):
    return np.array([each.errors[-1] for each in some_runs])


def needed(statistic, some_runs):
    """Of the evaluations to 1%, where a run that never gets there counts as endless."""
    count = statistic([each.evaluations_to_solve() for each in some_runs])
    return f"{count:g}" if np.isfinite(count) else "-"


def outcome(some_runs):
    """The mean error, and in brackets the median of the evaluations to 1%."""
    return f"{final_errors(some_runs).mean():.2g} ({needed(np.median, some_runs)})"


def compare(table, variants, seeds):
    """A row for each of `variants`, which maps labels to settings."""
    rows = [
        [label, *(outcome(runs(name, seeds, **settings)) for name in FIRST_DESIGNS)]
        for label, settings in variants.items()
    ]
    publish(table, ["settings", *FIRST_DESIGNS], rows)


def spelled(settings):
    words = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return "`" + words.replace("'", '"') + "`"


# Sections 4.1 to 4.6, and Tables 9 to 11


def figures(some_runs):
    errors = final_errors(some_runs)
    fewest = min(each.evaluations_to_solve() for each in some_runs)
    return [
        errors.min(),
        errors.max(),
        errors.mean(),
        100 * np.mean([each.basins for each in some_runs]),
        fewest if np.isfinite(fewest) else np.nan,
        (errors < SOLVED).sum(),
    ]


def beside(ours, theirs):
    return [f"{a:.3g} ({b:.3g})" for a, b in zip(ours, theirs)]


def box_and_time(some_runs):
    """The quartiles that Figures 1 to 6 draw, and the time that section 4.7 discusses."""
    quartiles = np.percentile(final_errors(some_runs), [25, 50, 75])
    return [f"{cell:.3g}" for cell in (*quartiles, np.mean([each.seconds for each in some_runs]))]


def tables(short):
    with open(Path(__file__).with_name("dst_published.csv")) as file:
        published = {
            (row["problem"], row["variant"]): [float(row[name]) for name in FIGURES]
            for row in csv.DictReader(file)
        }
    variants = ["P2B", "Y1A"] if short else list(dict.fromkeys(key[1] for key in published))
    seeds = 1 if short else 20
    summary = []
    for name in FIRST_DESIGNS:
        found = [
            runs(name, seeds, rule=RULES[rule], version=int(version), strategy=strategy)
            for rule, version, strategy in variants
        ]
        ours = np.array([figures(each) for each in found])
        theirs = np.array([published[name, variant] for variant in variants])
        rows = [
            [variant, *beside(a, b), *box_and_time(each)]
            for variant, a, b, each in zip(variants, ours, theirs, found)
        ]
        header = ["variant", *FIGURES, "lower quartile", "median", "upper quartile", "seconds"]
        print(f"\n{name}: ours (the paper's)\n{format_table(header, rows)}", flush=True)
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


def moved_optimum(short):
    def cells(some_runs):
        errors = final_errors(some_runs)
        counts = [needed(statistic, some_runs) for statistic in (min, np.median)]
        return [f"{errors.mean():.2g}", *counts, (errors < SOLVED).sum()]

    seeds = 1 if short else 20
    rows = []
    for name in FIRST_DESIGNS:
        pairs = zip(cells(runs(name, seeds)), cells(runs(name, seeds, is_moved=True)))
        rows.append([name, *(f"{usual} → {shifted}" for usual, shifted in pairs)])
    header = ["problem", "mean error", "fewest evaluations to 1%", "their median", "runs within 1%"]
    publish("dst-moved", header, rows)


# The weights of sections 4.1 to 4.6, and the mixture of all four in section 4.7


def mean_weights(some_runs, choose):
    """In %, over the iterations that chose in this way. Each run that has any counts once."""
    means = []
    for each in some_runs:
        chosen = [step["weights"] for step in each.models if step["choose"] == choose]
        if chosen:
            means.append(np.mean([[step.get(m, 0) for m in MEMBERS] for step in chosen], axis=0))
    if not means:
        return "-"
    return " / ".join(f"{100 * weight:.0f}" for weight in np.mean(means, axis=0))


def mixtures(short):
    seeds = 1 if short else 10
    chooses = ("best", "plausible", "all")
    first = {
        each: {"version": 1, "switches_near_optimum": True, "choose": each} for each in chooses
    }
    second = {each: {"version": 2, "choose": each} for each in chooses}

    variants = {"version 3": {}}
    variants |= {f"version 2, `{each}`": second[each] for each in chooses}
    variants |= {f"version 1, `{each}`": first[each] for each in chooses}
    variants["version 1, `best`, no `switch_at`"] = {"version": 1}
    compare("dst-mixtures", variants, seeds)

    stages = {
        "version 1, before its switch": (first["plausible"], "plausible"),
        "version 1, after it": (first["plausible"], "single"),
        **{f"version 2, `{each}`": (second[each], each) for each in chooses},
        "version 3": ({}, "single"),
    }
    rows = [
        [label, *(mean_weights(runs(name, seeds, **settings), choose) for name in FIRST_DESIGNS)]
        for label, (settings, choose) in stages.items()
    ]
    rows.append(["heaviest in the paper", *LEADERS.values()])
    publish("dst-weights", ["settings", *FIRST_DESIGNS], rows)


# Our departures


def departures(short):
    variants = {"the defaults": {}}
    variants |= {spelled({name: value}): {name: value} for name, value in SAMPLING.items()}
    variants["those five together"] = SAMPLING
    for settings in ({"initial": None}, {"search": "hooke_jeeves"}):
        variants[spelled(settings)] = settings
    compare("dst-departures", variants, 1 if short else 10)


def refits(short):
    seeds = 1 if short else 10
    held = {"budget": 20 if short else REFIT_BUDGET}
    refit = held | {"evidence": "refit"}
    variants = {
        "the defaults": held,
        '`evidence="refit"`': refit,
        "the paper's version 3": refit | SAMPLING,
    }
    rows = []
    for label, settings in variants.items():
        found = [runs(name, seeds, **settings) for name in FIRST_DESIGNS]
        weights = mean_weights(itertools.chain(*found), "single")
        rows.append([label, *map(outcome, found), weights])
    publish("dst-refits", ["settings", *FIRST_DESIGNS, "models chosen, %"], rows)


# Section 3: the two searches of a surface


def search_gap(name, samples, seed):
    """The pattern search's minimum less the random search's, as a share of the values' range."""
    problem = fs.problems.get(name)
    box = np.transpose(problem.bounds).astype(float)
    rng = np.random.default_rng(seed)
    X = box[0] + fs.designs.maximin_lhs(samples, box.shape[1], rng=rng) * (box[1] - box[0])
    y = np.array([problem.fun(x) for x in X])
    y = np.log(y) if name == "goldstein_price" else y
    surface = surface_of(fs.Kriging().fit(X, y))
    method = fs.methods.DST()
    schedule = (method.iterations, ars.CONTRACTION, ars.PRECISION)
    _, random = ars.search(surface, box, method.starts, schedule, rng)
    _, pattern = hooke_jeeves.search(surface, box, method.starts, method.iterations, rng)
    return (pattern.min() - random.min()) / np.ptp(y)


def searches(short):
    tie = 1e-3  # of the values' range; smaller gaps are those of precision, within one basin
    rows = []
    for samples in (10, 50, 150):
        jobs = itertools.product(FIRST_DESIGNS, [samples], range(1 if short else 20))
        gaps = np.array(spread(search_gap, jobs))
        rows.append([samples, (gaps > tie).sum(), (abs(gaps) <= tie).sum(), (gaps < -tie).sum()])
    publish("dst-searches", ["samples", "random search lower", "tie", "Hooke-Jeeves lower"], rows)


PARTS = {
    "tables": tables,
    "moved": moved_optimum,
    "mixtures": mixtures,
    "departures": departures,
    "refits": refits,
    "searches": searches,
}

if __name__ == "__main__":
    given = options(__doc__, PARTS)
    for part in given.parts:
        PARTS[part](given.short)
