"""The sampler, inside Optuna."""

import pickle

import numpy as np
import optuna
import pytest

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
