"""What a sweep costs beyond its evaluations, and what the adaptive design gains."""

import resource
import tempfile
import time

import numpy as np
from joblib import Parallel, delayed

import fastsurr as fs
from bench import cases
from bench.common import options, publish

_BOX = [(0, 1)] * 4


def busy(x):
    end = time.perf_counter() + 1e-4
    while time.perf_counter() < end:
        pass
    return x[0]


def _seconds(fun, n, workers):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        fs.sweep(fun, _BOX, n=n, workers=workers, checkpoint=f"{folder}/journal")
        return time.perf_counter() - start


def overhead(short):
    """Each time includes starting the workers, but for Dask's."""
    from distributed import Client, LocalCluster

    n = 10_000 if short else 100_000
    points = np.random.default_rng(0).random((n, 4))
    start = time.perf_counter()
    Parallel(2)(delayed(busy)(x) for x in points)
    plain = time.perf_counter() - start
    rows = [
        [
            f"{n:,} evaluations of 100 µs on 2 workers, with a journal, over joblib.Parallel",
            _seconds(busy, n, 2) / plain,
        ]
    ]
    with (
        LocalCluster(2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        rows.append(
            ["The same on a Dask cluster of 2 processes", _seconds(busy, n, client) / plain]
        )
    small, large = (_seconds(lambda x: x[0], size, 1) for size in (n, 10 * n))
    rows.append(
        [f"{10 * n:,} trivial evaluations with a journal, over a tenth as many", large / small]
    )
    rows.append(
        ["and the peak of memory, in GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]
    )
    publish("sweeps", ["measure", "result"], rows)


_FUNCTIONS = {
    "A narrow peak, 2 inputs": (
        2,
        lambda X: np.exp(-300 * np.square(X - 0.3).sum(axis=1)) + X[:, 0],
    ),
    "A steep step, 2 inputs": (2, lambda X: np.tanh(40 * (X[:, 0] + X[:, 1] ** 2 - 0.6))),
    "A peak, 3 inputs": (3, lambda X: np.exp(-60 * np.square(X - 0.6).sum(axis=1)) + X[:, 0] / 3),
    "Smooth, 4 inputs": (4, lambda X: np.sin(3 * X).sum(axis=1) + X[:, 0] * X[:, 1] ** 2),
}


def adaptive(short):
    rows = []
    for name, (d, function) in _FUNCTIONS.items():
        Q = np.random.default_rng(0).random((20_000, d))

        def error(design, seed, d=d, function=function, Q=Q):
            runs = fs.sweep(function, [(0, 1)] * d, n=150, design=design, vectorized=True, rng=seed)
            return cases.error(runs.surrogate.predict(Q), function(Q))

        ratios = [
            error("adaptive", seed) / error("sobol", seed)
            for seed in range(100, 102 if short else 110)
        ]
        rows.append([name, f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"])
    publish("adaptive", ["function", "adaptive over Sobol, 150 points"], rows)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (overhead, adaptive)}
    given = options(__doc__, PARTS)
    for name in given.parts:
        PARTS[name](given.short)
