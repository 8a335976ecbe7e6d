"""Sobol indices from 200 runs: their errors and intervals, and the time against SALib."""

import warnings

import numpy as np

import fastsurr as fs
from bench.common import least_time, options, publish
from fastsurr.analysis import sensitivity

RUNS = 200
SEEDS = 10
SALIB_SAMPLES = 16_384  # as ours
G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def ishigami(X):
    x, y, z = X.T
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def ishigami_indices():
    x = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2
    y = 7**2 / 8
    xz = 0.1**2 * np.pi**8 * (1 / 18 - 1 / 50)
    return np.array([[x, y, 0], [x + xz, y, xz]]) / (x + y + xz)


def sobol_g(X):
    return ((np.abs(4 * X - 2) + G_WEIGHTS) / (1 + G_WEIGHTS)).prod(axis=1)


def sobol_g_indices():
    alone = 1 / (3 * (1 + G_WEIGHTS) ** 2)
    product = np.prod(1 + alone)
    return np.array([alone, alone * product / (1 + alone)]) / (product - 1)


def piston(X):
    """The time of a cycle."""
    mass, area, initial_volume, spring, pressure, ambient, filling = X.T
    force = pressure * area + 19.62 * mass - spring * initial_volume / area
    energy = pressure * initial_volume * ambient / filling
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * energy) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * energy / volume**2))


PISTON_BOUNDS = [
    (30, 60),
    (0.005, 0.02),
    (0.002, 0.01),
    (1000, 5000),
    (90_000, 110_000),
    (290, 296),
    (340, 360),
]


def piston_indices():
    """They have no closed form, so SciPy finds them from 2.4 million calls."""
    from scipy import stats

    found = stats.sobol_indices(
        func=lambda X: piston(X.T),
        n=2**18,
        dists=[stats.uniform(low, high - low) for low, high in PISTON_BOUNDS],
        rng=0,
    )
    return np.array([found.first_order, found.total_order])


CASES = {
    "Ishigami": (ishigami, [(-np.pi, np.pi)] * 3, ishigami_indices),
    "Sobol's g, d = 8": (sobol_g, [(0, 1)] * 8, sobol_g_indices),
    "piston": (piston, PISTON_BOUNDS, piston_indices),
}


def accuracy(short):
    rows = []
    for name, (fun, bounds, find_truth) in CASES.items():
        truth = find_truth()
        errors, held, widths = [], [], []
        for seed in range(2 if short else SEEDS):
            found = sensitivity(fs.sweep(fun, bounds, n=RUNS, vectorized=True, rng=seed), rng=seed)
            errors.append(np.abs([found.first_order, found.total_order] - truth).max())
            lower, upper = np.stack([found.first_order_interval, found.total_order_interval], 1)
            held.append((lower <= truth) & (truth <= upper))
            widths.append((upper - lower).max())
        matters = truth > 0.01
        rows.append(
            [
                name,
                float(np.median(errors)),
                float(max(errors)),
                f"{np.mean(held):.0%}",
                f"{np.array(held)[:, matters].mean():.0%}",
                float(np.median(widths)),
            ]
        )
    header = [
        "function",
        "largest error, median seed",
        "worst seed",
        "95% intervals that hold",
        "of indices above 0.01",
        "widest interval, median seed",
    ]
    publish("sensitivity-accuracy", header, rows)


def with_salib(X, y, bounds):
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    low, high = np.array(bounds, float).T
    # Without the white term, or with the default bounds, its search ends at a flat model.
    lengths = kernels.RBF(np.full(len(low), 0.5), (1e-2, 1e2))
    kernel = kernels.ConstantKernel() * lengths + kernels.WhiteKernel(1e-3, (1e-10, 1))
    with warnings.catch_warnings(action="ignore"):  # of length scales at their bounds
        model = GaussianProcessRegressor(kernel, normalize_y=True)
        model.fit((X - low) / (high - low), y)
    names = [f"x{k}" for k in range(len(low))]
    problem = {"num_vars": len(low), "names": names, "bounds": [[0, 1]] * len(low)}
    samples = sampling.sample(problem, SALIB_SAMPLES, calc_second_order=False, seed=1)
    found = analysis.analyze(problem, model.predict(samples), calc_second_order=False, seed=1)
    return np.array([found["S1"], found["ST"]])


def with_ours(X, y, bounds, with_intervals=False):
    found = sensitivity(fs.Kriging().fit(X, y), bounds)
    if with_intervals:
        return found.first_order_interval, found.total_order_interval
    return np.array([found.first_order, found.total_order])


def speed_row(name, seconds):
    fun, bounds, find_truth = CASES[name]
    runs = fs.sweep(fun, bounds, n=RUNS, vectorized=True, rng=0)
    data = runs.X, runs.Y, bounds
    truth = find_truth()
    errors = [float(np.abs(method(*data) - truth).max()) for method in (with_salib, with_ours)]
    theirs = least_time(lambda: with_salib(*data), seconds)
    ours = least_time(lambda: with_ours(*data), seconds)
    whole = least_time(lambda: with_ours(*data, with_intervals=True), seconds)
    return [name, 1000 * theirs, 1000 * ours, theirs / ours, theirs / whole, *errors]


def speed(short):
    """A Gaussian correlation on both sides, fit included."""
    header = [
        "function",
        "SALib, ms",
        "ours, ms",
        "times as fast",
        "with the model's error",
        "SALib's error",
        "our error",
    ]
    publish("sensitivity-speed", header, [speed_row(name, 0 if short else 2) for name in CASES])


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "speed": speed}
    chosen = options(__doc__, parts)
    for part in chosen.parts:
        parts[part](chosen.short)
