"""Evolution and descent on a model."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_array_equal

import fastsurr as fs
from fastsurr.kernels.numerics import streams
from fastsurr.kernels.searches import evolution
from fastsurr.surrogates.base import surface_of
from tests.support import dimensions, seeds


def errors_on_a_bowl(seed, d, plus):
    """Of evolution and of descent. The bowl's bottom may be outside the box."""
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
    return np.abs([evolved, descended] - aim.clip(0, 1)).max(axis=1)


@pytest.mark.parametrize("plus", [False, True])
def test_evolution_and_descent_reach_the_known_minimum(plus):
    evolved, descended = np.transpose([errors_on_a_bowl(k, 1 + k % 7, plus) for k in range(70)])
    assert descended.max() < 0.02
    # In up to 3% of runs, the one step of all variables shrinks too early.
    assert np.mean(evolved < 0.02) > 0.85
    assert np.median(evolved) < 1e-4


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
