"""Points that are spread evenly over a region, however small a part of the space it is.

1. Walkers in the `Polytope` of the linear constraints give uniform points of it.
2. The other constraints reject some of those.
3. If they reject nearly all, the nearest misses are moved into the region, and walk on from there.
4. A stratified choice among the points spreads them, and keeps their distribution.
"""

from collections.abc import Iterator

import numpy as np

from fastsurr._typing import Flags, Floats, Ints
from fastsurr.space.polytope import Polytope
from fastsurr.space.region import Region

_POOL = 8  # points for each one chosen; with more, the strata are hardly more even
_COSTLY_POOL = 2  # the same, where each point takes calls of the user's functions
_FEWEST_WALKERS = 256  # a step of fewer takes as long
_MOST_WALKERS = 4096  # their arrays still fit in a cache
_STARTS = 4  # besides the anchor; one start may be a vertex that few directions lead away from
# Steps for each variable. Shares with a sum forget their start after a third of the first walk.
_FIRST_WALK = 60
_NEXT_WALK = 10  # between two points of one walker
_COSTLY_WALK = 12  # from the nearest misses, which are spread already
_DRAWS_PER_HIT = 1000  # rejection is exact, so it goes on while it costs no more than a few walks
_DRAWS_PER_MISS = 50  # the nearest misses are one in so many, and so lie close to the region


class Sampler:
    """Uniform means what rejection would give: uniform on each variable's own scale."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._space = region.space
        linear = region.linear_rows
        self._polytope = Polytope(self._space, linear.matrix, linear.lower, linear.upper)
        self._has_linear = bool(linear.is_linear.any())
        self._has_curved = not linear.is_linear.all()
        self._has_curved_equality = bool((region.is_equality & ~linear.is_linear).any())

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to `count` different points in unit coordinates, in a random order."""
        size = count * (_COSTLY_POOL if self._has_curved else _POOL)
        with np.errstate(under="ignore"):
            pool = self._in_region(size, rng) if self._has_curved else self._in_polytope(size, rng)
        pool = self._space.unit_at(np.unique(pool, axis=0))
        chosen = pool[rng.permutation(stratified(pool, min(count, len(pool)), rng))]
        # This moves only a point that is outside by rounding, or by a function that seemed linear.
        return self._projected(chosen)

    def _projected(self, units: Floats) -> Floats:
        found = [unit for unit in map(self._region.project, units) if unit is not None]
        return np.reshape(found, (len(found), self._space.d))

    def _in_polytope(self, count: int, rng: np.random.Generator) -> Floats:
        blocks = self._blocks(count, rng)
        first = next(blocks)
        return np.vstack([first, *(next(blocks) for _ in range((count - 1) // len(first)))])

    def _blocks(self, count: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Uniform levels that meet the linear constraints, in blocks of about `count`."""
        space = self._space
        size = min(max(count, _FEWEST_WALKERS), _MOST_WALKERS)
        while not self._has_linear:
            yield space.levels_at(space.random(rng, size))
        walkers = self._starts(space.random(rng, _STARTS), size)
        walkers = self._polytope.walk(walkers, _FIRST_WALK * space.free, rng)
        while True:
            yield walkers
            walkers = self._polytope.walk(walkers, _NEXT_WALK * space.free, rng)

    def _starts(self, units: Floats, count: int) -> Floats:
        """`count` levels of the region: `units` moved into it, then the anchor, then repeats."""
        levels = self._space.levels_at(np.vstack([self._projected(units), self._region.anchor]))
        return levels[np.arange(count) % len(levels)]

    def _in_region(self, count: int, rng: np.random.Generator) -> Floats:
        """Levels that meet all the constraints."""
        nearest, gaps = np.empty((0, len(self._space.variables))), np.empty(0)
        draws = 0
        for block in self._blocks(count, rng):
            draws += len(block)
            gaps = np.append(gaps, self._region.gaps(block))
            kept = np.argsort(gaps, kind="stable")[:count]
            nearest, gaps = np.vstack([nearest, block])[kept], gaps[kept]
            hits = np.count_nonzero(gaps == 0)
            if hits == count:
                return nearest
            if draws >= _DRAWS_PER_MISS * count + _DRAWS_PER_HIT * hits:
                break
        walkers = self._starts(self._space.unit_at(nearest), count)
        if self._has_curved_equality:  # no straight step stays on it
            return walkers
        return self._polytope.walk(walkers, _COSTLY_WALK * self._space.free, rng, self._is_inside)

    def _is_inside(self, levels: Floats) -> Flags:
        return self._region.gaps(levels) == 0


def stratified(pool: Floats, count: int, rng: np.random.Generator) -> Ints:
    """A random row from each of `count` compact cells that hold equally many rows of `pool`.

    So every row is as likely as any other. Choosing the farthest rows would favour the boundary.
    """
    chosen = []
    cells = [(rng.permutation(len(pool)), count)]
    while cells:
        rows, wanted = cells.pop()
        if wanted == 1:
            chosen.append(rows[rng.integers(len(rows))])
            continue
        points = pool[rows]
        rows = rows[np.argsort(points[:, points.var(axis=0).argmax()], kind="stable")]
        half = wanted // 2
        cut = round(len(rows) * half / wanted)
        cells += [(rows[:cut], half), (rows[cut:], wanted - half)]
    return np.array(chosen)
