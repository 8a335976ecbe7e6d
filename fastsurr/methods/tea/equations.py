"""The equations and rules of Lim, Ong, Jin & Sendhoff (2006), in unit coordinates.

Equation 1 is the problem, 2 a Taylor model that the paper does not use, and 7 and 8 are in
`fastsurr.problems`. Equation 9 is the RBF of `trust_region.local_model`.
"""

import numpy as np

from fastsurr._typing import Floats, Ints

# Equation 5.
_POOR_MERIT = 0.25  # r1
_GOOD_MERIT = 0.75  # r2
_SHRINK = 0.25  # c1
_EXPAND = 2  # c3
_AT_BOUNDARY = 0.999  # of the radius, for the paper's equality, which rounding would spoil

_LARGEST_SIGMA = 0.5  # of the bounds; mirrored, a longer step is no more than a random point


# The (1, lambda) strategy of section IV, whose mutation the paper leaves open


def adapted_sigmas(sigma: float, normals: Floats, d: int) -> Floats:
    """Figure 2, mutation: each child's step size is sigma exp(tau N), with tau = 1 / sqrt(2 d)."""
    return np.minimum(sigma * np.exp(normals / np.sqrt(2 * d)), _LARGEST_SIGMA)


def mutated(parent: Floats, sigmas: Floats, normals: Floats) -> Floats:
    """Figure 2, mutation: the children (lambda, d), each by its own step size."""
    return mirrored(parent + sigmas[:, None] * normals)


def mirrored(points: Floats) -> Floats:
    """Equation 1's bounds: reflected at them, as often as it takes to reach the unit cube."""
    return np.abs((points + 1) % 2 - 1)


# The initialisation phase


def first_phase_size(m: int, d: int) -> int:
    """Section IV: 2 m samples come before the first RBF.

    The cap is ours. It changes nothing at the paper's five variables or more; with fewer, 400
    samples would be most of a usual budget.
    """
    return min(2 * m, 4 * d**3)


def nearest(points: Floats, origin: Floats, count: int) -> Ints:
    """Figure 2: the rows of the `count` points nearest to `origin`."""
    squared_distances = np.square(points - origin).sum(axis=1)
    return np.argsort(squared_distances, kind="stable")[:count]


def first_radius(best: Floats, neighbours: Floats) -> Floats:
    """Figure 2: Delta_j = min(max_j - best_j, best_j - min_j), over the neighbours."""
    return np.minimum(neighbours.max(axis=0) - best, best - neighbours.min(axis=0))


# The search phase


def trusted_box(origin: Floats, radius: Floats) -> Floats:
    """Equation 3: the bounds (2, d) of the subproblem, within the unit cube."""
    return np.array([origin - radius, origin + radius]).clip(0, 1)


def figure_of_merit(gain: float, predicted_gain: float) -> float:
    """Equation 4: rho, the true gain over the predicted one; 0 if none was predicted."""
    return gain / predicted_gain if predicted_gain > 0 else 0.0


def is_poor(merit: float) -> bool:
    """Equation 5, first line: rho <= r1."""
    return merit <= _POOR_MERIT


def updated_radius(radius: Floats, merit: float, step: Floats) -> Floats:
    """Equation 5. A step is at the boundary if any variable has reached its own radius."""
    if is_poor(merit):
        return _SHRINK * radius
    is_at_boundary = (np.abs(step) >= _AT_BOUNDARY * radius).any()
    if merit > _GOOD_MERIT and is_at_boundary:
        return np.minimum(_EXPAND * radius, 1)
    return radius


def moves_centre(gain: float) -> bool:
    """Equation 6, by the gain and not by rho, so that a random point that gains is kept too."""
    return gain > 0
