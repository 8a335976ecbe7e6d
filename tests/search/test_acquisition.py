"""The acquisition functions, against quadrature and SciPy's normal distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.stats import norm

from fastsurr.search.acquisition import (
    ExpectedImprovement,
    Feasibility,
    Product,
    constrained_improvement,
)

# A point is its own posterior here: a mean, then a standard deviation.
POINTS = np.array([[-2.0, 0.5], [0.0, 1.0], [0.3, 0.01], [1.0, 3.0], [4.0, 0.7]])
MEAN, DEVIATION = POINTS.T
ATOL = 1e-4  # on logarithms; the kernel's expected improvement is no closer in its tail


def posterior(points):
    return points.T.copy()


def shifted(points):
    mean, deviation = posterior(points)
    return mean - 1, 2 * deviation


def improvement_by_quadrature(incumbent, mean, deviation):
    """E max(0, incumbent - y), as an integral over the standardised y."""
    top = (incumbent - mean) / deviation
    area, _ = quad(lambda z: (top - z) * norm.pdf(z), min(top, 0) - 12, min(top, 12), epsabs=0)
    return deviation * area


@pytest.mark.parametrize("incumbent", [0.25, 2.0])
@pytest.mark.parametrize("exploration", [1.0, 2.5])
def test_expected_improvement_equals_its_integral(incumbent, exploration):
    expected = [
        improvement_by_quadrature(incumbent, mean, exploration * deviation)
        for mean, deviation in POINTS
    ]
    found = ExpectedImprovement(posterior, incumbent, exploration)(POINTS)
    assert_allclose(found, np.log(expected), rtol=0, atol=ATOL)


def test_feasibility_is_the_normal_probability():
    assert_allclose(Feasibility(posterior)(POINTS), norm.logcdf(0, MEAN, DEVIATION), rtol=1e-12)


@pytest.mark.parametrize("worth", [ExpectedImprovement(posterior, 0.0), Feasibility(posterior)])
def test_points_are_still_ranked_where_their_worth_underflows(worth):
    found = worth(np.column_stack([np.geomspace(50, 1e6, 20), np.ones(20)]))
    assert not np.exp(found).any()
    assert np.isfinite(found).all()
    assert (np.diff(found) < 0).all()


def test_a_posterior_with_no_deviation_gives_certainties():
    points = np.array([[-2.0, 0.0], [2.0, 0.0]])
    assert_allclose(np.exp(ExpectedImprovement(posterior, 0.0)(points)), [2, 0])
    assert_array_equal(np.exp(Feasibility(posterior)(points)), [1, 0])


def test_an_empty_product_is_worth_one_everywhere():
    assert_array_equal(Product([])(POINTS), np.zeros(len(POINTS)))


def test_constrained_improvement_is_the_improvement_times_each_chance():
    chances = norm.logcdf(0, MEAN, DEVIATION) + norm.logcdf(0, MEAN - 1, 2 * DEVIATION)
    gains = [improvement_by_quadrature(0.5, mean, 2 * deviation) for mean, deviation in POINTS]
    worth = constrained_improvement(posterior, [posterior, shifted], 0.5, exploration=2.0)
    assert_allclose(worth(POINTS), np.log(gains) + chances, rtol=0, atol=ATOL)


def test_without_an_incumbent_only_feasibility_counts():
    def objective(points):
        pytest.fail("the objective's model was asked")

    worth = constrained_improvement(objective, [posterior], None)
    assert_allclose(worth(POINTS), norm.logcdf(0, MEAN, DEVIATION), rtol=1e-12)


def test_an_incumbent_of_zero_is_an_incumbent():
    worth = constrained_improvement(posterior, [], 0.0)
    assert_array_equal(worth(POINTS), ExpectedImprovement(posterior, 0.0)(POINTS))
