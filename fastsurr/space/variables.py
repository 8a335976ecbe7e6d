"""The kinds of variable that `bounds` can hold."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fastsurr._util import checks


@dataclass(frozen=True)
class Real:
    """A number from `lo` to `hi`; with `log`, searched evenly in its logarithm."""

    lo: float
    hi: float
    log: bool = False

    def __post_init__(self) -> None:
        _set_bounds(
            self, checks.real("the lower bound", self.lo), checks.real("the upper bound", self.hi)
        )
        if not math.isfinite(self.hi - self.lo):
            raise ValueError(f"the range from {self.lo} to {self.hi} overflows")


@dataclass(frozen=True)
class Integer:
    """A whole number from `lo` to `hi`, both included; with `log`, searched evenly in its logarithm."""

    lo: int
    hi: int
    log: bool = False

    def __post_init__(self) -> None:
        limits = -(2**52), 2**52  # every one of them is a float
        _set_bounds(
            self,
            checks.whole("the lower bound", self.lo, *limits),
            checks.whole("the upper bound", self.hi, *limits),
        )


@dataclass(frozen=True)
class Choice:
    """One of `options`, which have no order."""

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"Choice takes a list of options, not {options!r}")
        object.__setattr__(self, "options", tuple(options))
        if not self.options:
            raise ValueError("Choice needs at least one option")
        for place, option in enumerate(self.options):
            if self.index(option) != place:
                raise ValueError(f"Choice has the option {option!r} twice")

    def index(self, value: Any) -> int:
        """The place of `value` among the options."""
        equal = [
            place
            for place, option in enumerate(self.options)
            if option is value or _equal(option, value)
        ]
        if not equal:
            raise ValueError(f"{value!r} is not one of {list(self.options)}")
        return min(
            equal, key=lambda place: type(self.options[place]) is not type(value)
        )  # True is not 1


def _equal(a: Any, b: Any) -> bool:
    try:
        return bool(a == b)
    except ValueError:  # arrays
        return False


def _set_bounds(variable: Real | Integer, lo: float, hi: float) -> None:
    if lo > hi:
        raise ValueError(f"the lower bound {lo} is above the upper bound {hi}")
    if variable.log and lo <= 0:
        raise ValueError(f"a log scale needs a lower bound above 0, not {lo}")
    object.__setattr__(variable, "lo", lo)
    object.__setattr__(variable, "hi", hi)


Variable = Real | Integer | Choice
