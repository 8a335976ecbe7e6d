"""Validation that no row can flatter, and intervals for new measurements."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

import fastsurr as fs
from fastsurr.surrogates.core import folds
from fastsurr.surrogates.validation import half_width
from tests.support import every_model, measured, sample, seeds, wave


@given(seeds, st.integers(4, 90))
def test_repeats_and_groups_share_a_fold_and_every_row_has_one(seed, n):
    rng = np.random.default_rng(seed)
    points = rng.integers(n, size=(n, 1)).astype(float)
    groups = rng.integers(2 * n, size=n)
    held_out = folds.split(folds.inseparable(points, groups), rng)
    assert sorted(np.concatenate(held_out)) == list(range(n))
    for rows in held_out:
        assert not set(points[rows, 0]) & set(np.delete(points[:, 0], rows))
        assert not set(groups[rows]) & set(np.delete(groups, rows))


@every_model
def test_copies_of_a_row_do_not_give_it_away(make):
    X = np.repeat(sample(30)[0], 3, axis=0)
    noise = np.repeat(np.random.default_rng(1).normal(size=30), 3)
    assert fs.validate(make(), X, noise).r2 < 0.1


def test_groups_leave_together():
    """Each batch has an offset that its neighbours in the inputs give away."""
    rng = np.random.default_rng(0)
    batch = np.repeat(np.arange(20), 5)
    X = rng.random((20, 2))[batch] + 1e-3 * rng.random((100, 2))
    y = rng.normal(size=20)[batch]
    nearest = KNeighborsRegressor(1)
    assert fs.validate(nearest, X, y).r2 > 0.9
    assert fs.validate(nearest, X, y, groups=[f"lot {k}" for k in batch]).r2 < 0
    assert fs.fit(X, y, groups=batch).validation_.r2 < 0.2
    assert not hasattr(nearest, "n_features_in_")


@every_model
def test_a_rows_prediction_does_not_depend_on_its_value(make):
    X, y = measured(40)
    changed = y + 5 * (np.arange(40) == 7)
    before, after = (fs.validate(make(), X, values).predictions for values in (y, changed))
    assert before[7] == after[7]
    assert not np.array_equal(before, after)


def test_the_figures_are_scikit_learns():
    X, y = measured(50)
    Y = np.column_stack([y, 1e3 * y**2])
    found = fs.validate(fs.Polynomial(1), X, Y)
    assert_allclose(found.predictions, fs.validate(LinearRegression(), X, Y).predictions)
    each = {"multioutput": "raw_values"}
    assert_allclose(found.rmse, metrics.root_mean_squared_error(Y, found.predictions, **each))
    assert_allclose(found.r2, metrics.r2_score(Y, found.predictions, **each))
    assert found.max_error[1] == metrics.max_error(Y[:, 1], found.predictions[:, 1])


@every_model
def test_a_models_own_validation_is_that_of_validate_and_follows_its_data(make):
    X, y = measured(30)
    model = make().fit(X[:25], y[:25])
    assert_array_equal(
        model.validation_.predictions, fs.validate(model, X[:25], y[:25]).predictions
    )
    assert len(model.update(X[25:], y[25:]).validation_.predictions) == 30


@every_model
@pytest.mark.filterwarnings("ignore:Rows .* have nearly the same inputs")
@pytest.mark.parametrize("level", [0.5, 0.95])
def test_intervals_hold_new_measurements_as_often_as_they_say(make, level):
    new_points, new_values = measured(2000, seed=9)
    shares = []
    for seed in range(4):
        lower, upper = make().fit(*measured(100, seed=seed)).predict_interval(new_points, level)
        shares.append(np.mean((lower <= new_values) & (new_values <= upper)))
    assert np.mean(shares) == pytest.approx(level, abs=0.04 if level > 0.9 else 0.08)


@pytest.mark.parametrize("n", [3, 10, 19, 100])
def test_the_half_width_covers_a_new_error_however_few_there_were(n):
    errors = np.random.default_rng(0).normal(size=(n + 1, 20_000))
    assert 0.945 < np.mean(np.abs(errors[-1]) <= half_width(errors[:-1], 0.95)) < 0.97


def test_an_interval_model_is_validated_by_its_own_bounds():
    X, y = sample(40)
    assert fs.validate(fs.IntervalModel([(-6, 6)] * 2, learn=False), X, y).coverage == 1


def test_what_cannot_be_validated_is_refused():
    X, y = sample(10)
    with pytest.raises(ValueError, match="at least 2 separate groups"):
        fs.validate(fs.RBF(), X, y, groups=["a"] * 10)
    with pytest.raises(ValueError, match="no label in row 3"):
        fs.validate(fs.RBF(), X, y, groups=[0, 1, 2, None, *range(6)])
    with pytest.raises(TypeError, match=r"such as fs.Kriging\(\)"):
        fs.validate(fs.Kriging, X, y)
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        fs.RBF().fit(X, wave(X)).predict_interval(X, 95)


@pytest.mark.parametrize(("n", "d"), [(20, 5), (30, 20)])
@pytest.mark.filterwarnings("ignore:.* lie far outside")
def test_the_intervals_of_an_overfitted_kriging_are_widened(n, d):
    shares = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.random((n + 500, d))
        y = np.sin(4 * X[:, 0]) + X[:, 1] ** 2 + 0.2 * rng.normal(size=len(X))
        lower, upper = fs.Kriging().fit(X[:n], y[:n]).predict_interval(X[n:])
        shares.append(np.mean((lower <= y[n:]) & (y[n:] <= upper)))
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("model", [fs.Polynomial(), fs.Kriging()])
def test_intervals_warn_far_outside_the_data(model):
    with pytest.warns(UserWarning, match="1 of the points, the first in row 1, lie far outside"):
        model.fit(*sample()).predict_interval([[0.5, 1.1], [0.5, 2.0]])


@pytest.mark.parametrize(("n", "waves", "noise"), [(120, 18, 0.05), (400, 5, 0.2)])
def test_intervals_fit_the_chosen_model_when_the_folds_chose_others(n, waves, noise):
    rng = np.random.default_rng(0)
    X, P = rng.random((n, 2)), rng.random((1000, 2))
    model = fs.fit(X, np.sin(waves * X).sum(axis=1) + noise * rng.normal(size=n))
    lower, upper = model.predict_interval(P)
    new = np.sin(waves * P).sum(axis=1) + noise * rng.normal(size=len(P))
    assert 0.9 < np.mean((lower <= new) & (new <= upper)) < 0.999
    assert model.validation_.coverage > 0.9
