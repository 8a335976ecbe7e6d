"""Steps of variables, and sums between them, as bounds and cheap constraints.

The user's *values* have an entry for every variable. In a search's *point*, a variable with a step
is the whole number of steps above its lower bound, and one member of each sum is absent: it takes
what the others leave. Arithmetic is decimal, so three steps of 0.1 are 0.3.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from scipy.optimize import LinearConstraint

from fastsurr._util import checks
from fastsurr.space.variables import Choice, Integer, Real, Variable

_SUM_DIGITS = 12  # of a sum's continuous members; a float holds 15, so the remainder is exact too
_SLACK = 1e-13  # of a sum's size: lets in points on the boundary, in spite of binary rounding
_TOLERANCE = 1e-9  # by which given values may miss a sum or a step, as a share of their size


class Sum(NamedTuple):
    """Variables that add up to `total`."""

    names: Sequence[str]
    total: float

    def __str__(self) -> str:
        return f"{' + '.join(self.names)} = {self.total:.12g}"


class Relations:
    """Named variables, of which some go in steps from their lower bounds, or have a fixed sum.

    `bounds` and `constraints` are for `Optimizer`, `minimize` and `sweep`. Without steps and sums,
    `bounds` equals `variables` and the maps change nothing.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        *,
        steps: Mapping[str, float] | None = None,
        sums: Sequence[Sum] = (),
    ) -> None:
        self.variables = dict(variables)
        self._steps = {name: self._read_step(name, step) for name, step in (steps or {}).items()}
        for entry in sums:
            self._check_sum(entry)
        self._remainders = {self._choose_remainder(entry, sums): entry for entry in sums}
        self.bounds = {
            name: self._searched(name) for name in self.variables if name not in self._remainders
        }
        self.constraints = [self._constraint(*item) for item in self._remainders.items()]

    def values(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The user's values at a point of the search."""
        exact = {
            name: self._ends(name)[0] + int(point[name]) * step
            for name, step in self._steps.items()
            if name in self.bounds
        }
        for remainder, entry in self._remainders.items():
            self._complete_sum(remainder, entry, point, exact)
        values = {}
        for name, variable in self.variables.items():
            kind = int if isinstance(variable, Integer) else float
            values[name] = kind(exact[name]) if name in exact else point[name]
        return values

    def point(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The search's point for the user's values. Those off a step or a sum are refused."""
        if missing := [name for name in self.variables if name not in values]:
            raise ValueError(f"there is no value for {', '.join(missing)}")
        for entry in self._remainders.values():
            if not self._holds(entry, values):
                total = sum(values[name] for name in entry.names)
                raise ValueError(f"{entry} does not hold: the values add up to {total:.12g}")
        point = {name: values[name] for name in self.variables}
        for name, step in self._steps.items():
            low, _ = self._ends(name)
            count = (_decimal(values[name]) - low) / step
            point[name] = round(count)
            if abs(count - point[name]) > _TOLERANCE * max(1, abs(point[name])):
                raise ValueError(f"{name} = {values[name]} is not {low} plus steps of {step}")
        return {name: point[name] for name in self.bounds}

    def _read_step(self, name: str, step: float) -> Decimal:
        variable = self._number(name, "a step")
        step = checks.real(f"the step of {name}", step)
        if step <= 0:
            raise ValueError(f"the step of {name} must be above 0, not {step:g}")
        if variable.log:
            raise ValueError(f"{name} cannot have both a step and a log scale")
        if isinstance(variable, Integer) and step != int(step):
            raise ValueError(f"{name} takes whole numbers, so its step cannot be {step:g}")
        low, high = _decimal(variable.lo), _decimal(variable.hi)
        if 0 < high - low < _decimal(step):
            raise ValueError(f"the step of {name}, {step:g}, is longer than its range")
        if (high - low) / _decimal(step) > 10**15:
            raise ValueError(f"the step of {name}, {step:g}, is too small for its range")
        return _decimal(step)

    def _number(self, name: str, use: str) -> Real | Integer:
        if name not in self.variables:
            raise ValueError(f"{use} names {name!r}, which is not one of {list(self.variables)}")
        variable = self.variables[name]
        if isinstance(variable, Choice):
            raise ValueError(f"{use} names {name!r}, which is a choice and not a number")
        return variable

    def _ends(self, name: str) -> tuple[Decimal, Decimal]:
        """The lowest and the highest value that the variable takes."""
        variable = self._number(name, "a sum")
        low, high = _decimal(variable.lo), _decimal(variable.hi)
        if name in self._steps:
            high -= (high - low) % self._steps[name]
        return low, high

    def _spacing(self, name: str) -> Decimal:
        """Between neighbouring values; 0 if the variable is continuous."""
        return self._steps.get(name, Decimal(isinstance(self.variables[name], Integer)))

    def _size(self, entry: Sum) -> float:
        return float(max(abs(end) for name in entry.names for end in self._ends(name))) or 1.0

    def _searched(self, name: str) -> Variable:
        if name not in self._steps:
            return self.variables[name]
        low, high = self._ends(name)
        return Integer(0, int((high - low) / self._steps[name]))

    def _check_sum(self, entry: Sum) -> None:
        total = _decimal(checks.real("the total of a sum", entry.total))
        if len(entry.names) < 2 or len(set(entry.names)) < len(entry.names):
            raise ValueError(f"the sum {entry} needs two or more variables, each named once")
        lowest, highest = map(sum, zip(*map(self._ends, entry.names)))
        if not lowest <= total <= highest:
            raise ValueError(f"{entry} cannot hold: the ranges allow {lowest} to {highest}")

    def _choose_remainder(self, entry: Sum, sums: Sequence[Sum]) -> str:
        """The widest member that is in no other sum, and can take whatever the others leave."""
        own = [name for name in entry.names if sum(name in other.names for other in sums) == 1]
        if not own:
            raise ValueError(f"the sum {entry} needs a variable that is in no other sum")
        widths = {name: self._ends(name)[1] - self._ends(name)[0] for name in entry.names}
        free = [name for name in entry.names if widths[name]]
        above_lowest = _decimal(entry.total) - sum(self._ends(name)[0] for name in entry.names)

        def takes_the_rest(name: str) -> bool:
            step = self._spacing(name)
            if not widths[name]:
                return not free
            if not step:
                return True
            divides_steps = all(self._spacing(k) and not self._spacing(k) % step for k in free)
            return divides_steps and not above_lowest % step

        able = [name for name in reversed(own) if takes_the_rest(name)]
        if not able:
            raise ValueError(
                f"the steps do not fit {entry}: one of {', '.join(own)} needs a range and no step, "
                "or a step that divides the other steps and the total less the lower bounds"
            )
        return max(able, key=widths.__getitem__)

    def _constraint(self, remainder: str, entry: Sum) -> LinearConstraint:
        """What the others leave must lie within the remainder's range."""
        others = [name for name in entry.names if name != remainder]
        row = [float(self._steps.get(name, 1)) if name in others else 0.0 for name in self.bounds]
        origin = sum(self._ends(name)[0] for name in others if name in self._steps)
        available = _decimal(entry.total) - origin
        low, high = self._ends(remainder)
        slack = _SLACK * self._size(entry)
        return LinearConstraint(
            [row], float(available - high) - slack, float(available - low) + slack
        )

    def _complete_sum(
        self, remainder: str, entry: Sum, point: Mapping[str, Any], exact: dict[str, Decimal]
    ) -> None:
        """Put the members of a sum into `exact`, each within its range."""
        places = _SUM_DIGITS - math.ceil(math.log10(self._size(entry)))
        others = [name for name in entry.names if name != remainder]
        for name in others:
            if name not in exact:
                exact[name] = self._clip(name, _decimal(round(point[name], places)))
        # Rounding may carry the remainder just out of its range; the others then give way.
        shared = {k for other in self._remainders.values() if other != entry for k in other.names}
        adjustable = [name for name in others if not self._spacing(name) and name not in shared]
        exact[remainder] = Decimal(0)
        for name in (remainder, *adjustable):
            missing = _decimal(entry.total) - sum(exact[member] for member in entry.names)
            exact[name] = self._clip(name, exact[name] + missing)
        if not self._holds(entry, exact):
            raise ValueError(f"{entry} cannot hold at {dict(point)}")

    def _holds(self, entry: Sum, values: Mapping[str, Any]) -> bool:
        total = float(sum(values[name] for name in entry.names))
        return abs(total - entry.total) <= _TOLERANCE * self._size(entry)

    def _clip(self, name: str, value: Decimal) -> Decimal:
        low, high = self._ends(name)
        return min(max(value, low), high)


def _decimal(number: float) -> Decimal:
    """The number as it is written, and not as it is stored."""
    return Decimal(repr(float(number)))
