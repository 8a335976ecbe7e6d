"""The equations and rules of Zhang, Yoon & Koh, in the unit cube.

Equations 1 to 3 are in `designs/criteria.py`, since `pareto_lhs` needs them.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from fastsurr._typing import Floats

_BATCHES = (25, 16, 11, 6)  # of section 3, for two variables


def default_batches(d: int) -> list[int]:
    """Section 3's sizes for two variables, and in proportion for more."""
    return [math.ceil(size * max(d, 2) / 2) for size in _BATCHES]


def multiquadrics(queries: Floats, points: Floats, h: float) -> Floats:
    """Equation 4: its basis functions (m, n) at `queries`. The surface is this times beta."""
    return np.sqrt(cdist(queries, points, "sqeuclidean") + h**2)


def interpolation(points: Floats, values: Floats, h: float) -> tuple[Floats, float]:
    """Equations 4 and 5: beta (n,); and section 2.3's sum of squared leave-one-out errors.

    The errors are Rippa's. They hold only if the surface passes through the samples, which
    rounding prevents at a large h, so what it misses them by is charged too.
    """
    matrix = multiquadrics(points, points, h)
    inverse = np.linalg.pinv(matrix, hermitian=True)
    beta = inverse @ values
    errors = beta / inverse.diagonal()
    misses = matrix @ beta - values
    return beta, float(errors @ errors + misses @ misses)


def largest_move(previous: Floats, optimum: Floats) -> float:
    """Figure 1, step 3: how far the pseudo-optimum has moved in any one variable."""
    return np.abs(optimum - previous).max()


def has_converged(move: float, tolerance: float) -> bool:
    """Step 3: whether the pseudo-optima of two successive iterations agree."""
    return move < tolerance


def focused_sigma(sigma: float, focus: float, move: float, first_sigma: float) -> float:
    """Section 2.2: the next standard deviation, for which the paper has no rule.

    It shrinks by `focus`, but keeps to half of the last `move`, since the next may be as long.
    """
    return min(first_sigma, max(sigma * focus, move / 2))


def zoomed_half_width(half_width: float, zoom: float, sigma: float, margin: float) -> float:
    """Step 4 and section 3: the window shrinks by `zoom`. We keep `margin` deviations in it."""
    return max(half_width * zoom, margin * sigma)


def window(optimum: Floats, half_width: float) -> Floats:
    """Step 4: the reduced design space (2, d), centred on the pseudo-optimum, within the cube."""
    return np.array([optimum - half_width, optimum + half_width]).clip(0, 1)
