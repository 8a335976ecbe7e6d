"""The search space. A point has three forms:

- the user's: an array, or a dict if the variables have names;
- its *values*: one number for each variable, a choice as the place of its option;
- its *unit* coordinates, which are all that methods see: none for a fixed variable, one in [0, 1] for a number (an
  integer sits in the middle of its cell), and one for each option of a choice among three or more.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.space.variables import Choice, Integer, Real, Variable


class Space:
    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        self.names, self.variables = _read_bounds(bounds, integrality)
        ends = [
            (0, len(v.options) - 1) if isinstance(v, Choice) else (v.lo, v.hi)
            for v in self.variables
        ]
        self.lower, self.upper = np.array(ends, float).T.copy()
        self.is_discrete = np.array([not isinstance(v, Real) for v in self.variables])
        is_free = self.lower < self.upper
        is_group = np.array([isinstance(v, Choice) and len(v.options) > 2 for v in self.variables])
        self.free = int(is_free.sum())

        self._numbers = np.flatnonzero(
            is_free & ~is_group
        )  # the variables behind the first coordinates
        self._log = np.flatnonzero(
            [getattr(self.variables[i], "log", False) for i in self._numbers]
        )
        self._whole = np.flatnonzero(self.is_discrete[self._numbers])
        self._low, self._high = self.lower[self._numbers], self.upper[self._numbers]
        ends_of_numbers = np.array([self._low, self._high])
        ends_of_numbers[:, self._whole] += [[-0.5], [0.5]]
        counts = np.ptp(ends_of_numbers[:, self._whole], axis=0)
        ends_of_numbers[:, self._log] = np.log(ends_of_numbers[:, self._log])
        self._start, self._width = ends_of_numbers[0], ends_of_numbers[1] - ends_of_numbers[0]

        self.d = len(self._numbers)
        self.groups: dict[int, slice] = {}  # variable -> its coordinates
        for i in np.flatnonzero(is_group):
            self.groups[int(i)] = slice(self.d, self.d + ends[i][1] + 1)
            self.d = self.groups[int(i)].stop
        self.cell = np.zeros(
            self.d
        )  # the mean step between neighbouring values of a coordinate; 0 if it is continuous
        self.cell[self._whole], self.cell[len(self._numbers) :] = 1 / counts, 1.0
        self.is_continuous = not self.cell.any()
        self.size = math.prod(int(hi - lo) + 1 for lo, hi in ends) if self.cell.all() else math.inf

    def label(self, variable: int) -> str:
        return _label(self.names, variable)

    def axes(self) -> dict[int, tuple[int, float]]:
        """For each variable with one coordinate: which, and the length that it spans (NaN on a log scale)."""
        return {
            int(v): (k, np.nan if k in self._log else self._width[k])
            for k, v in enumerate(self._numbers)
        }

    def values(self, unit: Floats) -> Floats:
        """(..., d) -> (..., variables), always within the bounds."""
        position = unit[..., : len(self._numbers)]
        numbers = self._start + position * self._width
        if len(self._log):
            numbers[..., self._log] = np.exp(numbers[..., self._log])
            numbers = np.where(position <= 0, self._low, numbers)
        if len(self._whole):
            numbers[..., self._whole] = np.rint(numbers[..., self._whole])
        numbers = np.where(
            position >= 1, self._high, np.minimum(np.maximum(numbers, self._low), self._high)
        )
        if len(self._numbers) == len(self.lower):
            return numbers + 0.0  # no negative zero, so that equal values have equal bytes
        values = np.empty((*unit.shape[:-1], len(self.lower)))
        values[...] = self.lower + 0.0
        values[..., self._numbers] = numbers + 0.0
        for variable, coordinates in self.groups.items():
            values[..., variable] = unit[..., coordinates].argmax(axis=-1)
        return values

    def unit(self, values: Floats) -> Floats:
        """(..., variables) -> (..., d)."""
        numbers = values[..., self._numbers]
        numbers[..., self._log] = np.log(numbers[..., self._log])
        unit = np.empty((*values.shape[:-1], self.d))
        unit[..., : len(self._numbers)] = (numbers - self._start) / self._width
        for variable, coordinates in self.groups.items():
            unit[..., coordinates] = values[..., [variable]] == np.arange(
                coordinates.stop - coordinates.start
            )
        return unit

    def snap(self, unit: Floats) -> Floats:
        """The nearest points that the variables can take."""
        unit = np.minimum(np.maximum(unit, 0.0), 1.0)
        return (
            unit
            if self.is_continuous
            else np.where(self.cell > 0, self.unit(self.values(unit)), unit)
        )

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        return self.snap(rng.random((count, self.d)))

    def everything(self) -> Floats:
        """All the points of a finite space."""
        counts = (self.upper - self.lower + 1).astype(int)
        values = np.tile(self.lower, (int(self.size), 1))
        values[:, counts > 1] += np.indices(counts[counts > 1]).reshape(self.free, len(values)).T
        return self.unit(values)

    def neighbours(self, unit: Floats) -> Floats:
        """The points that differ from `unit` by one step of one discrete variable."""
        values, moved = self.values(unit), []
        for i in np.flatnonzero(self.is_discrete):
            for value in (
                np.arange(self.upper[i] + 1) if i in self.groups else (values[i] - 1, values[i] + 1)
            ):
                if value != values[i] and self.lower[i] <= value <= self.upper[i]:
                    moved.append(values.copy())
                    moved[-1][i] = value
        return np.where(self.cell > 0, self.unit(np.array(moved).reshape(-1, len(values))), unit)

    def point(self, values: Floats) -> Any:
        """The user's form of one point."""
        if self.names is None:
            return values.copy()
        return {
            name: v.options[int(value)]
            if isinstance(v, Choice)
            else int(value)
            if isinstance(v, Integer)
            else value
            for name, v, value in zip(self.names, self.variables, values.tolist())
        }

    def points(self, rows: Floats) -> Any:
        return rows.copy() if self.names is None else [self.point(values) for values in rows]

    def read(self, name: str, given: Any, *, inside: bool = True) -> tuple[Floats, bool]:
        """The values (n, variables) of one point or of several in the user's form, and whether it was one."""
        if self.names is not None and hasattr(given, "columns"):
            given = given.to_dict("records")
        if isinstance(given, Mapping):
            given = self._numbers_of(name, given)
        elif isinstance(given, list | tuple) and any(isinstance(point, Mapping) for point in given):
            given = [self._numbers_of(name, point) for point in given]
        elif any(isinstance(v, Choice) for v in self.variables):
            raise TypeError(f"{name} must be a dict of {self.names}, or a list of such dicts")
        array, count = np.atleast_1d(checks.floats(name, given)), len(self.variables)
        if array.ndim > 2 or array.shape[-1] != count:
            raise ValueError(
                f"{name} must have shape ({count},) or (points, {count}) to match bounds, not {array.shape}"
            )
        rows = array.reshape(-1, count) + 0.0
        rounding = 1e-7 * (self.upper - self.lower) + 1e-15 * np.abs(
            self.upper
        )  # on the way through the user's hands
        slack = rounding if inside else np.inf
        wrong = ~((rows >= self.lower - slack) & (rows <= self.upper + slack) & np.isfinite(rows))
        for row, i in np.argwhere(wrong | (inside & self.is_discrete & (rows != np.rint(rows))))[
            :1
        ]:
            place, kind = (
                f" in row {row}" * (array.ndim == 2),
                "a whole number" if self.is_discrete[i] else "a number",
            )
            span = f"from {self.lower[i]:g} to {self.upper[i]:g}"
            raise ValueError(
                f"{name} has {rows[row, i]} for {self.label(i)}{place}, which must be {kind} {span}"
            )
        return (rows.clip(self.lower, self.upper) if inside else rows), array.ndim == 1

    def _numbers_of(self, name: str, point: Any) -> list[Any]:
        if self.names is None or not isinstance(point, Mapping) or set(point) != set(self.names):
            form = (
                "an array, since the variables have no names"
                if self.names is None
                else f"a dict of {self.names}"
            )
            raise ValueError(f"{name} must be {form}, not {point!r}")
        return [
            v.index(point[n]) if isinstance(v, Choice) else point[n]
            for n, v in zip(self.names, self.variables)
        ]

    def description(self) -> list[dict[str, Any]]:
        """The variables in JSON's types, to tell one problem from another."""
        return [
            {"name": str(name), "type": type(v).__name__}
            | (
                {"options": [_plain(option) for option in v.options]}
                if isinstance(v, Choice)
                else vars(v)
            )
            for name, v in zip(
                self.names or [f"x{i}" for i in range(len(self.variables))], self.variables
            )
        ]


def _plain(option: Any) -> str:
    """A name for an option that is the same in the next process."""
    text = repr(option.item() if isinstance(option, np.generic) else option)
    return getattr(option, "__name__", type(option).__name__) if " at 0x" in text else text


def _label(names: list[Any] | None, variable: int) -> str:
    return f"variable {variable}" if names is None else f"variable {names[variable]!r}"


def _read_bounds(bounds: Any, integrality: Any) -> tuple[list[Any] | None, list[Variable]]:
    names = None
    if isinstance(bounds, Mapping):
        names, bounds = list(bounds), list(bounds.values())
    if hasattr(bounds, "lb"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub)))
    if not np.iterable(bounds) or not (entries := list(bounds)):
        raise ValueError(
            f"bounds must be a list of (lower, upper) pairs, a Bounds or a dict of variables, not {bounds!r}"
        )
    flags = np.asarray(False if integrality is None else integrality)
    if (
        flags.dtype.kind not in "biuf"
        or flags.shape not in ((), (1,), (len(entries),))
        or not np.isin(flags, (0, 1)).all()
    ):
        raise ValueError(
            f"integrality must have True or False for each of {len(entries)} variables, not {integrality!r}"
        )
    variables = []
    for i, (entry, is_integer) in enumerate(zip(entries, np.broadcast_to(flags, len(entries)))):
        try:
            variables.append(_read_variable(entry, bool(is_integer), names is not None))
        except ValueError as error:
            raise ValueError(f"bounds of {_label(names, i)}: {error}") from None
    return names, variables


def _read_variable(entry: Any, is_integer: bool, has_name: bool) -> Variable:
    if isinstance(entry, Choice) and not has_name:
        raise ValueError("a Choice needs named variables; give bounds as a dict")
    if not isinstance(entry, Variable):
        if checks.length(entry) != 2:
            raise ValueError(
                f"expected a (lower, upper) pair, Real, Integer or Choice, not {entry!r}"
            )
        entry = Real(*entry)
    if is_integer and isinstance(entry, Real):
        if math.ceil(entry.lo) > entry.hi:
            raise ValueError("there is no integer between them")
        return Integer(math.ceil(entry.lo), math.floor(entry.hi), entry.log)
    return entry
