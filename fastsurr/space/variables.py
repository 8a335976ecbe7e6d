"""The kinds of variable that `bounds` can hold."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fastsurr._util import checks
from fastsurr.space.steps import as_written

_LARGEST_INTEGER = 2**52  # values are held as floats, and up to here every integer is one
_MOST_STEPS = 10**15  # a float has no more digits than this to tell the steps apart


@dataclass(frozen=True)
class Real:
    """A variable that is continuous, or goes in steps.

    Parameters
    ----------
    lo, hi
        The finite bounds, both included. Equal ones fix the variable.
    log
        Whether to search evenly in the logarithm; `lo` must then be above 0.
    step
        Allow only `lo` plus a whole number of steps. Three steps of 0.1 are exactly 0.3.

    Examples
    --------
    >>> import fastsurr as fs
    >>> optimizer = fs.Optimizer({"rate": fs.Real(1e-4, 1, log=True)}, rng=0)
    >>> 1e-4 <= optimizer.ask()["rate"] <= 1
    True
    """

    lo: float
    hi: float
    log: bool = False
    step: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        lo = checks.real("the lower bound", self.lo)
        hi = checks.real("the upper bound", self.hi)
        _set_bounds(self, lo, hi)
        if not math.isfinite(hi - lo):
            raise ValueError(f"the range from {lo} to {hi} overflows")
        _set_step(self)

    def __repr__(self) -> str:
        return _as_call(self)


@dataclass(frozen=True)
class Integer:
    """A variable that takes whole numbers.

    Parameters
    ----------
    lo, hi
        The bounds, both included. Equal ones fix the variable.
    log
        Whether to search evenly in the logarithm; `lo` must then be above 0.
    step
        Allow only `lo` plus a whole number of steps.

    Examples
    --------
    >>> import fastsurr as fs
    >>> fs.minimize(lambda x: abs(x["layers"] - 3), {"layers": fs.Integer(1, 5)}, rng=0).x
    {'layers': 3}
    """

    lo: int
    hi: int
    log: bool = False
    step: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        lo = checks.whole("the lower bound", self.lo, -_LARGEST_INTEGER, _LARGEST_INTEGER)
        hi = checks.whole("the upper bound", self.hi, -_LARGEST_INTEGER, _LARGEST_INTEGER)
        _set_bounds(self, lo, hi)
        _set_step(self)

    def __repr__(self) -> str:
        return _as_call(self)


@dataclass(frozen=True)
class Choice:
    """A categorical variable. It needs a name, so `bounds` must be a dict.

    Parameters
    ----------
    options
        Different objects of any type, which have no order. A set is refused, since it may list
        them differently in the next process.

    Examples
    --------
    >>> import fastsurr as fs
    >>> bounds = {"metal": fs.Choice(["steel", "tin", "copper"])}
    >>> fs.minimize(lambda x: len(x["metal"]), bounds, rng=0).x
    {'metal': 'tin'}
    """

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[object]) -> None:
        if isinstance(options, str | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"Choice takes a list of options, not {options!r}")
        object.__setattr__(self, "options", tuple(options))
        if not self.options:
            raise ValueError("Choice needs at least one option")
        for place, option in enumerate(self.options):
            if self.index(option) != place:
                raise ValueError(f"Choice has the option {option!r} twice")

    def index(self, value: object) -> int:
        """The place of `value` among the options."""
        places = [place for place, option in enumerate(self.options) if _equal(option, value)]
        if not places:
            raise ValueError(f"{value!r} is not one of {list(self.options)}")
        # True equals 1, and both may be options: one of the same type comes first.
        of_same_type = [place for place in places if type(self.options[place]) is type(value)]
        return (of_same_type or places)[0]


def _equal(a: object, b: object) -> bool:
    try:
        return a is b or bool(a == b)
    except ValueError:  # arrays
        return False


def _set_bounds(variable: Real | Integer, lo: float, hi: float) -> None:
    if lo > hi:
        raise ValueError(f"the lower bound {lo} is above the upper bound {hi}")
    if variable.log and lo <= 0:
        raise ValueError(f"a log scale needs a lower bound above 0, not {lo}")
    object.__setattr__(variable, "lo", lo)
    object.__setattr__(variable, "hi", hi)


def _set_step(variable: Real | Integer) -> None:
    if variable.step is None:
        # The class's default serves. Stored digests are made of the attributes, and have no step.
        object.__delattr__(variable, "step")
        return
    step = checks.real("the step", variable.step)
    if step <= 0:
        raise ValueError(f"the step must be above 0, not {step:g}")
    if variable.log:
        raise ValueError("a variable cannot have both a step and a log scale")
    if isinstance(variable, Integer) and step != int(step):
        raise ValueError(f"an Integer takes whole numbers, so its step cannot be {step:g}")
    count = (as_written(variable.hi) - as_written(variable.lo)) / as_written(step)
    if 0 < count < 1:
        raise ValueError(f"the step, {step:g}, is longer than its range")
    if count > _MOST_STEPS:
        raise ValueError(f"the step, {step:g}, is too small for its range")
    object.__setattr__(variable, "step", int(step) if isinstance(variable, Integer) else step)


def _as_call(variable: Real | Integer) -> str:
    arguments = ", ".join(f"{name}={value!r}" for name, value in vars(variable).items())
    return f"{type(variable).__name__}({arguments})"


Variable = Real | Integer | Choice
