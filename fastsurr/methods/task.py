"""All that a method knows of a run, and the ways of finding points that are new to it."""

import itertools
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr.history import History, ranking
from fastsurr.kernels.numerics.distances import nearest_distance
from fastsurr.space import Space
from fastsurr.space.region import LISTED_UP_TO, Region
from fastsurr.space.sampler import Sampler

_RANDOM_POOLS = (256, 4096)  # the second is for a space that is nearly used up
_DRAWS_PER_POINT = 4  # of a finite space; this meets all but 2% of them
_SPARE_PROJECTIONS = 4  # into the region, beyond one for each point wanted: each is an SLSQP run
_FEWEST_SPREAD = 16  # points of the region that are drawn at once, since a draw has a fixed cost
_SMALLEST_SHRINK = 2**-12  # of the box, in the search for a region too small to hit by chance

_NEAR = 1.0  # widths of the cube; a model that must extrapolate further cannot replace a design


class Finished(Exception):
    """A search has nothing more to try. The message says why."""


class NoNewPoint(Finished):
    """No point was found to try, but it has not been shown that there is none."""


@dataclass
class Task:
    """Points are in unit coordinates, and values are to be minimised."""

    space: Space
    history: History
    rng: np.random.Generator
    region: Region | None = None
    noisy: bool = False
    iterations: int = 0
    report: dict[str, Any] = field(default_factory=dict)  # further fields of the result
    caveat: str = ""  # for the result's message, should the budget end now
    _spread: deque[Floats] = field(default_factory=deque)  # points of the region, not yet used
    _is_spread_used_up: bool = False

    @property
    def sign(self) -> float:
        """-1 if the history holds the negated values of a maximisation."""
        return self.history.sign

    def cube(self) -> Floats:
        """The bounds (2, d)."""
        return np.array([np.zeros(self.space.d), np.ones(self.space.d)])

    def best(self) -> int:
        """The best row, once an evaluation has succeeded."""
        assert self.history.best is not None
        return self.history.best

    def best_point(self) -> Floats:
        return self.history.U[self.best()]

    def best_value(self) -> float:
        """Of the best row, feasible or not."""
        return self.history.F[self.best()]

    def still_needed(self, count: int) -> int:
        """How many points a first design of `count` lacks, given those that the user brought.

        Points outside the space count only if their range comes near it in every coordinate.
        """
        history = self.history
        outside = history.U[~history.is_inside]
        are_near = ((outside <= 1 + _NEAR).any(axis=0) & (outside >= -_NEAR).any(axis=0)).all()
        brought = len(history) if are_near else len(history) - len(outside)
        return max(0, count - brought - len(history.pending))

    def has_values(self, count: int) -> bool:
        """Whether `count` evaluations have succeeded, one of them at a point of the space."""
        return self.history.best is not None and self.history.succeeded.sum() >= count

    def entry_point(self) -> Floats:
        """If the best data lie outside the space, the new point nearest to them: (0 or 1, d)."""
        history = self.history
        rows = np.flatnonzero(history.is_usable)
        violations = history.G[rows].max(axis=1, initial=0)
        best = rows[ranking.order(history.F[rows], violations)[:1]]
        return self.admit(history.U[best[~history.is_inside[best]]])

    def admit(self, candidates: Floats, count: int = 1, repeats: bool = False) -> Floats:
        """The first `count` candidates that are new once snapped and moved into the region.

        With `repeats`, a point that has been evaluated counts as new; a pending one never does.
        """
        admitted: dict[bytes, Floats] = {}
        projections_left = count + _SPARE_PROJECTIONS
        for candidate in candidates:
            point = self.space.snap(candidate)
            if self.region is not None and self.region.gap(point) > 0:
                projections_left -= 1
                projected = self.region.project(candidate) if projections_left >= 0 else None
                if projected is None:
                    continue
                point = projected
            key = self.history.key(point)
            if key not in self.history.pending and (repeats or key not in self.history.rows):
                admitted[key] = point
            if len(admitted) == count:
                break
        return np.array(list(admitted.values())).reshape(len(admitted), self.space.d)

    def inside(self, candidates: Floats, expected: int = 0) -> Floats:
        """The candidates, with a new random point of the region for each that is outside it.

        Projection would put them all on the boundary. The next `expected` replacements are spread
        evenly. Once the region seems to have no new point, candidates are left as they are.
        """
        points = candidates.copy()
        if self.region is None:
            return points
        history = self.history
        outside = [k for k, each in enumerate(self.space.snap(points)) if self.region.gap(each) > 0]
        for k in outside:
            if not self._spread and not self._is_spread_used_up:
                count = expected or max(len(outside), _FEWEST_SPREAD)
                drawn = Sampler(self.region).spread(count, self.rng)
                self._spread.extend(
                    each for each in drawn if not history.is_taken(history.key(each))
                )
                self._is_spread_used_up = not self._spread
            if self._spread:
                points[k] = self._spread.popleft()
        return points

    def seems_safe(self, candidates: Floats) -> Flags:
        """Whether each candidate is nearer to a success than to any failure."""
        succeeded = self.history.is_usable
        if succeeded.all():
            return np.ones(len(candidates), bool)
        to_success = nearest_distance(self.history.U[succeeded], candidates)
        to_failure = nearest_distance(self.history.U[~succeeded], candidates)
        return to_success <= to_failure

    def farthest(self) -> Floats:
        """A new point far from all others: the maximin fallback."""
        taken = self.history.occupied()

        def gaps(points: Floats) -> Floats:
            return nearest_distance(taken, points) if self.space.d else np.zeros(len(points))

        # Replacing a point outside the region changes its gap, so a few are compared again.
        wanted = 1 if self.region is None else 4
        for candidates in self._pools():
            ranked = candidates[np.argsort(-gaps(candidates), kind="stable")]
            ranked = np.vstack([self.inside(ranked[:wanted]), ranked])
            found = self.admit(ranked, wanted)
            if len(found):
                return found[gaps(found).argmax()]
        region = self.region
        if region is not None and self.space.size > LISTED_UP_TO:
            for point in itertools.chain([region.anchor], region.listing()):
                if not self.history.is_taken(self.history.key(point)):
                    return point
        if self.noisy:
            # The user may have told points that are outside the space, or break the constraints.
            inside = np.delete(taken, np.flatnonzero(~self.history.is_inside), axis=0)
            allowed = [point for point in inside if region is None or region.gap(point) == 0]
            if allowed:
                return allowed[self.rng.integers(len(allowed))]
        raise self._why_finished()

    def _why_finished(self) -> Finished:
        if self.region is not None and self.region.is_listed:
            return Finished("Every point that satisfies constraints has been tried.")
        if self.space.size <= max(LISTED_UP_TO, len(self.history.rows)):
            return Finished("Every point of the space has been tried.")
        kind = "" if self.region is None else " that satisfies constraints"
        return NoNewPoint(f"No new point{kind} was found, though there may be more.")

    def _pools(self) -> Iterable[Floats]:
        """Candidates for `farthest`, ever more thorough."""
        for count in _RANDOM_POOLS:
            pool = self.space.random(self.rng, int(min(count, _DRAWS_PER_POINT * self.space.size)))
            yield pool
        if self.space.size <= LISTED_UP_TO:
            yield self.space.everything()
        elif self.region is not None:
            shrink = np.geomspace(1, _SMALLEST_SHRINK, len(pool))[:, None]
            yield self.region.anchor + shrink * (pool - self.region.anchor)
