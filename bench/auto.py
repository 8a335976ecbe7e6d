"""The default method beside its peers.

BBOB instances 1, 2 and from 6 on were used for tuning; these parts use 3 to 5.
"""

import itertools
import time

import numpy as np

import fastsurr as fs
from bench.common import options, publish, spread
from bench.peers import run
from fastsurr.problems.engineering import PROBLEMS

TARGETS = np.logspace(2, -8, 51)
SMOOTH = (1, 2, 8, 10, 14, 21)  # BBOB functions that a run of this size can make progress on
SOLVERS = ("auto", "COBYQA", "lq-CMA-ES")


def bbob_problem(function, instance, d):
    import ioh

    problem = ioh.get_problem(function, instance, d)
    return lambda x: problem(x) - problem.optimum.y, [(-5, 5)] * d


def score(errors):
    """The share of the targets that were reached."""
    return float(np.mean(np.array(errors)[..., None] <= TARGETS))


def bbob_run(solver, function, instance, d, repeat):
    run(solver, *bbob_problem(1, 1, 2), 12, 0)  # imports and compilation are not timed
    start = time.process_time()
    curve = run(
        solver,
        *bbob_problem(function, instance, d),
        30 * d,
        10_000 * repeat + 100 * instance + function,
    ).curve()
    return curve[10 * d - 1], curve[-1], 1e3 * (time.process_time() - start) / (30 * d)


def bbob_rows(solver, d, instances, functions=range(1, 25), repeats=1):
    early, late, cpu = np.array(
        spread(bbob_run, itertools.product([solver], functions, instances, [d], range(repeats)))
    ).T
    return [solver, d, len(early), f"{score(early):.3f}", f"{score(late):.3f}", cpu.mean()]


BBOB_HEADER = ["solver", "d", "runs", "score at 10d", "score at 30d", "CPU ms per evaluation"]


def bbob(short):
    instances, repeats = ([3], 1) if short else ([3, 4, 5], 2)
    rows = [
        bbob_rows(solver, d, instances, repeats=repeats if solver == "auto" else 1)
        for d in (2, 5, 10)
        for solver in SOLVERS
    ]
    publish("bbob", BBOB_HEADER, rows)


def cpu(short):
    rows = [
        [
            bbob_rows(solver, d, [3], range(1, 25, 12 if short else 6))[-1]
            for solver in ("auto", "PyBADS")
        ]
        for d in (2, 5, 10)
    ]
    publish(
        "bbob-cpu",
        ["d", "auto, ms", "PyBADS, ms", "ratio"],
        [[d, a, b, b / a] for d, (a, b) in zip((2, 5, 10), rows)],
    )


def final_error(solver, function, d):
    return run(solver, *bbob_problem(function, 3, d), 10 * d, 300 + function).curve()[-1]


def many(short):
    """After 10 evaluations for each variable. With more variables, fewer of the functions."""
    rows = []
    for d, step in ((20, 1), (40, 2), (100, 4))[: 1 if short else None]:
        functions = range(1, 25, 12 if short else step)
        errors = np.array([spread(final_error, [(s, f, d) for f in functions]) for s in SOLVERS])
        ours, *others = np.maximum(errors, TARGETS[-1])
        tallies = [f"{np.sum(ours < theirs)} to {np.sum(ours > theirs)}" for theirs in others]
        rows.append([d, len(functions), *(f"{score(each):.3f}" for each in errors), *tallies])
    against = [f"lower than {solver}" for solver in SOLVERS[1:]]
    publish("bbob-many", ["d", "functions", *SOLVERS, *against], rows)


def relative_error(solver, name, budget, seed):
    problem = fs.problems.get(name)
    budget = budget or min(30 * len(problem.bounds), 100)
    return (
        run(solver, problem.fun, problem.bounds, budget, seed).curve()[-1] - problem.f_opt
    ) / abs(problem.f_opt)


def classic(short):
    rows = []
    seeds = range(2 if short else 20)
    for name in ("branin", "camelback", "goldstein_price", "hartman3", "hartman6", "shekel10"):
        errors = np.array(spread(relative_error, [("auto", name, 150, seed) for seed in seeds]))
        rows.append(
            [name, f"{(errors < 0.01).sum()} of {len(seeds)}", f"{np.abs(errors).mean():.1e}"]
        )
    publish("auto-classic", ["problem", "within 1%", "mean relative error"], rows)


def constrained(short):
    rows = []
    seeds = range(1 if short else 10)
    for name in (
        "barnes",
        "simionescu",
        "townsend",
        "truss4",
        "truss7",
        *(problem.name for problem in PROBLEMS),
    ):
        ours, theirs = (
            np.array(spread(relative_error, [(s, name, 0, seed) for seed in seeds]))
            for s in ("auto", "COBYQA")
        )
        medians = [f"{max(np.median(errors), 0):.0e}" for errors in (ours, theirs)]
        rows.append([name, (ours < 0.01).sum(), (theirs < 0.01).sum(), *medians])
    publish(
        "auto-constrained",
        [
            "problem",
            "auto within 1%",
            "COBYQA within 1%",
            "auto median error",
            "COBYQA median error",
        ],
        rows,
    )


def mixed_run(solver, function, d):
    """Every other variable is an integer in 0..15, placed so that the optimum is on the grid."""
    import ioh

    problem = ioh.get_problem(function, 3, d)
    integers = np.arange(0, d, 2)
    origin = -5 + (problem.optimum.x[integers] + 5) % 0.625

    def fun(x):
        x = np.array(x)
        x[integers] = origin + 0.625 * np.rint(x[integers])
        return problem(x) - problem.optimum.y

    return run(
        solver,
        fun,
        [(-5, 5) if k % 2 else (0, 15) for k in range(d)],
        25 * d,
        function,
        integers=integers,
    ).curve()[-1]


def mixed(short):
    functions = range(1, 25, 12 if short else 1)
    solvers = ("auto", "pySOT", "Optuna TPE")
    rows = [
        [d, *(score(spread(mixed_run, [(s, f, d) for f in functions])) for s in solvers)]
        for d in (4, 8)
    ]
    publish("auto-mixed", ["d", *solvers], rows)


def noisy_run(solver, function, d):
    """Normal noise of deviation 1; the true error of the returned point."""
    fun, bounds = bbob_problem(function, 3, d)
    rng = np.random.default_rng(function)
    return fun(
        run(
            solver, lambda x: fun(x) + rng.normal(), bounds, 50 * d, function, noisy=True
        ).recommended
    )


def noisy(short):
    rows = []
    for d in (2, 5):
        ours, theirs = (
            np.array(spread(noisy_run, [(s, f, d) for f in range(1, 25, 12 if short else 1)]))
            for s in ("auto", "PyBADS")
        )
        rows.append([d, score(ours), score(theirs), f"{(ours < theirs).sum()} of {len(ours)}"])
    publish("auto-noisy", ["d", "auto", "PyBADS", "auto ends lower"], rows)


def evaluations_needed(function, instance, d, size):
    """To come within 0.1 of the optimum, in whole batches; infinite past 100 d."""
    fun, bounds = bbob_problem(function, instance, d)
    optimizer = fs.Optimizer(bounds, rng=instance)
    for count in range(size, 100 * d + 1, size):
        optimizer.tell(batch := optimizer.ask(size), values := [fun(x) for x in batch])
        if min(values) < 0.1:
            return count
    return np.inf


def batches(short):
    rows = []
    for d in (2, 5):
        jobs = list(itertools.product(SMOOTH, [3] if short else [3, 4, 5], [d]))
        serial, batched = (
            np.array(spread(evaluations_needed, [(*job, size) for job in jobs])) for size in (1, 4)
        )
        both = np.isfinite(serial + batched)
        ratio = float(np.exp(np.log(batched[both] / serial[both]).mean()))
        rows.append([d, len(jobs), np.isfinite(serial).sum(), np.isfinite(batched).sum(), ratio])
    publish(
        "auto-batches",
        ["d", "runs", "serial reached it", "batches reached it", "evaluations, batches / serial"],
        rows,
    )


if __name__ == "__main__":
    PARTS = {
        part.__name__: part
        for part in (bbob, cpu, many, classic, constrained, mixed, noisy, batches)
    }
    given = options(__doc__, PARTS)
    for name in given.parts:
        PARTS[name](given.short)
