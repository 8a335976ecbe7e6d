"""`warmup`: compiling every kernel, by using each model and method on a toy problem."""

import time
from argparse import Namespace

import numpy as np

from fastsurr import designs, dst, methods
from fastsurr._typing import Floats
from fastsurr.compat.interpolate import RBFInterpolator
from fastsurr.kernels.kriging import covariance
from fastsurr.kernels.rehearsal import LOCAL_MODEL_JOBS, rehearse
from fastsurr.optimize.warmup import warm_method
from fastsurr.search import hooke_jeeves
from fastsurr.search.ars import ars
from fastsurr.surrogates.base import surface_of
from fastsurr.surrogates.interval import IntervalModel
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.mixture import Mixture

# Small work is done serially. These are large enough that the parallel drivers are compiled too.
_SAMPLES = 400
_QUERIES = 20_000
_VARIABLES = 3


def warmup(options: Namespace) -> int:
    start = time.perf_counter()
    rehearse(
        [
            _warm_kriging,
            _warm_auto,
            _warm_mixture,
            _warm_interpolator,
            _warm_others,
            _warm_covariances,
        ]
    )
    for name in methods.NAMES:
        warm_method(name)
    print(f"The kernels are ready ({time.perf_counter() - start:.1f} s).")
    return 0


def _toy_data() -> tuple[Floats, Floats, Floats]:
    """Points, their values, and queries."""
    rng = np.random.default_rng(0)
    points = rng.random((_SAMPLES, _VARIABLES))
    return points, np.sin(5 * points).sum(axis=1), rng.random((_QUERIES, _VARIABLES))


def _warm_kriging() -> None:
    points, values, queries = _toy_data()
    Kriging().fit(points, values).predict(queries, return_std=True)
    Kriging(neighbors=5).fit(queries, queries[:, 0]).predict(points)


def _warm_covariances() -> None:
    points, values, queries = _toy_data()
    numbers = np.ones((1, _VARIABLES + 1))
    formula = covariance.Formula(np.array([covariance.WHITE]), numbers, np.zeros((1, 1), np.int64))
    factor = covariance.lower_gram(formula, points)
    covariance.likelihood_gradient(formula, points, factor, values[:, None].copy())
    covariance.predict(formula, points, values[:, None].copy(), factor, queries)


def _warm_auto() -> None:
    for job in LOCAL_MODEL_JOBS:
        job()
    designs.farthest_point(3, _VARIABLES, rng=0)
    designs.maximin_lhs(50, _VARIABLES, rng=0)


def _warm_mixture() -> None:
    points, values, queries = _toy_data()
    mixture = Mixture(members=["mars", "rbf"], evidence="held").fit(points, values)
    mixture.predict(queries)
    mixture.gradient(queries)
    ars(mixture, [(0, 1)] * _VARIABLES, rng=0)
    cube = np.array([np.zeros(_VARIABLES), np.ones(_VARIABLES)])
    hooke_jeeves.search(surface_of(mixture), cube, 64, 500, np.random.default_rng(0))


def _warm_interpolator() -> None:
    points, values, queries = _toy_data()
    RBFInterpolator(points, values, neighbors=20)(queries)
    RBFInterpolator(points, values)(queries[:1])
    RBFInterpolator(points, points)(queries)


def _warm_others() -> None:
    points, values, queries = _toy_data()
    intervals = IntervalModel().fit(points, values)
    intervals.predict_interval(queries)
    intervals.plausible(queries, 0.0)
    two_sources = np.tile([0, 0.2, 0.3, 0.5], (_QUERIES, 2, 1))
    dst.belief(dst.combine(two_sources))
