"""What to minimise or maximise among the outputs, and their limits."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from fastsurr._typing import NamedPoint, Sense
from fastsurr._util.text import to_number
from fastsurr.programs import schema

_LIMIT = re.compile(r"([^<>]+)(<=|>=)([^<>]+)")
_SENSES: dict[str, Sense] = {"minimize": "min", "maximize": "max"}


class Objective(NamedTuple):
    name: str
    sense: Sense


class Limit(NamedTuple):
    name: str
    is_upper: bool
    bound: float

    def __str__(self) -> str:
        return f"{self.name} {'<=' if self.is_upper else '>='} {self.bound:.15g}"

    def excess(self, value: float) -> float:
        """At 0 or below, the limit holds."""
        return value - self.bound if self.is_upper else self.bound - value

    def value(self, excess: float) -> float:
        return self.bound + excess if self.is_upper else self.bound - excess


class Goal(NamedTuple):
    objectives: list[Objective]
    limits: list[Limit]

    def evaluate(
        self, program: Callable[[NamedPoint], Mapping[str, float]], point: NamedPoint
    ) -> float | list[float] | tuple[list[float], list[float]]:
        """f, or (f, g). NaN if any output is missing."""
        outputs = program(point)
        if not all(map(math.isfinite, outputs.values())):
            return math.nan
        values = [outputs[objective.name] for objective in self.objectives]
        excesses = [limit.excess(outputs[limit.name]) for limit in self.limits]
        return (values, excesses) if excesses else values


def parse_goal(section: schema.TomlTable, outputs: Collection[str]) -> Goal:
    schema.GOAL.check(section)
    objectives = [
        Objective(name, _SENSES[key])
        for key in section
        if key in _SENSES
        for name in schema.texts(section, key)
    ]
    limits = [parse_limit(text) for text in schema.texts(section, "subject_to")]
    names = [objective.name for objective in objectives]
    for name in [*names, *(limit.name for limit in limits)]:
        if name not in outputs:
            raise ValueError(f"[goal] names {name!r}, but the outputs are {', '.join(outputs)}")
        if names.count(name) > 1:
            raise ValueError(f"[goal] has the objective {name!r} twice")
    return Goal(objectives, limits)


def parse_limit(text: str) -> Limit:
    parts = _LIMIT.fullmatch(text)
    bound = to_number(parts[3]) if parts else None
    if parts is None or bound is None or not math.isfinite(bound):
        raise ValueError(f"a limit must be 'name <= number' or 'name >= number', not {text!r}")
    return Limit(parts[1].strip(), parts[2] == "<=", bound)
