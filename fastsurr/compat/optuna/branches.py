"""Conditional spaces. A *branch* is a set of parameters that completed trials have had together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from fastsurr._typing import Floats, Sense
from fastsurr.compat.optuna.parameters import Parameter
from fastsurr.history.ranking import non_dominated
from fastsurr.space import Real

Names = frozenset[str]
Score = tuple[float, float]  # a violation and a value; lower is better

_PATIENCE = 4  # trials for each parameter, after which a branch without progress counts as stalled
_STALLED_SHARE = 0.2  # of its usual trials
_PROGRESS = 1e-3  # of the spread of all values
_WEIGHTINGS = 64  # of several objectives; enough to rank a few branches
_FAR = 10  # extents of the front; a worse value counts as this


def names_of(trial: FrozenTrial) -> Names:
    return frozenset(name for name, each in trial.distributions.items() if not each.single())


def branches_of(trials: Sequence[FrozenTrial]) -> dict[Names, list[FrozenTrial]]:
    branches: dict[Names, list[FrozenTrial]] = {}
    for trial in trials:
        if trial.state == TrialState.COMPLETE:
            branches.setdefault(names_of(trial), []).append(trial)
    return branches


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """From `set_constraint` or a `constraints_func`. Each holds at 0 or below."""
    if hasattr(trial, "constraints"):
        return trial.constraints
    return {str(k): value for k, value in enumerate(trial.system_attrs.get("constraints") or ())}


def next_branch(
    branches: dict[Names, list[FrozenTrial]], tries: dict[Names, int], senses: Sequence[Sense]
) -> Names:
    """The one that is furthest behind its share of the trials, given the `tries` that each has had.

    The shares fall with the square of the rank, so the best gets most and none is forgotten.
    """
    if len(branches) == 1:
        return next(iter(branches))
    scores = _scores(branches, senses)
    values = [value for each in scores.values() for _, value in each if np.isfinite(value)]
    progress = _PROGRESS * float(np.std(values or [0]))

    def served(rank: int, names: Names) -> float:
        own = scores[names]
        earlier = own[: -_PATIENCE * (len(names) + 1)]
        best = min(own)
        has_stalled = bool(earlier) and min(earlier) <= (best[0], best[1] + progress)
        # A rank says little before a branch has had a trial for each parameter.
        is_unknown = len(own) <= len(names)
        share = (_STALLED_SHARE if has_stalled else 1.0) / rank ** (1 if is_unknown else 2)
        return max(tries.get(names, 0), len(own)) / share / (len(names) + 1)

    ranked = sorted(branches, key=lambda names: min(scores[names]))
    return min(enumerate(ranked, 1), key=lambda entry: served(*entry))[1]


def _scores(
    branches: dict[Names, list[FrozenTrial]], senses: Sequence[Sense]
) -> dict[Names, list[Score]]:
    """Of each trial. With several objectives, the value is that of its branch's front so far."""
    signs = np.where(np.array(senses) == "min", 1.0, -1.0)
    trials = [trial for each in branches.values() for trial in each]
    values = signs * np.array([trial.values for trial in trials])
    violations = np.array([max([0.0, *constraints_of(trial).values()]) for trial in trials])
    if len(senses) > 1:
        values = _chebyshev(values, violations)
    scores = {}
    end = 0
    for names, each in branches.items():
        own = slice(end, end + len(each))
        end = own.stop
        # The mean of the best under each weighting is the R2 indicator of a front.
        running = values[own] if len(senses) == 1 else np.minimum.accumulate(values[own])
        scores[names] = list(zip(violations[own].tolist(), running.mean(axis=1).tolist()))
    return scores


def _chebyshev(values: Floats, violations: Floats) -> Floats:
    """(n, weightings): each row's largest weighted distance from the best of each objective."""
    counts = np.isfinite(values).all(axis=1) & (violations == 0)
    distances = np.full(values.shape, float(_FAR))
    if counts.any():
        good = values[counts]
        front = good[non_dominated(good)]
        extent = np.ptp(front if len(front) > 1 else good, axis=0)
        scaled = (good - front.min(axis=0)) / np.where(extent > 0, extent, 1.0)
        distances[counts] = np.minimum(scaled, _FAR)
    weights = np.random.default_rng(0).dirichlet(np.ones(values.shape[1]), _WEIGHTINGS)
    return (distances[:, None] * weights).max(axis=2)


def keep_within(
    names: Names, parameters: dict[str, Parameter], branches: dict[Names, list[FrozenTrial]]
) -> dict[str, Parameter]:
    """The parameters of a branch, without the values that are known to lead to another."""
    own_trials = branches.get(names, [])
    order = list(own_trials[-1].params) if own_trials else []
    kept = dict(parameters)
    for other, trials in branches.items():
        if other == names or not own_trials:
            continue
        # The switch is suggested before the branches part, and most often just before.
        parting = next((k for k, name in enumerate(order) if name in names - other), len(order))
        for name in reversed(order[:parting]):
            parameter = parameters.get(name)
            if name not in other or parameter is None or isinstance(parameter.variable, Real):
                continue
            own, barred = (_numbers(name, parameter, each) for each in (own_trials, trials))
            if own and not own & barred:
                kept[name] = kept[name].without(barred, own)
                break
    return kept


def _numbers(name: str, parameter: Parameter, trials: list[FrozenTrial]) -> set[Any]:
    return {parameter.number(trial.params[name]) for trial in trials} - {None}
