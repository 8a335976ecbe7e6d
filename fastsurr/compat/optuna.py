"""An Optuna sampler on the ask-and-tell core."""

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
    """A sampler for Optuna's studies of one objective.

    It searches the parameters that all completed trials have in common; the others, and the first
    trial, are random. Failed and pruned trials are failures to steer away from.

    Parameters
    ----------
    seed
        For a repeatable study.
    method, noisy
        As in `fastsurr.minimize`.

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
        self, *, seed: int | None = None, method: methods.MethodLike = "auto", noisy: bool = False
    ) -> None:
        self._method = methods.resolve(method)
        self._noisy = noisy
        self._rng = np.random.default_rng(seed)
        self._random = RandomSampler(seed)
        self._lock = threading.Lock()  # with `n_jobs`, Optuna's threads share the sampler
        self._search: _StudySearch | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The search is rebuilt from the study's trials."""
        return {name: self.__dict__[name] for name in ("_method", "_noisy", "_rng", "_random")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._lock = threading.Lock()
        self._search = None

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        self._raise_error_if_multi_objective(study)
        common = intersection_search_space(study.get_trials(deepcopy=False))
        return {name: each for name, each in common.items() if not each.single()}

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
            if self._search is None or not self._search.is_for(study, search_space):
                bounds = {name: _variable(each) for name, each in search_space.items()}
                core = Core(bounds, self._method, noisy=self._noisy, rng=self._rng)
                self._search = _StudySearch(core, study.study_name, search_space)
            self._search.catch_up(study)
            return self._search.propose()


class _StudySearch:
    """A core at work on one search space of one study."""

    def __init__(self, core: Core, study_name: str, search_space: Distributions) -> None:
        self._core = core
        self._study_name = study_name
        self._search_space = search_space
        self._told: set[int] = set()  # the numbers of the trials that the core has

    def is_for(self, study: Study, search_space: Distributions) -> bool:
        return study.study_name == self._study_name and search_space == self._search_space

    def propose(self) -> dict[str, Any]:
        """The next trial's parameters; none once the space is used up."""
        try:
            point = self._core.space.point(self._core.propose_or_fill())
        except Finished:
            return {}
        return {name: _to_optuna(self._search_space[name], value) for name, value in point.items()}

    def catch_up(self, study: Study) -> None:
        """Tell the trials that have ended; those running in other processes count as pending."""
        sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
        for trial in study.get_trials(deepcopy=False):
            if trial.number in self._told or not self._has_search_space(trial):
                continue
            point = {
                name: _from_optuna(distribution, trial.params[name])
                for name, distribution in self._search_space.items()
            }
            try:
                (values,), _ = self._core.space.read("trial", point)
            except ValueError:  # a queued trial may lie outside its distributions
                continue
            if trial.state.is_finished():
                self._core.tell(point, _value_to_minimise(trial, sign), ("trial", "value"))
                self._told.add(trial.number)
            elif not self._core.history.is_taken(values.tobytes()):
                self._core.reserve(values)

    def _has_search_space(self, trial: FrozenTrial) -> bool:
        return all(
            trial.distributions.get(name) == distribution
            for name, distribution in self._search_space.items()
        )


def _value_to_minimise(trial: FrozenTrial, sign: int) -> float:
    """NaN, a failure, unless the trial is complete."""
    if trial.state != TrialState.COMPLETE or trial.value is None:
        return np.nan
    return sign * (trial.value or 0.0)  # no negative zero from the trial


def _is_stepped(distribution: Any) -> bool:
    """Whether a numeric distribution's variable counts steps from the lower bound."""
    return distribution.step is not None and not distribution.log


def _variable(distribution: Any) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))  # Optuna's choices may repeat
    if _is_stepped(distribution):
        return Integer(0, round((distribution.high - distribution.low) / distribution.step))
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log)


def _from_optuna(distribution: Any, parameter: Any) -> float:
    """The value of `_variable(distribution)` that stands for a trial's parameter."""
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(parameter))
    if _is_stepped(distribution):
        return round((parameter - distribution.low) / distribution.step)
    return parameter


def _to_optuna(distribution: Any, value: Any) -> Any:
    """The inverse of `_from_optuna`."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[value]
    if _is_stepped(distribution):
        # Rounding may carry the last step past the upper bound.
        return min(distribution.low + value * distribution.step, distribution.high)
    return value
