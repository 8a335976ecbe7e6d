"""The pattern search of a model, from random starts."""

import numpy as np
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.search import hooke_jeeves
from fastsurr.surrogates.base import surface_of
from tests.support import sample


def test_every_start_finds_a_minimum_that_lies_on_a_bound():
    X = 10 * sample(30)[0]
    model = fs.Polynomial().fit(X, ((X - [3, 12]) ** 2).sum(axis=1))
    box = np.array([[0.0, 0.0], [10.0, 10.0]])
    points, values = hooke_jeeves.search(surface_of(model), box, 21, 300, np.random.default_rng(0))
    assert_allclose(points, np.tile([3, 10], (21, 1)), atol=2e-3)
    assert_allclose(values, 4, atol=1e-5)
