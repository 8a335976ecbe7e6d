"""The designs of a sweep, as values (n, variables) of a space.

They are laid out in *shares*: a number from 0 to 1 for each free variable, a choice included.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.designs import maximin_lhs
from fastsurr.history.evaluation import row_keys
from fastsurr.space import Space
from fastsurr.space.region import Region
from fastsurr.space.sampler import Sampler

DesignName: TypeAlias = Literal["sobol", "lhs", "maximin", "grid", "oat", "adaptive"]

_USUAL_POINTS = 10  # for each variable (Loeppky, Sacks & Welch 2009)
_FEWEST_POINTS = 32
_USUAL_LEVELS = 5  # of a grid, or of one variable at a time
_SOBOL_BLOCK = 256  # the first draw; each further one doubles the total
_MOST_DRAWS = 300  # for each point wanted, before the space counts as used up
_LEAST_ACCEPTED = 0.02  # of random points; a smaller region is left to the `Sampler`
_LEAST_NEW = 0.5  # of the points that the `Sampler` is asked for; or else listing is quicker


class Planner:
    def __init__(self, space: Space, region: Region | None) -> None:
        if region is None and space.sums:
            region = Region((), space)
        self.space = space
        self.region = region
        self._lowest, self._highest = space.level_bounds
        self._free = np.flatnonzero(self._lowest < self._highest).tolist()
        self.is_thin = False  # whether rejection fails, or would be uneven
        if region is not None:
            trial = space.random(np.random.default_rng(0), _SOBOL_BLOCK)
            accepted = float(np.mean([region.gap(unit) == 0 for unit in trial]))
            # What a sum leaves for its remainder is even only on a linear scale.
            self.is_thin = accepted < _LEAST_ACCEPTED or bool(space.log_remainders)

    def usual_size(self, design: str) -> int:
        d = len(self._free)
        if design == "grid":
            return math.prod(int(count) for count in self._levels(_USUAL_LEVELS, whole=True))
        if design == "oat":
            return 1 + (_USUAL_LEVELS - 1) * d
        return max(_FEWEST_POINTS, _USUAL_POINTS * d)

    def sampled(self, design: str, n: int, seed: list[int], taken: Floats) -> Floats:
        """Up to `n` points that are new beside `taken`; fewer only if there seem to be no more."""
        found = taken
        wanted = len(taken) + n
        if not len(self._free):
            return _distinct(np.vstack([taken, self.values(np.empty((1, 0)))]))[len(taken) : wanted]
        if self.is_thin:
            return self._with_listed(self._spread(seed, taken, wanted), wanted)[len(taken) : wanted]
        draws = 0
        for shares in self._draws(design, n, np.random.default_rng(seed)):
            # Testing the constraints is slow, so no more is done of it than is needed.
            for part in np.array_split(shares, -(-len(shares) // max(n, _FEWEST_POINTS))):
                values = self.values(part)
                found = _distinct(np.vstack([found, values[self.is_allowed(values)]]))
                draws += len(values)
                if len(found) >= min(wanted, self.space.size) or draws > _MOST_DRAWS * wanted:
                    return self._with_listed(found, wanted)[len(taken) : wanted]
        raise AssertionError("the draws do not end")

    def _spread(self, seed: list[int], found: Floats, wanted: int) -> Floats:
        """Made up to `wanted` with points of a thin region, until few of them are new."""
        assert self.region is not None
        sampler = Sampler(self.region)
        rng = np.random.default_rng([*seed, len(found)])  # a later stage gets other points
        while (count := wanted - len(found)) > 0:
            before = len(found)
            found = _distinct(np.vstack([found, self.space.values(sampler.spread(count, rng))]))
            if len(found) - before < _LEAST_NEW * count:
                break
        return found

    def _with_listed(self, found: Floats, wanted: int) -> Floats:
        """Made up to `wanted` with points of the region that chance has missed."""
        if self.region is None or len(found) >= wanted:
            return found
        rows = {values.tobytes(): values for values in found}
        for unit in self.region.listing():
            values = self.space.values(unit)
            rows.setdefault(values.tobytes(), values)
            if len(rows) == wanted:
                break
        return np.reshape(list(rows.values()), (len(rows), found.shape[1]))

    def _draws(self, design: str, n: int, rng: np.random.Generator) -> Iterator[Floats]:
        """The design, and then more of its kind, in case constraints or repeats thin it."""
        from scipy.stats import qmc

        d = len(self._free)
        if design in ("lhs", "maximin"):
            while True:
                yield maximin_lhs(n, d, tries=1 if design == "lhs" else 200, rng=rng)
                n = max(n, _SOBOL_BLOCK)
        sequence = qmc.Sobol(d, rng=rng)
        while True:
            yield sequence.random(max(_SOBOL_BLOCK, sequence.num_generated))

    def grid(self, n: int | None) -> Floats:
        """The finest with at most `n` points and as many levels in each variable as it allows."""
        counts = self._levels(_USUAL_LEVELS, whole=True)
        if n is not None:
            counts = self._finest(n, lambda each: math.prod(map(int, each)), "grid")
        axes = [self.axis(variable, count) for variable, count in zip(self._free, counts)]
        values = np.tile(self.space.lower, (math.prod(map(len, axes)), 1))
        for variable, column in zip(self._free, np.meshgrid(*axes, indexing="ij", copy=False)):
            values[:, variable] = column.ravel()
        return self._kept(values)

    def one_at_a_time(self, n: int | None) -> Floats:
        """The centre, and then each variable along its range with the others at the centre."""
        counts = self._levels(_USUAL_LEVELS, whole=True)
        shares = np.full((1, len(self._free)), 0.5)
        centre = self.values(shares)
        if n is not None:
            counts = self._finest(n, lambda each: len(self._star(centre, each)), "oat")
        return self._kept(self._star(centre, counts))

    def _star(self, centre: Floats, counts: Floats) -> Floats:
        arms = [centre]
        for variable, count in zip(self._free, counts):
            levels = self.axis(variable, count)
            levels = levels[~np.isclose(levels, centre[0, variable], 1e-14, 1e-14 * np.ptp(levels))]
            arms.append(np.repeat(centre, len(levels), axis=0))
            arms[-1][:, variable] = levels
        return np.vstack(arms)

    def _levels(self, count: int, whole: bool = False) -> Floats:
        """For each free variable `count`, or as many as it has. A choice always has them all.

        With `whole`, so has an integer of up to twice as many.
        """
        space = self.space
        has = np.where(space.is_discrete, self._highest - self._lowest + 1, np.inf)
        takes_all = has <= (2 * count if whole else count)
        takes_all[list(space.groups)] = True
        return np.where(takes_all, has, count)[self._free]

    def _finest(self, n: int, size: Callable[[Floats], int], design: str) -> Floats:
        if (least := size(self._levels(2))) > n:
            raise ValueError(f"n is {n}, but the design {design!r} needs at least {least:,} here")
        low, high = 2, n + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if size(self._levels(middle)) <= n else (low, middle)
        return self._levels(low)

    def axis(self, variable: int, count: float) -> Floats:
        """Evenly from bound to bound, on the variable's own scale."""
        low, high = self.space.lower[variable], self.space.upper[variable]
        if steps := self.space.steps.get(variable):
            low, high = 0, steps.last
        is_whole = self.space.is_discrete[variable]
        takes_all = is_whole and count > high - low
        is_log = getattr(self.space.variables[variable], "log", False) and not takes_all
        levels = (np.geomspace if is_log else np.linspace)(low, high, int(count))
        levels = np.unique(np.rint(levels) if is_whole else levels) + 0.0
        return steps.values(levels) if steps else levels

    def values(self, shares: Floats) -> Floats:
        space = self.space
        unit = np.zeros((len(shares), space.d))
        axes = space.axes()
        for variable, column in zip(self._free, shares.T):
            if variable in axes:
                unit[:, axes[variable][0]] = column
            else:
                group = space.groups[variable]
                options = group.stop - group.start
                places = np.minimum((column * options).astype(int), options - 1)
                unit[np.arange(len(unit)), group.start + places] = 1
        return space.values(unit)

    def is_allowed(self, values: Floats) -> np.ndarray:
        region = self.region
        # The design keeps every variable but the remainder of a sum within its bounds.
        is_allowed = self.space.contains(values) if self.space.sums else np.ones(len(values), bool)
        if region is not None and not region.has_only_sums:
            units = self.space.unit(values[is_allowed])
            is_allowed[is_allowed] = [region.gap(unit) == 0 for unit in units]
        return is_allowed

    def _kept(self, values: Floats) -> Floats:
        values = self.space.tidied(values)  # this gives each sum its remainder
        kept = values[self.is_allowed(values)]
        if not len(kept):
            raise ValueError("No point of this design satisfies constraints; try design='sobol'")
        return kept

    def warn_if_short(self, found: int, wanted: int) -> None:
        if found < wanted:
            warnings.warn(
                f"Only {found:,} different points were found, not {wanted:,}", stacklevel=4
            )


def _distinct(values: Floats) -> Floats:
    """The first of each, in their order."""
    if any(len(np.unique(column)) == len(column) for column in values.T):
        return values
    return values[np.sort(np.unique(row_keys(values), return_index=True)[1])]
