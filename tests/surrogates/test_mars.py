"""Multivariate adaptive regression splines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from tests.support import twins


def friedman(n, seed=0):
    """Friedman's first test function, with five idle inputs."""
    X = np.random.default_rng(seed).random((n, 10))
    x1, x2, x3, x4, x5 = X.T[:5]
    return X, 10 * np.sin(np.pi * x1 * x2) + 20 * (x3 - 0.5) ** 2 + 10 * x4 + 5 * x5


def value_of(term, points):
    table = np.array([[*factor, np.inf] for factor in term.factors]).reshape(1, -1, 4)
    return term.coefficient * twins.terms(table, points)[:, 0]


@pytest.mark.parametrize("seed", range(3))
def test_mars_recovers_friedmans_function(seed):
    model = fs.MARS().fit(*friedman(500, seed))
    queries, true = friedman(2000, 9)
    assert model.score(queries, true) > 0.99
    parts = [value_of(term, queries) for term in model.terms_]
    assert_allclose(sum(parts), model.predict(queries), atol=1e-8)
    weighty = {
        frozenset(k for k, _, _ in term.factors)
        for term, part in zip(model.terms_, parts)
        if part.std() > 0.01 * true.std()
    }
    assert {0, 1} in weighty
    assert set().union(*weighty) == {0, 1, 2, 3, 4}


def test_mars_prunes_noise_and_keeps_to_its_limits():
    rng = np.random.default_rng(0)
    X = rng.random((300, 3))
    model = fs.MARS().fit(X, 5 * np.maximum(X[:, 0] - 0.6, 0) + 0.05 * rng.normal(size=300))
    assert len(model.terms_) <= 6
    assert model.predict([[0.3, 0.5, 0.5], [0.9, 0.5, 0.5]]) == pytest.approx([0, 1.5], abs=0.03)
    additive = fs.MARS(max_terms=7, max_degree=1).fit(*friedman(200)).terms_
    assert len(additive) <= 7
    assert all(len(term.factors) <= 1 for term in additive)


def blends(n, seed):
    """Noisy, heavy-tailed measurements of three shares that sum to 1, rounded as a table is."""
    rng = np.random.default_rng(seed)
    X = rng.dirichlet([0.5] * 3, n).round(2)
    return X, np.exp(3 * X[:, 0] - 2 * X[:, 1] + 0.5 * rng.normal(size=n))


def test_mars_does_not_blow_up_between_or_beyond_its_data():
    queries = np.random.default_rng(0).uniform(-0.2, 1.2, (2000, 3))

    def widest_swing(model):
        tables = [blends(80, seed) for seed in range(12)]
        return max(np.ptp(model.fit(X, y).predict(queries)) / np.ptp(y) for X, y in tables)

    assert widest_swing(fs.MARS()) < 8
    assert widest_swing(fs.MARS(bounded=False)) > 50
