"""The local Gaussian process and its minimiser, against dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from fastsurr.kernels.kriging import local
from fastsurr.kernels.searches import newton
from tests.support import dimensions, seeds, sizes, twins


def local_model(seed, n, d, steps, rate=1e-7):
    rng = np.random.default_rng(seed)
    offsets = rng.normal(size=(n, d))
    metric = np.eye(d) + 0.1 * rng.normal(size=(d, d))
    values = np.sin(offsets).sum(axis=1) + (offsets**2).sum(axis=1)
    log_params = np.array([0.2, -1.0, -5.0, -4.0])
    rules = np.array([[rate] * 5, [1.0] * 5, [-99.0] * 5, [99.0] * 5])
    fitted = local.learn(
        offsets,
        np.array([rng.normal(size=n), values]),
        np.array([-1e6, 0.0]),
        metric,
        log_params,
        rules,
        steps,
    )
    return offsets, values, metric, log_params, fitted


@given(seeds, sizes, dimensions)
def test_local_model_steps_along_the_likelihood_gradient(seed, n, d):
    offsets, values, metric, log_params, (model, moved, choice) = local_model(seed, n + 3, d, 1)

    def cost(log_params, turn):
        z = offsets @ metric @ (np.eye(d) + turn) * np.exp(log_params[0])
        matrix = twins.local_covariance(z, z, np.exp(log_params[[1, 3]])) + np.exp(
            log_params[2]
        ) * np.eye(len(z))
        return (
            0.5 * len(z) * np.log(values @ np.linalg.solve(matrix, values))
            + 0.5 * np.linalg.slogdet(matrix)[1]
        )

    by_params = twins.slopes(lambda k: cost(k[0], 0), log_params[None], 1e-4)[0]
    by_turn = twins.slopes(
        lambda e: cost(log_params, e.reshape(d, d)), np.zeros((1, d * d)), 1e-4
    ).reshape(d, d)
    turn = np.linalg.solve(metric, model.metric / np.exp(moved[0])) - np.eye(d)
    assert choice == 1
    assert_allclose((log_params - moved) / 1e-7, by_params, rtol=1e-3, atol=1e-3)
    assert_allclose(-turn / 1e-7, by_turn - np.trace(by_turn) / d * np.eye(d), rtol=1e-3, atol=1e-3)


@given(seeds, sizes, dimensions)
def test_local_moments_gradient_and_minimiser(seed, n, d):
    _, values, _, log_params, (model, _, _) = local_model(seed, n + 3, d, 0)
    queries = np.random.default_rng(seed + 1).normal(size=(19, d))
    z = queries @ model.metric
    weight = model.quadratic, model.quartic
    matrix = twins.local_covariance(model.points, model.points, weight) + np.exp(
        log_params[2]
    ) * np.eye(n + 3)
    cross = twins.local_covariance(z, model.points, weight)
    weights = np.linalg.solve(matrix, values)
    variance = np.diag(
        twins.local_covariance(z, z, weight) - cross @ np.linalg.solve(matrix, cross.T)
    )
    assert_allclose(
        local.moments(model, queries),
        [cross @ weights, np.sqrt(variance * (values @ weights) / (n + 3))],
        1e-6,
        1e-8,
    )

    def mean(x):
        return local.moments(model, np.array(x, ndmin=2))[0]

    gradient = np.empty(d)
    x = np.zeros(d)
    box = np.array([[-0.2] * d, [1.0] * d])
    assert newton.mean_and_gradient(model, queries[0], gradient) == pytest.approx(
        mean(queries[0])[0], abs=1e-9
    )
    assert_allclose(gradient, twins.slopes(mean, queries[:1])[0], atol=1e-5)
    reached = newton.descend(model, 4 * np.eye(d), box, x)
    ball = {"type": "ineq", "fun": lambda x: 0.25 - x @ x}
    polished = minimize(lambda x: mean(x)[0], x, bounds=box.T, constraints=ball).fun
    assert x @ x <= 0.25 + 1e-12
    assert (x >= -0.2).all()
    assert reached - polished <= 0.1 * (mean(0 * x)[0] - polished) + 1e-9
