"""Kriging of measurements: repeats, weights, known noise, and telling noise from signal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import fastsurr as fs
from fastsurr.compat.smt import KRG
from fastsurr.kernels.kriging import search
from fastsurr.kernels.kriging.blocks import Work
from fastsurr.kernels.models import basis
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.kriging.likelihood import Likelihood, parameter_box
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import Process
from tests.support import Q, measured, sample, twins, wave


def repeated(settings, times, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.permutation(np.repeat(sample(settings)[0], times, axis=0))
    return X, wave(X) + 0.1 * rng.normal(size=len(X))


def test_merging_repeats_leaves_the_fit_as_it_is():
    X, y = repeated(25, 4)
    apart = X + 1e-9 * np.random.default_rng(0).random(X.shape)
    merged, unmerged = fs.Kriging().fit(X, y), fs.Kriging().fit(apart, y)
    assert_allclose(merged.predict(Q, True), unmerged.predict(Q, True), atol=5e-3)
    assert_allclose(merged.loo_predict(), unmerged.loo_predict(), atol=5e-3)
    assert merged.noise_ == pytest.approx(unmerged.noise_, rel=0.02)


def test_many_repeats_cost_no_large_matrix():
    model = fs.Kriging().fit(*repeated(150, 1000))
    assert model.noise_ == pytest.approx(0.01, rel=0.02)
    assert_allclose(model.predict(Q), wave(Q), atol=0.005)


@pytest.mark.parametrize("known", [False, True])
def test_the_likelihood_of_merged_rows_is_that_of_all_rows_and_has_its_gradient(known):
    X, y = repeated(12, 3)
    weights = np.random.default_rng(1).uniform(0.5, 2, len(y))
    observed = Observations.of(Data(X, y[:, None], weights, np.full(36, 0.01) if known else None))
    process = Process(basis.MATERN52, 0.0, monomials(2, 0), None)
    likelihood = Likelihood(process, process.pooled(observed))

    def textbook(parameters):
        nugget = np.exp(parameters[-1]) / observed.typical_variance
        R = twins.basis(basis.MATERN52, 0, *[X * np.exp(parameters[:-1])] * 2)
        R += np.diag(nugget * (0.01 if known else 1) / weights)
        residual = y - np.linalg.solve(R, y).sum() / np.linalg.solve(R, np.ones(36)).sum()
        square = residual @ np.linalg.solve(R, residual)
        variance = 1 / nugget if known else square / 36
        cost = (np.linalg.slogdet(R)[1] + 36 * np.log(variance) + square / variance) / 2
        return cost + (0 if known else 0.1 * parameters[-1])

    here, there = np.array([0.3, -0.2, -4.0]), np.array([1.0, 0.5, -2.0])
    (rise,) = np.diff(likelihood.costs(parameter_box(12, 2), np.array([here, there])))
    assert rise == pytest.approx(textbook(there) - textbook(here))
    differences = twins.slopes(lambda rows: np.array([textbook(rows[0])]), here[None], 1e-5)
    work = Work.of(likelihood.blocks, 3)
    held = search.Plan(np.array([here, here]), here[None], search.DESCEND, 0.0, 12)
    search.search(likelihood.blocks, held, work)
    assert_allclose(work.slopes[-1, :-1], differences[0], rtol=1e-5)


def test_known_noise_gives_scikit_learns_model():
    X, y = sample(80)
    variances = np.where(X[:, 0] < 0.5, 0.2, 0.002) ** 2
    y = y + np.sqrt(variances) * np.random.default_rng(1).normal(size=80)
    model = fs.Kriging().fit(X, y, noise=variances)
    kernel = kernels.ConstantKernel() * kernels.RBF([1, 1]) + kernels.ConstantKernel(100, "fixed")
    peer = GaussianProcessRegressor(kernel, alpha=variances).fit(X, y)
    assert_allclose(model.predict(Q, True), peer.predict(Q, True), atol=0.01)

    lower, upper = model.predict_interval([[0.8, 0.5]] * 2, noise=[0.04, 4.0])
    assert_allclose(upper - lower, [4 * 0.2, 4 * 2.0], rtol=0.02)


def test_a_weight_divides_the_noise_and_zero_leaves_a_row_out():
    X, y = measured(30)
    held = fs.Kriging(nugget=0.01, length_scale=0.5)
    twice = held.fit([*X, X[0]], [*y, y[0]]).predict(Q)
    assert_allclose(held.fit(X, y, sample_weight=[2] + [1] * 29).predict(Q), twice, atol=1e-9)
    without = fs.Kriging().fit(X[1:], y[1:]).predict(Q)
    assert_allclose(fs.Kriging().fit(X, y, [0] + [1] * 29).predict(Q), without, atol=1e-9)


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"noise": [0.1] * 9}, "one for each of the 10 rows"),
        ({"noise": -1}, "noise is negative"),
        ({"noise": [np.nan] * 10}, "noise has NaN"),
        ({"sample_weight": [0] * 10}, "zero in every row"),
    ],
)
def test_bad_noise_and_weights_are_named(details, message):
    with pytest.raises(ValueError, match=message):
        fs.Kriging().fit(*sample(10), **details)


@pytest.mark.parametrize("correlation", ["gaussian", "matern52", "auto"])
@pytest.mark.parametrize(("period", "n"), [(8, 200), (5.3, 120), (17, 600)])
def test_a_fine_wave_is_not_taken_for_noise(correlation, period, n):
    t = np.arange(n)[:, None]
    model = fs.Kriging(correlation).fit(t, np.sin(2 * np.pi * t[:, 0] / period))
    between = t[10:-10] + 0.5
    assert_allclose(model.predict(between), np.sin(2 * np.pi * between[:, 0] / period), atol=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_noise_is_not_interpolated(seed):
    X, y = measured(40, seed=seed, noise=0.2)
    model = KRG(eval_noise=True, print_global=False)
    model.set_training_values(X, y)
    model.train()
    for predicted in (model.predict_values(X)[:, 0], fs.Kriging().fit(X, y).predict(X)):
        assert np.std(predicted - y) > 0.1


def test_the_correlation_is_chosen_by_the_roughness_of_each_output():
    t = np.linspace(0, 1, 150)[:, None]
    walk = np.random.default_rng(0).normal(size=150).cumsum()
    model = fs.Kriging("auto").fit(t, np.column_stack([np.sin(9 * t), walk]))
    assert model.correlation_ == ["gaussian", "exponential"]


def test_with_counts_the_noise_is_that_of_one_measurement():
    X, y = sample(100)
    rng = np.random.default_rng(1)
    counts = rng.integers(5, 20, 100)
    noise = 0.3 * rng.normal(size=100)
    model = fs.Kriging().fit(X, y + noise / counts**0.5, counts)
    assert model.noise_ == pytest.approx(noise.var(), rel=0.2)
    assert 0.88 < model.validation_.coverage < 1
