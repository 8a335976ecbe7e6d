"""The probabilistic comparison of two algorithms, by Gomes, Beck, Lopez & Miguel (2018)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks


class Comparison(NamedTuple):
    """How one run of the first algorithm ends against one of the second: the chance of each."""

    better: float
    equivalent: float
    worse: float


def compare(a: ArrayLike, b: ArrayLike, *, tolerance: float = 0.0) -> Comparison:
    """Compare every final value of one algorithm with every one of another.

    Parameters
    ----------
    a, b
        The final values of each algorithm's runs. Lower is better, and NaN is the worst.
    tolerance
        Values within this of each other are level.

    Returns
    -------
    Comparison
        The chances that a run of `a` is `better` than, `equivalent` to, or `worse` than one of `b`.

    Examples
    --------
    >>> import fastsurr as fs
    >>> fs.compare([1.0, 2.0], [2.0, 3.0])
    Comparison(better=0.75, equivalent=0.25, worse=0.0)
    """
    first = checks.floats("a", a)
    second = checks.floats("b", b)
    if first.ndim != 1 or second.ndim != 1 or not (first.size and second.size):
        raise ValueError(
            "a and b must each list the final values of some runs, "
            f"not have shapes {first.shape} and {second.shape}"
        )
    tolerance = checks.real("tolerance", tolerance, 0)
    first = _best_first(first)
    second = _best_first(second)

    pairs = first.size * second.size
    better = _count_wins(first, second, tolerance)
    worse = _count_wins(second, first, tolerance)
    level = pairs - better - worse
    return Comparison(better / pairs, level / pairs, worse / pairs)


def _best_first(values: Floats) -> Floats:
    return np.sort(np.where(np.isnan(values), np.inf, values))


def _count_wins(ours: Floats, theirs: Floats, tolerance: float) -> int:
    """The pairs in which `ours`, which is sorted, is lower by more than `tolerance`."""
    return int(np.searchsorted(ours + tolerance, theirs).sum())
