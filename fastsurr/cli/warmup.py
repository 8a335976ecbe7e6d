"""Compiling the kernels of the models, by fitting each to a toy problem."""

import numpy as np

from fastsurr import designs, dst
from fastsurr.compat.interpolate import RBFInterpolator
from fastsurr.search.ars import ars
from fastsurr.surrogates.interval import IntervalModel
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.mixture import Mixture


def warm_models() -> None:
    """With enough data that the parallel drivers are compiled too."""
    points, queries = (
        designs.maximin_lhs(400, 3, rng=0),
        np.random.default_rng(0).random((20_000, 3)),
    )
    values = np.sin(5 * points).sum(axis=1)
    designs.farthest_point(3, 3, rng=0)
    designs.maximin_lhs(50, 3, rng=0)
    mixture = Mixture().fit(points, values)
    mixture.predict(queries)
    mixture.gradient(queries)
    ars(mixture, [(0, 1)] * 3, rng=0)
    Kriging().fit(points, values).predict(queries, return_std=True)
    intervals = IntervalModel().fit(points, values)
    intervals.predict_interval(queries)
    intervals.plausible(queries, 0.0)
    RBFInterpolator(points, values, neighbors=20)(queries)
    RBFInterpolator(points, values)(queries[:1])
    dst.belief(dst.combine(np.tile([0, 0.2, 0.3, 0.5], (20_000, 2, 1))))
