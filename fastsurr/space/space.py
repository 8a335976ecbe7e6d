"""The search space. A point has three forms:

- the user's: an array, or a dict if the variables have names;
- its *values*: one number for each variable, a choice as the place of its option;
- its *unit* coordinates, which are all that methods see. A fixed variable has none. A number, or a
  choice between two, has one in [0, 1], where an integer sits in the middle of its cell. After
  those come the one-hot *groups*: a coordinate for each option of a choice among three or more.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr._util.labels import are_places, first_labels, with_dicts
from fastsurr.space.bounds import labels_of, read_bounds, variable_label
from fastsurr.space.variables import Choice, Integer, Real, Variable

# A point that has been through the user's hands, in a text file say, may come back rounded to just
# outside the bounds. It may be out by these shares of the range, and of the upper bound's size.
_RANGE_TOLERANCE = 1e-7
_SIZE_TOLERANCE = 1e-15


class Space:
    """The variables of a problem, and the maps between the three forms of its points.

    Attributes
    ----------
    names, variables
        `names` is None unless `bounds` is a dict.
    labels
        By which the user's points are read: `names`, or the index if `bounds` is a Series.
    lower, upper, is_discrete
        Of each variable's values.
    free
        The number of variables that are not fixed.
    d
        The number of unit coordinates.
    groups
        The coordinates of each one-hot variable.
    cell
        For each coordinate, the mean step between neighbouring values; 0 if it is continuous.
    is_continuous
        Whether every coordinate is.
    size
        The number of points; infinite if any coordinate is continuous.
    """

    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        self.names, self.variables = read_bounds(bounds, integrality)
        self.labels = labels_of(bounds)
        ends = [_ends(variable) for variable in self.variables]
        self.lower, self.upper = np.array(ends, float).T.copy()
        self.is_discrete = np.array([not isinstance(variable, Real) for variable in self.variables])
        is_free = self.lower < self.upper
        is_one_hot = np.array([_is_one_hot(variable) for variable in self.variables])
        self.free = int(is_free.sum())

        self._numbers = np.flatnonzero(is_free & ~is_one_hot)  # variables with one coordinate
        self._low = self.lower[self._numbers]
        self._high = self.upper[self._numbers]
        # These two index the coordinates, not the variables.
        self._log = np.flatnonzero([_is_log(self.variables[i]) for i in self._numbers])
        self._whole = np.flatnonzero(self.is_discrete[self._numbers])

        # The numbers at coordinates 0 and 1. Half a step more gives the end integers whole cells.
        edges = np.array([self._low, self._high])
        edges[:, self._whole] += [[-0.5], [0.5]]
        integer_counts = np.ptp(edges[:, self._whole], axis=0)
        edges[:, self._log] = np.log(edges[:, self._log])
        self._start = edges[0]
        self._width = edges[1] - edges[0]

        self.d = len(self._numbers)
        self.groups: dict[int, slice] = {}
        for i in np.flatnonzero(is_one_hot):
            option_count = int(self.upper[i]) + 1
            self.groups[int(i)] = slice(self.d, self.d + option_count)
            self.d += option_count

        self.cell = np.zeros(self.d)
        self.cell[self._whole] = 1 / integer_counts
        self.cell[len(self._numbers) :] = 1.0
        self.is_continuous = not self.cell.any()
        self.size = math.prod(int(hi - lo) + 1 for lo, hi in ends) if self.cell.all() else math.inf

    def label(self, variable: int) -> str:
        """What an error message calls a variable."""
        return variable_label(self.names, variable)

    def axes(self) -> dict[int, tuple[int, float]]:
        """For each variable with one coordinate: which, and its length (NaN on a log scale)."""
        axes = {}
        for coordinate, variable in enumerate(self._numbers):
            length = np.nan if coordinate in self._log else self._width[coordinate]
            axes[int(variable)] = coordinate, length
        return axes

    def description(self) -> list[dict[str, Any]]:
        """The variables in JSON's types, to tell one problem from another."""
        names = self.names or [f"x{i}" for i in range(len(self.variables))]
        return [_describe(name, variable) for name, variable in zip(names, self.variables)]

    # Unit coordinates

    def values(self, unit: Floats) -> Floats:
        """(..., d) -> (..., variables), always within the bounds."""
        position = unit[..., : len(self._numbers)]
        numbers = self._start + position * self._width
        if len(self._log):
            numbers[..., self._log] = np.exp(numbers[..., self._log])
            numbers = np.where(position <= 0, self._low, numbers)  # exp(log(low)) may not be low
        if len(self._whole):
            numbers[..., self._whole] = np.rint(numbers[..., self._whole])
        numbers = np.minimum(np.maximum(numbers, self._low), self._high)
        numbers = np.where(position >= 1, self._high, numbers)  # start + width may not be high

        # Adding 0.0 turns a negative zero positive, so that equal values have equal bytes.
        if len(self._numbers) == len(self.lower):
            return numbers + 0.0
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
            places = np.arange(coordinates.stop - coordinates.start)
            unit[..., coordinates] = values[..., [variable]] == places
        return unit

    def snap(self, unit: Floats) -> Floats:
        """The nearest points that the variables can take."""
        unit = np.minimum(np.maximum(unit, 0.0), 1.0)
        if self.is_continuous:
            return unit
        return self._with_discrete(self.values(unit), unit)

    def _with_discrete(self, values: Floats, unit: Floats) -> Floats:
        """The discrete coordinates of `values`; the others of `unit`, so they are not rounded."""
        return np.where(self.cell > 0, self.unit(values), unit)

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        """Uniform points (count, d), snapped."""
        return self.snap(rng.random((count, self.d)))

    def everything(self) -> Floats:
        """All the points of a finite space."""
        counts = (self.upper - self.lower + 1).astype(int)
        is_free = counts > 1
        values = np.tile(self.lower, (int(self.size), 1))
        steps = np.indices(counts[is_free]).reshape(self.free, len(values))
        values[:, is_free] += steps.T
        return self.unit(values)

    def neighbours(self, unit: Floats) -> Floats:
        """The points that differ from `unit` by one step of one discrete variable."""
        values = self.values(unit)
        moved = []
        for i in np.flatnonzero(self.is_discrete):
            if i in self.groups:  # options have no order, so each is one step from any other
                nearby = np.arange(self.upper[i] + 1)
            else:
                nearby = np.array([values[i] - 1, values[i] + 1])
            for value in nearby:
                if value != values[i] and self.lower[i] <= value <= self.upper[i]:
                    neighbour = values.copy()
                    neighbour[i] = value
                    moved.append(neighbour)
        return self._with_discrete(np.array(moved).reshape(-1, len(values)), unit)

    # The user's form

    def point(self, values: Floats) -> Any:
        """The user's form of one point."""
        if self.names is None:
            return values.copy()
        return dict(zip(self.names, map(_user_value, self.variables, values.tolist())))

    def points(self, rows: Floats) -> Any:
        """The user's form of several points: an array, or a list of dicts."""
        if self.names is None:
            return rows.copy()
        columns = [column.tolist() for column in self.columns(rows).values()]
        return [dict(zip(self.names, entries)) for entries in zip(*columns)]

    def columns(self, rows: Floats) -> dict[Any, np.ndarray]:
        """An array for each variable, by its name or its place: of floats, integers or options."""
        columns: dict[Any, np.ndarray] = {}
        for k, (variable, column) in enumerate(zip(self.variables, rows.T)):
            name = k if self.names is None else self.names[k]
            if isinstance(variable, Choice):
                options = np.fromiter(variable.options, object, len(variable.options))
                columns[name] = options[column.astype(int)]
            else:
                columns[name] = column.astype(np.int64 if isinstance(variable, Integer) else float)
        return columns

    def read(self, name: str, given: Any, *, inside: bool = True) -> tuple[Floats, bool]:
        """The values (n, variables) of one or several of the user's points, and whether it was one.

        `name` is the argument's. With `inside`, they must be points that the variables can take.
        """
        array = np.atleast_1d(checks.floats(name, self._without_names(name, given)))
        count = len(self.variables)
        if array.ndim > 2 or array.shape[-1] != count:
            raise ValueError(
                f"{name} must have shape ({count},) or (points, {count}) to match bounds, "
                f"not {array.shape}"
            )
        is_single = array.ndim == 1
        rows = array.reshape(-1, count) + 0.0  # no negative zero

        invalid = self._invalid_entries(rows, inside)
        if len(invalid):
            row, i = invalid[0]
            place = "" if is_single else f" in row {row}"
            kind = "a whole number" if self.is_discrete[i] else "a number"
            raise ValueError(
                f"{name} has {rows[row, i]} for {self.label(i)}{place}, "
                f"which must be {kind} from {self.lower[i]:g} to {self.upper[i]:g}"
            )
        if inside:
            rows = rows.clip(self.lower, self.upper)
        return rows, is_single

    def _invalid_entries(self, rows: Floats, inside: bool) -> Ints:
        """The (row, variable) of each."""
        is_valid = np.isfinite(rows)
        if inside:
            tolerance = _RANGE_TOLERANCE * (self.upper - self.lower)
            tolerance += _SIZE_TOLERANCE * np.abs(self.upper)
            is_valid &= (rows >= self.lower - tolerance) & (rows <= self.upper + tolerance)
            is_valid &= ~self.is_discrete | (rows == np.rint(rows))
        return np.argwhere(~is_valid)

    def _without_names(self, name: str, given: Any) -> Any:
        """`given`, with lists of values in place of dicts and of other rows with labels."""
        rows = with_dicts(given)
        found = first_labels(rows)
        labels = self.labels or [f"x{i}" for i in range(len(self.variables))]  # as in our tables
        is_dict = first_labels(given if not isinstance(given, tuple) else list(given)) is not None
        if is_dict and self.labels is None:
            raise ValueError(
                f"{name} must be an array, since the variables have no names, not {given!r}"
            )
        if found is not None:
            says_nothing = self.labels is None or (are_places(found) and not is_dict)
            if set(found) == set(labels) or not says_nothing:
                if isinstance(rows, Mapping):
                    return self._values_of_dict(name, rows, labels)
                return [self._values_of_dict(name, point, labels) for point in rows]
        if any(isinstance(variable, Choice) for variable in self.variables):
            raise TypeError(f"{name} must be a dict of {self.names}, or a list of such dicts")
        return given

    def _values_of_dict(self, name: str, point: Any, labels: list[Any]) -> list[Any]:
        if not isinstance(point, Mapping) or set(point) != set(labels):
            raise ValueError(f"{name} must be a dict of {labels}, not {point!r}")
        values = []
        for key, variable in zip(labels, self.variables):
            entry = point[key]
            if isinstance(variable, Choice):
                entry = variable.index(entry)
            elif (checks.length(entry) or 1) > 1:  # or its columns would be read as points
                raise ValueError(
                    f"{name} has several values for {key!r}; "
                    "give several points as a list of dicts, or as a DataFrame"
                )
            values.append(entry)
        return values


def _ends(variable: Variable) -> tuple[float, float]:
    """The lowest and the highest value."""
    if isinstance(variable, Choice):
        return 0, len(variable.options) - 1
    return variable.lo, variable.hi


def _is_one_hot(variable: Variable) -> bool:
    """Two options have no order to avoid, so one coordinate does for them."""
    return isinstance(variable, Choice) and len(variable.options) > 2


def _is_log(variable: Variable) -> bool:
    return not isinstance(variable, Choice) and variable.log


def _user_value(variable: Variable, value: float) -> object:
    if isinstance(variable, Choice):
        return variable.options[int(value)]
    return int(value) if isinstance(variable, Integer) else value


def _describe(name: object, variable: Variable) -> dict[str, Any]:
    record: dict[str, Any] = {"name": str(name), "type": type(variable).__name__}
    if isinstance(variable, Choice):
        return record | {"options": [_stable_name(option) for option in variable.options]}
    return record | vars(variable)


def _stable_name(option: object) -> str:
    """A name for an option that is the same in the next process."""
    text = repr(option.item() if isinstance(option, np.generic) else option)
    has_address = " at 0x" in text
    return getattr(option, "__name__", type(option).__name__) if has_address else text
