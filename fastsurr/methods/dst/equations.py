"""The rules of Müller & Piché's search. Points are in the unit cube.

The paper gives no values for the constants, other than version 1's patience.
"""

from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from fastsurr._typing import Floats, Ints

Strategy: TypeAlias = Literal["A", "B"]
Span: TypeAlias = Literal["median", "range"]
Wild: TypeAlias = Literal["span", "magnitude"]
Local: TypeAlias = Literal["both", "targets"]

PATIENCE = 30  # evaluations without gain, after which version 1 stops mixing (section 4)
LEAST_GAIN = 1e-3  # of `value_span`: an iteration that gains no more has not improved

_WILD_DEPTH = 0.1  # of a scale: a surface that dips this far below the samples is overshooting
# A lowest value of 0 has no magnitude. The least clearly positive value stands in, this many times.
_ZERO_DEPTH = 10.0
_CLEARLY_POSITIVE = 1e-7

# The depths of the targets: shallow ones refine the minimum, and deep ones explore.
_ALPHAS = np.array(
    [0, 1e-4, 1e-3, *np.arange(1, 14) / 100, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3]
)

# A misplaced point's score is multiplied by 1 + this. Being finite, the penalty is also the
# paper's waiver: a point that is so much better than the others gets through.
_PENALTY = 100.0

_CLOSE = 0.05  # the paper's d* for two variables; it grows with the cube's diagonal
_NARROW = 0.2  # a cluster that spans more of a variable runs along it, as in a valley


# Version 1's switch to the best single model


def has_stalled(evaluations: int, best_row: int, patience: int = PATIENCE) -> bool:
    """Section 3, version 1: whether the last `patience` evaluations have all failed to improve."""
    failures = evaluations - (best_row + 1)
    return failures >= patience


def is_near_optimum(best_value: float, threshold: float | None) -> bool:
    """Section 4, version 1: whether the best value is below a threshold, there 10% from f*."""
    return threshold is not None and best_value < threshold


# Step 5: which searches an iteration makes


def value_span(values: Floats) -> float:
    """The median less the lowest value, for the paper's range, which one bad sample dominates."""
    return np.median(values) - values.min()


def is_wild(surface_minimum: float, values: Floats, wild: Wild = "span") -> bool:
    """Section 3, strategy A: whether the surface dips far below the samples.

    The paper refers to Holmström's criterion, which we read as "magnitude". "span" does not change
    when a constant is added to f.
    """
    lowest = values.min()
    if wild == "span":
        depth = _WILD_DEPTH * value_span(values)
    elif lowest != 0:
        depth = _WILD_DEPTH * abs(lowest)
    else:
        positive = values[values > _CLEARLY_POSITIVE]
        depth = _ZERO_DEPTH * min(positive, default=_CLEARLY_POSITIVE)
    return surface_minimum < lowest - depth


def samples_minimum(strategy: Strategy, local: Local, *, is_wild: bool, is_local: bool) -> bool:
    """Section 3, strategies A and B: whether to take step 5a, the surface's minimum.

    With `local` "both", and unlike in the paper, a local phase always does.
    """
    return strategy == "B" or is_wild or (is_local and local == "both")


def samples_targets(strategy: Strategy, *, is_wild: bool) -> bool:
    """Section 3, strategies A and B: whether to take step 5b or 5c, the search for targets."""
    return strategy == "B" or not is_wild


def ends_phase(earlier_values: Floats, best_value: float, least_gain: float = LEAST_GAIN) -> bool:
    """Section 3: a global phase ends at an iteration without improvement; so does our local one."""
    gain = earlier_values.min() - best_value
    return gain <= least_gain * value_span(earlier_values)


# Steps 5b and 5c: the target values


def target_values(surface_minimum: float, values: Floats, span: Span = "median") -> Floats:
    """Section 3: T = s_min - alpha (f_max - f_min), or with `value_span` in place of the range."""
    value_range = np.ptp(values) or 1.0  # equal values still need different targets
    scale = (value_span(values) or value_range) if span == "median" else value_range
    return surface_minimum - _ALPHAS * scale


def area_penalty(areas: int, is_local: bool) -> float:
    """Steps 5b and 5c, for `Goal`: negative makes the dense areas allowed, positive forbidden."""
    if areas == 0:
        return 0.0
    return -_PENALTY if is_local else _PENALTY


def representatives(points: Floats, scores: Floats, groups: Ints) -> list[Floats]:
    """Section 3: of each group, the point with the lowest auxiliary function."""
    chosen = []
    for group in np.unique(groups):
        in_group = groups == group
        chosen.append(points[in_group][scores[in_group].argmin()])
    return chosen


# The densely sampled areas


def crowded_points(points: Floats) -> Floats:
    """Section 3: the points whose nearest neighbour is closer than d*."""
    d = points.shape[1]
    to_neighbour, _ = KDTree(points).query(points, [2])  # the nearest of all is the point itself
    return points[to_neighbour[:, 0] < _CLOSE * np.sqrt(d / 2)]


def least_cluster(d: int) -> int:
    """Section 3: the points that make a cluster large, one more than the least first design."""
    return d + 3


def area_around(cluster: Floats) -> Floats | None:
    """Section 3: a box (2, d) that bounds the cluster's narrow variables, if it has any."""
    is_narrow = np.ptp(cluster, axis=0) < _NARROW
    if not is_narrow.any():
        return None
    lower = np.where(is_narrow, cluster.min(axis=0), 0.0)
    upper = np.where(is_narrow, cluster.max(axis=0), 1.0)
    return np.array([lower, upper])
