"""The likelihood and its derivatives, against NumPy and central differences."""

import numpy as np
import pytest
from hypothesis import example, given
from numpy.testing import assert_allclose

from fastsurr.kernels.kriging import likelihood, likelihood_slopes
from fastsurr.kernels.models import basis
from fastsurr.surrogates.kriging import CORRELATIONS
from tests.support import dimensions, seeds, sizes, twins


class Problem:
    """Two blocks, each with two terms of a trend and three outputs."""

    def __init__(self, kind, seed, n, d):
        rng = np.random.default_rng(seed)
        self.kind = kind
        self.points = rng.random((2, n, d))
        self.noise = rng.uniform(0.05, 0.1, (2, n))
        self.data = rng.normal(size=(2, 5, n))
        padded = likelihood.padded(self.data)
        self.factored = likelihood.factorise(kind, 1.5, self.points, self.noise, padded, 2)

    def covariance(self, block, step):
        points = self.points[block] * np.exp(step[:-1])
        noise = self.noise[block] * np.exp(step[-1])
        return twins.basis(self.kind, 1.5, points, points) + np.diag(noise)

    def projection(self, block, step):
        """P, such that y' P y is the square of the whitened residual."""
        inverse = np.linalg.inv(self.covariance(block, step))
        through = self.data[block, :2] @ inverse
        return inverse - through.T @ np.linalg.solve(through @ self.data[block, :2].T, through)

    def parts(self, step):
        logarithm = sum(np.linalg.slogdet(self.covariance(b, step))[1] for b in range(2))
        outputs = self.data[:, 2:]
        squares = sum(
            np.diag(outputs[b] @ self.projection(b, step) @ outputs[b].T) for b in range(2)
        )
        return logarithm, squares

    def slopes(self, variances, vectors):
        arguments = self.points, self.noise, self.factored, 2, variances, vectors
        return likelihood_slopes.slopes(self.kind, 1.5, *arguments)


@pytest.mark.parametrize("kind", CORRELATIONS.values())
@given(seeds, sizes, dimensions)
def test_with_a_probe_for_each_point_all_is_exact(kind, seed, n, d):
    problem = Problem(kind, seed, n + 2, d)
    here = np.zeros(d + 1)
    logarithm, squares = problem.parts(here)
    assert problem.factored.half_log_determinant == pytest.approx(logarithm / 2)
    assert_allclose(problem.factored.squares, squares, rtol=1e-6)

    variances = [0.5, 2.0, 30.0]

    def twice_cost(steps):
        logarithm, squares = problem.parts(steps[0])
        return np.array([logarithm + np.mean(squares / variances)])

    sums, inner = problem.slopes(variances, n + 5)
    assert_allclose(sums, twins.slopes(twice_cost, here[None], 1e-5)[0], rtol=1e-4, atol=1e-4)

    expected = 0
    for b in range(2):
        P, y = problem.projection(b, here), problem.data[b, 2]
        steps = 1e-5 * np.eye(d + 1)
        changes = [(problem.covariance(b, h) - problem.covariance(b, -h)) / 2e-5 for h in steps]
        vectors = np.array([*(change @ P @ y for change in changes), y])
        expected += vectors @ P @ vectors.T
    assert_allclose(inner, expected, atol=1e-5 * np.abs(expected).max())


@given(seeds)
@example(0)
def test_a_few_probes_miss_the_gradient_by_less_than_its_standard_error(seed):
    problem = Problem(basis.MATERN52, seed, 150, 3)
    variances = [square / 300 for square in problem.factored.squares]
    exact, inner = problem.slopes(variances, 153)
    rough, _ = problem.slopes(variances, 32)
    standard_errors = np.sqrt(2 * np.diag(inner)[:-1] / variances[0])
    assert (np.abs(rough - exact) < standard_errors).all()


@pytest.mark.parametrize("n", [5, 400])
def test_a_matrix_that_is_not_positive_definite_gives_nan(n):
    points = np.random.default_rng(0).random((1, n, 2))
    ridge = np.where(np.arange(n) == 3, -2.0, 0.1)[None]
    data = likelihood.padded(np.ones((1, 1, n)))
    found = likelihood.factorise(basis.GAUSSIAN, 0.0, points, ridge, data, 0)
    assert np.isnan(found.half_log_determinant)
