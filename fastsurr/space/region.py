"""Cheap constraints: the part of the space where `fun` may be called."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.space.space import Space

# As shares of a constraint's spread over the space.
_ROUNDING = 1e-15
_EQUALITY_TOLERANCE = 1e-11
_MARGIN = 1e-10  # solvers aim this far inside an inequality


class _Constraint(NamedTuple):
    function: Callable[[Floats], Any]  # of a point's values
    lower: Any
    upper: Any


class Region:
    """Built from constraints in SciPy's forms. `anchor` is a point that satisfies them."""

    def __init__(self, constraints: Any, space: Space) -> None:
        self.space = space
        self._constraints = [_read(entry, space) for entry in constraint_list(constraints)]
        rng = np.random.default_rng(0)  # the region does not depend on the run's seed
        probes = space.random(rng, 64)
        sizes = [np.size(entry.function(space.values(probes[0]))) for entry in self._constraints]
        try:
            ends = [
                np.broadcast_arrays(c.lower, c.upper, np.empty(size))[:2]
                for c, size in zip(self._constraints, sizes)
            ]
            self._lower, self._upper = np.hstack(ends).astype(float).reshape(2, sum(sizes))
        except ValueError:
            raise ValueError(
                f"constraints give {sizes} values, which does not match their lb and ub"
            ) from None
        self._is_equal = self._lower == self._upper
        self._has_lower, self._has_upper = (
            np.isfinite(end) & ~self._is_equal for end in (self._lower, self._upper)
        )
        sample = np.nan_to_num([self._raw(unit) for unit in probes], posinf=0, neginf=0)
        spread = np.median(np.abs(sample - np.median(sample, axis=0)), axis=0)
        self._spread = np.where(
            spread > 0, spread, np.where(sample.std(axis=0) > 0, sample.std(axis=0), 1.0)
        )
        self.anchor = self._find_anchor(
            space.everything() if space.size <= 4096 else space.random(rng, 4096)
        )

    def _find_anchor(self, candidates: Floats) -> Floats:
        gaps = []
        for unit in candidates:
            gaps.append(self.gap(unit))
            if gaps[-1] == 0:
                return unit
            if len(gaps) in (16, len(candidates)):
                for start in candidates[np.argsort(gaps)[:16]]:
                    if (found := self.project(start)) is not None:
                        return found
        raise ValueError(
            "No point within bounds was found that satisfies constraints: the feasible set seems to be empty"
        )

    def _raw(self, unit: Floats) -> Floats:
        values = self.space.values(unit)
        return np.concatenate(
            [np.ravel(entry.function(values)) for entry in self._constraints], dtype=float
        )

    def residuals(self, unit: Floats) -> tuple[Floats, Floats]:
        """What must be at least 0, and what must be 0, both scaled. An undefined constraint is a broken one."""
        raw = self._raw(unit)
        with np.errstate(invalid="ignore"):
            above, below = (raw - self._lower) / self._spread, (self._upper - raw) / self._spread
        both = (
            np.concatenate([above[self._has_lower], below[self._has_upper]]),
            above[self._is_equal],
        )
        slack, miss = (np.where(np.isnan(part), -1e6, part).clip(-1e12, 1e12) for part in both)
        return slack, miss

    def gap(self, unit: Floats) -> float:
        """The scaled violation; 0 inside."""
        slack, miss = self.residuals(unit)
        return float(
            -slack[slack < -_ROUNDING].sum()
            + np.abs(miss[np.abs(miss) > _EQUALITY_TOLERANCE]).sum()
        )

    def excess(self, unit: Floats) -> float:
        """The largest violation in the constraints' own units; 0 inside."""
        if self.gap(unit) == 0:
            return 0.0
        raw = self._raw(unit)
        return float(np.nan_to_num(np.maximum(self._lower - raw, raw - self._upper), nan=1.0).max())

    def for_solver(
        self, origin: Floats, axes: Floats, margin: float = _MARGIN
    ) -> list[dict[str, Any]]:
        """The constraints for SLSQP, on the points `origin + x @ axes`."""

        def form(kind: str, part: int, mix: Floats, shift: float) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda x: mix @ self.residuals((origin + x @ axes).clip(0, 1))[part] - shift,
                "jac": lambda x: mix @ self._slopes((origin + x @ axes).clip(0, 1), part) @ axes.T,
            }

        count = self._has_lower.sum() + self._has_upper.sum()
        forms = [form("ineq", 0, np.eye(count), margin)] if count else []
        if (
            self._is_equal.any()
        ):  # SLSQP fails on equalities that repeat each other or cannot be moved
            left, singular, _ = np.linalg.svd(
                self._slopes(origin.clip(0, 1), 1), full_matrices=False
            )
            forms += [form("eq", 1, left[:, singular > 1e-6].T, 0.0)] * bool(singular[0] > 1e-6)
        return forms

    def _slopes(self, unit: Floats, part: int) -> Floats:
        """Of one part of `residuals`: (constraints, d), by inward differences along the continuous coordinates."""
        here = self.residuals(unit)[part]
        slopes = np.zeros((len(here), len(unit)))
        for k in np.flatnonzero(self.space.cell == 0):
            step = -1e-7 if unit[k] > 0.5 else 1e-7
            slopes[:, k] = (
                self.residuals(unit + step * (np.arange(len(unit)) == k))[part] - here
            ) / step
        return slopes

    def tangent(self, unit: Floats) -> Floats | None:
        """The matrix that projects steps from `unit` on to the equalities, if there are any."""
        if not self._is_equal.any():
            return None
        slopes = self._slopes(unit, 1)
        return np.eye(len(unit)) - np.linalg.pinv(slopes, 1e-6) @ slopes

    def project(self, unit: Floats) -> Floats | None:
        """A point of the region near `unit`, or None if none is found."""
        unit = self.space.snap(unit)
        for _ in range(100):
            if (gap := self.gap(unit)) == 0:
                return unit
            if (moved := self._slide(unit)) is not None:
                return moved
            options = self._discrete_moves(unit)
            gaps = [self.gap(option) for option in options]
            if not gaps or min(gaps) >= gap:
                break
            unit = options[np.argmin(gaps)]
        return None

    def _discrete_moves(self, unit: Floats) -> Floats:
        """Single steps, and longer ones for integers with many values."""
        near = self.space.neighbours(unit)
        widest = self.space.cell[self.space.cell > 0].min(initial=1)
        far = [
            self.space.snap(unit + (near - unit) * 4**power)
            for power in range(1, int(-np.log2(widest) / 2) + 1)
        ]
        return np.vstack([near, *far])

    def _slide(self, unit: Floats) -> Floats | None:
        """The nearest point of the region with the same discrete variables."""
        axes = np.eye(len(unit))[self.space.cell == 0]
        walls = {"type": "ineq", "fun": lambda x: np.append(axes @ unit + x, 1 - axes @ unit - x)}
        walls["jac"] = lambda x: np.vstack([np.eye(len(x)), -np.eye(len(x))])
        for margin in (
            (_MARGIN, 0.0) if len(axes) else ()
        ):  # without a margin for a region that has no inside
            forms = [walls, *self.for_solver(unit, axes, margin)]
            point = (
                unit + slsqp(lambda x: (0.5 * x @ x, x), np.zeros(len(axes)), forms, 1e-13) @ axes
            ).clip(0, 1)
            if self.gap(point) == 0:
                return point
        return None


def slsqp(
    cost: Callable[..., tuple[float, Floats]],
    start: Floats,
    constraints: list[Any],
    tolerance: float,
) -> Floats:
    """Where SLSQP ends, whether or not it is content: callers check the point.

    Bounds go in as constraints, because SciPy warns when a step passes a bound by a rounding error.
    """
    options = {"ftol": tolerance, "maxiter": 40}
    found = optimize.minimize(
        cost, start, method="SLSQP", jac=True, constraints=constraints, options=options
    )
    return found.x if np.abs(found.x).max() < 1e6 else start


def constraint_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    return (
        [constraints]
        if isinstance(constraints, Mapping) or not np.iterable(constraints)
        else list(constraints)
    )


def _read(entry: Any, space: Space) -> _Constraint:
    if isinstance(entry, optimize.LinearConstraint):
        if entry.A.shape[1] != len(space.variables):
            raise ValueError(
                f"A LinearConstraint has {entry.A.shape[1]} columns for {len(space.variables)} variables"
            )
        return _Constraint(entry.A.dot, entry.lb, entry.ub)
    if isinstance(entry, optimize.Bounds):
        return _Constraint(np.asarray, entry.lb, entry.ub)
    if isinstance(entry, optimize.NonlinearConstraint):
        return _Constraint(partial(_of_point, entry.fun, (), space), entry.lb, entry.ub)
    if isinstance(entry, Mapping) and callable(entry.get("fun")):
        kind = str(entry.get("type")).lower()
        checks.one_of("a constraint's type", kind, ["eq", "ineq"])
        return _Constraint(
            partial(_of_point, entry["fun"], tuple(entry.get("args", ())), space),
            0.0,
            0.0 if kind == "eq" else np.inf,
        )
    raise TypeError(
        f"constraints must be LinearConstraint, NonlinearConstraint or dicts of type and fun, not {entry!r}"
    )


def _of_point(
    function: Callable[..., Any], args: tuple[Any, ...], space: Space, values: Floats
) -> Any:
    return function(space.point(values), *args)
