"""The expected gain in hypervolume of points whose objectives are independent and normal."""

import math

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats, Ints
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, serial

_ROOT_TWO = 2**0.5
_ROOT_TWO_PI = (2 * math.pi) ** 0.5
_LEAST_DEVIATION = 1e-12  # as a share of the gain, so that their ratio stays finite
# Beyond this many deviations the normal tail is replaced by one that falls as 1 / t^2. That costs
# no exponential, and does not underflow: hopeless points are still ranked by how near they come.
_TAIL_FROM = 6.0
_AT_TAIL = math.exp(-18) / _ROOT_TWO_PI - 3 * math.erfc(6 / _ROOT_TWO)


@helper
def _improvement(gain: float, deviation: float) -> float:
    """E max(0, y), for normal y of mean `gain`."""
    sigma = max(deviation, _LEAST_DEVIATION * abs(gain) + TINY)
    t = gain / sigma
    if t > _TAIL_FROM:
        return gain
    if t < -_TAIL_FROM:
        return sigma * _AT_TAIL * (_TAIL_FROM / t) ** 2
    return sigma * (0.5 * t * math.erfc(-t / _ROOT_TWO) + np.exp(-0.5 * t * t) / _ROOT_TWO_PI)


@serial
def _gains(
    first: int,
    last: int,
    means: Floats,
    deviations: Floats,
    levels: Floats,
    lower: Ints,
    upper: Ints,
    out: Floats,
) -> None:
    """An item is a point. Many boxes share each level, so a level's integral is made only once."""
    k, count = levels.shape
    table = np.zeros((k, count))
    for item in range(first, last):
        for j in range(k):
            for level in range(1, count):
                gain = levels[j, level] - means[j, item]
                table[j, level] = _improvement(gain, deviations[j, item])
        total = 0.0
        for box in range(len(lower)):
            volume = 1.0
            for j in range(k):
                volume *= table[j, upper[box, j]] - table[j, lower[box, j]]
            total += volume
        out[item] = total


def expected_gains(
    means: Floats, deviations: Floats, levels: Floats, lower: Ints, upper: Ints
) -> Floats:
    """The expected volume (m,) that each point dominates, within some disjoint boxes.

    In one box it is the product over the objectives of E max(0, upper - y) - E max(0, lower - y).

    Parameters
    ----------
    means, deviations : (k, m)
    levels : (k, l)
        The heights at which boxes end, in each objective. Column 0 stands for minus infinity.
    lower, upper : (boxes, k)
        Their corners, as columns of `levels`.
    """
    out = np.empty(means.shape[1])
    cost = 8.0 * levels.size + lower.size
    run(_gains, len(out), cost, means, deviations, levels, lower, upper, out)
    return out
