"""Latin hypercubes: one point in each of n slices of each coordinate."""

from __future__ import annotations

import numpy as np
from scipy import special

from fastsurr._typing import ArrayLike, Floats, Seed
from fastsurr._util import checks
from fastsurr.designs import criteria

_MOST_PRODUCTS = 3e7  # spent on judging hypercubes; a large design gets fewer tries
_BYTES_PER_COORDINATE = 32.0  # the slices, the places within them, their sum and the design

# The minimax criterion, the farthest that any place is from the design, is taken at random probes.
_PROBES = 1024
_PROBES_CHARGED = 200  # what they count for against `_MOST_PRODUCTS`, in points of the design
_OVERHANG = 0.1  # probes drawn outside the cube land on its faces, where the widest gaps often are


def maximin_lhs(n: int, d: int, *, tries: int = 200, rng: Seed = None) -> Floats:
    """Of random Latin hypercubes, the one whose two closest points are farthest apart.

    Parameters
    ----------
    n, d
        The numbers of points and of variables.
    tries
        The most hypercubes to choose from; a large design gets fewer.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    ndarray
        Points (n, d) in the unit cube.

    Examples
    --------
    >>> import numpy as np
    >>> import fastsurr as fs
    >>> design = fs.designs.maximin_lhs(5, 2, rng=0)
    >>> np.sort(np.floor(5 * design[:, 0]))  # one point in each fifth
    array([0., 1., 2., 3., 4.])
    """
    designs = _random_hypercubes(n, d, tries, n * n * d, np.random.default_rng(rng))
    best = criteria.separations(designs).argmax() if len(designs) > 1 else 0
    return designs[best].copy()


def pareto_lhs(n: int, d: int, *, tries: int = 200, rng: Seed = None) -> Floats:
    """A Latin hypercube from the Pareto front of the maximin and the minimax criterion.

    The criteria are those of Zhang, Yoon & Koh. Of the front, it is the design nearest the ideal
    point once both are scaled to the front's extent.

    Parameters
    ----------
    n, d
        The numbers of points and of variables.
    tries
        The most hypercubes to choose from; a large design gets fewer.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    ndarray
        Points (n, d) in the unit cube.

    Examples
    --------
    >>> import fastsurr as fs
    >>> fs.designs.pareto_lhs(10, 3, rng=0).shape
    (10, 3)
    """
    rng = np.random.default_rng(rng)
    designs = _random_hypercubes(n, d, tries, n * (n + _PROBES_CHARGED) * d, rng)
    if len(designs) == 1 or n == 1:
        return designs[0].copy()

    probes = rng.uniform(-_OVERHANG, 1 + _OVERHANG, (_PROBES, designs.shape[2])).clip(0, 1)
    best = criteria.compromise(criteria.separations(designs), criteria.widest_gaps(designs, probes))
    return designs[best].copy()


def gaussian_lhs(
    n: int,
    centre: ArrayLike,
    sigma: ArrayLike,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = 1.0,
    tries: int = 200,
    rng: Seed = None,
) -> Floats:
    """A `pareto_lhs` whose slices are equally likely under a truncated normal distribution.

    Parameters
    ----------
    n
        The number of points.
    centre
        The normal's mean (d,), between `lower` and `upper`.
    sigma
        Its standard deviation: one number, or one for each variable.
    lower, upper
        Where it is cut off: one number, or one for each variable.
    tries
        The most hypercubes to choose from; a large design gets fewer.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    ndarray
        Points (n, d) between `lower` and `upper`.

    Examples
    --------
    >>> import fastsurr as fs
    >>> design = fs.designs.gaussian_lhs(20, [0.3, 0.7], 0.05, rng=0)
    >>> design.mean(axis=0).round(1)
    array([0.3, 0.7])
    """
    given = {"centre": np.atleast_1d(centre), "sigma": sigma, "lower": lower, "upper": upper}
    arrays = [checks.finite(name, checks.floats(name, value)) for name, value in given.items()]
    mean, deviation, low, high = np.broadcast_arrays(*arrays)
    is_inside = ((low <= mean) & (mean <= high)).all()
    if mean.ndim != 1 or not is_inside or not (deviation > 0).all():
        raise ValueError(
            "centre must be one point between lower and upper, and sigma above 0, "
            f"not {mean} and {deviation}"
        )

    # Inverse transform sampling, between the probabilities of the two cuts.
    first = special.ndtr((low - mean) / deviation)
    last = special.ndtr((high - mean) / deviation)
    probabilities = first + (last - first) * pareto_lhs(n, len(mean), tries=tries, rng=rng)
    return (mean + deviation * special.ndtri(probabilities)).clip(low, high)


def _random_hypercubes(
    n: int, d: int, tries: int, products: float, rng: np.random.Generator
) -> Floats:
    """Up to `tries` of them (tries, n, d), where judging one takes `products`."""
    n = checks.whole("n", n, 1)
    d = checks.whole("d", d, 1)
    affordable = max(1, int(_MOST_PRODUCTS / max(1, products)))
    tries = min(checks.whole("tries", tries, 1), affordable)
    size = _BYTES_PER_COORDINATE * tries * n * d
    checks.fits_in_memory("This design", size, "ask for fewer points")

    in_order = np.broadcast_to(np.arange(n)[:, None], (tries, n, d))
    slices = rng.permuted(in_order, axis=1)
    places = rng.random((tries, n, d))  # within the slices
    return np.ascontiguousarray((slices + places) / n)
