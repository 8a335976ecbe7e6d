"""Sampling plans. Each gives `n` points (n, d) in the unit cube."""

from typing import Any

import numpy as np
from scipy import special

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.kernels import distances

__all__ = ["farthest_point", "gaussian_lhs", "maximin_lhs", "pareto_lhs"]

_WORK = (
    3e7  # products that a search for a good hypercube may spend; a large design gets fewer tries
)


def _hypercubes(n: int, d: int, tries: int, cost: float, rng: np.random.Generator) -> Floats:
    """Random Latin hypercubes (tries, n, d): one point at random in each of n slices of each coordinate."""
    n, d = checks.whole("n", n, 1), checks.whole("d", d, 1)
    tries = max(1, min(checks.whole("tries", tries, 1), int(_WORK / cost)))
    checks.fits_in_memory("This design", 32.0 * tries * n * d, "ask for fewer points")
    slices = rng.permuted(np.broadcast_to(np.arange(n)[:, None], (tries, n, d)), axis=1)
    return np.ascontiguousarray((slices + rng.random((tries, n, d))) / n)


def maximin_lhs(n: int, d: int, *, tries: int = 200, rng: Any = None) -> Floats:
    """Of `tries` Latin hypercubes, the one whose two closest points are farthest apart."""
    designs = _hypercubes(n, d, tries, max(1, n * n * d), np.random.default_rng(rng))
    return designs[distances.separations(designs).argmax() if len(designs) > 1 else 0].copy()


def pareto_lhs(n: int, d: int, *, tries: int = 200, rng: Any = None) -> Floats:
    """A Latin hypercube from the Pareto front of the maximin and minimax criteria (Zhang, Yoon & Koh).

    Of the front, it is the design nearest the ideal point once both criteria are scaled to it.
    """
    rng = np.random.default_rng(rng)
    designs = _hypercubes(n, d, tries, max(1, n * (n + 200) * d), rng)
    if len(designs) == 1 or n == 1:
        return designs[0].copy()
    probes = rng.uniform(-0.1, 1.1, (1024, designs.shape[2])).clip(
        0, 1
    )  # the widest gaps are often on the faces
    widest_gaps = [distances.nearest_distance(design, probes).max() for design in designs]
    costs = np.column_stack([-distances.separations(designs), widest_gaps])
    order = np.lexsort(costs.T[::-1])
    front = order[costs[order, 1] <= np.minimum.accumulate(costs[order, 1])]
    scaled = (costs[front] - costs[front].min(axis=0)) / (np.ptp(costs[front], axis=0) + 1e-300)
    return designs[front[np.hypot(*scaled.T).argmin()]].copy()


def gaussian_lhs(
    n: int,
    centre: Any,
    sigma: Any,
    *,
    lower: Any = 0.0,
    upper: Any = 1.0,
    tries: int = 200,
    rng: Any = None,
) -> Floats:
    """A Pareto hypercube whose slices are equally likely under a normal about `centre`, cut to [lower, upper]."""
    given = {"centre": np.atleast_1d(centre), "sigma": sigma, "lower": lower, "upper": upper}
    centre, sigma, lower, upper = np.broadcast_arrays(
        *(checks.finite(k, checks.floats(k, v)) for k, v in given.items())
    )
    if centre.ndim != 1 or not ((sigma > 0) & (lower <= centre) & (centre <= upper)).all():
        raise ValueError(
            f"centre must be one point between lower and upper, and sigma above 0, not {centre} and {sigma}"
        )
    low, high = special.ndtr((lower - centre) / sigma), special.ndtr((upper - centre) / sigma)
    shares = low + (high - low) * pareto_lhs(n, len(centre), tries=tries, rng=rng)
    return (centre + sigma * special.ndtri(shares)).clip(lower, upper)


def farthest_point(n: int, d: int, *, candidates: int = 1_000_000, rng: Any = None) -> Floats:
    """Of random `candidates`, the most central, then always the farthest from those taken (Juliani & Gomes)."""
    n, d = checks.whole("n", n, 1), checks.whole("d", d, 1)
    checks.fits_in_memory(
        "This pool", 24.0 * checks.whole("candidates", candidates, n) * d, "use fewer candidates"
    )
    pool = np.random.default_rng(rng).random((int(candidates), d))
    central = int(distances.nearest_distance(np.full((1, d), 0.5), pool).argmin())
    return pool[distances.farthest_points(pool, central, n)]
