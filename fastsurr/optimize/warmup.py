"""Compiling the kernels of a method ahead of their use, by running it on a toy problem."""

import functools
from typing import Any

import numpy as np

from fastsurr import methods
from fastsurr._typing import Floats
from fastsurr.optimize.functions import minimize

_EVALUATIONS = 30
# Settings with which a method gets past its first design in that many, and into all its kernels.
_INFILL = {"candidates": 100, "initial": 8}
_SMALL: dict[str, list[dict[str, Any]]] = {
    "tea": [{"m": 8}],
    "trf": [{"m": 8}],
    "infill": [_INFILL, _INFILL | {"surrogate": "kriging", "global_search": "ei"}],
}


def _bowl(x: Floats) -> float:
    return float(np.sin(3 * x).sum() + x @ x)


def _constrained_bowl(x: Floats) -> tuple[float, list[float]]:
    return _bowl(x), [0.1 - x[0]]


@functools.cache
def warm_method(name: str) -> None:
    for settings in _SMALL.get(name, [{}]):
        method = methods.NAMES[name](**settings)
        run = functools.partial(
            minimize, method=method, max_evals=_EVALUATIONS, rng=0, progress=False
        )
        run(_bowl, [(-1, 2)] * 2)
        if method.capabilities.constraint_values:
            run(_constrained_bowl, [(-1, 2)] * 2)
        if method.capabilities.several_objectives:
            run(lambda x: [_bowl(x), x[0]], [(-1, 2)] * 2, objectives=2)
