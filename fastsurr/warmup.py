"""Compiling kernels ahead of their use, by running each part of the library on a toy problem."""

import functools
from typing import Any

import numpy as np

from . import methods
from .kernels.runtime import Floats

_INFILL = {"candidates": 100, "initial": 8}
_SMALL: dict[str, list[dict[str, Any]]] = {
    "tea": [{"m": 8}],
    "trf": [{"m": 8}],
    "infill": [_INFILL, _INFILL | {"surrogate": "kriging", "global_search": "ei"}],
}


def _bowl(x: Floats) -> float:
    return float(np.sin(3 * x).sum() + x @ x)


@functools.cache
def warm_method(name: str) -> None:
    from .optimize import minimize

    for settings in _SMALL.get(name, [{}]):
        method = methods.NAMES[name](**settings)
        for fun in [_bowl] + [lambda x: (_bowl(x), [0.1 - x[0]])] * ("g" in method._takes):
            minimize(fun, [(-1, 2)] * 2, method=method, max_evals=30, rng=0, progress=False)


def warm_models() -> None:
    """With enough data that the parallel drivers are compiled too."""
    from . import designs, dst
    from .compat.interpolate import RBFInterpolator
    from .search.ars import ars
    from .surrogates.interval import IntervalModel
    from .surrogates.kriging import Kriging
    from .surrogates.mixture import Mixture

    points, queries = designs.maximin_lhs(400, 3, rng=0), np.random.default_rng(0).random((20_000, 3))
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
