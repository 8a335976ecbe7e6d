"""What every model must do."""

import copy
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.surrogates.core.data import Data
from tests.support import MODELS, Q, every_model, sample, twins, wave

INTERPOLATING = [
    fs.RBF,
    fs.Kriging,
    lambda: fs.RBF("gaussian"),
    lambda: fs.RBF("hybrid"),
    lambda: fs.Kriging("matern52"),
]
interpolating = pytest.mark.parametrize("make", INTERPOLATING)


def held_fit(model, X, y):
    """A model of other data with the same scaling and hyperparameters."""
    other = copy.copy(model)
    solution = model.solution_
    return other.adopt(model.learner.fit_held(Data(X, y), solution.learned, solution.scaling))


@every_model
def test_it_learns_a_smooth_function_whatever_the_units(make):
    X, y = sample(80)
    plain = make().fit(X, y)
    assert plain.score(Q, wave(Q)) > 0.99
    for size, factor in ((np.array([1e-8, 1e9]), 1e-9), (1.0, 1e200)):
        scaled = make().fit((X + 3) * size, (y - 5) * factor).predict((Q + 3) * size)
        assert_allclose(scaled / factor + 5, plain.predict(Q), atol=1e-3)


@every_model
def test_gradient(make):
    model = make().fit(*sample())
    assert_allclose(model.gradient(Q), twins.slopes(model.predict, Q, 1e-4), atol=0.02)


@every_model
def test_several_outputs_equal_one_model_each(make):
    X, y = sample()
    both = make().fit(X, np.column_stack([y, 100 * X[:, 0] ** 3]))
    assert (both.gradient(Q).shape, both.loo_predict().shape) == ((30, 2, 2), (40, 2))
    assert_allclose(both.predict(Q)[:, 0], make().fit(X, y).predict(Q), atol=1e-4)
    assert make().fit(X, y[:, None]).predict(Q).shape == (30, 1)
    assert both.predict(Q[:0]).shape == (0, 2)


@every_model
@pytest.mark.parametrize("n", [3, 5, 30])
def test_closed_form_leave_one_out_equals_refits_with_the_same_hyperparameters(make, n):
    X, y = sample(n)
    y = y + 0.05 * np.cos(40 * X[:, 1])
    model = make().fit(X, y)
    rest = [held_fit(model, np.delete(X, i, 0), np.delete(y, i)) for i in range(n)]
    assert_allclose(
        model.loo_predict(), [other.predict(X[[i]])[0] for i, other in enumerate(rest)], atol=1e-5
    )


@every_model
def test_leave_one_out_with_refits(make):
    X, y = sample(12)
    expected = [
        make().fit(np.delete(X, i, 0), np.delete(y, i)).predict(X[[i]])[0] for i in range(12)
    ]
    assert_array_equal(make().fit(X, y).loo_predict(refit=True), expected)


@pytest.mark.parametrize("make", [*MODELS[:4], lambda: fs.Mixture(every=9)])
@pytest.mark.parametrize("first", [2, 25])
def test_update_equals_a_fit_with_the_same_hyperparameters(make, first):
    X, y = sample(30)
    y = y + 0.05 * np.cos(40 * X[:, 1])
    model = make().fit(X[:first], y[:first]).update(X[first:29], y[first:29]).update(X[29:], y[29])
    whole = held_fit(model, X, y)
    assert_allclose(model.predict(Q), whole.predict(Q), atol=1e-3)


def test_update_notices_an_input_that_starts_to_vary():
    X, y = sample()
    assert_allclose(fs.RBF().fit(X[:1], y[:1]).update(X[1:], y[1:]).predict(X), y, atol=1e-9)


@interpolating
@pytest.mark.parametrize("change", [0.0, 1.0, 30.0])
def test_a_repeated_point_gets_the_mean_of_its_values(make, change):
    X, y = sample(8)
    for model in (
        make().fit([*X, X[0]], [*y, y[0] + change]),
        make().fit(X, y).update(X[:1], y[:1] + change),
    ):
        assert model.predict(X[:1])[0] == pytest.approx(y[0] + change / 2, abs=0.01 + 0.01 * change)


@interpolating
@pytest.mark.slow
def test_a_fine_grid_with_two_points_almost_equal(make):
    X = np.indices((30, 30)).reshape(2, -1).T / 29
    X = np.vstack([X, X[77] + 1e-12])
    assert_allclose(make().fit(X, wave(X)).predict(Q), wave(Q), atol=1e-3)


@every_model
@pytest.mark.parametrize("n", [1, 9])
def test_constant_values(make, n):
    model = make().fit(sample(n)[0], np.full(n, 0.1))
    assert_allclose(model.predict(Q), 0.1, rtol=1e-12)
    if make is fs.Kriging:
        assert np.isfinite(model.predict(Q, return_std=True)[1]).all()


@every_model
def test_a_constant_input_changes_nothing(make):
    X, y = sample()
    padded = make().fit(np.insert(X, 1, 0.7, axis=1), y).predict(np.insert(Q, 1, 0.7, axis=1))
    assert_allclose(padded, make().fit(X, y).predict(Q), atol=1e-4)


@every_model
def test_an_input_that_is_constant_but_for_rounding_changes_nothing(make):
    X, y = sample()
    wobble = 20.1 + 1e-13 * np.random.default_rng(1).uniform(-1, 1, len(X))
    queries = np.insert(Q, 1, 20.1, axis=1).astype("f4")
    padded = make().fit(np.insert(X, 1, wobble, axis=1), y).predict(queries)
    assert_allclose(padded, make().fit(X, y).predict(Q), atol=1e-4)


@every_model
def test_every_form_of_array_gives_the_same_answer(make):
    X = np.random.default_rng(0).integers(100, size=(25, 2))
    y = wave(X / 100)
    locked = X.astype(float)
    locked.flags.writeable = False
    expected = make().fit(X.astype(float), y).predict(X.astype(float))
    for form in (
        X,
        X.astype("f4"),
        X.tolist(),
        np.asfortranarray(locked),
        np.repeat(locked, 2, 1)[:, ::2],
        locked,
        pd.DataFrame(X),
    ):
        assert_array_equal(make().fit(form, list(y)).predict(form), expected)


@every_model
def test_bad_data_get_errors_that_say_where(make):
    X, y = sample(10)
    with pytest.raises(ValueError, match="not fitted"):
        make().predict(X)
    with pytest.raises(ValueError, match="y has NaN or infinity in row 4"):
        make().fit(X, np.where(np.arange(10) == 4, np.nan, y))
    with pytest.raises(ValueError, match="X has NaN or infinity in row 0"):
        make().fit(X, y).predict([[np.inf, 0]])
    with pytest.raises(ValueError, match=r"\(10, 2\).*\(9,\)"):
        make().fit(X, y[:9])
    with pytest.raises(ValueError, match=r"\(10, 1\), not \(points, 2\)"):
        make().fit(X, y).predict(X[:, :1])
    with pytest.raises(ValueError, match="columns"):
        make().fit(pd.DataFrame(X, columns=["a", "b"]), y).predict(
            pd.DataFrame(X, columns=["b", "a"])
        )


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (fs.RBF("cube"), "kernel"),
        (fs.RBF(degree=0), "degree"),
        (fs.RBF(smoothing=-1), "smoothing"),
        (fs.RBF(gamma=1), "gamma"),
        (fs.Kriging(trend=2), "trend"),
        (fs.Kriging(length_scale=[1, 2, 3]), "length_scale"),
        (fs.Polynomial(4), "degree"),
        (fs.MARS(max_degree=0), "max_degree"),
        (fs.Mixture(members=[]), "members"),
        (fs.Mixture(members=["forest"]), "member"),
    ],
)
def test_bad_settings_are_named(model, name):
    with pytest.raises(ValueError, match=name):
        model.fit(*sample())


@pytest.mark.parametrize("make", [fs.RBF, fs.Kriging, fs.Mixture])
def test_a_huge_dense_fit_is_refused(make):
    with pytest.raises(ValueError, match=r"GB.*neighbors"):
        make().fit(*sample(175_000))


def test_prediction_needs_no_memory_beyond_its_output():
    model = fs.Kriging().fit(*sample())
    queries = sample(1_000_000)[0]
    model.predict(queries, return_std=True)
    tracemalloc.start()
    model.predict(queries, return_std=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16.2e6
