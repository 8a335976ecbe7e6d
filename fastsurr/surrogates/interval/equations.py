"""Equations 1 to 11 of Yang, Danai & Krishnamurty (2001), and the first intervals.

The samples are `points` (n, d) with their `values` (n,). `slopes` (d, 2) are the paper's
coefficient intervals.
"""

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr.kernels.models import intervals

_OUTWARD = np.array([-1.0, 1.0])  # the directions in which the ends of an interval grow
_ROUNDING = 1e-12  # of the largest value: a sample so little outside its range is inside


def output_range(points: Floats, values: Floats, slopes: Floats, queries: Floats) -> Floats:
    """Equations 1 to 6 and figure 2: the range (2, m) that all samples allow at `queries`."""
    return intervals.ranges(points, values, slopes, queries)


# Section II.A: learning


def enlarged(interval: Floats, beta: float | Floats) -> Floats:
    """Equation 7: each end moves outward by beta."""
    return interval + beta * _OUTWARD


def learning_step(gamma: float, length: float) -> float:
    """Equation 8: beta, for an interval of this length."""
    return gamma * length


def shrunk_candidates(slopes: Floats, k: int, beta: float) -> Floats:
    """Equation 9: `slopes` with the lower end of interval `k` raised; with its upper lowered."""
    candidates = np.array([slopes, slopes])
    candidates[0, k, 0] += beta
    candidates[1, k, 1] -= beta
    return candidates


def fit_measure(points: Floats, values: Floats, slopes: Floats) -> float:
    """Equation 10: E, with the largest |value| as the unit; infinite if one is out of its range.

    Each sample's range comes from the others alone. Its own would pin it, and make E always 0.
    The paper sums over the outputs, but an interval enters the term of one output only.
    """
    size = np.abs(values).max() or 1.0
    return intervals.fit_measure(points, values[None] / size, slopes / size, _ROUNDING)


def explains(points: Floats, values: Floats, slopes: Floats) -> bool:
    """Section II.A: whether every value lies within its range, which ends the enlargement."""
    return bool(np.isfinite(fit_measure(points, values, slopes)))


def minimum_length(first_lengths: Floats, alpha: float, iteration: int) -> Floats:
    """Equation 11: how short each interval may have become by this iteration."""
    return first_lengths * (1 - alpha) ** iteration


def shrunk(
    points: Floats, values: Floats, slopes: Floats, k: int, gamma: float, shortest: float
) -> Floats | None:
    """Section II.A: the candidate for interval `k` with the smaller E.

    None if it would be no longer than `shortest`, or if both candidates exclude a value.
    """
    length = slopes[k, 1] - slopes[k, 0]
    beta = learning_step(gamma, length)
    if length - beta <= shortest:
        return None
    candidates = shrunk_candidates(slopes, k, beta)
    measures = [fit_measure(points, values, candidate) for candidate in candidates]
    return candidates[np.argmin(measures)] if np.isfinite(measures).any() else None


# Sections II and IV.A: the first intervals. The paper takes them from samples, without saying how.


def first_intervals(ends: Floats, multiples: Floats, points: Floats, values: Floats) -> Floats:
    """Section II: the slopes of a `Prior`, with the samples supplying what it leaves open."""
    is_relative = multiples.any(axis=1, keepdims=True)
    has_effect = np.count_nonzero(ends, axis=1) > 0
    estimates = gradient_extremes(points, values, has_effect).clip(ends[:, :1], ends[:, 1:])
    slopes = np.where(np.isfinite(ends), ends, estimates)
    if not is_relative.any():
        return slopes
    others = np.where(is_relative, 0.0, slopes)
    return others + common_size(multiples, others, points, values) * multiples


def gradient_extremes(points: Floats, values: Floats, has_effect: Flags) -> Floats:
    """Section IV.A: the range (d, 2) of 0 and the `least_gradients` between pairs of samples."""
    spans = np.ptp(points, axis=0)
    scale = has_effect / np.where(spans > 0, spans, np.inf)
    lowest = highest = np.zeros(len(spans))
    for point, value in zip(points, values):
        gradients = least_gradients(points - point, values - value, scale)
        lowest = np.minimum(lowest, gradients.min(axis=0))
        highest = np.maximum(highest, gradients.max(axis=0))
    return np.column_stack([lowest, highest])


def least_gradients(gaps: Floats, rises: Floats, scale: Floats) -> Floats:
    """dy dx / |dx|^2: the shortest gradients (m, d) that give `rises` (m,) over `gaps` (m, d).

    Lengths are measured after multiplying the inputs by `scale`. A gap of 0 has the gradient 0.
    """
    scaled_gaps = gaps * scale
    squares = np.square(scaled_gaps).sum(axis=1)
    rates = rises / np.where(squares > 0, squares, np.inf)
    return scaled_gaps * scale * rates[:, None]


def common_size(multiples: Floats, others: Floats, points: Floats, values: Floats) -> float:
    """Section II's A: the least with which `others + A * multiples` allow each rise of a pair.

    Wide `others` may allow them alone, and A = 0 would deny the effects that the user has named.
    So it is at least the A with which these, across the samples' span, give the values' range.
    """
    widest_reach = np.abs(multiples).max(axis=1) @ np.ptp(points, axis=0)
    size = np.ptp(values) / widest_reach if widest_reach else 0.0
    for point, value in zip(points, values):
        gaps = points - point
        reach = _largest_rises(multiples, gaps)
        unexplained = values - value - _largest_rises(others, gaps)
        can_help = reach > 0
        size = (unexplained[can_help] / reach[can_help]).max(initial=size)
    return size


def _largest_rises(slopes: Floats, gaps: Floats) -> Floats:
    """Equations 2 and 4: the upper end (m,) of the change over `gaps` (m, d)."""
    return (gaps[:, :, None] * slopes).max(axis=2).sum(axis=1)
