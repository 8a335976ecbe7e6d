"""An Optuna sampler on `Optimizer`."""

import threading
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import intersection_search_space
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from fastsurr import methods
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core
from fastsurr.space import Choice, Integer, Real, Variable

__all__ = ["Sampler"]

Distributions = dict[str, BaseDistribution]


class Sampler(BaseSampler):
    """Use as `optuna.create_study(sampler=Sampler(seed=0))`.

    It searches the parameters that all completed trials have in common; the others, and the first trial, are random.
    Failed and pruned trials are failures to steer away from. `method` and `noisy` are as in `fastsurr.minimize`.
    """

    def __init__(
        self, *, seed: int | None = None, method: Any = "auto", noisy: bool = False
    ) -> None:
        self._method, self._noisy, self._rng = (
            methods.resolve(method),
            noisy,
            np.random.default_rng(seed),
        )
        self._random, self._lock = RandomSampler(seed), threading.Lock()
        self._subject: tuple[str, Distributions] | None = None  # what `_core` is working on

    def __getstate__(self) -> dict[str, Any]:
        """The optimiser is rebuilt from the study's trials."""
        return {name: self.__dict__[name] for name in ("_method", "_noisy", "_rng", "_random")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock(), _subject=None)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        self._raise_error_if_multi_objective(study)
        common = intersection_search_space(study.get_trials(deepcopy=False))
        return {
            name: distribution for name, distribution in common.items() if not distribution.single()
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if self._subject != (study.study_name, search_space):
                bounds = {
                    name: _variable(distribution) for name, distribution in search_space.items()
                }
                self._core = Core(bounds, self._method, noisy=self._noisy, rng=self._rng)
                self._subject, self._told = (study.study_name, search_space), set[int]()
            self._catch_up(study, search_space)
            try:
                point = self._core.space.point(self._core.propose_or_fill())
            except Finished:
                return {}
        return {name: _parameter(search_space[name], value) for name, value in point.items()}

    def _catch_up(self, study: Study, search_space: Distributions) -> None:
        """Tell the trials that have ended; those that other processes are running count as pending."""
        space, history = self._core.space, self._core.history
        sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
        for trial in study.get_trials(deepcopy=False):
            if trial.number in self._told or any(
                trial.distributions.get(n) != d for n, d in search_space.items()
            ):
                continue
            point = {
                name: _value(distribution, trial.params[name])
                for name, distribution in search_space.items()
            }
            try:
                values = space.read("trial", point)[0][0]
            except ValueError:  # a queued trial may lie outside its distributions
                continue
            if trial.state.is_finished():
                is_complete = trial.state == TrialState.COMPLETE and trial.value is not None
                self._core.tell(
                    point,
                    sign * (trial.value or 0.0) if is_complete else np.nan,
                    ("trial", "value"),
                )
                self._told.add(trial.number)
            elif not history.is_taken(values.tobytes()):
                self._core.reserve(values)


def _is_counted(distribution: Any) -> bool:
    """Whether the variable counts steps from the lower bound."""
    return distribution.step is not None and not distribution.log


def _variable(distribution: Any) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))
    if _is_counted(distribution):
        return Integer(0, round((distribution.high - distribution.low) / distribution.step))
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log)


def _value(distribution: Any, parameter: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(parameter))
    return (
        round((parameter - distribution.low) / distribution.step)
        if _is_counted(distribution)
        else parameter
    )


def _parameter(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[value]
    return (
        min(distribution.low + value * distribution.step, distribution.high)
        if _is_counted(distribution)
        else value
    )
