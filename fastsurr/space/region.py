"""Cheap constraints: the part of the space where `fun` may be called."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from fastsurr._typing import Floats
from fastsurr.space.constraints import constraint_list, read_constraint
from fastsurr.space.space import Space

__all__ = ["Region", "constraint_list", "slsqp"]

# As shares of a constraint's spread over the space.
_ROUNDING = 1e-15  # an inequality may fail by this much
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

_INEQUALITIES, _EQUALITIES = 0, 1  # the two parts of `Region.residuals`


class Region:
    """The points that satisfy constraints in SciPy's forms. All points are in unit coordinates.

    Each constraint is divided by its spread over the space, so that one tolerance serves for all.
    `anchor` is a point of the region.
    """

    def __init__(self, constraints: Any, space: Space) -> None:
        self.space = space
        self._constraints = [
            read_constraint(entry, space) for entry in constraint_list(constraints)
        ]
        rng = np.random.default_rng(0)  # the region does not depend on the run's seed
        probes = space.random(rng, _PROBES)

        self._lower, self._upper = self._limits(probes[0])
        self._is_equality = self._lower == self._upper
        self._has_lower = np.isfinite(self._lower) & ~self._is_equality
        self._has_upper = np.isfinite(self._upper) & ~self._is_equality
        self._spread = _robust_spread(np.array([self._evaluate(unit) for unit in probes]))

        if space.size <= _ANCHOR_CANDIDATES:
            candidates = space.everything()
        else:
            candidates = space.random(rng, _ANCHOR_CANDIDATES)
        self.anchor = self._find_anchor(candidates)

    def _limits(self, probe: Floats) -> Floats:
        """The lower and the upper limit (2, m) of every number that the constraints give."""
        sizes = [np.size(entry.function(self.space.values(probe))) for entry in self._constraints]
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

    def _find_anchor(self, candidates: Floats) -> Floats:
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
        raise ValueError(
            "No point within bounds was found that satisfies constraints: "
            "the feasible set seems to be empty"
        )

    # How far outside a point is

    def _evaluate(self, unit: Floats) -> Floats:
        """All that the constraints give (m,), in their own units."""
        values = self.space.values(unit)
        parts = [np.ravel(entry.function(values)) for entry in self._constraints]
        return np.concatenate(parts, dtype=float)

    def residuals(self, unit: Floats) -> tuple[Floats, Floats]:
        """What must be at least 0, and what must be 0, both scaled. NaN counts as a violation."""
        raw = self._evaluate(unit)
        with np.errstate(invalid="ignore"):  # an infinite value at an infinite limit
            above_lower = (raw - self._lower) / self._spread
            below_upper = (self._upper - raw) / self._spread
        slacks = np.concatenate([above_lower[self._has_lower], below_upper[self._has_upper]])
        errors = above_lower[self._is_equality]
        return _made_finite(slacks), _made_finite(errors)

    def gap(self, unit: Floats) -> float:
        """The sum of the scaled violations; 0 inside."""
        slacks, errors = self.residuals(unit)
        of_inequalities = -slacks[slacks < -_ROUNDING].sum()
        of_equalities = np.abs(errors[np.abs(errors) > _EQUALITY_TOLERANCE]).sum()
        return float(of_inequalities + of_equalities)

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
        if self._is_equality.any():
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
        if not self._is_equality.any():
            return None
        jacobian = self._jacobian(unit, _EQUALITIES)
        return np.eye(len(unit)) - np.linalg.pinv(jacobian, _LEAST_SLOPE) @ jacobian

    # Projection

    def project(self, unit: Floats) -> Floats | None:
        """A point of the region near `unit`, or None if none is found.

        Where the continuous variables cannot reach it alone, the discrete ones descend on `gap`.
        """
        unit = self.space.snap(unit)
        for _ in range(_MOST_DISCRETE_MOVES):
            gap = self.gap(unit)
            if gap == 0:
                return unit
            if (projected := self._project_continuous(unit)) is not None:
                return projected
            moves = self._discrete_moves(unit)
            gaps = [self.gap(move) for move in moves]
            if not gaps or min(gaps) >= gap:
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
        for margin in (_MARGIN, 0.0):  # a region with no interior leaves no room for a margin
            forms = [in_cube, *self.for_solver(unit, axes, margin)]
            step = slsqp(_half_squared_length, np.zeros(len(axes)), forms, _PROJECTION_TOLERANCE)
            point = (unit + step @ axes).clip(0, 1)
            if self.gap(point) == 0:
                return point
        return None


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
    median_deviation = np.median(np.abs(sample - np.median(sample, axis=0)), axis=0)
    deviation = sample.std(axis=0)
    fallback = np.where(deviation > 0, deviation, 1.0)
    return np.where(median_deviation > 0, median_deviation, fallback)


def _made_finite(residuals: Floats) -> Floats:
    defined = np.where(np.isnan(residuals), _UNDEFINED, residuals)
    return defined.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
