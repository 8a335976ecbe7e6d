"""The experiments of Yang, Danai & Krishnamurty, and what each of our departures gains."""

from dataclasses import replace

import numpy as np

import fastsurr as fs
from bench.common import options, publish, spread
from bench.papers.common import moved
from fastsurr.methods import KBIM

OURS = KBIM()
# The setting that gives the paper's rule, for each departure.
RULES = {
    "local": False,
    "retries": 0,
    "alpha": 1,
    "learning": "paper",
    "design": "random",
    "incumbent": "any",
    "persist": False,
}
PAPERS = KBIM(**RULES)
# The text's incumbent may be infeasible, and on Barnes then ends the search at once.
PAPERS_IF_FEASIBLE = replace(PAPERS, incumbent="feasible")

BUDGETS = {"peaks_max": 100, "barnes": 40}
PAPERS_WORST = {"peaks_max": 8.1039, "barnes": -58.1589}  # of its five runs in tables 1 and 4
FIRST_SAMPLES = 10


def function(name, seed, is_moved):
    problem = fs.problems.get(name)
    return moved(problem, seed) if is_moved else problem.fun


def run(name, method, seed, is_moved=False, budget=None, x0=None):
    problem = fs.problems.get(name)
    optimise = fs.maximize if problem.sense == "max" else fs.minimize
    fun = function(name, seed, is_moved)
    budget = budget or BUDGETS[name]
    return optimise(fun, problem.bounds, method=method, max_evals=budget, x0=x0, rng=seed)


def runs(name, method, seeds, *arguments):
    return spread(run, [(name, method, seed, *arguments) for seed in range(seeds)])


def summary(name, values):
    """The median, and how many are as good as the paper's worst."""
    sign = -1 if name == "peaks_max" else 1
    reached = (sign * np.array(values) <= sign * PAPERS_WORST[name]).sum()
    median = np.median(values)
    return [f"{median:.4f}" if np.isfinite(median) else "infeasible", f"{reached} of {len(values)}"]


def finals(results):
    return [result.fun if result.success else np.inf for result in results]  # Barnes is minimised


def genetic_algorithm(seed, is_moved):
    """Section IV.A's, on Peaks. The paper does not say how many bits, or how parents are drawn."""
    size, generations, elite, mutation, bits = 20, 30, 2, 0.01, 16
    fun = function("peaks_max", seed, is_moved)
    rng = np.random.default_rng(seed)
    place_values = 2.0 ** np.arange(bits)[::-1] / (2**bits - 1)
    genes = rng.random((size, 2 * bits)) < 0.5
    for _ in range(generations):
        values = np.array([fun(x) for x in genes.reshape(size, 2, bits) @ place_values * 6 - 3])
        fitness = values - values.min()
        chances = fitness / fitness.sum() if fitness.any() else None
        mothers, fathers = genes[rng.choice(size, (2, (size - elite) // 2), p=chances)]
        is_before_cut = np.arange(2 * bits) < rng.integers(1, 2 * bits, (len(mothers), 1))
        children = np.vstack(
            [np.where(is_before_cut, mothers, fathers), np.where(is_before_cut, fathers, mothers)]
        )
        children ^= rng.random(children.shape) < mutation
        genes = np.vstack([genes[values.argsort()[-elite:]], children])
    return values.max()


def tables(seeds):
    """Tables 1, 3 and 4."""
    header = ["method", "optimum", "evaluations", "median", "as good as the paper's worst"]

    def rows(name, label, method, budget=None):
        for is_moved in (False, True):
            results = runs(name, method, seeds, is_moved, budget)
            used = f"{np.median([result.nfev for result in results]):g}"
            yield [
                label,
                "moved" if is_moved else "in place",
                used,
                *summary(name, finals(results)),
            ]

    peaks = [*rows("peaks_max", "default", OURS), *rows("peaks_max", "the paper's rules", PAPERS)]
    for is_moved in (False, True):
        values = spread(genetic_algorithm, [(seed, is_moved) for seed in range(seeds)])
        place = "moved" if is_moved else "in place"
        peaks.append(["genetic algorithm", place, 600, *summary("peaks_max", values)])
    peaks.append(["published: KBIM", "in place", 100, "8.1054", "5 of 5"])
    peaks.append(["published: genetic algorithm", "in place", 600, "8.0512", "0 of 1"])
    publish("kbim", header, peaks)

    barnes = [
        *rows("barnes", "default", OURS, 30),
        *rows("barnes", "default", OURS),
        *rows("barnes", "the paper's rules", PAPERS),
        *rows("barnes", "those, with a feasible incumbent", PAPERS_IF_FEASIBLE),
        ["published", "in place", "30 to 40", "-58.2067", "5 of 5"],
    ]
    publish("kbim-barnes", header, barnes)


def departures(seeds):
    """One rule of the paper at a time, with the optimum moved."""
    methods = {"default": OURS}
    methods |= {f"`{name}={value!r}`": KBIM(**{name: value}) for name, value in RULES.items()}
    rows = [[label.replace("'", '"')] for label in methods]
    for row, method in zip(rows, methods.values()):
        for name in BUDGETS:
            row += summary(name, finals(runs(name, method, seeds, True)))
    header = ["setting", "Peaks: median", "8.1039 or more", "Barnes: median", "-58.1589 or less"]
    publish("kbim-departures", header, rows)


def alpha(seeds):
    """Figure 10: the mean over runs of the values sampled, and of the best one."""
    rows = []
    for label, method in (("the paper's rules", PAPERS), ("default", OURS)):
        for value in (0.01, 0.1, 0.2, 0.3):
            studied = replace(method, alpha=value, slopes=[(-20, 20)] * 2, initial=1)
            results = runs("peaks_max", studied, seeds, False, 50, [-2.4657, 2.7325])
            # A run that has stopped stays at its best point.
            values = np.array(
                [np.append(result.F, [result.fun] * (50 - result.nfev)) for result in results]
            )
            means = values.reshape(seeds, 5, 10).mean(axis=(0, 2))
            cells = [f"{mean:.2f}" for mean in (*means, values.max(axis=1).mean())]
            rows.append([label, value, *cells])
    spans = [f"{first} to {first + 9}" for first in range(1, 50, 10)]
    publish("kbim-alpha", ["method", "alpha", *spans, "best"], rows)


def replay(name, seed):
    """Of one run, for each later sample: its distance from the optimum, its value, the bound on
    that beforehand, whether it is feasible, and the intervals afterwards. Also the first intervals.
    """
    problem = fs.problems.get(name)
    result = run(name, OURS, seed)
    model = fs.IntervalModel(alpha=OURS.alpha)
    model.fit(result.X[:FIRST_SAMPLES], result.F[:FIRST_SAMPLES])
    steps = {FIRST_SAMPLES: [np.nan] * 4 + [*model.slopes_.ravel()]}
    for count, (x, value) in enumerate(zip(result.X, result.F), 1):
        if count > FIRST_SAMPLES:
            lower, upper = model.predict_interval([x])
            bound = (upper if problem.sense == "max" else lower)[0]
            is_feasible = name == "peaks_max" or max(problem.fun(x)[1]) <= 0
            slopes = model.update([x], [value]).slopes_.ravel()
            steps[count] = [
                np.linalg.norm(x - problem.x_opt[0]),
                value,
                bound,
                is_feasible,
                *slopes,
            ]
    return steps


def progress(seeds):
    """Figures 8, 9, 11 and 12, and table 2, as medians over the runs."""
    replays = {name: spread(replay, [(name, seed) for seed in range(seeds)]) for name in BUDGETS}

    def at(name, first, last):
        counts = range(first, last + 1)
        return np.array([steps[k] for steps in replays[name] for k in counts if k in steps])

    rows = []
    for name, step in (("peaks_max", 30), ("barnes", 10)):
        for first in range(FIRST_SAMPLES + 1, BUDGETS[name], step):
            steps = at(name, first, first + step - 1)
            medians = [f"{median:.2f}" for median in np.median(steps[:, :3], axis=0)]
            feasible = f"{steps[:, 3].mean():.0%}"
            rows.append([name, f"{first} to {first + step - 1}", *medians, feasible])
    header = ["problem", "samples", "distance to the optimum", "value", "its bound", "feasible"]
    publish("kbim-progress", header, rows)

    published = {
        10: "[-1.88, 1.76], [-2.51, 1.22]",
        50: "[-3.26, 6.21], [-5.23, 6.98]",
        100: "[-3.15, 5.90], [-5.33, 6.95]",
    }
    rows = []
    for count, papers in published.items():
        ends = np.median(at("peaks_max", count, count)[:, 4:], axis=0)
        rows.append([count, "[{:.2f}, {:.2f}], [{:.2f}, {:.2f}]".format(*ends), papers])
    publish("kbim-intervals", ["samples", "intervals", "published"], rows)


def ramp(x):
    """Its slopes lie between 0 and 20, 2 and 2. Its least value is 0."""
    return (x + np.sin(6 * x) / 6) @ [10, 1, 1]


def valley(x):
    """Its slopes are at most 10, 1 and 1 in size. Its least value is 0."""
    return np.abs(x - [0.31, 0.62, 0.77]) @ [10, 1, 1]


def informed_run(fun, slopes, seed):
    method = KBIM(slopes=slopes, initial=4)
    return fs.minimize(fun, [(0, 1)] * 3, method=method, max_evals=20, rng=seed).fun


def knowledge(seeds):
    """Section II's kinds of knowledge. The paper has no experiment on them."""
    kinds = {  # of the ramp, and of the valley
        "nothing": (None, None),
        "signs": (["increasing"] * 3, ["unknown"] * 3),
        "relative sizes": (
            [(0, "10A"), (0, "A"), (0, "A")],
            [("-10A", "10A"), ("-A", "A"), ("-A", "A")],
        ),
        "sizes": ([(0, 20), (0, 2), (0, 2)], [(-10, 10), (-1, 1), (-1, 1)]),
    }
    rows = [[label] for label in kinds]
    for row, known in zip(rows, kinds.values()):
        for fun, slopes in zip((ramp, valley), known):
            values = spread(informed_run, [(fun, slopes, seed) for seed in range(seeds)])
            row.append(f"{np.median(values):.2f}")
    publish("kbim-knowledge", ["known", "ramp", "valley"], rows)


PARTS = {part.__name__: part for part in (tables, departures, alpha, progress, knowledge)}

if __name__ == "__main__":
    chosen = options(__doc__, PARTS)
    for part in chosen.parts:
        PARTS[part](2 if chosen.short else 50)
