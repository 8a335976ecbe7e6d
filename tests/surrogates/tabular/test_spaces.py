"""The models of a result and of a sweep are like any other, in the user's names and units."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs

OPTIONS = {
    "words": ["tin", "zinc", "lead"],
    "tuples": [(1, 2), (3, 4), None],
    "functions": [math.sin, np.cos, pickle.loads, pytest.approx],
    "arrays": [np.zeros(2), np.ones(2)],
}


@pytest.fixture(params=["result", "runs"])
def model_of(request):
    def build(fun, bounds):
        if request.param == "runs":
            return fs.sweep(fun, bounds, n=32, rng=0).surrogate
        starts = fs.sweep(fun, bounds, n=32, rng=0).X
        return fs.minimize(fun, bounds, x0=starts, max_evals=34, rng=0).surrogate

    return build


def with_saved(model, folder):
    model.save(folder / "model")
    return model, fs.load(folder / "model")


@pytest.mark.parametrize("log", [False, True])
def test_names_scales_and_fixed_variables(model_of, log, tmp_path):
    bounds = {"rate": fs.Real(1, 10, log=log), "fixed": (2, 2), "a": (0, 5)}
    fitted = model_of(lambda x: math.log(x["rate"]) + 3 * x["a"], bounds)
    point = {"a": 1.0, "fixed": 2, "rate": 4.0}
    value = math.log(4) + 3
    for model in with_saved(fitted, tmp_path):
        for form in (point, [point], pd.DataFrame([point]), pd.Series(point), [4, 2, 1]):
            assert_allclose(model.predict(form), [value], atol=0.02)
        assert_allclose(model.gradient(point)[0, [0, 2]], [0.25, 3], atol=0.03)
        assert_allclose(model.predict_interval(point), [[value], [value]], atol=0.3)
        assert_allclose(model.loo_predict(), model.y_train_, atol=0.5)
        assert model.validation_.r2 > 0.99
        for wrong in ({"a": 1, "rate": 4}, pd.Series({"a": 1, "rate": 4, "b": 2})):
            with pytest.raises(ValueError, match="fitted on"):
                model.predict(wrong)


@pytest.mark.parametrize("kind", OPTIONS)
def test_options_of_any_type(model_of, kind, tmp_path):
    choice = fs.Choice(OPTIONS[kind])
    fitted = model_of(lambda x: x["a"] + choice.index(x["kind"]), {"a": (0, 1), "kind": choice})
    points = [{"kind": option, "a": 0.5} for option in choice.options]
    for model in with_saved(fitted, tmp_path):
        assert_allclose(model.predict(points), 0.5 + np.arange(len(points)), atol=0.05)
        assert_allclose(model.predict(points[1]), [1.5], atol=0.05)
    assert fs.sensitivity(fitted, {"kind": choice, "a": (0, 1)}).first_order.max() > 0.7


def test_options_with_equal_labels(tmp_path):
    choice = fs.Choice([1, True, "1"])
    model = fs.minimize(lambda x: choice.index(x["kind"]), {"kind": choice}, rng=0).surrogate
    assert_allclose(model.predict({"kind": choice.options}), [0, 1, 2], atol=0.01)
    assert len(set(with_saved(model, tmp_path)[1].categories_[0])) == 3


def test_standard_deviations_of_several_objectives():
    bounds = {"a": (0, 1), "kind": fs.Choice(["tin", "zinc"])}
    result = fs.minimize(
        lambda x: [np.sin(9 * x["a"]), len(x["kind"]) - x["a"]],
        bounds,
        objectives=2,
        max_evals=10,
        rng=0,
    )
    points = [{"a": a, "kind": "tin"} for a in (0.11, 0.52, 0.93)]
    means, deviations = result.surrogate.predict(points, return_std=True)
    _, covariances = result.surrogate.predict(points, return_cov=True)
    assert means.shape == deviations.shape == (3, 2)
    assert_allclose(np.diagonal(covariances).T, deviations**2, atol=1e-6)


@pytest.mark.parametrize("variable", [(2, 2), fs.Real(2, 2, log=True), fs.Choice([2])])
def test_every_variable_is_fixed(variable):
    model = fs.minimize(lambda x: 7.0, {"a": variable}).surrogate
    assert_allclose(model.predict({"a": 2}), [7])


def test_a_fixed_variable_has_no_effect():
    result = fs.minimize(lambda x: x["a"] ** 2, {"a": (-1, 1), "b": (2, 2)}, max_evals=9, rng=0)
    first, second = result.surrogate.predict([{"a": 0.5, "b": 2}, {"a": 0.5, "b": 50}])
    assert first == pytest.approx(second)
