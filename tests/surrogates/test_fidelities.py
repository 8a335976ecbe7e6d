"""Co-Kriging."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from tests.support import Q, sample, twins


def costly(X):
    return np.sin(7 * X[:, 0]) * np.cos(5 * X[:, 1]) + X[:, 0]


def cheap(X):
    return 0.5 * costly(X) + 0.3 * X[:, 1] ** 2 - 2


def levels(nested, sizes=(70, 12), seed=0):
    low = fs.designs.maximin_lhs(sizes[0], 2, rng=seed)
    high = fs.designs.maximin_lhs(sizes[1], 2, rng=seed + 100)
    low = np.vstack([low, high]) if nested else low
    return [low, high], [cheap(low), costly(high)]


@pytest.mark.parametrize("nested", [False, True])
def test_cheap_data_cut_the_error_and_the_factor_is_found(nested):
    X, y = levels(nested)
    model = fs.CoKriging().fit(X, y)
    alone = fs.Kriging().fit(X[1], y[1])
    assert np.std(model.predict(Q) - costly(Q)) < 0.05 * np.std(alone.predict(Q) - costly(Q))
    assert model.rho_ == pytest.approx([2], abs=0.02)
    assert model.validation_.r2 > 0.99
    assert_allclose(model.gradient(Q), twins.slopes(model.predict, Q, 1e-4), atol=0.01)


@pytest.mark.filterwarnings("ignore:Level 1 has 4")
def test_forrester_sobester_and_keanes_example():
    def high(x):
        return (6 * x - 2) ** 2 * np.sin(12 * x - 4)

    many, few, grid = np.linspace(0, 1, 11), np.array([0, 0.4, 0.6, 1]), np.linspace(0, 1, 101)
    values = [0.5 * high(many) + 10 * (many - 0.5) - 5, high(few)]
    predicted = fs.CoKriging().fit([many[:, None], few[:, None]], values).predict(grid[:, None])
    assert np.std(predicted - high(grid)) < 0.02 * high(grid).std()


@pytest.mark.parametrize("nested", [False, True])
def test_the_deviation_carries_that_of_the_cheap_level(nested):
    queries = sample(400, seed=5)[0]
    shares = []
    for seed in range(5):
        X, y = levels(nested, (25, 12), seed)
        model = fs.CoKriging().fit(X, y)
        lower, upper = model.predict_interval(queries)
        shares.append(np.mean((lower <= costly(queries)) & (costly(queries) <= upper)))
    assert np.mean(shares) > 0.85


def test_three_levels_with_two_outputs_save_and_load(tmp_path):
    X = [pd.DataFrame(sample(n, seed=n)[0], columns=["a", "b"]) for n in (90, 25, 8)]
    functions = [cheap, lambda X: costly(X) + 0.2 * X[:, 0], costly]
    y = [np.outer(function(each.values), [1, -3]) for function, each in zip(functions, X)]
    model = fs.CoKriging().fit(X, y)
    assert_allclose(model.predict(Q), np.outer(costly(Q), [1, -3]), atol=0.05)
    assert model.rho_.shape == (2, 2)
    model.save(tmp_path / "m")
    for other in (fs.load(tmp_path / "m"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(other.predict(Q, True), model.predict(Q, True))
        assert list(other.feature_names_in_) == ["a", "b"]


@pytest.mark.parametrize("useless", [np.zeros(40), np.random.default_rng(0).normal(size=40)])
def test_a_useless_cheap_level_does_little_harm(useless):
    X, y = sample(30)
    model = fs.CoKriging().fit([sample(40, seed=3)[0], X], [useless, y])
    assert_allclose(model.predict(Q), fs.Kriging().fit(X, y).predict(Q), atol=0.01)


def test_bad_levels_are_named():
    X, y = levels(nested=False)
    with pytest.raises(ValueError, match="two or more levels"):
        fs.CoKriging().fit(X[0], y[0])
    with pytest.raises(ValueError, match="At level 1: y has NaN"):
        fs.CoKriging().fit(X, [y[0], y[1] * np.nan])
    with pytest.raises(ValueError, match="same inputs and outputs"):
        fs.CoKriging().fit([X[0][:, :1], X[1]], y)
    with pytest.raises(ValueError, match="not fitted"):
        fs.CoKriging().predict(Q)


def test_a_costly_level_that_cannot_show_its_difference_is_warned_of():
    cheap, values = sample(30)
    with pytest.warns(UserWarning, match="Level 1 has fewer than 3 different points"):
        fs.CoKriging().fit([cheap, cheap[[0, 1, 1]]], [values, values[[0, 1, 1]]])
    on_a_line = np.column_stack([cheap[:8, 0], np.full(8, 0.5)])
    with pytest.warns(UserWarning, match=r"Level 1 never varies the inputs \[1\]"):
        fs.CoKriging().fit([cheap, on_a_line], [values, values[:8]])


@pytest.mark.parametrize("count", [3, 5])
def test_few_costly_points_are_warned_of_unless_rho_explains_them(count):
    cheap = np.linspace(0, 1, 40)[:, None]
    costly = np.random.default_rng(0).random((count, 1))
    below, at_costly = np.sin(8 * cheap[:, 0]), np.sin(8 * costly[:, 0])
    with pytest.warns(UserWarning, match=f"Level 1 has {count} different points and needs about 6"):
        fs.CoKriging().fit([cheap, costly], [below, 2 * at_costly + np.cos(9 * costly[:, 0])])
    with warnings.catch_warnings(action="error"):
        fs.CoKriging().fit([cheap, cheap[::10]], [below, 2 * below[::10] + 1])
