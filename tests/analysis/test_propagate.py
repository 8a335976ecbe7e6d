"""Distributions of outputs, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import fastsurr as fs
from fastsurr.analysis import propagate


@pytest.mark.slow
def test_a_model_of_a_logarithm_gives_a_lognormal():
    runs = fs.sweep(lambda x: np.exp(x[0] + x[1]), [(-2, 2), (-2, 2)], n=40, rng=0)
    found = propagate(runs, [stats.norm(0, 0.3), stats.Normal(sigma=0.4)])
    truth = stats.lognorm(0.5)
    np.testing.assert_allclose([found.mean, found.std], [truth.mean(), truth.std()], rtol=2e-3)
    np.testing.assert_allclose(found.quantile([0.1, 0.99]), truth.ppf([0.1, 0.99]), rtol=5e-3)
    between = truth.cdf(2) - truth.cdf(1)
    assert found.probability(above=1, below=2) == pytest.approx(between, abs=1e-3)
    assert found.mean_interval[0] < truth.mean() < found.mean_interval[1]
    assert found.std_interval[0] < truth.std() < found.std_interval[1]


def test_a_function_gets_whole_numbers_and_gives_several_outputs():
    def fun(x):
        return {"count": len(range(x["n"])), "word": len(x["word"])}

    found = propagate(fun, {"n": stats.binom(10, 0.3), "word": "four"}, n=4096)
    np.testing.assert_allclose([found.mean, found.std], [[3, 4], [2.1**0.5, 0]], atol=3e-3)
    with pytest.warns(UserWarning, match="not resolved"):
        chances = found.probability(above=[3, 4])
    np.testing.assert_allclose(chances, [stats.binom(10, 0.3).sf(3), 0], atol=1e-3)
    assert found.quantile(0.5).tolist() == [3, 4] and "count" in repr(found)
    for bad in ({}, {"above": 2, "below": 1}, {"above": np.nan}, {"below": [1, 2, 3]}):
        with pytest.raises((TypeError, ValueError), match=r"above|below"):
            found.probability(**bad)
    with pytest.raises(ValueError, match="q must"):
        found.quantile(95)


def test_at_one_point_the_interval_is_that_of_the_posterior():
    rng = np.random.default_rng(0)
    X = rng.random((60, 2))
    model = fs.Kriging().fit(X, 50 * np.sin(4 * X.sum(axis=1)) + rng.standard_normal(60))
    (mean,), (deviation,) = model.predict([[0.3, 0.6]], return_std=True)
    reach = np.abs(propagate(model, [0.3, 0.6]).mean_interval - mean)
    np.testing.assert_allclose(reach, 2 * deviation, rtol=0.25)


@pytest.mark.parametrize("name", ["x", 0])
def test_a_discrete_input_keeps_its_own_values(name):
    values, chances = [1, 2, 2.5, 3, 4], [0.2, 0.2, 0.05, 0.3, 0.25]
    entry = stats.rv_discrete(values=(values, chances))
    found = propagate(lambda x: x[name], {name: entry} if name else [entry], n=1024)
    assert np.unique(found.samples).tolist() == values
    assert found.mean == pytest.approx(np.dot(values, chances), abs=3e-3)


def test_a_truncated_distribution_is_an_input():
    entry = stats.truncate(stats.Normal(), 0, 2)
    found = propagate(lambda X: X[:, 0], [entry], n=1024, vectorized=True)
    assert found.mean == pytest.approx(stats.truncnorm(0, 2).mean(), abs=1e-3)


@pytest.mark.parametrize("bits", [lambda: np.random.Philox(key=1), np.random.PCG64(1).jumped])
def test_equal_generators_give_equal_results(bits):
    first, second = (
        propagate(lambda x: x[0], [(0, 1)], n=64, rng=np.random.Generator(bits())) for _ in range(2)
    )
    np.testing.assert_array_equal(first.samples, second.samples)
