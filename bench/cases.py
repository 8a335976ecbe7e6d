"""The data sets of the benchmarks."""

import numpy as np
from scipy.stats import qmc

_BOREHOLE = np.array(
    [
        [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045],
    ]
)
_PISTON = np.array(
    [[30, 0.005, 0.002, 1000, 90_000, 290, 340], [60, 0.02, 0.01, 5000, 110_000, 296, 360]]
)


def _hypercube(n, d, seed):
    return qmc.LatinHypercube(d, seed=seed).random(n)


def borehole(n, seed=0, is_cheap=False):
    """Water flow through a borehole (Morris, Mitchell & Ylvisaker 1993).

    Here and below, the points are a Latin hypercube of the unit cube. The cheap forms are those of
    Xiong, Qian & Wu (2013).
    """
    unit = _hypercube(n, 8, seed)
    factor, offset = (5, 1.5) if is_cheap else (2 * np.pi, 1)
    rw, r, tu, hu, tl, hl, length, kw = qmc.scale(unit, *_BOREHOLE).T
    log = np.log(r / rw)
    resistance = log * (offset + 2 * length * tu / (log * rw**2 * kw) + tu / tl)
    return unit, factor * tu * (hu - hl) / resistance


def piston(n, seed=0):
    """The cycle time of a piston (Kenett & Zacks 1998)."""
    unit = _hypercube(n, 7, seed)
    mass, area, volume, spring, pressure, ambient, gas = qmc.scale(unit, *_PISTON).T
    force = pressure * area + 19.62 * mass - spring * volume / area
    energy = pressure * volume * ambient / gas
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * energy) - force)
    return unit, 2 * np.pi * np.sqrt(mass / (spring + area**2 * energy / swept**2))


def ishigami(n, seed=0):
    """With a = 7 and b = 0.1."""
    unit = _hypercube(n, 3, seed)
    x1, x2, x3 = np.pi * (2 * unit.T - 1)
    return unit, np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


def robot_arm(n, seed=0):
    """How far the end of an arm of four segments is from its shoulder (An & Owen 2001)."""
    unit = np.random.default_rng(seed).random((n, 8))
    angles, lengths = np.cumsum(2 * np.pi * unit[:, :4], axis=1), unit[:, 4:]
    return unit, np.abs((lengths * np.exp(1j * angles)).sum(axis=1))


def currin(n, seed=0, is_cheap=False):
    """Currin's exponential function. The cheap form blurs it."""

    def exact(x1, x2):
        ratio = np.polyval([2300, 1900, 2092, 60], x1) / np.polyval([100, 500, 4, 20], x1)
        return (1 - np.exp(-0.5 / np.maximum(x2, 1e-9))) * ratio

    unit = _hypercube(n, 2, seed)
    shifts = [(a, b) for a in (-0.05, 0.05) for b in (-0.05, 0.05)] if is_cheap else [(0, 0)]
    return unit, np.mean([exact(*(unit + shift).T) for shift in shifts], axis=0)


def forrester(n, seed=0, is_cheap=False):
    """Forrester, Sóbester & Keane's (2007) pair."""
    unit = _hypercube(n, 1, seed)
    x = unit[:, 0]
    exact = (6 * x - 2) ** 2 * np.sin(12 * x - 4)
    return unit, 0.5 * exact + 10 * (x - 0.5) - 5 if is_cheap else exact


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
