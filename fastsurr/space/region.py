"""Cheap constraints: the part of the space where `fun` may be called."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from fastsurr._typing import Flags, Floats
from fastsurr._util.huge import tamed
from fastsurr.space.constraints import constraint_list, read_constraint, remainder_in_range
from fastsurr.space.lattice import Lattice, linear_parts
from fastsurr.space.space import Space
from fastsurr.space.sums import Sum

__all__ = ["LISTED_UP_TO", "Region", "constraint_list", "read_space", "slsqp"]

LISTED_UP_TO = 200_000  # points of a finite space; listing more would take seconds

# As shares of a constraint's spread over the space.
_ROUNDING = 1e-15  # an inequality may fail by this much
_DECIMAL_ROUNDING = 1e-13  # or by this much with steps, so that 0.1 + 0.2 is at most 0.3
_EQUALITY_TOLERANCE = 1e-11  # no float need meet an equality exactly
_MARGIN = 1e-10  # solvers aim this far inside an inequality
_UNDEFINED = -1e6  # the residual where a constraint is NaN: far outside
_LARGEST_RESIDUAL = 1e12  # infinities are cut to this, so that differences stay finite
_LEAST_SLOPE = 1e-6  # of an equality; less is the error of the finite differences

_PROBES = 64  # random points at which the spreads are measured
_ANCHOR_CANDIDATES = 4096  # points tried before the region is called empty
_ANCHOR_PROJECTIONS = 16  # of those, at a time: each is an SLSQP run
_DIFFERENCE_STEP = 1e-7  # near the root of the rounding error, as forward differences need
_MOST_DISCRETE_MOVES = 100  # in one projection
_STRIDE_GROWTH = 4  # from one length of an integer's move to the next
_PROJECTION_TOLERANCE = 1e-13  # SLSQP's; below the tolerances by which its answer is judged
_SLSQP_ITERATIONS = 40  # a cap on the time spent where there is no solution
_DIVERGED = 1e6  # a coordinate this large means that SLSQP has run away
_BISECTIONS = 20  # towards a boundary that has no slope: to a millionth of the way

_INEQUALITIES, _EQUALITIES = 0, 1  # the two parts of `Region.residuals`


class LinearRows(NamedTuple):
    """The constraints that are `lower <= matrix @ levels <= upper`."""

    matrix: Floats
    lower: Floats
    upper: Floats
    is_linear: Flags  # of every number that the constraints give, whether it is one of these


class Region:
    """The points that satisfy constraints and the space's sums, all in unit coordinates.

    Each constraint is divided by its spread over the space, so that one tolerance serves for all.
    `anchor` is a point of the region: if no search finds one, one of the values `known`.
    """

    def __init__(self, constraints: Any, space: Space, known: Floats | None = None) -> None:
        self.space = space
        self._constraints = [
            read_constraint(entry, space) for entry in constraint_list(constraints)
        ]
        self.has_only_sums = not self._constraints
        self._constraints += [remainder_in_range(balance, space) for balance in space.balances]
        self._rounding = _DECIMAL_ROUNDING if space.steps else _ROUNDING
        rng = np.random.default_rng(0)  # the region does not depend on the run's seed
        probes = space.random(rng, _PROBES)

        self._lower, self._upper = self._limits(probes[0])
        self.is_equality = self._lower == self._upper
        self._has_lower = np.isfinite(self._lower) & ~self.is_equality
        self._has_upper = np.isfinite(self._upper) & ~self.is_equality
        sample = np.array([self._evaluate(unit) for unit in probes])
        self._spread = _robust_spread(sample)
        self._probes = space.levels_at(probes)
        self._lattice = self._linear_lattice()
        self._has_jumps = False  # bisection needs the anchor

        if space.size <= _ANCHOR_CANDIDATES:
            candidates = space.everything()
        else:
            candidates = space.random(rng, _ANCHOR_CANDIDATES)
        self.anchor = self._find_anchor(candidates, known)
        self._has_jumps = bool(np.isin(sample, (-1, 0, 1)).all(axis=0).any())  # True and False

    @cached_property
    def linear_rows(self) -> LinearRows:
        slopes, offsets, is_linear = linear_parts(self._at_levels, self.space, self._probes)
        lower = self._lower[is_linear] - offsets[is_linear]
        upper = self._upper[is_linear] - offsets[is_linear]
        return LinearRows(slopes[is_linear], lower, upper, is_linear)

    def _linear_lattice(self) -> Lattice | None:
        """The constraints that are linear, if there are any and some variables are discrete."""
        if self.space.is_continuous or not self.linear_rows.is_linear.any():
            return None
        matrix, lower, upper, is_linear = self.linear_rows
        sizes = [np.size(entry.function(self._probes[0])) for entry in self._constraints]
        is_declared = np.repeat([entry.is_linear for entry in self._constraints], sizes)
        return Lattice(self.space, matrix, lower, upper, bool(is_declared[is_linear].all()))

    def _limits(self, probe: Floats) -> Floats:
        """The lower and the upper limit (2, m) of every number that the constraints give."""
        levels = self.space.levels_at(probe)
        sizes = [np.size(entry.function(levels)) for entry in self._constraints]
        try:
            limits = []
            for entry, size in zip(self._constraints, sizes):
                lower, upper, _ = np.broadcast_arrays(entry.lower, entry.upper, np.empty(size))
                limits.append((lower, upper))
            return np.hstack(limits).astype(float).reshape(2, sum(sizes))
        except ValueError:
            raise ValueError(
                f"constraints give {sizes} values, which does not match their lb and ub"
            ) from None

    def _find_anchor(self, candidates: Floats, known: Floats | None) -> Floats:
        gaps = []
        for unit in candidates:
            gaps.append(self.gap(unit))
            if gaps[-1] == 0:
                return unit
            # Chance never meets an equality, so project early on, and again as a last resort.
            if len(gaps) in (_ANCHOR_PROJECTIONS, len(candidates)):
                for start in candidates[np.argsort(gaps)[:_ANCHOR_PROJECTIONS]]:
                    if (found := self.project(start)) is not None:
                        return found
        for unit in () if known is None else self.space.unit(known[self.space.contains(known)]):
            if self.gap(unit) == 0:
                return unit
        if (listed := next(self.listing(), None)) is not None:
            return listed
        is_empty = self.is_listed or (self._lattice is not None and self._lattice.is_empty)
        if is_empty:
            raise ValueError(
                "No point within bounds satisfies constraints: the feasible set is empty"
            )
        raise ValueError(
            "No point within bounds was found that satisfies constraints. The feasible set may be "
            "empty, or only hard to find: if you know a point of it, give that to minimize as x0"
        )

    # Listing

    @property
    def is_lattice(self) -> bool:
        """Whether the variables are all discrete, and some of the constraints linear."""
        return self._lattice is not None and self.space.size < np.inf

    def listing(self) -> Iterator[Floats]:
        """Different points of the region, found by system and not by chance."""
        space = self.space
        if space.size <= LISTED_UP_TO:
            points = np.random.default_rng(0).permutation(space.everything())
            yield from (unit for unit in points if self.gap(unit) == 0)
        elif self._lattice is not None:
            for levels in self._lattice.listing(lambda each: self._settled(each) is not None):
                if (unit := self._settled(levels)) is not None:
                    yield unit

    @property
    def is_listed(self) -> bool:
        """Whether a `listing` that has ended gave every point."""
        if self.space.size <= LISTED_UP_TO:
            return True
        return self.is_lattice and self._lattice is not None and self._lattice.is_listed

    def _settled(self, levels: Floats) -> Floats | None:
        """A point of the lattice, once its continuous variables meet all the constraints."""
        unit = self.space.snap(self.space.unit_at(levels))
        return unit if self.gap(unit) == 0 else self._project_continuous(unit)

    # How far outside a point is

    def _evaluate(self, unit: Floats) -> Floats:
        """All that the constraints give (m,), in their own units."""
        return self._at_levels(self.space.levels_at(unit))

    def _at_levels(self, levels: Floats) -> Floats:
        parts = [np.ravel(entry.function(levels)) for entry in self._constraints]
        return np.concatenate(parts, dtype=float)

    def residuals(self, unit: Floats) -> tuple[Floats, Floats]:
        """What must be at least 0, and what must be 0, both scaled. NaN counts as a violation."""
        return self._scaled(self._evaluate(unit))

    def _scaled(self, raw: Floats) -> tuple[Floats, Floats]:
        """The `residuals` of what the constraints give (..., m)."""
        with np.errstate(invalid="ignore", over="ignore"):  # infinite or huge values
            above_lower = (raw - self._lower) / self._spread
            below_upper = (self._upper - raw) / self._spread
        slacks = np.concatenate(
            [above_lower[..., self._has_lower], below_upper[..., self._has_upper]], axis=-1
        )
        errors = above_lower[..., self.is_equality]
        return _made_finite(slacks), _made_finite(errors)

    def gap(self, unit: Floats) -> float:
        """The sum of the scaled violations; 0 inside."""
        return float(self._violation(*self.residuals(unit)))

    def gaps(self, levels: Floats) -> Floats:
        """The `gap` of each of several points, from their levels (n, variables)."""
        return self._violation(*self._scaled(np.array([self._at_levels(row) for row in levels])))

    def _violation(self, slacks: Floats, errors: Floats) -> Floats:
        of_inequalities = (-slacks * (slacks < -self._rounding)).sum(axis=-1)
        of_equalities = (np.abs(errors) * (np.abs(errors) > _EQUALITY_TOLERANCE)).sum(axis=-1)
        return of_inequalities + of_equalities

    def excess(self, unit: Floats) -> float:
        """The largest violation in the constraints' own units; 0 inside. NaN counts as 1."""
        if self.gap(unit) == 0:
            return 0.0
        raw = self._evaluate(unit)
        violations = np.maximum(self._lower - raw, raw - self._upper)
        return float(np.nan_to_num(violations, nan=1.0).max())

    # Derivatives

    def for_solver(
        self, origin: Floats, axes: Floats, margin: float = _MARGIN
    ) -> list[dict[str, Any]]:
        """The constraints for SLSQP, on the points `origin + x @ axes`."""

        def scipy_form(kind: str, part: int, combinations: Floats, level: float) -> dict[str, Any]:
            def fun(x: Floats) -> Floats:
                unit = (origin + x @ axes).clip(0, 1)
                return combinations @ self.residuals(unit)[part] - level

            def jac(x: Floats) -> Floats:
                unit = (origin + x @ axes).clip(0, 1)
                return combinations @ self._jacobian(unit, part) @ axes.T

            return {"type": kind, "fun": fun, "jac": jac}

        forms = []
        inequality_count = self._has_lower.sum() + self._has_upper.sum()
        if inequality_count:
            forms.append(scipy_form("ineq", _INEQUALITIES, np.eye(inequality_count), margin))
        if self.is_equality.any():
            # SLSQP fails on equalities that repeat each other or that no step changes, so it gets
            # independent combinations of them: the left singular vectors of their Jacobian.
            jacobian = self._jacobian(origin.clip(0, 1), _EQUALITIES)
            vectors, singular_values, _ = np.linalg.svd(jacobian, full_matrices=False)
            is_independent = singular_values > _LEAST_SLOPE
            if is_independent.any():
                forms.append(scipy_form("eq", _EQUALITIES, vectors[:, is_independent].T, 0.0))
        return forms

    def _jacobian(self, unit: Floats, part: int) -> Floats:
        """Of one part of `residuals`: (constraints, d), with 0 along discrete coordinates."""
        here = self.residuals(unit)[part]
        jacobian = np.zeros((len(here), len(unit)))
        for k in np.flatnonzero(self.space.cell == 0):
            step = -_DIFFERENCE_STEP if unit[k] > 0.5 else _DIFFERENCE_STEP  # stay in the cube
            direction = np.arange(len(unit)) == k
            there = self.residuals(unit + step * direction)[part]
            jacobian[:, k] = (there - here) / step
        return jacobian

    def tangent(self, unit: Floats) -> Floats | None:
        """The matrix that projects steps from `unit` on to the equalities, if there are any."""
        if not self.is_equality.any():
            return None
        jacobian = self._jacobian(unit, _EQUALITIES)
        return np.eye(len(unit)) - np.linalg.pinv(jacobian, _LEAST_SLOPE) @ jacobian

    # Projection

    def project(self, unit: Floats) -> Floats | None:
        """A point of the region near `unit`, or None if none is found."""
        unit = self.space.snap(unit)
        found = self._descend(unit)
        if found is None and self._lattice is not None:
            levels = self._lattice.nearest(self.space.levels_at(unit))
            found = None if levels is None else self._settled(levels)
        if found is None and self._has_jumps:
            found = self._bisect(unit)
        return found

    def _bisect(self, unit: Floats) -> Floats | None:
        """Where the way from the anchor to `unit` leaves the region, unless it does so at once."""
        way = unit - self.anchor
        if (tangent := self.tangent(self.anchor)) is not None:
            way = tangent @ way
        found = None
        inside, outside = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            point = self.space.snap(self.anchor + middle * way)
            if self.gap(point) == 0:
                inside, found = middle, point
            else:
                outside = middle
        return found

    def _descend(self, unit: Floats) -> Floats | None:
        """Where the continuous variables cannot reach the region, the others descend on `gap`."""
        for _ in range(_MOST_DISCRETE_MOVES):
            gap = self.gap(unit)
            if gap == 0:
                return unit
            if (projected := self._project_continuous(unit)) is not None:
                return projected
            moves = self._discrete_moves(unit)
            if not len(moves):
                break
            gaps = self.gaps(self.space.levels_at(moves))
            if gaps.min() >= gap:
                break
            unit = moves[np.argmin(gaps)]
        return None

    def _discrete_moves(self, unit: Floats) -> Floats:
        """Single steps, and ever longer strides for integers with many values."""
        neighbours = self.space.neighbours(unit)
        finest_cell = self.space.cell[self.space.cell > 0].min(initial=1)
        longest_power = int(-np.log2(finest_cell) / np.log2(_STRIDE_GROWTH))
        moves = [neighbours]
        for power in range(1, longest_power + 1):
            moves.append(self.space.snap(unit + (neighbours - unit) * _STRIDE_GROWTH**power))
        return np.vstack(moves)

    def _project_continuous(self, unit: Floats) -> Floats | None:
        """The nearest point of the region with the same discrete variables."""
        axes = np.eye(len(unit))[self.space.cell == 0]
        if not len(axes):
            return None
        in_cube = {
            "type": "ineq",
            "fun": lambda x: np.append(axes @ unit + x, 1 - axes @ unit - x),
            "jac": lambda x: np.vstack([np.eye(len(x)), -np.eye(len(x))]),
        }
        # A region with no interior leaves no room for a margin.
        for margin in (0.0,) if self.is_equality.all() else (_MARGIN, 0.0):
            forms = [in_cube, *self.for_solver(unit, axes, margin)]
            step = slsqp(_half_squared_length, np.zeros(len(axes)), forms, _PROJECTION_TOLERANCE)
            point = (unit + step @ axes).clip(0, 1)
            if self.gap(point) == 0:
                return point
        return None


def read_space(
    bounds: Any,
    constraints: Any = (),
    integrality: Any = None,
    known: Callable[[Space], Floats | None] | None = None,
) -> tuple[Space, Region | None]:
    """The space with its sums, and the region if there are constraints or sums.

    `known(space)` gives the values of the user's own points, which may show that the region is not
    empty. It is a function because only the space can read those points.
    """
    entries = constraint_list(constraints)
    space = Space(bounds, integrality, [entry for entry in entries if isinstance(entry, Sum)])
    others = [entry for entry in entries if not isinstance(entry, Sum)]
    if not others and not space.sums:
        return space, None
    return space, Region(others, space, None if known is None else known(space))


def slsqp(
    cost: Callable[..., tuple[float, Floats]],
    start: Floats,
    constraints: list[Any],
    tolerance: float,
) -> Floats:
    """Where SLSQP ends, whether or not it converged: callers check the point.

    Bounds go in as constraints, because SciPy warns when a step passes a bound by a rounding error.
    """
    options = {"ftol": tolerance, "maxiter": _SLSQP_ITERATIONS}
    found = optimize.minimize(
        cost, start, method="SLSQP", jac=True, constraints=constraints, options=options
    )
    return found.x if np.abs(found.x).max() < _DIVERGED else start


def _half_squared_length(x: Floats) -> tuple[float, Floats]:
    """With its gradient."""
    return float(0.5 * x @ x), x


def _robust_spread(sample: Floats) -> Floats:
    """Of each column: the median absolute deviation; if that is 0, the standard one; or else 1."""
    sample = np.nan_to_num(sample, posinf=0, neginf=0)
    # Against a huge value's spread, any ordinary violation would pass for rounding.
    sample = np.column_stack([tamed(column) for column in sample.T]) if sample.size else sample
    median_deviation = np.median(np.abs(sample - np.median(sample, axis=0)), axis=0)
    deviation = sample.std(axis=0)
    fallback = np.where(deviation > 0, deviation, 1.0)
    return np.where(median_deviation > 0, median_deviation, fallback)


def _made_finite(residuals: Floats) -> Floats:
    defined = np.where(np.isnan(residuals), _UNDEFINED, residuals)
    return defined.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
