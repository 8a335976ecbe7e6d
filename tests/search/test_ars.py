"""Accelerated random search of a model."""

import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from tests.support import sample


def test_ars_finds_the_minimum_of_a_model():
    X = 10 * sample(30)[0]
    model = fs.Polynomial().fit(X, ((X - [3, 12]) ** 2).sum(axis=1))
    found = fs.ars(model, [(0, 10)] * 2, starts=21, rng=0)
    assert_allclose(found.x, [3, 10], atol=0.05)
    assert found.X.shape == (21, 2)
    assert found.fun == found.F.min()
    with pytest.raises(ValueError, match="3 variables"):
        fs.ars(model, [(0, 1)] * 3)
