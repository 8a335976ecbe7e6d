"""What a report is about: a table of runs, and what counts as good in it."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import ArrayLike, Flags, Floats, Ints, Sense
from fastsurr._util import checks
from fastsurr.evaluation.chunks import Outputs
from fastsurr.history import ranking
from fastsurr.history.hypervolume import reference_point, running_hypervolume
from fastsurr.optimize.result import Result
from fastsurr.sweeps import Runs


class Subject(NamedTuple):
    runs: Runs
    goal: dict[str, Sense]  # empty if nothing is known to be better
    feasible: Flags  # and with all its outputs
    message: str | None  # how an optimisation ended; None for a sweep

    @classmethod
    def of(
        cls, given: Runs | Result, goal: Mapping[str, Sense] | None, allowed: ArrayLike | None
    ) -> Self:
        if isinstance(given, Result):
            runs, own_goal = _as_runs(given)
            feasible, message = vars(given)["violations"] == 0, given.message
        elif isinstance(given, Runs):
            runs, own_goal, feasible, message = given, {}, given.succeeded, None
        else:
            raise TypeError(f"report takes what sweep or minimize returns, not {given!r:.100}")
        for name, sense in (goal or {}).items():
            checks.one_of("An output in goal", name, runs.output_names)
            checks.one_of(f"The goal for {name}", sense, ["min", "max"])
        if allowed is not None:
            flags = np.asarray(allowed)
            if flags.dtype != bool or flags.shape != feasible.shape:
                raise ValueError(f"feasible must be True or False for each of the {len(runs)} rows")
            feasible = feasible & flags
        return cls(runs, dict(goal or own_goal), feasible, message)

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


def _as_runs(result: Result) -> tuple[Runs, dict[str, Sense]]:
    hidden = vars(result)
    objectives = result.F.reshape(len(result.F), -1)
    count = objectives.shape[1]
    names = ["f"] if count == 1 else [f"f{k}" for k in range(count)]
    names += [f"g{k}" for k in range(result.G.shape[1])]
    outputs = Outputs(tuple(names), np.hstack([objectives, result.G]), is_scalar=False)
    runs = Runs(hidden["space"], hidden["points"], outputs, hidden["errors"])
    senses = [result.sense] * count if isinstance(result.sense, str) else result.sense
    return runs, dict(zip(runs.output_names, senses))
