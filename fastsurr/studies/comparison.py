"""The probabilistic comparison of two algorithms, by Gomes, Beck, Lopez & Miguel (2018)."""

from typing import Any, NamedTuple

import numpy as np

from fastsurr._util import checks


class Comparison(NamedTuple):
    """The chances that one run of the first algorithm ends lower than, level with, or higher than one of the second."""

    better: float
    equivalent: float
    worse: float


def compare(a: Any, b: Any, *, tolerance: float = 0.0) -> Comparison:
    """Compare every final value in `a` with every one in `b`. Values within `tolerance` are level; NaN is the worst."""
    first, second = checks.floats("a", a), checks.floats("b", b)
    if first.ndim != 1 or second.ndim != 1 or not (first.size and second.size):
        raise ValueError(
            f"a and b must each list the final values of some runs, not have shapes {first.shape} and {second.shape}"
        )
    first, second = (
        np.sort(np.where(np.isnan(values), np.inf, values)) for values in (first, second)
    )
    gap, pairs = checks.real("tolerance", tolerance, 0), first.size * second.size
    better, worse = (
        int(np.searchsorted(low + gap, high).sum())
        for low, high in ((first, second), (second, first))
    )
    return Comparison(better / pairs, (pairs - better - worse) / pairs, worse / pairs)
