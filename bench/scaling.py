"""How kernels scale with threads and sizes, where methods spend time, and how studies use cores."""

import cProfile
import functools
import os
import pstats
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numba
import numpy as np

import fastsurr as fs
from bench.common import least_time, options, publish
from bench.speed import data
from fastsurr.kernels.kriging import search
from fastsurr.kernels.linalg import triangular
from fastsurr.kernels.models import assembly, basis, mars
from fastsurr.kernels.numerics import distances
from fastsurr.surrogates.kriging.likelihood import Likelihood

_IMPORTS = "import numba, scipy.linalg"


def kernels(n, d, m):
    X, y, Q = data(n, d, m)
    rbf = fs.RBF().fit(X, y)
    kriging = fs.Kriging(length_scale=0.5, nugget=1e-6).fit(X, y)
    intervals = fs.IntervalModel([(-3, 3)] * d, learn=False).fit(X, y)
    local = fs.RBFInterpolator(X, y, neighbors=min(n, d + 22))
    (posterior,) = kriging.posteriors
    factor = posterior.system.factor
    likelihood = Likelihood(posterior.process, posterior.observed)
    start = np.append(np.ones(d), -5)[None]
    held = np.vstack([start, start])  # in this box a descent is one likelihood and its gradient
    masses = np.tile(np.append(0, np.full(15, 1 / 15)), (m, 4, 1))
    sweep = (
        X.T.copy(),
        np.argsort(-X.T).copy(),
        np.ones((1, n)),
        np.zeros((n, 16)),
        1,
        np.array([[0, 0, 1, 1]] * (m // 40 + 1)),
    )
    return {
        "prediction": lambda: rbf.predict(Q),
        "gradient": lambda: rbf.gradient(Q),
        "variance": lambda: kriging.predict(Q, return_std=True),
        "assembly": lambda: assembly.lower_gram(basis.GAUSSIAN, 0, X),
        "likelihood": lambda: likelihood.costs(held, start),
        "likelihood and gradient": lambda: likelihood.maximise(held, start, search.DESCEND),
        "inverse": lambda: triangular.inverse(factor),
        "random search": lambda: fs.ars(rbf, [(0, 1)] * d, iterations=max(1, m // 64)),
        "screening": lambda: intervals.plausible(Q, y.min()),
        "nearest distance": lambda: distances.nearest_distance(X, Q),
        "evidence": lambda: fs.dst.combine(masses),
        "MARS sweep": lambda: mars.price_knots(*sweep),
        "neighbours": lambda: local(Q[: m // 4 + 1]),
    }


def gain(call, seconds):
    """One thread's time over that of all threads."""
    times = {1: np.inf, numba.config.NUMBA_NUM_THREADS: np.inf}
    for count in [*times] * 8:
        numba.set_num_threads(count)
        times[count] = min(times[count], least_time(call, seconds))
    return times[1] / times[count]


def threads(short):
    large = kernels(900, 8, 20_000)
    small = kernels(20, 2, 16)
    publish(
        "threads",
        ["kernel", "large input", "small input"],
        [[name, gain(large[name], 0.1), gain(small[name], 0.01)] for name in large],
    )


def sizes(short):
    sets = [
        kernels(*size) for size in ((90, 4, 4000), (900, 4, 4000), (90, 40, 4000), (90, 4, 40_000))
    ]
    rows = [[name, *(least_time(calls[name], 0.15) for calls in sets)] for name in sets[0]]
    publish(
        "sizes",
        ["kernel", "10 n", "10 d", "10 queries"],
        [[name, *(t / first for t in rest)] for name, first, *rest in rows],
    )
    X, y, Q = data(200, 3, 10**5 if short else 10**7)
    model = fs.RBF().fit(X, y)
    tracemalloc.start()
    output = model.predict(Q)
    publish(
        "memory",
        ["predictions", "output, MB", "peak, MB"],
        [[len(Q), output.nbytes / 1e6, tracemalloc.get_traced_memory()[1] / 1e6]],
    )
    tracemalloc.stop()


def kernel_share(method, problem):
    """The share of a run that is spent in compiled code.

    A profile shows that as the own time of the functions in kernels/, or of those that call LAPACK.
    """
    problem = fs.problems.get(problem)
    fs.minimize(problem.fun, problem.bounds, method=method, rng=0)
    seconds = least_time(lambda: fs.minimize(problem.fun, problem.bounds, method=method, rng=0), 0)
    with cProfile.Profile() as profile:
        fs.minimize(problem.fun, problem.bounds, method=method, rng=0)
    wrappers = {"solve_lower", "independent_terms", "_factorise"}
    inside = sum(
        own
        for (file, _, name), (_, _, own, _, _) in pstats.Stats(profile).stats.items()
        if "kernels" in file or name in wrappers
    )
    return [method, problem.name, seconds, f"{min(inside / seconds, 1):.0%}"]


def shares(short):
    numba.set_num_threads(1)
    runs = [
        ("auto", "branin"),
        ("auto", "rosenbrock10"),
        ("dst", "hartman6"),
        ("kbim", "hartman6"),
        ("infill", "hartman3"),
    ]
    runs += [("tea", "tea_ackley10"), ("trf", "tea_ackley10"), ("zoom", "hartman6")]
    publish(
        "shares",
        ["method", "problem", "seconds", "in kernels or LAPACK"],
        [kernel_share(*run) for run in runs],
    )
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)


def nap(x):
    start = time.time()
    time.sleep(random.uniform(0.1, 1))
    # The times come back as constraint values that always hold.
    return float(np.sin(5 * x).sum()), [-start, -time.time()]


def busy_share(evaluations):
    """From when all eight workers have started until the last evaluation starts."""
    starts, ends = -fs.minimize(nap, [(0, 1)] * 4, workers=8, max_evals=evaluations, rng=0).G.T
    window = np.sort(starts)[7], starts.max()
    return (ends.clip(*window) - starts.clip(*window)).sum() / (8 * (window[1] - window[0]))


def survives_kills(kills):
    """Whether the history equals an uninterrupted run's, with nothing recorded evaluated again."""
    code = """import time, fastsurr as fs
def fun(x):
    print(x.tolist(), file=open("calls", "a"))
    time.sleep(0.02)
    return fs.problems.get("hartman3").fun(x)
print(fs.minimize(fun, [(0, 1)] * 3, max_evals=150, rng=0, checkpoint="journal").X.tolist())"""
    with tempfile.TemporaryDirectory() as folder:
        calls = Path(folder, "calls")
        journal = Path(folder, "journal")
        repeated = False
        calls.touch()
        journal.touch()
        for _ in range(kills):
            size = calls.stat().st_size
            recorded = journal.read_text()
            process = subprocess.Popen([sys.executable, "-c", code], cwd=folder)
            while calls.stat().st_size == size:
                time.sleep(0.002)
            time.sleep(random.uniform(0, 0.15))
            process.kill()
            process.wait()
            repeated |= any(line in recorded for line in calls.read_text()[size:].splitlines())
        final = subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)
    whole = fs.minimize(fs.problems.get("hartman3").fun, [(0, 1)] * 3, max_evals=150, rng=0)
    return final.strip() == str(whole.X.tolist()) and not repeated


def studies(short):
    runs = 20 if short else 200
    many = 500 if short else 10_000
    found = {}
    seconds = {}
    for jobs in (1, 2):  # the second includes starting its workers
        start = time.perf_counter()
        found[jobs] = [run.trace.tobytes() for run in fs.study("hartman6", seeds=runs, n_jobs=jobs)]
        seconds[jobs] = time.perf_counter() - start
    tracemalloc.start()
    kept = fs.study("branin", "es", many, 10, n_jobs=2)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    rows = [
        [
            "8 workers on evaluations of 0.1 to 1 s: share of the time busy",
            f"{busy_share(40 if short else 160):.1%}",
        ],
        [f"{runs} runs of `auto`: 2 processes against 1", f"{seconds[1] / seconds[2]:.2f}x"],
        ["and their results are identical", found[1] == found[2]],
        [
            f"{len(kept):,} short runs: MB held by the results, and at the peak",
            f"{held / 1e6:.1f}, {peak / 1e6:.1f}",
        ],
        [
            "`kill -9` at 20 random moments: same history, nothing recorded paid twice",
            survives_kills(2 if short else 20),
        ],
    ]
    publish("studies", ["measure", "result"], rows)


def first_start(short):
    rows = []
    for label, code in (
        ("RBF fit and predict", "fs.RBF().fit([[0], [1]], [0, 1]).predict([[2]])"),
        ("minimize", "fs.minimize(sum, [(0, 1)] * 6)"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", f"import fastsurr as fs; {code}"]
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            start = functools.partial(subprocess.run, command, env=env, check=True)
            first = least_time(start, 0)
            later = least_time(start, 5)
            floor = least_time(
                lambda: subprocess.run([sys.executable, "-c", _IMPORTS], check=True), 3
            )
            rows.append([label, first, first / floor, later / floor])
    header = ["program", "first run, s", "over the imports", "later runs, over the imports"]
    publish("first-start", header, rows)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (threads, sizes, shares, studies, first_start)}
    given = options(__doc__, PARTS)
    for name in given.parts:
        PARTS[name](given.short)
