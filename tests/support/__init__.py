"""Helpers that several test files use."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import fastsurr as fs
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.goal import Goal

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/data"
BOX = [(0, 1)] * 2

seeds = st.integers(0, 2**32 - 1)
sizes = st.integers(1, 75)  # few of them are a whole number of tiles
dimensions = st.integers(1, 7)

# Settings small enough that each method gets past its first design within a short test.
METHODS = {
    "auto": fs.methods.Auto(),
    "dst": fs.methods.DST(),
    "kbim": fs.methods.KBIM(candidates=2000),
    "infill": fs.methods.Infill(candidates=2000, initial=10),
    "tea": fs.methods.TEA(m=10),
    "es": fs.methods.ES(),
    "trf": fs.methods.TRF(m=10),
    "zoom": fs.methods.Zoom(batches=(12, 6)),
}
MODELS = [fs.RBF, fs.Kriging, fs.Polynomial, fs.MARS, fs.Mixture]

every_model = pytest.mark.parametrize("make", MODELS)
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


def wave(X):
    return np.sin(3 * X[:, 0]) + (X**2).sum(axis=1)


def sample(n=40, d=2, seed=0):
    X = np.random.default_rng(seed).random((n, d))
    return X, wave(X)


def measured(n, seed=0, noise=0.1):
    X, y = sample(n, seed=seed)
    return X, y + noise * np.random.default_rng([seed, 1]).normal(size=n)


Q = sample(30, seed=1)[0]  # query points, apart from the training points


def spanning(n, d=2):
    """Data whose inputs already have a unit range."""
    X = np.vstack([np.zeros(d), np.ones(d), sample(n - 2, d)[0]])
    return X, wave(X)


def bowl(x):
    return float(((np.asarray(x) - 0.3) ** 2).sum())


def score(point, returned):
    """Of what a function of one objective returned."""
    return Goal(["min"]).scores(Evaluation.read(point, returned))[0]


class Counted:
    """An objective that keeps the points it was called at."""

    def __init__(self, fun=bowl):
        self.fun = fun
        self.points = []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.fun(x)


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT)} | more


def python(code, *, env=None, **options):
    """What a new interpreter prints."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(
        command, env=env or environment(), capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout.strip()


def peer_tests(modules, folder, left_out=()):
    """Run a peer's installed tests under `patch()`. None may fail; gives the number that passed."""
    chosen = " and ".join(f"not {name}" for name in left_out)
    flags = [
        "-q",
        "-p",
        "no:cacheprovider",
        "-p",
        "tests.support.seeded",
        "--disable-warnings",
        "-k",
        chosen,
        "--pyargs",
        *modules,
    ]
    code = f"""
    import sys, pytest, fastsurr as fs
    from importlib import import_module
    with fs.compat.patch():
        for name in {modules}:  # a test module may import a class from where it is defined
            names = vars(import_module(name))
            for key in {{"Rbf", "RBFInterpolator"}} & names.keys():
                names[key] = getattr(fs.compat.interpolate, key)
        raise SystemExit(pytest.main({flags}))
    """
    summary = python(code, cwd=folder, env=environment(MPLBACKEND="Agg")).splitlines()[-1]
    return int(re.search(r"(\d+) passed", summary)[1])
