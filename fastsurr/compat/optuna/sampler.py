"""The sampler: what Optuna calls."""

import collections
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from fastsurr import methods
from fastsurr._typing import Sense
from fastsurr.compat.optuna import branches, parameters
from fastsurr.compat.optuna.branches import Names
from fastsurr.compat.optuna.search import PROPOSAL, BranchSearch
from fastsurr.history.goal import MOST_OBJECTIVES, Goal
from fastsurr.optimize.core import Core

Distributions = dict[str, BaseDistribution]

_STUDIES_KEPT = 8  # a Hyperband pruner shows each of its brackets as a study
_TRIES = 10  # for a point that no other worker has just taken too


@dataclass
class _Memory:
    """Of one study. It can all be rebuilt from the trials."""

    searches: dict[Names, BranchSearch] = field(default_factory=dict)
    tries: dict[Names, int] = field(default_factory=collections.Counter)
    chosen: dict[int, Names] = field(default_factory=dict)  # by the number of a trial
    offered: dict[int, dict[str, Any]] = field(default_factory=dict)  # likewise, while it runs


class Sampler(BaseSampler):
    """A sampler for Optuna's studies of one to six objectives.

    Each set of parameters that trials have had together is searched on its own, the best most
    often; a parameter is random until a trial with it has completed. Failed and pruned trials are
    steered away from, and the values of `trial.set_constraint` are modelled.

    Parameters
    ----------
    seed
        For a repeatable study.
    method, noisy
        As in `fastsurr.minimize`.
    constraints_func
        As for Optuna's samplers: it gives a trial's constraint values, which hold at 0 or below.

    Examples
    --------
    >>> import optuna
    >>> from fastsurr.compat.optuna import Sampler
    >>> study = optuna.create_study(sampler=Sampler(seed=0))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=15)
    >>> round(study.best_params["x"], 2)
    2.0
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        method: methods.MethodLike = "auto",
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._method = methods.resolve(method)
        self._noisy = noisy
        self._constraints_func = constraints_func
        self._rng = np.random.default_rng(seed)
        self._random = RandomSampler(seed)
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()  # with `n_jobs`, Optuna's threads share the sampler
        self._memories: dict[object, _Memory] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: kept for name, kept in vars(self).items() if name not in ("_lock", "_memories")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_constraints_func": None} | state)
        self._forget()

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        senses = _senses(study)
        if len(senses) > 1:
            methods.gate_for(self._method).require("several_objectives")
        if len(senses) > MOST_OBJECTIVES:
            message = (
                f"At most {MOST_OBJECTIVES} objectives can be modelled, and the study has "
                f"{len(senses)}, so all parameters are random"
            )
            warnings.warn(message, stacklevel=1)
            return {}
        trials = study.get_trials(deepcopy=False)
        known = branches.branches_of(trials)
        if not known:
            return {}
        with self._lock:
            memory = self._memory(study, trials)
            names = branches.next_branch(known, memory.tries, senses)
            memory.chosen[trial.number] = names
            memory.tries[names] += 1
        return {
            name: parameters.current([each.distributions[name] for each in known[names]])
            for name in known[names][-1].distributions
            if name in names
        }

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            trials = study.get_trials(deepcopy=False)
            memory = self._memory(study, trials)
            names = memory.chosen.pop(trial.number, frozenset(search_space))
            search = self._search(study, memory, names, search_space, trials)
            if search is None:
                return {}
            offered = memory.offered[trial.number] = _reserve(search, study, trial, trials)
            return offered

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        with self._lock:
            memory = self._memory(study, study.get_trials(deepcopy=False))
            offered = memory.offered.get(trial.number, {})
        if param_name in offered and not isinstance(param_distribution, CategoricalDistribution):
            return parameters.nearest_in(param_distribution, offered[param_name])
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        with self._lock:
            self._memory(study, study.get_trials(deepcopy=False)).offered.pop(trial.number, None)
        if self._constraints_func is not None and state != TrialState.FAIL:
            constraints = [float(value) for value in self._constraints_func(trial)]
            if any(map(math.isnan, constraints)):
                raise ValueError("Constraint values cannot be NaN.")
            _note(study, trial, "constraints", constraints)

    def _memory(self, study: Study, trials: list[FrozenTrial]) -> _Memory:
        """A new study may have the name of an old one, but its first trial began later."""
        identity = study.study_name, trials[0].datetime_start if trials else None
        memory = self._memories[identity] = self._memories.pop(identity, _Memory())
        if len(self._memories) > _STUDIES_KEPT:
            del self._memories[next(iter(self._memories))]
        return memory

    def _search(
        self,
        study: Study,
        memory: _Memory,
        names: Names,
        space: Distributions,
        trials: list[FrozenTrial],
    ) -> BranchSearch | None:
        """That of the branch, started anew if its parameters or constraints have changed."""
        known = branches.branches_of(trials)
        most = methods.gate_for(self._method).capabilities.most_variables
        modelled = branches.keep_within(names, parameters.within_limits(space, most), known)
        constraints = sorted(
            {key for each in known.get(names, ()) for key in branches.constraints_of(each)}
        )
        search = memory.searches.get(names)
        if search and (search.parameters, search.constraints) == (modelled, constraints):
            return search
        drawn = [name for name in space if name not in modelled]
        if drawn:
            message = (
                f"These parameters are too many or too large to model, and are random: {drawn}"
            )
            warnings.warn(message, stacklevel=1)
        if not modelled:
            return None
        can_take_noise = methods.gate_for(self._method).capabilities.noise
        core = Core(
            {name: parameter.variable for name, parameter in modelled.items()},
            self._method,
            noisy=self._noisy or (bool(drawn) and can_take_noise),
            rng=self._rng,
            goal=Goal(_senses(study)),
        )
        memory.searches[names] = BranchSearch(core, names, modelled, constraints)
        return memory.searches[names]


def _senses(study: Study) -> list[Sense]:
    return ["max" if each == StudyDirection.MAXIMIZE else "min" for each in study.directions]


def _reserve(
    search: BranchSearch, study: Study, trial: FrozenTrial, trials: list[FrozenTrial]
) -> dict[str, Any]:
    """Propose a point, and publish it so that other workers keep off it before it is suggested."""
    for _ in range(_TRIES):
        search.catch_up([each for each in trials if each.number != trial.number])
        offered = search.propose(trial.number)
        _note(study, trial, PROPOSAL, offered)
        trials = study.get_trials(deepcopy=False)
        rivals = [
            each.number
            for each in trials
            if each.state == TrialState.RUNNING
            and each.number != trial.number
            and each.system_attrs.get(PROPOSAL) == offered
        ]
        if not rivals:
            break
        search.give_up(trial.number, to=rivals[0])
    return offered


def _note(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    """Optuna has no public way for a sampler to do this; its own samplers do it so."""
    study._storage.set_trial_system_attr(trial._trial_id, key, value)  # noqa: SLF001
