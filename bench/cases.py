"""The data sets of the benchmarks."""

import numpy as np
from scipy.stats import qmc

_BOREHOLE = np.array(
    [
        [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045],
    ]
)


def borehole(n, seed=0):
    """Water flow through a borehole (Morris, Mitchell & Ylvisaker 1993).

    The points are a Latin hypercube of the unit cube.
    """
    unit = qmc.LatinHypercube(8, seed=seed).random(n)
    rw, r, tu, hu, tl, hl, length, kw = qmc.scale(unit, *_BOREHOLE).T
    log = np.log(r / rw)
    resistance = log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl)
    return unit, 2 * np.pi * tu * (hu - hl) / resistance


def b777(seed=0):
    """Thrust from the engine deck in the smt package: 300 rows to fit, and the other 756."""
    from smt.examples.b777_engine.b777_engine import get_b777_engine

    X, y = get_b777_engine()[:2]
    train, test = np.split(np.random.default_rng(seed).permutation(len(X)), [300])
    return X[train], y[train, 0], X[test], y[test, 0]


def friedman(n, seed=0):
    """Friedman's first test function, with five idle inputs."""
    X = np.random.default_rng(seed).random((n, 10))
    x1, x2, x3, x4, x5 = X.T[:5]
    return X, 10 * np.sin(np.pi * x1 * x2) + 20 * (x3 - 0.5) ** 2 + 10 * x4 + 5 * x5


def error(predicted, true):
    """Root-mean-square error over the deviation of the true values."""
    return float(np.sqrt(np.mean((np.ravel(predicted) - true) ** 2)) / true.std())
