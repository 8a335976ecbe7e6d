"""When the likelihood's search begins again, and where.

The likelihood has two common wrong optima. One calls fine structure noise; the other threads a
rough surface through noise. Each leaves a mark, and a second descent is spent only where it shows.
Each rule here writes its starts to the first rows of `starts`, and returns their number.
"""

import math

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.runtime import compact, inline

SOME_NOISE = 1e-3  # of the data's variance: about the least that measurements have

# Tuned on 660 fits of smooth, rough, periodic and noisy data, for the fewest likelihoods at which
# none ended far below the best optimum of many random starts.
_WELL_PREDICTED = 1e-4  # of the data's variance; noise that a fit could hide is smaller still
_INTERPOLATING = 0.05  # noise, as a share of what the other points leave unexplained
_NOISE_SHARE = 0.3  # of what they leave unexplained, which a restart calls noise
_SMOOTHER = 0.3  # in the logarithm of each stretch
WITHIN_REACH = 10.0  # in cost; a start that is worse than the optimum by more does not overtake it
_FEW_POINTS = 40  # with more, supposed noise that is signal shows as a pattern
_SIGNAL_STRETCH = math.log(2.5)  # above the typical one
_SIGNAL_NUGGET = math.log(1e-3)

_CORRELATED = 3.5  # standard errors; pure noise passes this once in 2,000 tests
_RUNG = math.log(2.5)  # of the ladder of shorter scales; a descent finds an optimum from this far
MOST_RUNGS = 24  # which reach the spacing of 100 million points
_LADDER_NUGGET = math.log(1e-2)
# In cost for each point, above the optimum so far.
HOPELESS_RUNG = 0.7  # shorter scales still would be worse again
FAIR_RUNG = 0.3  # a descent can make up for this much
TINY_NOISE = 1e-6  # of the data's variance; there is nothing finer to look for


@compact
def as_noise(
    best: Floats, variance: float, innovation: float, log_typical: float, starts: Floats
) -> int:
    """Smoother starts with noise, if the fit passes through data that it predicts poorly.

    `innovation` is the typical variance of a point given many of the others.
    """
    last = len(best) - 1
    interpolates = np.exp(best[last]) * variance <= _INTERPOLATING * innovation
    if innovation < _WELL_PREDICTED or not interpolates:
        return 0
    count = 1
    for k in range(last):
        starts[0, k] = best[k] - _SMOOTHER
        starts[1, k] = min(best[k], log_typical + 0.5)
        if starts[1, k] < starts[0, k]:
            count = 2
    starts[1, last] = np.log(_NOISE_SHARE * innovation / variance)
    starts[0, last] = starts[1, last] - 1
    return count


@compact
def as_signal(points: int, noise: float, log_typical: float, starts: Floats) -> int:
    """A rougher start with little noise, if few data were found to be noisy."""
    if points > _FEW_POINTS or noise < SOME_NOISE:
        return 0
    last = starts.shape[1] - 1
    for k in range(last):
        starts[0, k] = log_typical + _SIGNAL_STRETCH
    starts[0, last] = _SIGNAL_NUGGET
    return 1


@compact
def at_shorter_scales(
    best: Floats,
    points: Floats,
    noise: Floats,
    log_typical: float,
    settings: int,
    starts: Floats,
    ladders: Ints,
    order: Ints,
) -> int:
    """Ladders of shorter length scales, for the inputs in which `noise` (m,) has a pattern.

    One input at a time is tested, and then all together. `ladders` gets the number of each start's
    ladder, and `order` (m,) is scratch.
    """
    d = points.shape[2]
    square = 0.0
    for i in range(len(noise)):
        square += noise[i] * noise[i]
    limit = _CORRELATED * square / np.sqrt(len(noise))
    count = varying = 0
    for k in range(d + 1):
        if k < d and not _varies(points, k):
            continue
        varying += k < d
        if k < d:
            is_patterned = _correlation_along(points, k, noise, order) > limit
        else:
            is_patterned = varying > 1 and _correlation_with_nearest(points, noise) > limit
        if not is_patterned:
            continue
        # From the typical stretch up to that of the points' spacing.
        lowest = log_typical + _RUNG
        highest = max(np.log(settings) / (1 if k < d else varying), lowest + 0.1)
        for rung in range(min(int(np.ceil((highest - lowest) / _RUNG)), MOST_RUNGS)):
            for j in range(d):
                is_moved = j == k or (k == d and _varies(points, j))
                starts[count, j] = lowest + rung * _RUNG if is_moved else best[j]
            starts[count, d] = min(float(best[d]), _LADDER_NUGGET)
            ladders[count] = k
            count += 1
    return count


@compact
def _varies(points: Floats, k: int) -> bool:
    """A constant input is 0 in scaled points."""
    for block in range(len(points)):
        for i in range(points.shape[1]):
            if points[block, i, k] != 0:
                return True
    return False


@inline
def _is_before(points: Floats, k: int, first: int, second: int) -> bool:
    """Of two points, counted through the blocks. Ties keep their order."""
    n = points.shape[1]
    one, other = points[first // n, first % n, k], points[second // n, second % n, k]
    return one < other or (one == other and first < second)


@compact
def _correlation_along(points: Floats, k: int, noise: Floats, order: Ints) -> float:
    """Between neighbours in one input. A Shell sort compiles far sooner than NumPy's."""
    for i in range(len(order)):
        order[i] = i
    gap = len(order)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for i in range(gap, len(order)):
            moved, place = order[i], i
            while place >= gap and _is_before(points, k, moved, order[place - gap]):
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
    # A wave of four samples to the period shows only at the second neighbour.
    first = second = 0.0
    for i in range(1, len(order)):
        first += noise[order[i]] * noise[order[i - 1]]
        second += noise[order[i]] * noise[order[i - 2]] if i > 1 else 0.0
    return max(abs(first), abs(second))


@compact
def _correlation_with_nearest(points: Floats, noise: Floats) -> float:
    """Between each point and the nearest other one of its block."""
    blocks, n, d = points.shape
    correlation = 0.0
    for block in range(blocks):
        for i in range(n):
            least, nearest = np.inf, i
            for j in range(n):
                square = 0.0
                for k in range(d):
                    square += (points[block, i, k] - points[block, j, k]) ** 2
                if square < least and j != i:
                    least, nearest = square, j
            correlation += noise[block * n + i] * noise[block * n + nearest]
    return correlation
