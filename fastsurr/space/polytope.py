"""Hit-and-run (Smith 1984) among linear constraints, for many walkers at once.

Points are *levels* (see `Space`). The walk keeps the distribution that rejection would give:
uniform on each variable's own scale. Each step is a slice step with shrinkage (Neal 2003, figure 5)
on one chord, so a further test of membership can cut any shape out of the polytope.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from fastsurr._typing import Flags, Floats, Ints
from fastsurr.space.space import Space

_NEGLIGIBLE = 1e-11  # of a slope or a direction, relative to its terms: less is rounding
_ACROSS_SHARE = 0.25  # of the steps follow the cloud of walkers, as a long oblique region needs
_HOLD_CHANCE = 0.5  # that a direction keeps one more inequality level, as a thin slab needs
_LONGEST_STRIDE = 10**6  # of an integer, to keep the other integers of an equality whole
_MIRRORED_SHARE = 0.5  # of the steps that move a variable on a log scale
_SHRINKS = 30  # of a chord, to about 1e-9 of it; after that the walker stays where it is


class Polytope:
    """The points of a space with `lower <= matrix @ levels <= upper`."""

    def __init__(self, space: Space, matrix: Floats, lower: Floats, upper: Floats) -> None:
        self._space = space
        self._bounds = space.level_bounds
        self._widths = np.ptp(self._bounds, axis=0)
        self._is_log = np.array([getattr(each, "log", False) for each in space.variables])
        self._is_log &= self._widths > 0
        self._log_remainders = space.log_remainders
        is_equality = lower == upper
        self._rows = matrix[~is_equality]
        self._limits = np.array([lower, upper])[:, ~is_equality]
        # Directions are found in widths of the bounds, so that units do not decide what is small.
        scaled = matrix * self._widths
        sizes = np.abs(scaled).max(axis=1, keepdims=True)
        scaled = scaled / np.where(sizes > 0, sizes, 1)
        self._equalities, self._inequalities = scaled[is_equality], scaled[~is_equality]
        self._is_continuous = ~space.is_discrete & (self._widths > 0)
        normals = self._equalities * self._is_continuous
        self._off_equalities = np.linalg.pinv(normals, _NEGLIGIBLE) @ normals

    def walk(
        self,
        levels: Floats,
        steps: int,
        rng: np.random.Generator,
        is_inside: Callable[[Floats], Flags] | None = None,
    ) -> Floats:
        """The walkers (n, variables) after so many steps."""
        levels = levels.copy()
        for _ in range(steps):
            is_across = rng.random() < _ACROSS_SHARE
            direction = self._across(levels, rng) if is_across else self._sparse(rng)
            if direction.any():
                self._step(levels, direction, rng, is_inside)
        return levels

    # Directions. Each keeps the equalities, and is whole in every discrete variable.

    def _across(self, levels: Floats, rng: np.random.Generator) -> Floats:
        """From one walker to another; only in the continuous variables, if there are any."""
        one, other = levels[rng.integers(len(levels), size=2)]
        if not self._is_continuous.any():
            return one - other
        shares = np.where(self._is_continuous, one - other, 0) / np.maximum(self._widths, 1e-300)
        shares -= self._off_equalities @ shares
        return np.where(np.abs(shares) > _NEGLIGIBLE, shares, 0) * self._widths

    def _sparse(self, rng: np.random.Generator) -> Floats:
        """Of one variable, and of the few others that must move to keep some rows level."""
        order = rng.permutation(np.flatnonzero(self._widths))
        held = rng.permutation(self._inequalities)[: rng.geometric(1 - _HOLD_CHANCE) - 1]
        # Continuous variables come first, since they can make up for any step of the others.
        order = order[np.argsort(self._space.is_discrete[order], kind="stable")]
        reduced, pivots = _row_reduced(np.vstack([self._equalities, held])[:, order])
        direction = np.zeros(len(self._widths))
        if len(pivots) == len(order):
            return direction
        lead = rng.choice(np.delete(np.arange(len(order)), pivots))
        direction[order[lead]] = 1
        direction[order[pivots]] = -reduced[:, lead]
        direction *= self._widths / self._widths[order[lead]]
        return _made_whole(direction, self._space.is_discrete)

    # One step

    def _step(
        self,
        levels: Floats,
        direction: Floats,
        rng: np.random.Generator,
        is_inside: Callable[[Floats], Flags] | None,
    ) -> None:
        """Move each walker in place, to a random point of its chord."""
        moved = np.flatnonzero(direction)
        is_whole = self._space.is_discrete[moved].any()
        low, high = self._chord(levels, direction, moved)
        if is_whole:  # each whole step gets an equal cell
            low, high = np.ceil(low - _NEGLIGIBLE) - 0.5, np.floor(high + _NEGLIGIBLE) + 0.5

        # On log scales the density peaks at both ends of a chord, and a slice seldom crosses over.
        # So some steps only try the mirror image in its middle, by Metropolis's rule.
        has_logs = self._is_log[moved].any() or bool(self._log_remainders)
        is_mirrored = has_logs and rng.random() < _MIRRORED_SHARE
        # Else a variable on a log scale that moves alone is drawn on it, to cross its decades.
        is_alone = len(moved) == 1 and direction[moved[0]] == 1
        is_log_draw = is_alone and self._is_log[moved[0]] and not is_mirrored
        weighed = moved[self._is_log[moved] & (not is_log_draw)]
        origin = levels[:, moved[0]].copy()
        if is_log_draw:
            low, high = np.log((origin + low) / origin), np.log((origin + high) / origin)
        if has_logs:
            floor = self._log_density(levels, weighed) - rng.standard_exponential(len(levels))

        waiting = np.arange(len(levels))
        for _ in range(1 if is_mirrored else _SHRINKS):
            draws = low + high if is_mirrored else rng.uniform(low[waiting], high[waiting])
            lengths = origin[waiting] * np.expm1(draws) if is_log_draw else draws
            lengths = np.rint(lengths) if is_whole else lengths
            trials = levels[waiting]
            reached = trials[:, moved] + lengths[:, None] * direction[moved]
            trials[:, moved] = reached.clip(*self._bounds[:, moved])
            is_taken = np.ones(len(waiting), bool)
            if has_logs:
                is_taken = self._log_density(trials, weighed) >= floor[waiting]
            if is_inside is not None and (is_tested := is_taken & (lengths != 0)).any():
                is_taken[is_tested] = is_inside(trials[is_tested])
            levels[waiting[is_taken]] = trials[is_taken]
            waiting, draws = waiting[~is_taken], draws[~is_taken]
            if not len(waiting):
                return
            low[waiting] = np.where(draws < 0, draws, low[waiting])
            high[waiting] = np.where(draws > 0, draws, high[waiting])

    def _chord(self, levels: Floats, direction: Floats, moved: Ints) -> tuple[Floats, Floats]:
        """The least and the greatest multiple of `direction` that each walker can add."""
        slopes = self._rows @ direction
        is_crossed = np.abs(slopes) > _NEGLIGIBLE * (np.abs(self._rows) @ np.abs(direction))
        slopes = np.append(direction[moved], slopes[is_crossed])[:, None]
        heights = np.vstack([levels.T[moved], self._rows[is_crossed] @ levels.T])
        limits = np.hstack([self._bounds[:, moved], self._limits[:, is_crossed]])
        to_lower, to_upper = (limits[:, :, None] - heights) / slopes
        low = np.minimum(to_lower, to_upper).max(axis=0)
        high = np.maximum(to_lower, to_upper).min(axis=0)
        return np.minimum(low, 0), np.maximum(high, 0)  # a walker may be outside by rounding

    def _log_density(self, levels: Floats, variables: Ints) -> Floats:
        """Of variables on a log scale. An integer has the length of its cell on that scale."""
        numbers = levels[:, variables]
        densities = 1 / numbers
        is_whole = self._space.is_discrete[variables]
        densities[:, is_whole] = np.log1p(1 / (numbers[:, is_whole] - 0.5))
        logarithms = np.log(densities).sum(axis=1)
        if self._log_remainders:  # they have no level, but count like the other parts of a sum
            remainders = self._space.from_levels(levels, rounded=False)[:, self._log_remainders]
            logarithms -= np.log(np.maximum(remainders, 1e-300)).sum(axis=1)
        return logarithms


def _row_reduced(matrix: Floats) -> tuple[Floats, list[int]]:
    """The nonzero rows of the reduced echelon form, and the columns of their pivots."""
    matrix = matrix.copy()
    pivots: list[int] = []
    for column in range(matrix.shape[1]):
        row = len(pivots)
        if row == len(matrix):
            break
        largest = row + np.abs(matrix[row:, column]).argmax()
        if abs(matrix[largest, column]) > _NEGLIGIBLE:
            pivot_row = matrix[largest] / matrix[largest, column]
            matrix[largest] = matrix[row]
            matrix -= np.outer(matrix[:, column], pivot_row)
            matrix[row] = pivot_row
            pivots.append(column)
    reduced = matrix[: len(pivots)]
    return np.where(np.abs(reduced) > _NEGLIGIBLE, reduced, 0), pivots


def _made_whole(direction: Floats, is_discrete: Flags) -> Floats:
    """The least multiple that is whole in the discrete variables; zero if there is none."""
    entries = direction[is_discrete & (direction != 0)].tolist()
    fractions = [Fraction(entry).limit_denominator(_LONGEST_STRIDE) for entry in entries]
    stride = math.lcm(*(each.denominator for each in fractions))
    is_exact = all(map(math.isclose, entries, fractions))
    if stride > _LONGEST_STRIDE or not is_exact:
        return np.zeros_like(direction)
    return np.where(is_discrete, np.rint(stride * direction), stride * direction)
