"""Evolution and descent on a model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.kernels import (
    evolution,
    streams,
)
from fastsurr.surrogates.base import surface_of
from tests.support import dimensions, seeds


@given(seeds, dimensions, st.booleans())
def test_evolution_and_descent_reach_the_known_minimum(seed, d, plus):
    rng = np.random.default_rng(seed)
    X = rng.random((60, d))
    aim = rng.uniform(-0.3, 1.3, d)
    box = np.array([np.zeros(d), np.ones(d)])
    model = fs.Polynomial().fit(X, ((X - aim) ** 2 * np.arange(1, d + 1)).sum(axis=1))
    evolved = np.full(d, 0.5)
    descended = np.full(d, 0.5)
    value = evolution.evolve(
        surface_of(model), box, evolved, 0.2, 21, 200, plus, streams.seeds(rng, 1), False
    )
    evolution.descend(surface_of(model), box, descended, 60)
    assert value == pytest.approx(model.predict([evolved])[0])
    assert_allclose([evolved, descended], [aim.clip(0, 1)] * 2, atol=0.02)


@given(seeds, dimensions)
def test_breeding_keeps_the_best_stays_in_its_box_and_improves(seed, d):
    rng = np.random.default_rng(seed)
    boxes = np.array([[np.zeros(d), np.ones(d)], [np.full(d, 2), np.full(d, 3)]])
    islands = rng.uniform(boxes[:, :1], boxes[:, 1:], (2, 501, d))
    costs = islands.sum(axis=2)
    children = evolution.breed(islands, costs, boxes, 0.1, streams.seeds(rng, 2))
    assert_array_equal(children[:, 0], islands[[0, 1], costs.argmin(axis=1)])
    assert ((children >= boxes[:, :1]) & (children <= boxes[:, 1:])).all()
    assert (children.sum(axis=2).mean(axis=1) < costs.mean(axis=1)).all()
