"""Several objectives. The Pareto set of two bowls is the segment between their bottoms."""

import shutil

import numpy as np
import pandas as pd
import pytest

import fastsurr as fs
from tests.support import DATA, Counted

BOX = [(-1, 2)] * 2
REFERENCE = [1, 1]
VOLUME = 5 / 6  # above the front (t^2, (1 - t)^2)


def bowls(x):
    return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2


def solve(fun=bowls, bounds=BOX, **settings):
    return fs.minimize(fun, bounds, **{"objectives": 2, "max_evals": 50, "rng": 0} | settings)


def test_the_result_is_the_pareto_set():
    result = solve()
    beaten = ((result.F[:, None] > result.F).all(axis=2)).any(axis=1)
    assert sorted(result.front) == np.flatnonzero(~beaten).tolist()
    assert np.array_equal(result.x, result.X[result.front])
    assert np.array_equal(result.fun, [bowls(x) for x in result.x])
    assert (np.diff(result.fun[:, 0]) > 0).all()
    assert 0.97 * VOLUME < result.curve(REFERENCE)[-1] < VOLUME
    assert result.hypervolume == result.curve()[-1]
    assert result.surrogate.predict([[0.5, 0]])[0] == pytest.approx([0.25, 0.25], abs=0.01)


def test_senses_and_units_change_nothing():
    plain = solve(max_evals=20)
    mixed = solve(
        lambda x: np.array(bowls(x)) * [2**-30, -(2**40)], objectives=["min", "max"], max_evals=20
    )
    most = fs.maximize(lambda x: -np.array(bowls(x)), BOX, objectives=2, max_evals=20, rng=0)
    assert np.array_equal(plain.x, mixed.x)
    assert np.array_equal(plain.fun, -most.fun)
    assert mixed.hypervolume == pytest.approx(2**10 * plain.hypervolume)


@pytest.mark.parametrize("cheap", [False, True])
@pytest.mark.slow
def test_constraints_that_leave_a_thin_strip(cheap):
    if cheap:
        result = solve(constraints={"type": "ineq", "fun": lambda x: 0.01 - abs(x[1] - 0.31)})
    else:
        result = solve(lambda x: (bowls(x), [0.3 - x[1], x[1] - 0.32]))
    assert result.success
    assert result.x[:, 1].min() > 0.3 - 1e-9
    assert result.curve([1.09, 1.09])[-1] > 0.96 * VOLUME


@pytest.mark.parametrize("failure", [np.nan, (np.nan, 1), [1, np.inf], (1e300, 1e300)])
def test_failures_and_penalties_are_kept_off_the_front(failure):
    result = solve(lambda x: failure if x[1] > 0.4 or x[0] > 1.4 else bowls(x), max_evals=60)
    assert result.fun.max() < 10
    assert result.curve(REFERENCE)[-1] > 0.9 * VOLUME


def test_nothing_feasible_and_no_value():
    result = solve(lambda x: (bowls(x), [1 + x @ x]), max_evals=25)
    assert not result.success
    assert result.maxcv == pytest.approx(1, abs=0.01)
    assert result.x.shape == (1, 2)
    assert result.hypervolume == 0
    result = solve(lambda x: np.nan, max_evals=8)
    assert (result.success, result.fun.shape, result.hypervolume) == (False, (0, 2), 0)


def test_mixed_variables():
    def fun(x):
        return np.add(bowls([x["n"] / 10, x["y"]]), x["kind"] != "b")

    bounds = {"n": fs.Integer(-10, 20), "y": (-1, 2), "kind": fs.Choice(["a", "b", "c"])}
    result = solve(fun, bounds, max_evals=70)
    assert {x["n"] for x in result.x if x["kind"] == "b"} >= set(range(1, 10))


def test_under_noise_the_models_choose_the_front():
    rng = np.random.default_rng(0)
    result = solve(lambda x: rng.normal(bowls(x), 0.1), noisy=True, max_evals=80)
    truth = np.array([bowls(x) for x in result.x])
    assert np.abs(result.fun - truth).mean() < 0.5 * np.abs(result.F[result.front] - truth).mean()
    assert np.median(np.abs(result.x[:, 1])) < 0.1


def test_wide_batches_spread_over_the_front():
    optimizer = fs.Optimizer(BOX, objectives=2, rng=0)
    for _ in range(5):
        X = optimizer.ask(32)
        optimizer.tell(X, pd.DataFrame(map(bowls, X)))
    assert optimizer.result().curve(REFERENCE)[-1] > 0.99 * VOLUME


def test_six_objectives():
    corners = np.random.default_rng(0).random((6, 3))
    result = solve(lambda x: np.square(x - corners).sum(axis=1), [(-2, 3)] * 3, objectives=6)
    assert len(result.x) > 30
    assert np.mean(np.abs(result.x - 0.5).max(axis=1) < 0.6) > 0.8


def test_a_tuple_that_could_be_rows_or_columns_is_refused():
    with pytest.raises(ValueError, match="rows or columns"):
        fs.Optimizer(BOX, objectives=2).tell([[0, 0], [1, 1]], ([1, 2], [3, 4]))


def test_a_penalty_in_one_objective_is_no_trade_off():
    result = solve(lambda x: [1 - x[0], 1e30 if x[0] > 0.6 else x.sum()], [(0, 1)] * 2)
    assert result.fun.max() < 2
    assert len(result.x) > 20


@pytest.mark.slow
def test_a_long_run_goes_on_filling_real_gaps():
    result = solve(lambda x: [x[0], 1 - x[0] + x[1]], [(0, 1)] * 2, max_evals=200)
    assert np.mean(np.diff(result.fun[:, 0]) < 1e-4) < 0.05


def test_a_journal_resumes(tmp_path):
    fun = Counted(lambda x: np.nan if x[1] > 1.4 else (bowls(x), [x[0] - 1.5]))
    solve(fun, max_evals=12, checkpoint=tmp_path / "j")
    resumed = solve(fun, max_evals=20, checkpoint=tmp_path / "j")
    assert len(fun.points) == 20
    assert np.array_equal(resumed.X, solve(fun, max_evals=20).X)
    with pytest.raises(ValueError, match="do not fit this goal"):
        solve(fun, objectives=3, checkpoint=tmp_path / "j")


def test_a_stored_journal_of_two_objectives_opens(tmp_path):
    path = shutil.copy(DATA / "formats/journal-1-objectives.jsonl", tmp_path)
    result = solve(lambda x: 1 / 0, max_evals=8, checkpoint=path)
    assert np.array_equal(result.F, [bowls(x) for x in result.X])


@pytest.mark.parametrize(
    "settings",
    [{"objectives": wrong} for wrong in (0, 7, "min", ["min", "up"], [])]
    + [{"target": 0}]
    + [{"method": name} for name in fs.methods.NAMES if name != "auto"],
)
def test_refused_before_any_evaluation(settings):
    with pytest.raises((ValueError, TypeError), match="objective"):
        solve(lambda x: 1 / 0, **settings)


def test_the_wrong_number_of_values_is_explained():
    with pytest.raises(ValueError, match="3 real numbers"):
        solve(objectives=3)
    with pytest.raises(ValueError, match="objectives="):
        solve(lambda x: [1, 2], objectives=1)
