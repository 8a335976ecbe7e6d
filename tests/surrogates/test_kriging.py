"""Kriging."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import fastsurr as fs
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.kriging import CORRELATIONS, TRENDS
from tests.support import Q, sample, twins


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize("trend", TRENDS)
def test_kriging_equals_the_textbook_formulas(correlation, trend):
    X, y = sample(23)
    model = fs.Kriging(correlation, trend=trend, nugget=1e-4, length_scale=[0.4, 0.7]).fit(X, y)
    both = np.vstack([X, Q])
    R = twins.basis(CORRELATIONS[correlation], 1.9, *[both / [0.4, 0.7]] * 2)
    P = twins.terms(monomials(2, TRENDS[trend]), both)
    system = np.block(
        [[R[:23, :23] + 1e-4 * np.eye(23), P[:23]], [P[:23].T, np.zeros((P.shape[1],) * 2)]]
    )
    cross = np.hstack([R[23:, :23], P[23:]])
    weights = np.linalg.solve(system, np.append(y, 0 * P[0]))
    covariance = (
        (R[23:, 23:] - cross @ np.linalg.solve(system, cross.T))
        * (y @ weights[:23])
        / (23 - P.shape[1])
    )
    assert_allclose(
        model.predict(Q, return_std=True),
        [cross @ weights, np.sqrt(np.diag(covariance))],
        atol=1e-8,
    )
    assert_allclose(model.predict(Q, return_cov=True)[1], covariance, atol=1e-9)
    assert_allclose(model.length_scale_, [0.4, 0.7])


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_kriging_reaches_the_maximum_of_the_likelihood(correlation):
    X, y = sample(50)
    y = y + 0.3 * np.sin(9 * X[:, 1])

    def cost(log_scales):
        R = twins.basis(
            CORRELATIONS[correlation], 1.9, *[X / np.exp(log_scales)] * 2
        ) + 1e-6 * np.eye(50)
        residual = y - np.linalg.solve(R, y).sum() / np.linalg.solve(R, np.ones(50)).sum()
        return 25 * np.log(residual @ np.linalg.solve(R, residual)) + 0.5 * np.linalg.slogdet(R)[1]

    found = np.log(fs.Kriging(correlation, nugget=1e-6).fit(X, y).length_scale_)
    assert cost(found) < minimize(cost, found, method="Nelder-Mead").fun + 0.5


def test_kriging_learns_noise_as_scikit_learn_does_and_interpolates_without_it():
    X, y = sample(150)
    noisy = y + 0.1 * np.random.default_rng(2).normal(size=150)
    peer = GaussianProcessRegressor(
        kernels.ConstantKernel() * kernels.RBF([1, 1]) + kernels.WhiteKernel(), normalize_y=True
    )
    assert_allclose(
        fs.Kriging().fit(X, noisy).predict(Q, True),
        peer.fit(X, noisy).predict(Q, True) - np.array([[0], [0.08]]),
        atol=0.03,
    )
    assert_allclose(fs.Kriging().fit(X[:12], y[:12]).predict(X[:12]), y[:12], atol=1e-5)


@pytest.mark.parametrize("size", [1, 1e-9])
def test_the_deviation_of_nearly_linear_data_is_positive_away_from_them(size):
    X = np.linspace(0, 1, 10)[:, None]
    model = fs.Kriging().fit(X, size * (X + 1e-6 * np.sin(7 * X))[:, 0])
    assert (model.predict(np.linspace(0, 1, 99)[:, None], return_std=True)[1] >= 0).all()
    assert (model.predict([[2.0], [-3.0]], return_std=True)[1] > 0).all()


def test_samples_have_the_predicted_moments():
    X, y = sample(8)
    model = fs.Kriging("matern32").fit(X, np.column_stack([y, -2 * y]))
    draws = model.sample_y(Q, 4000)
    mean, deviation = model.predict(Q, return_std=True)
    assert deviation.shape == (30, 2)
    assert_allclose((draws.mean(axis=2) - mean) / deviation, 0, atol=0.08)
    assert_allclose(draws.std(axis=2), deviation, rtol=0.06)
