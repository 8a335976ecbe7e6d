"""Variables with a fixed sum. One of them, the *remainder*, takes what the others leave."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr._util import checks
from fastsurr.space.steps import Steps, as_written
from fastsurr.space.variables import Choice, Integer, Variable

_DIGITS = 12  # of a sum's continuous members; a float holds 15, so the remainder is exact too
_TOLERANCE = 1e-9  # by which given values may miss a sum, as a share of its size


@dataclass(frozen=True)
class Sum:
    """A constraint that some variables add up to a total, as the shares of a mixture do.

    Parameters
    ----------
    names
        Two or more variables, by their names, or by their places if `bounds` is a list.
    total
        What they add up to.

    Examples
    --------
    >>> import fastsurr as fs
    >>> bounds = dict.fromkeys(["oil", "water"], fs.Real(0, 1, step=0.1))
    >>> whole = fs.Sum(["oil", "water"], 1)
    >>> fs.minimize(lambda x: abs(x["oil"] - 0.3), bounds, constraints=whole, rng=0).x
    {'oil': 0.3, 'water': 0.7}
    """

    names: Sequence[Any]
    total: float

    def __post_init__(self) -> None:
        if not np.iterable(self.names):
            raise TypeError(f"Sum takes a list of variables, not {self.names!r}")
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "total", checks.real("the total of a sum", self.total))
        if len(self.names) < 2 or len(set(self.names)) < len(self.names):
            raise ValueError(f"the sum {self} needs two or more variables, each named once")

    def __str__(self) -> str:
        terms = [name if isinstance(name, str) else f"x[{name}]" for name in self.names]
        return f"{' + '.join(terms)} = {self.total:.12g}"


class SummedBounds(dict[str, Any]):
    """Named variables whose `sums` hold wherever they are given as `bounds`."""

    def __init__(self, variables: Mapping[str, Any], sums: Iterable[Sum] = ()) -> None:
        super().__init__(variables)
        self.sums = tuple(sums)

    def copy(self) -> Self:
        return type(self)(self, self.sums)

    def __or__(self, changes: Any) -> Self:  # type: ignore[override]
        return type(self)({**self, **changes}, self.sums)


class _Member(NamedTuple):
    place: int  # among the variables
    low: Decimal
    high: Decimal
    spacing: Decimal  # between neighbouring values; 0 if the variable is continuous
    is_shared: bool  # with another sum


class Balance:
    """One of the `sums` between `variables`. Its methods take values (..., variables)."""

    def __init__(self, entry: Sum, sums: Sequence[Sum], variables: Mapping[Any, Variable]) -> None:
        self.sum = entry
        members = [_read_member(name, sums, variables) for name in entry.names]
        remainder = _choose_remainder(entry, members)
        others = [member for member in members if member is not remainder]
        self.remainder = remainder.place
        self.members = [member.place for member in members]
        self.size = float(max(max(-member.low, member.high) for member in members)) or 1.0
        self._decimals = _DIGITS - math.ceil(math.log10(self.size))
        self.others = [member.place for member in others]
        self._ends = {each.place: (float(each.low), float(each.high)) for each in members}
        self._continuous = [member.place for member in others if not member.spacing]
        self._adjustable = [each.place for each in others if not (each.spacing or each.is_shared)]
        self._steps = None  # of the remainder
        if remainder.spacing:
            self._steps = Steps(*self._ends[self.remainder], float(remainder.spacing))

    def missing(self, values: Floats) -> Floats:
        """The total, less the sum of the members."""
        return self.sum.total - values[..., self.members].sum(axis=-1)

    def holds(self, values: Floats) -> Flags:
        return np.abs(self.missing(values)) <= _TOLERANCE * self.size

    def fill(self, values: Floats) -> None:
        """Give the remainder what the others leave, even if that is outside its range."""
        rest = self.sum.total - values[..., self.others].sum(axis=-1)
        if self._steps is not None:
            rest = self._steps.values(np.rint(self._steps.counts(rest)))
        values[..., self.remainder] = rest

    def round(self, values: Floats) -> None:
        """Round the continuous members of filled values, so that their decimals add up exactly."""
        if self._steps is not None:
            return
        rest = values[..., self.remainder].copy()
        is_in_range = (
            np.abs(rest - rest.clip(*self._ends[self.remainder])) <= _TOLERANCE * self.size
        )
        rounded = values.copy()
        for place in self._continuous:
            rounded[..., place] = self._rounded(place, rounded[..., place])
        # Rounding may carry the remainder just out of its range; the others then give way.
        for place in (self.remainder, *self._adjustable):
            rounded[..., place] = self._rounded(place, rounded[..., place] + self.missing(rounded))
        np.copyto(values, rounded, where=is_in_range[..., None])

    def _rounded(self, place: int, numbers: Floats) -> Floats:
        return np.round(numbers, self._decimals).clip(*self._ends[place]) + 0.0


def _read_member(name: Any, sums: Sequence[Sum], variables: Mapping[Any, Variable]) -> _Member:
    if name not in variables:
        raise ValueError(f"a sum names {name!r}, which is not one of {list(variables)}")
    variable = variables[name]
    if isinstance(variable, Choice):
        raise ValueError(f"a sum names {name!r}, which is a choice and not a number")
    low, high = as_written(variable.lo), as_written(variable.hi)
    spacing = as_written(variable.step or isinstance(variable, Integer))
    if spacing:
        high -= (high - low) % spacing
    is_shared = sum(name in entry.names for entry in sums) > 1
    return _Member(list(variables).index(name), low, high, spacing, is_shared)


def _choose_remainder(entry: Sum, members: list[_Member]) -> _Member:
    """The widest member that is in no other sum, and can take whatever the others leave."""
    total = as_written(entry.total)
    lowest = sum(member.low for member in members)
    highest = sum(member.high for member in members)
    if not lowest <= total <= highest:
        raise ValueError(f"{entry} cannot hold: the ranges allow {lowest} to {highest}")
    own = {name: member for name, member in zip(entry.names, members) if not member.is_shared}
    if not own:
        raise ValueError(f"the sum {entry} needs a variable that is in no other sum")
    free = [member for member in members if member.low < member.high]

    def takes_the_rest(member: _Member) -> bool:
        if member not in free:
            return not free
        if not member.spacing:
            return True
        divides_steps = all(each.spacing and not each.spacing % member.spacing for each in free)
        return divides_steps and not (total - lowest) % member.spacing

    able = [member for member in reversed(own.values()) if takes_the_rest(member)]
    if not able:
        raise ValueError(
            f"the steps do not fit {entry}: one of {', '.join(map(str, own))} needs a range and no "
            "step, or a step that divides the other steps and the total less the lower bounds"
        )
    return max(able, key=lambda member: member.high - member.low)
