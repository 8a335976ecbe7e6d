"""`warmup`: compiling every kernel, by using each model and method on a toy problem."""

import time
from argparse import Namespace

import numpy as np

from fastsurr import designs, dst, methods
from fastsurr.compat.interpolate import RBFInterpolator
from fastsurr.optimize.warmup import warm_method
from fastsurr.search.ars import ars
from fastsurr.surrogates.interval import IntervalModel
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.mixture import Mixture

# Small work is done serially. These are large enough that the parallel drivers are compiled too.
_SAMPLES = 400
_QUERIES = 20_000
_VARIABLES = 3


def warmup(options: Namespace) -> int:
    start = time.perf_counter()
    _warm_designs()
    _warm_models()
    _warm_evidence()
    for name in methods.NAMES:
        warm_method(name)
    print(f"The kernels are ready ({time.perf_counter() - start:.1f} s).")
    return 0


def _warm_designs() -> None:
    designs.farthest_point(3, _VARIABLES, rng=0)
    designs.maximin_lhs(50, _VARIABLES, rng=0)


def _warm_models() -> None:
    points = designs.maximin_lhs(_SAMPLES, _VARIABLES, rng=0)
    values = np.sin(5 * points).sum(axis=1)
    queries = np.random.default_rng(0).random((_QUERIES, _VARIABLES))

    mixture = Mixture().fit(points, values)
    mixture.predict(queries)
    mixture.gradient(queries)
    ars(mixture, [(0, 1)] * _VARIABLES, rng=0)

    Kriging().fit(points, values).predict(queries, return_std=True)

    intervals = IntervalModel().fit(points, values)
    intervals.predict_interval(queries)
    intervals.plausible(queries, 0.0)

    RBFInterpolator(points, values, neighbors=20)(queries)
    RBFInterpolator(points, values)(queries[:1])


def _warm_evidence() -> None:
    two_sources = np.tile([0, 0.2, 0.3, 0.5], (_QUERIES, 2, 1))
    dst.belief(dst.combine(two_sources))
