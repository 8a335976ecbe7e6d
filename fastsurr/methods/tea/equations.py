"""The equations and rules of Lim, Ong, Jin & Sendhoff (2006), in unit coordinates.

Equation 1 is the problem, 2 a Taylor model that the paper does not use, and 7 and 8 are in
`fastsurr.problems`.
"""

import numpy as np
from scipy.spatial.distance import cdist

from fastsurr._typing import Floats, Ints

# Equation 5.
_POOR_MERIT = 0.25  # r1
_GOOD_MERIT = 0.75  # r2
_SHRINK = 0.25  # c1
_EXPAND = 2  # c3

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


def cubic_weights(points: Floats, values: Floats) -> Floats:
    """Equation 9: the alpha with which sum_i alpha_i |x - x_i|^3 passes through the samples.

    Without a tail the system may be singular, and is then solved by least squares.
    """
    system = cdist(points, points) ** 3
    try:
        return np.linalg.solve(system, values)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(system, values, rcond=None)[0]


def trusted_box(origin: Floats, radius: Floats) -> Floats:
    """Equation 3: the bounds (2, d) of the subproblem, within the unit cube."""
    return np.array([origin - radius, origin + radius]).clip(0, 1)


def figure_of_merit(gain: float, predicted_gain: float) -> float:
    """Equation 4: rho, the true gain over the predicted one; 0 if none was predicted."""
    return gain / predicted_gain if predicted_gain > 0 else 0.0


def is_poor(merit: float) -> bool:
    """Equation 5, first line: rho <= r1."""
    return merit <= _POOR_MERIT


def is_at_boundary(step: Floats, radius: Floats, share: float) -> bool:
    """Equation 5's equality: some variable that can move has gone `share` of its own radius."""
    return bool(np.any((np.abs(step) >= share * radius) & (radius > 0)))


def updated_radius(radius: Floats, merit: float, at_boundary: bool) -> Floats:
    """Equation 5. No radius need be more than the bounds are wide."""
    if is_poor(merit):
        return _SHRINK * radius
    if merit > _GOOD_MERIT and at_boundary:
        return np.minimum(_EXPAND * radius, 1)
    return radius


def moves_centre(gain: float) -> bool:
    """Equation 6, by the gain and not by rho, so that a random point that gains is kept too."""
    return gain > 0


# Our own rules


def default_patience(d: int) -> int:
    """The poor steps before equation 5 shrinks. Each mends the model along only one direction."""
    return max(1, d // 2)


def floored_radius(radius: Floats, neighbours: Floats, share: float, margin: Floats) -> Floats:
    """At least `share` of the neighbours' spread, plus `margin`: it is 0 at an extreme point."""
    return np.maximum(radius, share * np.ptp(neighbours, axis=0) + margin)


def opposite_pairs(parent: Floats, steps: Floats) -> Floats:
    """Children (2 n, d) at plus and minus each step, so that curvature cancels out of the slope."""
    return mirrored(parent + np.vstack([steps, -steps]))


def bowl_minimum(offsets: Floats, values: Floats, longest: float) -> Floats:
    """The lowest z of the least-squares bowl a + b . z + c |z|^2, with each |z_j| <= `longest`.

    A fit that is no bowl, with c <= 0, is followed downhill as far as that allows.
    """
    if len(values) == 0 or np.ptp(values) == 0:
        return np.zeros(offsets.shape[1])
    terms = np.column_stack([np.ones(len(values)), np.square(offsets).sum(axis=1), offsets])
    heights = (values - values.min()) / np.ptp(values)
    coefficients = np.linalg.lstsq(terms, heights, rcond=None)[0]
    curvature, slope = coefficients[1], coefficients[2:]
    least_curvature = np.abs(slope).max() / (2 * longest)
    return -slope / (2 * max(curvature, least_curvature, np.finfo(float).tiny))
