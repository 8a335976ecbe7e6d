"""Lim, Ong, Jin & Sendhoff's Tables I and 2 and figures 4 and 5, and what our departures gain."""

import functools
from dataclasses import replace

import numpy as np
from scipy.stats import ortho_group

import fastsurr as fs
from bench.common import options, publish, spread
from bench.papers.common import moved
from fastsurr.methods import ES, TEA, TRF

# Table I: the mean best values of TEA and ES.
TABLE_1 = {
    "tea_ackley5": (0.0741, 0.7453),
    "tea_ackley10": (0.0945, 1.9391),
    "tea_ackley15": (0.8342, 2.7053),
    "tea_ackley20": (1.3703, 3.8035),
    "tea_griewank5": (0.0360, 0.2165),
    "tea_griewank10": (0.0751, 0.2993),
    "tea_griewank15": (0.0805, 1.0443),
    "tea_griewank20": (0.1686, 1.2255),
}
# Table 2: the mean, standard deviation, best and worst of its ten trials.
TABLE_2 = {
    ("tea_ackley20", TEA): (1.3703, 1.2127, 0.4172, 4.6948),
    ("tea_ackley20", TRF): (4.3027, 2.3117, 2.4438, 9.0514),
    ("tea_griewank20", TEA): (0.1686, 0.2360, 0.0025, 0.8316),
    ("tea_griewank20", TRF): (0.1217, 0.1760, 6.61e-5, 0.5358),
}
PAPERS_RULES = {"patience": 1, "escape": "none", "radius_floor": 0, "tail": False}
DEPARTURES = {
    "TEA": TEA(),
    '`escape="hop"`': TEA(escape="hop"),
    '`escape="none"`': TEA(escape="none"),
    "`patience=1`": TEA(patience=1),
    "`radius_floor=0`": TEA(radius_floor=0),
    "`tail=False`": TEA(tail=False),
    '`inner="clipped"`': TEA(inner="clipped"),
    "TEA by the paper's rules": TEA(**PAPERS_RULES),
    "TRF": TRF(),
    '`solver="sqp"`': TRF(solver="sqp"),
    "TRF by the paper's rules": TRF(solver="sqp", **PAPERS_RULES),
}
STRETCH = 10  # the longest axis of a stretched problem over its shortest


def stretched(problem, seed):
    """The problem along rotated axes of unequal length, so that its trend is no round bowl."""
    d = len(problem.bounds)
    axes = np.geomspace(1, 1 / STRETCH, d)[:, None] * ortho_group.rvs(d, random_state=seed)
    return replace(problem, fun=lambda x: problem.fun(axes @ x))


def final(name, method, form, seed):
    """The best value of 1,000 evaluations. A stretched problem is moved as well."""
    problem = fs.problems.get(name)
    if form == "stretched":
        problem = stretched(problem, seed)
    # The shift has a stream of its own, or the run's first point would be drawn towards it.
    fun = problem.fun if form == "as published" else moved(problem, [seed, 1])
    return fs.minimize(fun, problem.bounds, method=method, max_evals=1000, rng=seed).fun


FINALS = {}  # the tables share their runs


def finals(name, method, form, seeds):
    jobs = [(name, method, form, seed) for seed in range(seeds)]
    new = [job for job in jobs if job not in FINALS]
    FINALS.update(zip(new, spread(final, new)))
    return np.array([FINALS[job] for job in jobs])


def means(name, methods, form, seeds):
    return [finals(name, method, form, seeds).mean() for method in methods]


def label(name):
    return name.removeprefix("tea_")


def table_1(seeds):
    rows = []
    for name, papers in TABLE_1.items():
        row = [label(name)]
        for method, paper in zip([TEA(), ES()], papers):
            ours = [finals(name, method, form, 2 * seeds) for form in ("as published", "moved")]
            row += [paper, *np.mean(ours, axis=1)]
        rows.append(row)
    header = ["TEA, paper", "TEA", "TEA, moved", "ES, paper", "ES", "ES, moved"]
    publish("tea", ["problem", *header], rows)


def table_2(seeds):
    rows = []
    for (name, kind), paper in TABLE_2.items():
        rows.append([label(name), f"{kind.__name__}, paper", *paper])
        for form, suffix in [("as published", ""), ("moved", ", moved")]:
            values = finals(name, kind(), form, 2 * seeds)
            figures = [values.mean(), values.std(), values.min(), values.max()]
            rows.append([label(name), kind.__name__ + suffix, *figures])
    publish("tea-trf", ["problem", "method", "mean", "standard deviation", "best", "worst"], rows)


def study(setting, values, seeds):
    """Figure 4 or 5: one setting varied, under our defaults and under the paper's rules."""
    methods = [TEA(**{setting: value}, **rules) for rules in ({}, PAPERS_RULES) for value in values]
    header = [f"{setting} = {v}{rules}" for rules in ("", ", paper's rules") for v in values]
    rows = [[label(name), *means(name, methods, "as published", seeds)] for name in TABLE_1]
    publish(f"tea-{setting}", ["problem", *header], rows)


def departures(seeds):
    names = ["tea_ackley10", "tea_ackley20", "tea_griewank20"]
    rows = [
        [title, *(finals(name, method, "moved", seeds).mean() for name in names)]
        for title, method in DEPARTURES.items()
    ]
    publish("tea-departures", ["method or setting", *map(label, names)], rows)


def shapes(seeds):
    """The escapes on functions that, unlike the paper's two, are not round bowls with ripples."""
    escapes = ["trend", "hop", "none"]
    methods = [TEA(escape=escape) for escape in escapes]
    rows = [
        [f"{label(name)}, stretched", *means(name, methods, "stretched", seeds)]
        for name in ("tea_ackley10", "tea_griewank10")
    ]
    for name in ("rosenbrock10", "shekel10"):
        errors = np.array(means(name, methods, "moved", seeds)) - fs.problems.get(name).f_opt
        rows.append([name, *errors])
    publish("tea-shapes", ["problem", *(f'`"{escape}"`' for escape in escapes)], rows)


PARTS = {
    "table1": table_1,
    "table2": table_2,
    "m": functools.partial(study, "m", [100, 200]),
    "t": functools.partial(study, "t", [10, 20, 40]),
    "departures": departures,
    "shapes": shapes,
}

if __name__ == "__main__":
    chosen = options(__doc__, PARTS)
    for part in chosen.parts:
        PARTS[part](1 if chosen.short else 10)
