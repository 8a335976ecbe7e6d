"""`fs.fit`: the choice of a model, and the truth of what it claims."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.surrogates.tabular.description import describe, warnings_about
from tests.support import Q, measured, sample, twins, wave


def alloys(n, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "heat": rng.uniform(300, 900, n),
            "metal": rng.choice(["steel", "brass", "tin"], n),
            "coated": rng.random(n) < 0.5,
            "line": pd.Categorical(rng.choice([1, 2, 7], n)),
        }
    )
    factor = frame.metal.map({"steel": 3.0, "brass": 1.0, "tin": -2.0})
    return frame, (factor * np.sin(frame.heat / 200) + frame.coated).to_numpy(float)


def test_smooth_data_get_kriging_and_lose_nothing_by_the_choice():
    X, y = sample(60)
    model = fs.fit(X, y)
    assert isinstance(model, fs.Kriging)
    assert_allclose(model.predict(Q), wave(Q), atol=1e-3)
    assert not warnings_about(model.validation_)


def test_kinks_among_idle_inputs_get_a_better_model_than_smooth_kriging():
    def kinked(X):
        return 4 * np.maximum(X[:, 0] - 0.6, 0) - 3 * np.abs(X[:, 1] - 0.3)

    X, queries = np.split(np.random.default_rng(0).random((400, 6)), [200])
    chosen, smooth = (
        np.std(fit(X, kinked(X)).predict(queries) - kinked(queries))
        for fit in (fs.fit, fs.Kriging("matern52").fit)
    )
    assert chosen < 0.6 * smooth


def test_an_output_over_many_decades_gets_a_logarithm(tmp_path):
    X, y = sample(60)
    model = fs.fit(X, np.exp(8 * y))
    assert "logarithm" in describe(model)
    assert_allclose(model.predict(Q), np.exp(8 * wave(Q)), rtol=0.01)
    assert_allclose(model.gradient(Q), twins.slopes(model.predict, Q, 5e-4), rtol=0.02)
    assert (model.predict_interval(Q)[0] > 0).all()
    with pytest.raises(ValueError, match="not positive in row 0"):
        model.update(Q[:1], [-1.0])


def test_the_claimed_error_and_coverage_hold_on_new_measurements():
    new_points, new_values = measured(2000, seed=9)
    claims = []
    for seed in range(4):
        X = np.repeat(sample(40, seed=seed)[0], 3, axis=0)
        model = fs.fit(X, wave(X) + 0.1 * np.random.default_rng(seed).normal(size=120))
        lower, upper = model.predict_interval(new_points)
        true_error = np.sqrt(np.mean((model.predict(new_points) - new_values) ** 2))
        covered = np.mean((lower <= new_values) & (new_values <= upper))
        claims.append([model.validation_.rmse / true_error, covered, model.validation_.coverage])
    assert_allclose(np.mean(claims, axis=0), [1, 0.95, 0.95], rtol=0.08)


def test_the_choice_never_sees_the_rows_that_score_it():
    X, y = measured(40)
    before, after = (fs.fit(X, y + shift * (np.arange(40) == 7)) for shift in (0, 5))
    assert before.validation_.predictions[7] == after.validation_.predictions[7]


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_is_reported_as_such(seed):
    rng = np.random.default_rng(seed)
    validation = fs.fit(rng.random((50, 8)), rng.normal(size=50)).validation_
    assert validation.r2 < 0.15
    assert "explains little" in warnings_about(validation)[0]


def test_categories_in_any_form_of_table():
    frame, y = alloys(120)
    new, true = alloys(50, seed=1)
    model = fs.fit(frame, y)
    assert model.categories_ == [None, ["brass", "steel", "tin"], None, [1, 2, 7]]
    assert_allclose(model.predict(new), true, atol=0.02)
    for form in (new[new.columns[::-1]], new.to_dict("list"), new.values.tolist()):
        assert_array_equal(model.predict(form), model.predict(new))
    assert_array_equal(np.isnan(model.gradient(new)[0]), [False, True, False, True])
    assert len(model.update(new, true).X_train_) == 170
    with pytest.raises(ValueError, match="'gold' in row 0; the model knows 'brass'"):
        model.predict(new.assign(metal="gold"))


def test_each_output_gets_its_own_model_and_all_are_stored(tmp_path):
    frame, y = alloys(60)
    model = fs.fit(frame, pd.DataFrame({"plain": y, "wide": np.exp(3 * y)}))
    assert model.logarithmic == [False, True]
    model.save(tmp_path / "m")
    for other in (fs.load(tmp_path / "m"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(other.predict_interval(frame), model.predict_interval(frame))
        assert_array_equal(other.validation_.rmse, model.validation_.rmse)


def test_known_noise_is_used():
    X, y = measured(40)
    assert_array_equal(
        fs.fit(X, y, noise=0.01).predict(Q), fs.Kriging("auto").fit(X, y, noise=0.01).predict(Q)
    )


@pytest.mark.parametrize("n", [2, 3, 10])
@pytest.mark.parametrize("slope", [0.0, 1e-9, 1e200])
def test_tiny_and_constant_tables(n, slope):
    X = np.arange(n)[:, None]
    model = fs.fit(X, slope * X[:, 0])
    assert_allclose(model.predict(X), slope * X[:, 0], atol=1e-3 * slope)
    assert np.isfinite([*model.predict_interval(X), model.validation_.predictions]).all()


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([f"sample {k}" for k in range(20)], "20 different values in 20 rows"),
        ([*range(19), "n/a"], "'n/a' in row 19, among numbers"),
        (["a", "b"] * 9 + ["a", None], "no value in row 19"),
        ([1.0] * 19 + [np.nan], "NaN or infinity in row 19"),
        (pd.date_range("2020", periods=20), "holds times"),
    ],
)
def test_a_column_that_cannot_be_an_input_is_named(column, message):
    with pytest.raises(ValueError, match=f"Column 'odd' of X.*{message}"):
        fs.fit(pd.DataFrame({"x": np.arange(20), "odd": column}), np.arange(20))


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_grows_with_the_value_gets_a_logarithm(seed):
    X, y = measured(60, seed)
    assert "logarithm" in describe(fs.fit(X, np.exp(3 * y)))


def test_outputs_and_rows_in_another_order_are_noticed():
    frame, y = alloys(30)
    outputs = pd.DataFrame({"a": y, "b": y**2})
    for table in (frame, frame[["heat"]]):
        model = fs.fit(table, outputs)
        for method in (model.score, model.update):
            with pytest.raises(ValueError, match="y has the columns"):
                method(table, outputs[["b", "a"]])
    with pytest.warns(UserWarning, match="same index in different orders"):
        fs.fit(frame, outputs.a[::-1])
