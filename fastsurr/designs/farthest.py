"""Greedy farthest-point sampling."""

from __future__ import annotations

import numpy as np

from fastsurr._typing import Floats, Seed
from fastsurr._util import checks
from fastsurr.kernels.numerics import distances

_BYTES_PER_COORDINATE = 24.0  # the pool, and room for two working copies


def farthest_point(n: int, d: int, *, candidates: int = 1_000_000, rng: Seed = None) -> Floats:
    """Of random points, the most central, then always the farthest from those taken.

    This is the first design of Juliani & Gomes.

    Parameters
    ----------
    n, d
        The numbers of points and of variables.
    candidates
        How many random points to choose from; at least `n`.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    ndarray
        Points (n, d) in the unit cube, in the order chosen.

    Examples
    --------
    >>> import fastsurr as fs
    >>> design = fs.designs.farthest_point(5, 2, candidates=10_000, rng=0)
    >>> design[0].round(1)
    array([0.5, 0.5])
    """
    n = checks.whole("n", n, 1)
    d = checks.whole("d", d, 1)
    candidates = checks.whole("candidates", candidates, n)
    size = _BYTES_PER_COORDINATE * candidates * d
    checks.fits_in_memory("This pool", size, "use fewer candidates")

    pool = np.random.default_rng(rng).random((candidates, d))
    centre = np.full((1, d), 0.5)
    most_central = int(distances.nearest_distance(centre, pool).argmin())
    return pool[distances.farthest_points(pool, most_central, n)]
