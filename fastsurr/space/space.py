"""The search space. A point has four forms:

- the user's: an array, or a dict if the variables have names;
- its *values*: one number for each variable, a choice as the place of its option;
- its *levels*: as the values, but a variable with a step is the count of its steps, and the
  remainder of a sum is fixed at 0. So every discrete variable is a whole number;
- its *unit* coordinates, which are all that methods see. A fixed level has none. A number, or a
  choice between two, has one in [0, 1], where an integer sits in the middle of its cell. After
  those come the one-hot *groups*: a coordinate for each option of a choice among three or more.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr._util import checks
from fastsurr._util.labels import are_places, first_labels, with_dicts
from fastsurr.space.bounds import labels_of, read_bounds, variable_label
from fastsurr.space.steps import Steps
from fastsurr.space.sums import Balance, Sum, SummedBounds
from fastsurr.space.variables import Choice, Integer, Real, Variable

# A point that has been through the user's hands, in a text file say, may come back rounded to just
# outside the bounds. It may be out by these shares of the range, and of the upper bound's size.
_RANGE_TOLERANCE = 1e-7
_SIZE_TOLERANCE = 1e-15
# In widths of the bounds. Beside data from further away, a model would see the space as one point.
_FARTHEST = 1e3


class Space:
    """The variables of a problem, and the maps between the forms of its points.

    Attributes
    ----------
    names, variables
        `names` is None unless `bounds` is a dict.
    labels
        By which the user's points are read: `names`, or the index if `bounds` is a Series.
    lower, upper, is_discrete
        Of each variable's values.
    level_bounds
        The lowest and the highest levels (2, variables).
    steps
        The `Steps` of each variable that has a step, by its place.
    sums, balances
        Each `Sum`, those of a `SummedBounds` included, and its arithmetic.
    free
        The number of variables that are neither fixed nor the remainder of a sum.
    d
        The number of unit coordinates.
    groups
        The coordinates of each one-hot variable.
    cell
        For each coordinate, the mean step between neighbouring values; 0 if it is continuous.
    is_continuous
        Whether every coordinate is.
    size
        The number of points; infinite if any coordinate is continuous. It includes the points
        at which a remainder is outside its range, which only a `Region` rules out.
    """

    def __init__(self, bounds: Any, integrality: Any = None, sums: Iterable[Sum] = ()) -> None:
        self.names, self.variables = read_bounds(bounds, integrality)
        self.labels = labels_of(bounds)
        own_sums = bounds.sums if isinstance(bounds, SummedBounds) else ()
        self.sums = tuple(dict.fromkeys([*own_sums, *sums]))
        by_label = dict(zip(self.labels or range(len(self.variables)), self.variables))
        self.balances = [Balance(entry, self.sums, by_label) for entry in self.sums]

        self.level_bounds = np.array([_ends(variable) for variable in self.variables], float).T
        self.lower, self.upper = self.level_bounds.copy()
        self.is_discrete = np.array([not isinstance(variable, Real) for variable in self.variables])
        self.steps: dict[int, Steps] = {}
        for k, variable in enumerate(self.variables):
            if not isinstance(variable, Choice) and variable.step:
                self.steps[k] = Steps(variable.lo, variable.hi, variable.step)
                self.upper[k] = self.steps[k].high
                self.level_bounds[:, k] = 0, self.steps[k].last
                self.is_discrete[k] = True
        self._remainders = [balance.remainder for balance in self.balances]
        self.level_bounds[:, self._remainders] = 0
        self.log_remainders = [k for k in self._remainders if _is_log(self.variables[k])]
        self._lay_out_coordinates()

    def _lay_out_coordinates(self) -> None:
        lowest, highest = self.level_bounds
        is_free = lowest < highest
        is_one_hot = np.array([_is_one_hot(variable) for variable in self.variables])
        self.free = int(is_free.sum())

        self._numbers = np.flatnonzero(is_free & ~is_one_hot)  # variables with one coordinate
        self._low = lowest[self._numbers]
        self._high = highest[self._numbers]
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
        counts = (int(hi - lo) + 1 for lo, hi in zip(lowest, highest))
        self.size = math.prod(counts) if self.cell.all() else math.inf

    def label(self, variable: int) -> str:
        """What an error message calls a variable."""
        return variable_label(self.names, variable)

    def axes(self) -> dict[int, tuple[int, float]]:
        """For each variable with one coordinate: which, and its length (NaN on a log scale)."""
        axes = {}
        for coordinate, variable in enumerate(self._numbers.tolist()):
            length = np.nan if coordinate in self._log else self._width[coordinate]
            if variable in self.steps:
                length *= float(self.steps[variable].step)
            axes[variable] = coordinate, length
        return axes

    def description(self) -> list[dict[str, Any]]:
        """The variables in JSON's types, to tell one problem from another."""
        names = self.names or [f"x{i}" for i in range(len(self.variables))]
        return [_describe(name, variable) for name, variable in zip(names, self.variables)]

    # Which values belong to the space

    def contains(self, values: Floats) -> Flags:
        """Whether each point (..., variables) is in the bounds, on its steps and on the sums."""
        is_inside = self._is_allowed(values, 0.0).all(axis=-1)
        return is_inside & self._sums_hold(values)

    def can_place(self, values: Floats) -> Flags:
        """Whether unit coordinates describe each point, so that a model can learn from it."""
        is_exact = self.lower == self.upper
        is_exact |= [isinstance(variable, Choice) for variable in self.variables]
        is_known = self._is_allowed(values, self._tolerance) | ~is_exact
        with np.errstate(all="ignore"):  # 0 or less on a log scale gives no finite coordinate
            is_in_reach = np.abs(self.unit(values)) <= _FARTHEST
        return is_known.all(axis=-1) & is_in_reach.all(axis=-1) & self._sums_hold(values)

    @property
    def _tolerance(self) -> Floats:
        return _RANGE_TOLERANCE * (self.upper - self.lower) + _SIZE_TOLERANCE * np.abs(self.upper)

    def _is_allowed(self, values: Floats, tolerance: Floats | float) -> Flags:
        """Whether each entry is a value of its variable; `tolerance` widens the bounds."""
        is_allowed = (values >= self.lower - tolerance) & (values <= self.upper + tolerance)
        is_allowed &= ~self.is_discrete | (values == np.rint(values))
        for k, steps in self.steps.items():
            with np.errstate(all="ignore"):  # infinite values
                counts = steps.counts(values[..., k])
            is_allowed[..., k] = counts == np.rint(counts).clip(0, steps.last)
        return is_allowed

    def _sums_hold(self, values: Floats) -> Flags:
        with np.errstate(all="ignore"):  # infinite values
            return np.all([balance.holds(values) for balance in self.balances], axis=0)

    # Levels

    def levels(self, values: Floats) -> Floats:
        """(..., variables) -> the same. A value between two steps gives a fraction."""
        levels = values.copy()
        for k, steps in self.steps.items():
            levels[..., k] = steps.counts(values[..., k])
        levels[..., self._remainders] = 0
        return levels

    def from_levels(self, levels: Floats, *, rounded: bool = True) -> Floats:
        """The values. Unless `rounded`, those of a sum keep every digit, as derivatives need."""
        if not self.steps and not self.sums:
            return levels
        values = levels.copy()
        for k, steps in self.steps.items():
            values[..., k] = steps.values(levels[..., k])
        for balance in self.balances:
            balance.fill(values)
            if rounded:
                balance.round(values)
        return values + 0.0

    def tidied(self, values: Floats) -> Floats:
        """Points that the space `contains`, with the very digits that it would propose."""
        return self.from_levels(self.levels(values))

    # Unit coordinates

    def values(self, unit: Floats) -> Floats:
        """(..., d) -> (..., variables), within the bounds except for the remainder of a sum."""
        return self.from_levels(self.levels_at(unit))

    def levels_at(self, unit: Floats) -> Floats:
        """(..., d) -> (..., variables), always within `level_bounds`."""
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
        levels = np.empty((*unit.shape[:-1], len(self.lower)))
        levels[...] = self.level_bounds[0] + 0.0
        levels[..., self._numbers] = numbers + 0.0
        for variable, coordinates in self.groups.items():
            levels[..., variable] = unit[..., coordinates].argmax(axis=-1)
        return levels

    def unit(self, values: Floats) -> Floats:
        """(..., variables) -> (..., d). Values outside the bounds lie outside the cube."""
        return self.unit_at(self.levels(values) if self.steps else values)

    def unit_at(self, levels: Floats) -> Floats:
        """As `unit`, from the levels."""
        numbers = levels[..., self._numbers]
        numbers[..., self._log] = np.log(numbers[..., self._log])
        unit = np.empty((*levels.shape[:-1], self.d))
        unit[..., : len(self._numbers)] = (numbers - self._start) / self._width
        for variable, coordinates in self.groups.items():
            places = np.arange(coordinates.stop - coordinates.start)
            unit[..., coordinates] = levels[..., [variable]] == places
        return unit

    def snap(self, unit: Floats) -> Floats:
        """The nearest points that the variables can take."""
        unit = np.minimum(np.maximum(unit, 0.0), 1.0)
        if self.is_continuous:
            return unit
        return self._with_discrete(self.levels_at(unit), unit)

    def _with_discrete(self, levels: Floats, unit: Floats) -> Floats:
        """The discrete coordinates of `levels`; the others of `unit`, so they are not rounded."""
        return np.where(self.cell > 0, self.unit_at(levels), unit)

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        """Uniform points (count, d), snapped."""
        return self.snap(rng.random((count, self.d)))

    def everything(self) -> Floats:
        """All the points of a finite space."""
        lowest, highest = self.level_bounds
        counts = (highest - lowest + 1).astype(int)
        is_free = counts > 1
        levels = np.tile(lowest, (int(self.size), 1))
        steps = np.indices(counts[is_free]).reshape(self.free, len(levels))
        levels[:, is_free] += steps.T
        return self.unit_at(levels)

    def neighbours(self, unit: Floats) -> Floats:
        """The points that differ from `unit` by one step of one discrete variable."""
        levels = self.levels_at(unit)
        lowest, highest = self.level_bounds
        moved = []
        for i in np.flatnonzero(self.is_discrete):
            if i in self.groups:  # options have no order, so each is one step from any other
                nearby = np.arange(self.upper[i] + 1)
            else:
                nearby = np.array([levels[i] - 1, levels[i] + 1])
            for level in nearby:
                if level != levels[i] and lowest[i] <= level <= highest[i]:
                    neighbour = levels.copy()
                    neighbour[i] = level
                    moved.append(neighbour)
        return self._with_discrete(np.array(moved).reshape(-1, len(levels)), unit)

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
                # Data from outside the space may lie between two integers.
                is_whole = isinstance(variable, Integer) and (column == np.rint(column)).all()
                columns[name] = column.astype(np.int64 if is_whole else float)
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

        is_valid = np.isfinite(rows)
        if inside:
            is_valid &= self._is_allowed(rows, self._tolerance)
        if len(invalid := np.argwhere(~is_valid)):
            row, i = invalid[0]
            place = "" if is_single else f" in row {row}"
            kind = "a whole number" if self.is_discrete[i] else "a number"
            if i in self.steps:
                kind = f"{self.lower[i]:.12g} plus steps of {float(self.steps[i].step):.12g},"
            raise ValueError(
                f"{name} has {rows[row, i]} for {self.label(i)}{place}, "
                f"which must be {kind} from {self.lower[i]:g} to {self.upper[i]:g}"
            )
        if not inside:
            return rows, is_single
        rows = rows.clip(self.lower, self.upper)
        for balance in self.balances:
            if not (holds := balance.holds(rows)).all():
                place = "" if is_single else f" in row {holds.argmin()}"
                total = rows[holds.argmin(), balance.members].sum()
                raise ValueError(
                    f"{balance.sum} does not hold for {name}{place}: "
                    f"the values add up to {total:.12g}"
                )
        return self.tidied(rows), is_single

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
