"""Which points a prediction, or a patch of the likelihood, rests on.

The nearest alone will not do: in a cluster, or on a grid that is fine along one input, they all lie
to one side. So some are taken from a *skeleton*, which spreads evenly over all the data.
"""

import itertools

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.numerics import tree
from fastsurr.kernels.numerics.distances import farthest_points

# The points of a patch, and of a prediction, for each of `neighbors`. On smooth functions 120
# points predict several times better than 30, and such patches choose better length scales.
PATCH_FACTOR = 4

_SKELETON_LEVELS = (64, 256, 1024)  # its first so many points, each level twice as fine in 2-D
_LEVEL_SHARE = 1 / 8  # of a prediction's points come from each
_CELLS = 64  # along the longest input, in the thinning of a large table before its skeleton
_CANDIDATES = 8191  # at most so many are left; a prime, for the hash of the cells

_THINNING = 8  # from each density of the patches to the next
_FEWEST_PATCHES = 8


def skeleton(points: Floats) -> Ints:
    """Rows, each as far as can be from those before it. At most half of all."""
    candidates = np.arange(len(points))
    if len(points) > _CANDIDATES:  # one of each cell, and a cluster is one cell
        cells = (points * (_CELLS / (np.ptp(points) or 1))).astype(np.int64)
        factors = np.random.default_rng(0).integers(2**31, size=points.shape[1])
        table = np.full(_CANDIDATES, -1)
        table[cells @ factors % _CANDIDATES] = candidates
        candidates = np.union1d(table[table >= 0], candidates[:: len(points) // _CANDIDATES * 4])
    count = min(_SKELETON_LEVELS[-1], len(points) // 2)
    return candidates[farthest_points(points[candidates], 0, count)]


class Neighbourhoods:
    """Of `count` among more stretched `points`."""

    def __init__(self, points: Floats, count: int) -> None:
        self.skeleton = skeleton(points)
        share = int(_LEVEL_SHARE * count)
        ends = itertools.pairwise((0, *_SKELETON_LEVELS))
        levels = [self.skeleton[first:last] for first, last in ends]
        # Each keeps a point to spare, for when one of its own is left out.
        levels = [rows for rows in levels if len(rows) > share > 0 and len(points) > 2 * count]
        rest = np.delete(np.arange(len(points)), np.concatenate([*levels, np.empty(0, int)]))
        counts = [share] * len(levels) + [count - share * len(levels)]
        self._levels = [
            (rows, tree.build(points[rows]), count) for rows, count in zip([*levels, rest], counts)
        ]

    def of(self, queries: Floats, own_rows: Ints | None = None) -> Ints:
        """The rows (m, count), which leave out each query's `own_rows`."""
        parts = []
        for rows, index, count in self._levels:
            found = rows[tree.nearest(index, queries, count + (own_rows is not None))[0]]
            if own_rows is not None:  # the farthest takes the place of the point itself
                found = np.where(found[:, :-1] == own_rows[:, None], found[:, -1:], found[:, :-1])
            parts.append(found)
        return np.hstack(parts)


def patches(points: Floats, size: int, rows: int) -> Ints:
    """The rows (patches, size) nearest to random centres, about `rows` in all.

    Half are of all the stretched `points`, and show the fine structure and the noise. The rest are
    of ever thinner samples, and of the skeleton, and so reach as far as the length scales.
    """
    rng = np.random.default_rng(0)
    spread = skeleton(points)
    samples = [np.arange(len(points))]
    while len(samples[-1]) > _THINNING * size:
        samples.append(rng.choice(len(points), len(samples[-1]) // _THINNING, replace=False))
    samples += [spread[:count] for count in (4 * size, size) if len(spread) >= count]
    wanted = max(_FEWEST_PATCHES, min(rows, 2 * len(points)) // size)
    found = []
    for sample in samples:
        is_all = sample is samples[0]
        sampled = points if is_all else points[sample]
        share = wanted // 2 if is_all else -(-wanted // (2 * len(samples) - 2))
        centres = sampled[rng.choice(len(sample), min(share, len(sample) // size), replace=False)]
        found.append(sample[tree.nearest(tree.build(sampled, for_few=True), centres, size)[0]])
    return rng.permuted(np.concatenate(found), axis=1)
