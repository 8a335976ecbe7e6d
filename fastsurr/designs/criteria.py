"""What makes a design good: section 2.1 of Zhang, Yoon & Koh. `designs` are (count, n, d)."""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.numerics import distances


def widest_gaps(designs: Floats, probes: Floats) -> Floats:
    """Equations 1 and 2, to be minimised: the farthest that any of `probes` is from each design."""
    return np.array([distances.nearest_distance(design, probes).max() for design in designs])


def separations(designs: Floats) -> Floats:
    """Equation 3, to be maximised: the distance between the two closest points of each design."""
    return distances.separations(designs)


def pareto_front(costs: Floats) -> Ints:
    """Section 2.1 C: the rows of `costs` (m, 2) that no other beats in both, by the first cost."""
    order = np.lexsort((costs[:, 1], costs[:, 0]))
    second = costs[order, 1]
    return order[second <= np.minimum.accumulate(second)]


def compromise(separation: Floats, widest_gap: Floats) -> int:
    """Section 2.1 C: a design of the Pareto front, which the paper picks by eye.

    It is the one nearest the ideal point, once both criteria are scaled to the front's extent.
    """
    costs = np.column_stack([-separation, widest_gap])
    front = pareto_front(costs)
    ideal = costs[front].min(axis=0)
    extent = np.ptp(costs[front], axis=0)
    scaled = (costs[front] - ideal) / np.where(extent > 0, extent, np.inf)
    return int(front[np.hypot(*scaled.T).argmin()])
