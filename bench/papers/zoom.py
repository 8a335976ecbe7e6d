"""The experiments of Zhang, Yoon & Koh, and what each of our departures gains."""

import numpy as np

import fastsurr as fs
from bench.common import options, publish, spread
from bench.papers.common import moved
from fastsurr.designs import criteria
from fastsurr.methods import Zoom

PEAKS = fs.problems.get("peaks_min")
BUDGET = 62  # 25 + 16 + 11 + 6 samples, and four pseudo-optima
# Section 3's pseudo-optima, and the rows that ours have in a result.
PUBLISHED = [(0.5035, -1.4), (0.2432, -1.6299), (0.2292, -1.6278), (0.2278, -1.6254)]
ROWS = [25, 42, 54, 61]
PAPERS_GAP = PEAKS.fun(np.array(PUBLISHED[-1])) - PEAKS.f_opt


def run(method, seed, is_moved=False, budget=BUDGET):
    fun = moved(PEAKS, seed) if is_moved else PEAKS.fun
    return fs.minimize(fun, PEAKS.bounds, method=method, max_evals=budget, rng=seed)


def design_criteria(seed):
    """Of 200 hypercubes of 20 points in two variables, the one that each rule picks."""
    rng = np.random.default_rng(seed)
    pool = np.array([fs.designs.maximin_lhs(20, 2, tries=1, rng=rng) for _ in range(200)])
    grid = np.indices((41, 41)).reshape(2, -1).T.copy() / 40
    separations = criteria.separations(pool)
    gaps = criteria.widest_gaps(pool, grid)
    picks = [0, separations.argmax(), gaps.argmin(), criteria.compromise(separations, gaps)]
    return np.column_stack([separations, gaps])[picks]


def designs(seeds):
    """Figure 2."""
    means = np.mean(spread(design_criteria, [(seed,) for seed in range(seeds)]), axis=0)
    labels = ["random", "maximin", "minimax", "Pareto"]
    rows = [[label, *(f"{mean:.3f}" for mean in pair)] for label, pair in zip(labels, means)]
    publish("zoom-designs", ["design", "closest two points", "widest gap"], rows)


def iterations(seeds):
    """Figures 3 to 5, as medians over the runs. One that has stopped keeps its result."""
    results = spread(run, [(Zoom(), seed) for seed in range(seeds)])
    rows = []
    for iteration, (row, published) in enumerate(zip(ROWS, PUBLISHED)):
        optima = np.array([result.X[row] if row < result.nfev else result.x for result in results])
        first = ROWS[iteration - 1] + 1 if iteration else 0
        batches = [result.X[first:row] for result in results if row < result.nfev]
        rows.append(
            [
                iteration + 1,
                row - first,
                np.median([batch.std(axis=0) for batch in batches]),
                f"{np.median([PEAKS.fun(x) for x in optima]):.4f}",
                np.median(np.linalg.norm(optima - PEAKS.x_opt, axis=1)),
                np.linalg.norm(published - PEAKS.x_opt),
            ]
        )
    header = ["iteration", "samples", "their standard deviation", "value", "distance", "published"]
    publish("zoom-iterations", header, rows)


def departures(seeds):
    """Each run goes on to its own stop, since the paper's rules give a result only then."""
    rules = {"margin": 0, "constant": False, "evaluate_optima": False}
    methods = {"default": Zoom()}
    methods |= {f"`{name}={value}`": Zoom(**{name: value}) for name, value in rules.items()}
    methods["all three"] = Zoom(**rules)
    rows = []
    for label, method in methods.items():
        for is_moved in (False, True):
            results = spread(run, [(method, seed, is_moved, 100) for seed in range(seeds)])
            early = np.array([result.F[:BUDGET].min() for result in results]) - PEAKS.f_opt
            final = np.array([result.fun for result in results]) - PEAKS.f_opt
            rows.append(
                [
                    label,
                    "moved" if is_moved else "in place",
                    f"{np.median(early):.1e}",
                    f"{(early <= PAPERS_GAP).sum()} of {seeds}",
                    f"{np.median([result.nfev for result in results]):g}",
                    f"{np.median(final):.1e}",
                    f"{(final < 0.01).sum()} of {seeds}",
                ]
            )
    rows.append(["published", "in place", f"{PAPERS_GAP:.1e}", "1 of 1", 58, "", ""])
    header = ["setting", "optimum", "error after 62", "as good as the paper"]
    publish("zoom", [*header, "stops after", "error then", "below 0.01"], rows)


PARTS = {part.__name__: part for part in (designs, iterations, departures)}

if __name__ == "__main__":
    chosen = options(__doc__, PARTS)
    for part in chosen.parts:
        PARTS[part](2 if chosen.short else 50)
