"""The goal: a view of the outputs as objectives and limits. Changing it costs no evaluation."""

import math
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats, Sense
from fastsurr._util import checks
from fastsurr._util.text import to_number
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.outputs import Layout, places

MOST_OBJECTIVES = 6  # with more, nearly every point is non-dominated
_LIMIT = re.compile(r"([^<>]+)(<=|>=)([^<>]+)")


@dataclass(frozen=True, eq=False, slots=True)
class Score:
    """One row of an evaluation as the goal sees it, in the user's sign."""

    point: Floats
    objectives: Floats
    constraints: Floats = field(default_factory=lambda: np.empty(0))  # feasible at 0 or below

    @property
    def has_value(self) -> bool:
        """A bare NaN may stand for a failure, so only these say how many constraints there are."""
        return all(map(math.isfinite, self.objectives))

    @property
    def succeeded(self) -> bool:
        return self.has_value and bool(np.isfinite(self.constraints).all())


class Limit(NamedTuple):
    name: str
    is_upper: bool
    bound: float

    def __str__(self) -> str:
        bound = repr(self.bound).removesuffix(".0")  # every digit, so that it can be read again
        return f"{self.name} {'<=' if self.is_upper else '>='} {bound}"

    def excess(self, value: Any) -> Any:
        """Of a number or an array. At 0 or below, the limit holds."""
        return value - self.bound if self.is_upper else self.bound - value


def parse_limit(text: str) -> Limit:
    parts = _LIMIT.fullmatch(text)
    bound = to_number(parts[3]) if parts else None
    if parts is None or bound is None or not math.isfinite(bound):
        raise ValueError(f"a limit must be 'name <= number' or 'name >= number', not {text!r}")
    return Limit(parts[1].strip(), parts[2] == "<=", bound)


def read_limits(subject_to: Any) -> list[Limit]:
    return list(map(parse_limit, _texts("subject_to", subject_to)))


class Goal(NamedTuple):
    """Without `names`, the function gives f or (f, g), as it does for SciPy."""

    senses: Sequence[Sense]
    names: Sequence[str] = ()  # of the objectives
    limits: Sequence[Limit] = ()

    @classmethod
    def read(cls, sense: Sense, objectives: Any, objective: Any, subject_to: Any) -> Self:
        """From the arguments of `minimize` or `maximize`."""
        names = _texts("objective", objective)
        limits = read_limits(subject_to)
        if limits and not names:
            raise ValueError("subject_to needs objective, the name of the output to optimise")
        if len(set(names)) < len(names):
            raise ValueError(f"objective names an output twice: {names}")
        is_default = isinstance(objectives, int) and objectives == 1
        senses = _read_senses(len(names) if names and is_default else objectives, sense)
        if names and len(names) != len(senses):
            raise ValueError(f"objective has {len(names)} names, but objectives has {len(senses)}")
        return cls(senses, names, limits)

    def lacking(self, outputs: Collection[str]) -> list[str]:
        """The outputs that the goal needs beyond these."""
        needed = [*self.names, *(limit.name for limit in self.limits)]
        return [name for name in dict.fromkeys(needed) if name not in outputs]

    def require(self, outputs: Sequence[str], source: str) -> None:
        """Of a function whose outputs are known before it runs."""
        if lacking := self.lacking(outputs):
            raise ValueError(f"{source} has no output {lacking[0]!r}, but only {outputs}")
        if not self.names and len(outputs) != len(self.senses):
            raise _unnamed_objective(source, outputs)

    def scores(self, evaluation: Evaluation, source: str = "fun") -> list[Score] | None:
        """One for each row; None if the evaluation lacks an output, and yet did not fail."""
        layout, values = evaluation.layout, evaluation.values
        lacks_output = bool(self.lacking(places(layout)))
        if evaluation.error is not None or (lacks_output and not evaluation.has_values):
            return [Score(point, np.array([np.nan])) for point in evaluation.points]
        if lacks_output or not values.size:
            return None
        if self.names:
            return list(map(Score, evaluation.points, *self._by_name(layout, values)))
        splits = (self._by_place(layout, row, source) for row in values)
        return [Score(point, *split) for point, split in zip(evaluation.points, splits)]

    def _by_name(self, layout: Layout, values: Floats) -> tuple[Floats, Floats]:
        """A limit on an array holds for each entry, so the worst entry counts."""
        columns = places(layout)
        objectives = [values[:, columns[name]] for name in self.names]
        for name, objective in zip(self.names, objectives):
            if objective.shape[1] != 1:
                raise ValueError(
                    f"The objective {name!r} has {objective.shape[1]} entries, and must have one. "
                    f"Return its maximum or its sum as another output, or name '{name}[0]'"
                )
        excesses = [each.excess(values[:, columns[each.name]]).max(axis=1) for each in self.limits]
        return np.hstack(objectives), np.reshape(excesses, (len(excesses), len(values))).T

    def _by_place(self, layout: Layout, row: Floats, source: str) -> tuple[Floats, Floats]:
        """Into f and g. A pair of numbers is two objectives, if that many are expected."""
        count = len(self.senses)
        size = layout.f_size or len(row)
        is_failure = size == 1 and not math.isfinite(row[0])  # one NaN stands for all objectives
        if size == 1 and count > 1 and not is_failure:
            size = len(row)
        if layout.form == "dict" and size != count:
            raise _unnamed_objective(source, layout.names)
        if size != count and not is_failure:
            wanted = "one real number" if count == 1 else f"{count} real numbers"
            raise ValueError(
                f"{source} must give {wanted} f, or a tuple (f, g) with constraint values g, not "
                f"{row.tolist()!r:.200}" + (". For several, pass objectives=" if count == 1 else "")
            )
        f, g = row[:size], row[size:]
        # A failure's g is not read, and `return nan, False` is a natural way to report one.
        if layout.g_has_truths and len(g) and np.isfinite(f).all():
            warnings.warn(
                f"{source} gave True or False among the constraint values g. True counts as 1, "
                "which is NOT feasible, and False as 0, which is. A number finds the boundary "
                "sooner: for a <= b, give a - b",
                stacklevel=2,
            )
        return f, g


def _unnamed_objective(source: str, outputs: Sequence[str]) -> ValueError:
    return ValueError(
        f"{source} gives the outputs {list(outputs)!r:.200}. "
        "Pass objective= to name the one to optimise"
    )


def _texts(name: str, given: Any) -> list[str]:
    texts = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(each, str) for each in texts):
        raise TypeError(f"{name} must be a text or a list of texts, not {given!r}")
    return list(texts)


def _read_senses(objectives: Any, usual: Sense) -> list[Sense]:
    if isinstance(objectives, str) or not np.iterable(objectives):
        name = "objectives, unless it is a list of 'min' and 'max',"
        return [usual] * checks.whole(name, objectives, 1, MOST_OBJECTIVES)
    senses = list(objectives)
    checks.whole("The number of objectives", len(senses), 1, MOST_OBJECTIVES)
    for sense in senses:
        checks.one_of("Each of objectives", sense, ["min", "max"])
    return senses


class ConstraintCount:
    """Holds the scores of a run to one number of constraint values."""

    def __init__(self) -> None:
        self.count: int | None = None  # until a score has shown it

    def check(self, score: Score) -> None:
        given = len(score.constraints)
        if score.has_value and self.count not in (None, given):
            raise ValueError(
                f"This evaluation has {given} constraint values, but earlier ones had {self.count}"
            )

    def note(self, score: Score) -> None:
        self.check(score)
        if score.has_value:
            self.count = len(score.constraints)
