"""Whole-number points that satisfy linear constraints, by mixed-integer programming.

Neither chance nor a descent meets an equality such as 7a + 11b + 13c = 3001. Points here are
*levels* (see `Space`).
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from fastsurr._typing import Flags, Floats
from fastsurr.space.space import Space

_NODES = 2000  # of one branch and bound; a limit on time would make runs differ
_NEAR_ENOUGH = 0.3  # the solver's relative gap: proving a point the very nearest is the slow part
_LINEAR_TO = 1e-9  # of a function's range: a larger misfit is not rounding
_PROVABLE_UP_TO = 1e7  # in size; beyond, the solver's tolerances exceed a whole step
# A listing gives up after so many unwanted points in a row: a second or two. A solve that runs out
# of nodes is far slower, and counts as several.
_PATIENCE = 60
_UNSETTLED_COST = 20
_INFEASIBLE = 2  # the status of `milp`


class Lattice:
    """The points of a space with `lower <= matrix @ levels <= upper`.

    With `is_declared` the user gave these rows as linear; otherwise they only seem to be, and
    prove nothing.
    """

    def __init__(
        self, space: Space, matrix: Floats, lower: Floats, upper: Floats, is_declared: bool
    ) -> None:
        self._space = space
        # The solver's tolerances are absolute, so each row gets a largest coefficient of 1 or more.
        sizes = np.abs(matrix).max(axis=1)
        scales = np.where(sizes > 0, np.minimum(sizes, 1), 1)
        self._matrix = matrix / scales[:, None]
        self._lower = lower / scales
        self._upper = upper / scales
        self._bounds = space.level_bounds
        largest = np.abs(self._matrix).max() * np.abs(self._bounds).max()
        self._can_prove = is_declared and largest <= _PROVABLE_UP_TO

        self._found: list[Floats] = []
        self._boxes = deque([self._bounds])  # which hold all points that are not yet found

    @property
    def is_listed(self) -> bool:
        """Whether `listing` is known to have given each combination of the discrete variables."""
        return self._can_prove and not self._boxes

    @property
    def is_empty(self) -> bool:
        """Whether that has been shown."""
        return self.is_listed and not self._found

    def nearest(self, target: Floats) -> Floats | None:
        return self._solve(target, self._bounds)[0]

    def listing(self, is_wanted: Callable[[Floats], bool]) -> Iterator[Floats]:
        """The wanted points, each with other discrete values, until they are too hard to find."""
        yield from filter(is_wanted, list(self._found))
        fruitless = 0
        while self._boxes and fruitless < _PATIENCE:
            box = self._boxes.popleft()
            point, is_settled = self._solve(box.mean(axis=0), box)
            self._can_prove &= is_settled
            if point is None:
                fruitless += 0 if is_settled else _UNSETTLED_COST
                continue
            fruitless += 1
            self._found.append(point)
            self._boxes.extend(boxes_around(point, box, self._space.is_discrete))
            if is_wanted(point):
                fruitless = 0
                yield point

    def _solve(self, target: Floats, box: Floats) -> tuple[Floats | None, bool]:
        """A point of `box` near `target`, and whether the solver found one or showed there is none.

        The unknowns are the values, and their distances from the target.
        """
        space = self._space
        count = len(target)
        identity = np.eye(count)
        rows = np.block(
            [
                [self._matrix, np.zeros_like(self._matrix)],
                [identity, identity],
                [-identity, identity],
            ]
        )
        lower = np.concatenate([self._lower, target, -target])
        upper = np.concatenate([self._upper, np.full(2 * count, np.inf)])
        widths = np.ptp(self._bounds, axis=0)
        ranges = np.where(widths > 0, widths, 1)
        solution = optimize.milp(
            np.append(np.zeros(count), ranges.max() / ranges),
            integrality=np.append(space.is_discrete, np.zeros(count)),
            bounds=(np.append(box[0], np.zeros(count)), np.append(box[1], np.full(count, np.inf))),
            constraints=(rows, lower, upper),
            options={"node_limit": _NODES, "mip_rel_gap": _NEAR_ENOUGH},
        )
        if solution.x is None:
            return None, solution.status == _INFEASIBLE
        values = solution.x[:count]
        return np.where(space.is_discrete, np.rint(values), values).clip(*box) + 0.0, True


def boxes_around(point: Floats, box: Floats, is_discrete: Flags) -> list[Floats]:
    """Disjoint boxes that hold all of `box` (2, variables) but the discrete values of `point`."""
    parts = []
    rest = box.copy()
    for k in np.flatnonzero(is_discrete):
        for end, step in ((1, -1), (0, 1)):
            part = rest.copy()
            part[end, k] = point[k] + step
            if part[0, k] <= part[1, k]:
                parts.append(part)
        rest[:, k] = point[k]
    return parts


def linear_parts(
    function: Callable[[Floats], Floats], space: Space, probes: Floats
) -> tuple[Floats, Floats, Flags]:
    """Slopes (m, variables) and offsets of a function of levels, and which outputs obey them."""
    widths = np.ptp(space.level_bounds, axis=0)
    origin = probes[0]
    at_origin = function(origin)
    slopes = np.zeros((len(at_origin), len(origin)))
    with np.errstate(all="ignore"):  # what is not finite is not linear
        for k in np.flatnonzero(widths):
            ends = np.array([origin, origin])
            # Not the bounds, where a function such as 1 / x may raise an error.
            ends[:, k] = probes[:, k].min(), probes[:, k].max()
            slopes[:, k] = (function(ends[1]) - function(ends[0])) / np.ptp(ends[:, k])
        offsets = at_origin - slopes @ origin
        misfits = np.array([function(probe) for probe in probes]) - probes @ slopes.T - offsets
        ranges = np.abs(slopes) @ widths
        is_linear = np.isfinite(ranges) & (np.abs(misfits).max(axis=0) < _LINEAR_TO * ranges)
    return slopes, offsets, is_linear
