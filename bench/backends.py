"""The gain of each drop-in over the class that it replaces, and the manual's table of them."""

import contextlib
import importlib
import json
import subprocess
import sys
import time
import warnings

import numpy as np

import fastsurr as fs
from bench import cases
from bench.common import RESULTS, least_time, options, publish

_SETTLE = 0.15  # seconds for the other side's threads to stop spinning

# What each package's own introduction optimises.
_INTRODUCTIONS = {
    "bayesian-optimization": """
from bayes_opt import BayesianOptimization
def run():
    box = {"x": (2, 4), "y": (-3, 3)}
    fun = lambda x, y: 1 - x**2 - (y - 1) ** 2
    search = BayesianOptimization(fun, box, random_state=1, verbose=0)
    search.maximize(init_points=2, n_iter=15)
    assert search.max["target"] > -3.2
""",
    "scikit-optimize": """
import numpy as np
from skopt import gp_minimize
def run():
    fun = lambda x: np.sin(5 * x[0]) * (1 - np.tanh(x[0] ** 2))
    found = gp_minimize(fun, [(-2.0, 2.0)], n_calls=20, random_state=0)
    assert found.fun < -0.85
""",
}
_TIMED = """
import time, warnings
warnings.simplefilter("ignore")
run()
start = time.perf_counter()
run()
print(time.perf_counter() - start)
"""


def _gains(module, name, prepare):
    """`prepare(kind)` gives the calls to time. Their class is ours under `patch`."""
    times = []
    for is_ours in (True, False):
        with fs.compat.patch() if is_ours else contextlib.nullcontext():
            kind = getattr(importlib.import_module(module), name)
        calls = prepare(kind)
        for call in calls if is_ours else ():
            call()  # loads the kernels
        time.sleep(_SETTLE)
        times.append([least_time(call, 0.5) for call in calls])
    return np.divide(times[1], times[0])


def _gaussian_process(n, lengths):
    from sklearn.gaussian_process import kernels

    X, y = cases.borehole(n)
    y = y + 0.02 * y.std() * np.random.default_rng(0).normal(size=n)
    Q = cases.borehole(10_000, 1)[0]
    kernel = kernels.ConstantKernel() * kernels.Matern(lengths, nu=2.5) + kernels.WhiteKernel()
    models = []

    def prepare(kind):
        models.append(model := kind(kernel, normalize_y=True))
        return lambda: model.fit(X, y), lambda: model.predict(Q, return_std=True)

    gains = _gains("sklearn.gaussian_process", "GaussianProcessRegressor", prepare)
    return *gains, np.abs(models[0].predict(Q) - models[1].predict(Q)).max() / y.std()


def _smt(name, **settings):
    X, y = cases.borehole(80)
    Q = cases.borehole(5000, 1)[0]

    def prepare(kind):
        model = kind(print_global=False, **settings)
        if name == "MFK":
            model.set_training_values(*cases.borehole(80, is_cheap=True), name=0)
        model.set_training_values(*((X[:20], y[:20]) if name == "MFK" else (X, y)))
        return model.train, lambda: model.predict_values(Q)

    return _gains("smt.applications" if name == "MFK" else "smt.surrogate_models", name, prepare)


def _rbf(n):
    X, y = cases.ishigami(n)
    Q = cases.ishigami(20_000, 1)[0]

    def prepare(kind):
        model = kind(*X.T, y)
        return lambda: kind(*X.T, y), lambda: model(*Q.T)

    return _gains("scipy.interpolate", "Rbf", prepare)


def _introduction(name):
    prefixes = "", "import fastsurr as fs; fs.compat.patch()"
    commands = [[sys.executable, "-c", each + _INTRODUCTIONS[name] + _TIMED] for each in prefixes]
    plain, patched = (float(subprocess.check_output(command)) for command in commands)
    return plain / patched


def _span(ratios):
    low, high = (f"{float(f'{ratio:.2g}'):,g}" for ratio in (min(ratios), max(ratios)))
    return f"{low}x" if low == high else f"{low} to {high}x"


def _fit_and_predict(gains):
    fits, predictions = np.atleast_2d(gains).T[:2]
    return f"Fit {_span(fits)}, predict {_span(predictions)}"


if __name__ == "__main__":
    short = options(__doc__).short
    warnings.simplefilter("ignore")
    sizes = [
        (n, lengths) for lengths in ([1.0] * 8, 1.0) for n in (100, 300, 1000)[: 3 - 2 * short]
    ]
    processes = [_gaussian_process(*size) for size in sizes]
    rows = [[n, np.size(lengths), *found] for (n, lengths), found in zip(sizes, processes)]
    publish("sklearn", ["n", "length scales", "fit", "predict", "largest gap"], rows)

    tracked = json.loads((RESULTS / "speed-znver4.json").read_text())
    gains = {
        "RBFInterpolator": _span([float(row[3]) for row in tracked if row[2] == "SciPy"]),
        "Rbf": _fit_and_predict([_rbf(100), _rbf(1000)]),
        "GaussianProcessRegressor": _fit_and_predict(processes),
        "KRG, KPLS": _fit_and_predict([_smt("KRG"), _smt("KPLS", n_comp=2)]),
        "RBF": _fit_and_predict(_smt("RBF")),
        "MFK": _fit_and_predict(_smt("MFK")),
        **{name: _span([_introduction(name)]) for name in _INTRODUCTIONS},
    }
    publish("backends", ["class", "gain"], gains.items())
