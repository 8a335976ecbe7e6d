"""What a report is about: a table of runs, and what counts as good in it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import ArrayLike, Flags, Floats, Ints, Sense
from fastsurr._util import checks
from fastsurr.evaluation.runs import Runs
from fastsurr.history import ranking
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.goal import Goal, Limit
from fastsurr.history.hypervolume import reference_point, running_hypervolume
from fastsurr.optimize.result import Result


class Subject(NamedTuple):
    runs: Runs
    goal: dict[str, Sense]  # empty if nothing is known to be better
    conditions: dict[str, Flags]  # for the text of each, the rows that meet it
    feasible: Flags  # the rows that meet them all, and have the outputs of the goal
    message: str | None  # about the optimisation; None if there was none

    @classmethod
    def of(
        cls,
        given: Runs | Result,
        goal: Mapping[str, Sense] | None = None,
        limits: Sequence[Limit] = (),
        allowed: ArrayLike | None = None,
    ) -> Self:
        """The goal and the limits of a result hold, unless others are given."""
        conditions: dict[str, Flags] = {}
        message: str | None
        if isinstance(given, Result):
            runs, own = _named(given)
            goal = goal or dict(zip(own.names, own.senses))
            limits = limits or own.limits
            message = given.message
            conditions["the argument constraints"] = _meets_cheap_constraints(given, len(runs))
        elif isinstance(given, Runs):
            runs = given
            searched = np.count_nonzero(runs.is_searched)
            message = f"An optimiser chose {searched:,} of the points." if searched else None
        else:
            raise TypeError(f"report takes what sweep or minimize returns, not {given!r:.100}")

        senses = {}
        for name, sense in (goal or {}).items():
            checks.one_of("An output in goal", runs.shown_name(name), runs.output_names)
            checks.one_of(f"The goal for {name}", sense, ["min", "max"])
            senses[runs.shown_name(name)] = sense
        conditions["the ranges and steps of the inputs"] = runs.space.contains(runs.values)
        if allowed is not None:
            conditions["the argument feasible"] = flags = np.asarray(allowed)
            if flags.dtype != bool or flags.shape != (len(runs),):
                raise ValueError(f"feasible must be True or False for each of the {len(runs)} rows")
        conditions = {str(limit): _meets(runs, limit) for limit in limits} | {
            text: rows for text, rows in conditions.items() if not rows.all()
        }
        needed = list(map(runs.output_names.index, senses)) or [0]
        has_outputs = np.isfinite(runs.outputs[:, needed]).all(axis=1)
        feasible = np.logical_and.reduce([runs.succeeded, has_outputs, *conditions.values()])
        return cls(runs, senses, conditions, feasible, message)

    @classmethod
    def of_goal(cls, runs: Runs, goal: Goal) -> Self:
        return cls.of(runs, dict(zip(goal.names, goal.senses)), goal.limits)

    @property
    def outputs(self) -> list[str]:
        """Those of the goal first."""
        return list(dict.fromkeys([*self.goal, *self.runs.output_names]))

    def column(self, output: str) -> Floats:
        return self.runs.outputs[:, self.runs.output_names.index(output)]

    def ranked(self) -> Ints:
        """The feasible rows by the first output, the best or the lowest first."""
        first = self.outputs[0]
        rows = np.flatnonzero(self.feasible)
        sign = -1 if self.goal.get(first) == "max" else 1
        return rows[np.argsort(sign * self.column(first)[rows], kind="stable")]

    def front(self) -> Ints:
        """The feasible rows that no other beats in every output of the goal."""
        rows = self.ranked()
        return rows[ranking.non_dominated(self._minimised()[rows])]

    def hypervolumes(self) -> Floats:
        """Of the feasible rows up to each one. There must be some."""
        values = self._minimised()
        feasible = np.where(self.feasible[:, None], values, np.nan)
        return running_hypervolume(feasible, reference_point(values[self.front()]))

    def _minimised(self) -> Floats:
        """The outputs of the goal, with the signs that make low values good."""
        return np.column_stack(
            [self.column(name) * (1 if way == "min" else -1) for name, way in self.goal.items()]
        )


def _meets(runs: Runs, limit: Limit) -> Flags:
    """A row that lacks the output does not."""
    try:
        excesses = limit.excess(runs.output(limit.name))
    except KeyError:
        raise ValueError(f"No evaluation has the output of the limit {limit}") from None
    return (excesses.reshape(len(runs), -1) <= 0).all(axis=1)


def _meets_cheap_constraints(result: Result, count: int) -> Flags:
    """Only data can break them. That shows as a violation beyond those of the outputs."""
    hidden = vars(result)
    violations = hidden["violations"]
    is_broken = (violations > result.G.max(axis=1, initial=0)) & (violations < ranking.OUTSIDE)
    meets = np.ones(count, bool)
    meets[hidden["rows"]] = ~is_broken
    return meets


def _named(result: Result) -> tuple[Runs, Goal]:
    """If the function gave f or (f, g), those become the outputs f or f0, f1, ..., and g0, ...."""
    runs, goal = result.runs, vars(result)["goal"]
    if goal.names:
        return runs, goal
    count = len(goal.senses)
    names = ["f"] if count == 1 else [f"f{k}" for k in range(count)]
    limits = [Limit(f"g{k}", True, 0.0) for k in range(result.G.shape[1])]
    columns = [*names, *(limit.name for limit in limits)]

    def renamed(old: Evaluation) -> Evaluation:
        outputs = dict(zip(columns, old.values.T))
        return replace(Evaluation.of(old.points, outputs), error=old.error, by=old.by)

    return Runs(runs.space, list(map(renamed, runs.evaluations))), Goal(goal.senses, names, limits)
