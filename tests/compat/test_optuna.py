"""The sampler, inside Optuna."""

import pickle

import numpy as np
import optuna
import pytest
from optuna.testing.pytest_samplers import (
    BasicSamplerTestCase,
    MultiObjectiveSamplerTestCase,
    RelativeSamplerTestCase,
)

from fastsurr.compat.optuna import Sampler
from tests.support import Counted

optuna.logging.set_verbosity(optuna.logging.ERROR)


def objective(trial):
    value = (trial.suggest_float("x", -5, 5) - 1) ** 2 + (
        np.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 3
    ) ** 2
    value += (trial.suggest_float("step", 0, 1, step=0.1) - 0.3) ** 2 + (
        trial.suggest_int("even", 0, 10, step=2) - 4
    ) ** 2
    value += np.log(trial.suggest_int("size", 1, 1000, log=True) / 8) ** 2 + trial.suggest_int(
        "fixed", 0, 0
    )
    return -value - (trial.suggest_categorical("kind", ["a", None, 3]) is not None)


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_optuna_with_every_kind_of_parameter(n_jobs):
    study = optuna.create_study(direction="maximize", sampler=Sampler(seed=0))
    study.optimize(objective, 110, n_jobs=n_jobs)
    assert study.best_value > -0.1
    assert study.best_params["kind"] is None


def test_optuna_with_failed_and_running_trials_and_a_reloaded_study(tmp_path):
    def fun(trial):
        x = counted(np.array([trial.suggest_float(name, 0, 1) for name in "ab"]))
        return x if x < 0.4 else 1 / 0

    storage = f"sqlite:///{tmp_path}/db"
    counted = Counted()
    study = optuna.create_study(storage=storage, study_name="s", sampler=Sampler(seed=0))
    study.optimize(fun, 10, catch=ZeroDivisionError)
    fun(study.ask())
    study = optuna.load_study(
        storage=storage, study_name="s", sampler=pickle.loads(pickle.dumps(study.sampler))
    )
    study.optimize(fun, 25, catch=ZeroDivisionError)
    assert study.best_value < 1e-5
    assert len(np.unique(counted.points, axis=0)) == 36


class TestOptunasOwn(BasicSamplerTestCase, RelativeSamplerTestCase, MultiObjectiveSamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return Sampler


def optimised(fun, trials, seed=0, **settings):
    study = optuna.create_study(sampler=Sampler(seed=seed, **settings))
    study.optimize(fun, trials)
    return study


def point_of(trial, names="abc", low=-2.0, high=2.0):
    return np.array([trial.suggest_float(name, low, high) for name in names])


@pytest.mark.parametrize("by_function", [False, True])
def test_constraints_are_modelled(by_function):
    def fun(trial):
        x = point_of(trial)
        if not by_function:
            trial.set_constraint("ball", x @ x - 1)
        return x.sum()

    def ball(trial):
        return [sum(value**2 for value in trial.params.values()) - 1]

    study = optimised(fun, 45, constraints_func=ball if by_function else None)
    assert study.best_value == pytest.approx(-(3**0.5), abs=1e-3)


def test_trials_that_are_pruned_half_way_are_steered_away_from():
    def fun(trial):
        a = trial.suggest_float("a", 0, 1)
        if a > 0.4:
            raise optuna.TrialPruned
        return (a - 0.3) ** 2 + (trial.suggest_float("b", 0, 1) - 0.6) ** 2

    study = optimised(fun, 50)
    assert sum(trial.value is None for trial in study.trials) < 20
    assert study.best_value < 1e-6


def test_a_widened_range_keeps_the_data_and_a_dependent_one_is_searched():
    study = optimised(lambda trial: np.square(point_of(trial) - 3).sum(), 10)
    study.optimize(lambda trial: np.square(point_of(trial, high=5) - 3).sum(), 25)
    assert study.best_value < 1e-4

    def nested(trial):
        a = trial.suggest_float("a", 1, 3)
        return (a - 2) ** 2 + (trial.suggest_float("b", 0, a) - 1.5) ** 2

    assert optimised(nested, 40).best_value < 1e-3


def conditional(trial):
    shared = (trial.suggest_float("rate", -3, 3) - 1) ** 2
    kind = trial.suggest_categorical("kind", ["tree", "net", "line"])
    if kind == "line":
        return shared + 1.5
    if kind == "tree":
        return shared + 0.7 + np.square(point_of(trial, ["depth", "leaf"]) - 0.5).sum()
    widths = point_of(trial, [f"width {k}" for k in range(trial.suggest_int("layers", 1, 3))])
    return shared + np.square(widths + 1).sum() + abs(len(widths) - 2) / 2


def test_a_conditional_space_ends_far_below_random_search():
    regrets = []
    for seed in range(5):
        random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        random.optimize(conditional, 100)
        regrets.append([optimised(conditional, 100, seed).best_value, random.best_value])
    ours, theirs = np.mean(regrets, axis=0)
    assert ours < 0.5 * theirs


def test_a_space_past_the_limits_is_modelled_in_part():
    def fun(trial):
        trial.suggest_int("seed", 0, 2**63 - 1)
        trial.suggest_categorical("name", range(250))
        return np.square(point_of(trial, map(str, range(210)))).sum()

    with pytest.warns(UserWarning, match=r"are random: \['seed', 'name', "):
        study = optimised(fun, 3)
    assert [study.trials[1].params[str(k)] for k in range(200)] == [0] * 200


def test_workers_that_are_half_way_through_their_suggestions_get_different_points():
    storage = optuna.storages.InMemoryStorage()
    first = optuna.create_study(storage=storage, study_name="s", sampler=Sampler(seed=0))
    first.optimize(lambda trial: np.square(point_of(trial) - 1).sum(), 12)
    trials = [
        optuna.load_study(storage=storage, study_name="s", sampler=Sampler(seed=0)).ask()
        for _ in range(4)
    ]
    points = [[trial.suggest_float(name, -2, 2) for trial in trials] for name in "abc"]
    assert np.unique(points, axis=1).shape == (3, 4)


def test_a_sampler_starts_afresh_on_a_new_study_of_the_same_name():
    sampler = Sampler(seed=0)
    for best in (-1, 1):
        study = optuna.create_study(study_name="s", sampler=sampler)
        study.optimize(lambda trial, best=best: np.square(point_of(trial) - best).sum(), 30)
        assert study.best_value < 1e-4


def test_two_directions_with_a_constraint_pruning_and_failures():
    def fun(trial):
        a = trial.suggest_float("a", 0, 1)
        if a > 0.9:
            raise optuna.TrialPruned
        b = trial.suggest_float("b", 0, 1)
        trial.set_constraint("b", 0.3 - b)
        return (a + b, a - b) if b < 0.9 else 1 / 0

    study = optuna.create_study(directions=["minimize", "maximize"], sampler=Sampler(seed=0))
    study.optimize(fun, 45, catch=ZeroDivisionError)
    a, b = np.array([list(trial.params.values()) for trial in study.best_trials]).T
    assert (np.abs(b - 0.3) < 0.01).sum() >= 15  # the Pareto set is the line b = 0.3
    assert np.ptp(a) > 0.7


def test_the_branch_with_the_better_front_gets_most_trials():
    def fun(trial):
        kind = trial.suggest_categorical("kind", ["poor", "good"])
        x = trial.suggest_float(kind, 0, 1)
        return x, x**0.5 - (kind == "poor")

    study = optuna.create_study(directions=["minimize", "maximize"], sampler=Sampler(seed=0))
    for kind in ("poor", "good"):
        study.enqueue_trial({"kind": kind})
    study.optimize(fun, 30)
    assert sum("good" in trial.params for trial in study.trials) >= 20


def test_six_directions_are_modelled_and_seven_are_random():
    def study_of(count, **settings):
        sampler = Sampler(seed=0, **settings)
        study = optuna.create_study(directions=["minimize"] * count, sampler=sampler)
        study.optimize(lambda trial: [np.square(point_of(trial, "ab") - 1).sum()] * count, 20)
        return study

    assert study_of(6).best_trials[0].values[0] < 1e-2
    with pytest.warns(UserWarning, match="has 7, so all parameters are random"):
        assert not any(trial.system_attrs for trial in study_of(7).trials)
    with pytest.raises(ValueError, match="cannot honour several objectives"):
        study_of(2, method="dst")
