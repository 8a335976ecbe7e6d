"""A core at work on one branch of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from fastsurr._typing import Floats
from fastsurr.compat.optuna.branches import Names, constraints_of, names_of
from fastsurr.compat.optuna.parameters import Parameter
from fastsurr.history import Score
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core

PROPOSAL = "fastsurr:proposal"  # a trial's system attribute: the values that it was offered


class BranchSearch:
    """`constraints` are the names of those that the branch's trials have set."""

    def __init__(
        self, core: Core, names: Names, parameters: dict[str, Parameter], constraints: list[str]
    ) -> None:
        self.parameters = parameters
        self.constraints = constraints
        self._core = core
        self._names = names
        self._told: set[int] = set()  # the numbers of the trials that have been read
        self._pending: dict[int, Floats] = {}  # the points of running trials

    def propose(self, number: int) -> dict[str, Any]:
        """The parameters for that trial; a random repeat once the space is used up."""
        space = self._core.space
        try:
            values = self._pending[number] = self._core.propose_or_fill()
        except Finished:
            values = space.values(space.random(self._core.task.rng, 1)[0])
        point = space.point(values)
        return {name: self.parameters[name].value(entry) for name, entry in point.items()}

    def give_up(self, number: int, to: int) -> None:
        """Another trial has taken the point that was proposed for this one."""
        if number in self._pending:
            self._pending[to] = self._pending.pop(number)

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        """Tell the trials that have ended. Those running in other processes count as pending."""
        history = self._core.history
        for trial in trials:
            if trial.number in self._told:
                continue
            if trial.state.is_finished():
                self._told.add(trial.number)
                self._tell(trial)
            elif trial.number not in self._pending:
                values = self._point(trial.system_attrs.get(PROPOSAL, {}) | trial.params)
                if values is not None and not history.is_taken(values.tobytes()):
                    self._core.reserve(values)
                    self._pending[trial.number] = values

    def _tell(self, trial: FrozenTrial) -> None:
        offered = trial.system_attrs.get(PROPOSAL, {})
        is_complete = trial.state == TrialState.COMPLETE
        if is_complete and names_of(trial) == self._names:
            values = self._point(trial.params)
            given = constraints_of(trial)
            constraints = np.array([given.get(name, 0.0) for name in self.constraints], float)
            outcome = np.array(trial.values, float) + 0.0, np.maximum(constraints, -1e300)
        else:  # it was pruned or failed, perhaps half way, or it went to another branch
            is_ours = offered.keys() == self.parameters.keys()
            may_be_ours = not is_complete and trial.params and names_of(trial) <= self._names
            values = self._point(offered | trial.params) if is_ours or may_be_ours else None
            outcome = np.array([np.nan]), np.empty(0)
        if values is not None:
            self._core.add(Score(values, *outcome))
        # A queued or a clipped value makes the trial differ from what was proposed.
        proposed = self._pending.pop(trial.number, None)
        if proposed is not None and proposed.tobytes() in self._core.history.pending:
            self._core.history.withdraw(proposed)

    def _point(self, given: dict[str, Any]) -> Floats | None:
        """None if some parameter is missing, or outside what is searched."""
        if not given.keys() >= self.parameters.keys():
            return None
        point = {name: each.number(given[name]) for name, each in self.parameters.items()}
        try:
            (values,), _ = self._core.space.read("trial", point)
        except ValueError:
            return None
        return values
