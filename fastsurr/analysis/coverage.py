"""Where a model has data. Points and samples are (rows, d), coded as the model's data are."""

import numpy as np
from scipy import optimize, special

from fastsurr._typing import Floats
from fastsurr.kernels.numerics.distances import nearest_distance

# The data reach past their last row by the span of so many more. Random rows then cover their own
# box at 15 of 16 ends, and the margin suits a logarithmic scale too.
_MARGIN_ROWS = 4
_PROBES = 2048  # they measure a share of the box to 1%
_MOST_ROWS = 2048  # that choose a plane; all rows place it
_RIDGE = 1e-3  # keeps the normal finite if a plane separates the data from the centre of their box
# By chance alone, a plane can cut off room for about one row for each input. A part is empty for a
# reason if it has room for twice that, and for this many rows more: exp(-8) is 1 in 3,000.
_MISSING_ROWS = 8


def covered_range(points: Floats) -> Floats:
    """The lower and the upper ends (2, d) of what the points stand for."""
    ordered = np.sort(points, axis=0)
    inward = min(_MARGIN_ROWS, len(points) // 4)  # with few rows, a quarter of them
    ends = ordered[[0, -1]]
    return ends + (ends - ordered[[inward, -1 - inward]])


def share_in_empty_part(samples: Floats, points: Floats) -> float:
    """The share of the samples behind a plane that cuts an empty part off the points' box.

    This shows a constraint that only the data remember. It is 0 if chance explains the empty part.
    """
    varies = np.ptp(points, axis=0) > 0
    points, samples = points[:, varies], samples[:, varies]
    n, d = points.shape
    if d < 2:
        return 0.0
    lowest, ranges = points.min(axis=0), np.ptp(points, axis=0)
    points, samples = ((each - lowest) / ranges - 0.5 for each in (points, samples))
    rng = np.random.default_rng(0)
    normal = _away_from(points[rng.permutation(n)[:_MOST_ROWS]])
    edge = (points @ normal).max()
    of_box = np.mean(rng.uniform(-0.5, 0.5, (_PROBES, d)) @ normal > edge)
    of_samples = np.mean(samples.clip(-0.5, 0.5) @ normal > edge)
    is_chance = n * min(of_box, of_samples) < 2 * d + _MISSING_ROWS
    return 0.0 if is_chance else float(of_samples)


def _away_from(points: Floats) -> Floats:
    """The direction in which the points must be weighted up for their mean to be the origin."""

    def loss(normal: Floats) -> tuple[float, Floats]:
        heights = points @ normal
        value = special.logsumexp(heights) + _RIDGE * (normal @ normal) / 2
        return value, special.softmax(heights) @ points + _RIDGE * normal

    return optimize.minimize(loss, np.zeros(points.shape[1]), jac=True, method="L-BFGS-B").x


def is_one_at_a_time(points: Floats) -> bool:
    """Whether each differs in at most one input from the point of the commonest values."""
    levels = [np.unique(column, return_counts=True) for column in points.T]
    centre = [values[counts.argmax()] for values, counts in levels]
    is_moved = points != centre
    return bool(is_moved.any(axis=0).sum() > 1 and is_moved.sum(axis=1).max() == 1)


def share_nearer(samples: Floats, failed: Floats, succeeded: Floats) -> float:
    """The share of the samples whose nearest point is a failed one."""
    ranges = np.ptp(np.vstack([failed, succeeded]), axis=0)
    scaled = [
        np.ascontiguousarray(each / np.where(ranges > 0, ranges, 1))
        for each in (samples, failed, succeeded)
    ]
    to_failure, to_success = (nearest_distance(each, scaled[0]) for each in scaled[1:])
    return float(np.mean(to_failure < to_success))
