"""Accelerated random search, against its NumPy twin."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import fastsurr as fs
from fastsurr.kernels.numerics import streams
from fastsurr.kernels.searches import ars
from fastsurr.surrogates.base import surface_of
from tests.support import dimensions, sample, seeds, twins


@given(seeds, dimensions, st.sampled_from([0.0, 50.0, -50.0, None]))
def test_random_search_follows_its_twin_step_by_step(seed, d, penalty):
    X, y = sample(30, d, seed)
    model = fs.RBF("linear").fit(X, y)
    box = np.array([[-0.2] * d, [1.1] * d])
    states = streams.seeds(np.random.default_rng(seed), 32)
    area = np.array([[[0.2] * d, [0.9] * d]])
    targets = np.linspace(-2, -1, 32)
    goal = ars.Goal(
        X[: 0 if penalty is None else 30], area, np.array([targets, np.full(32, penalty or 0.0)])
    )

    def score(x):
        if penalty is None:
            return model.predict(x)
        misplaced = ((x >= 0.2) & (x <= 0.9)).all(axis=1) == (penalty > 0)
        return (
            (model.predict(x) - targets) ** 2
            / cdist(x, X).min(axis=1) ** 2
            * (1 + abs(penalty) * misplaced)
        )

    stream = twins.Streams(states)
    expected = twins.ars(
        score, box, 40, lambda: np.column_stack([stream.uniform() for _ in range(d)]), 2.0, 1e-3
    )
    for found, wanted in zip(
        ars.search(surface_of(model), goal, box, (40, 2.0, 1e-3), states), expected
    ):
        assert_allclose(found, wanted, rtol=1e-8, atol=1e-10)
