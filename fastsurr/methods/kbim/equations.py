"""The rules of Yang, Danai & Krishnamurty's search, their section II.B, and our additions to it.

Equations 1 to 11 are in `surrogates/interval/equations.py`, since `IntervalModel` needs them.
"""

from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.models import intervals

# Of the best point, in the box of a local iteration. Of 2, 3, 4 and 6, this did best on Peaks,
# Barnes, Branin and Hartman 3.
_NEIGHBOURS_PER_VARIABLE = 2


class Output(NamedTuple):
    """The interval model of the objective or of a constraint, and the level to get below."""

    points: Floats
    values: Floats
    slopes: Floats
    level: float


def levels_to_beat(best: float | None, constraints: int) -> list[float]:
    """Section II.B: the best value, if there is one, for the objective; 0 for each constraint."""
    return [np.inf if best is None else float(best)] + [0.0] * constraints


def plausible_region(outputs: list[Output], candidates: Floats) -> Floats:
    """Section II.B: the candidates at which each output's lower bound is below its level."""
    for points, values, slopes, level in outputs:
        candidates = candidates[intervals.plausible(points, values, slopes, level, candidates)]
    return candidates


# Not in the paper


def is_informed(values: Floats, best: float | None) -> bool:
    """Whether an empty plausible region means convergence, as in section II.B it always does.

    Equal values, or no feasible one, say too little for that.
    """
    return best is not None and bool(np.ptp(values) > 0)


def widened(slopes: Floats, factor: float) -> Floats:
    """The intervals (d, 2), stretched about their middles."""
    if factor == 1:
        return slopes  # free of rounding
    middle = slopes.mean(axis=1, keepdims=True)
    return middle + factor * (slopes - middle)


def widened_within_signs(slopes: Floats, factor: float) -> Floats:
    """Likewise, but an interval that has slopes of one sign gets none of the other."""
    least = np.where(slopes[:, :1] >= 0, 0.0, -np.inf)
    most = np.where(slopes[:, 1:] <= 0, 0.0, np.inf)
    return widened(slopes, factor).clip(least, most)


def neighbourhood(points: Floats, centre: Floats) -> Floats:
    """The box (2, d) about `centre`, one of `points`, that just holds its nearest neighbours."""
    distances = np.sort(np.abs(points - centre).max(axis=1))
    neighbours = min(_NEIGHBOURS_PER_VARIABLE * len(centre), len(points) - 1)
    half_width = distances[neighbours]
    return np.array([centre - half_width, centre + half_width]).clip(0, 1)
