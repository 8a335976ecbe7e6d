"""The likelihood's derivatives, against central differences."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from fastsurr.kernels import (
    likelihood,
)
from fastsurr.surrogates.kriging import CORRELATIONS
from tests.support import dimensions, seeds, sizes, twins


@pytest.mark.parametrize("kind", CORRELATIONS.values())
@given(seeds, sizes, dimensions)
def test_likelihood_sensitivities(kind, seed, n, d):
    rng = np.random.default_rng(seed)
    points = rng.random((n, d))
    weights = rng.normal(size=n)
    lower = rng.normal(size=(n, n))
    products, traces = likelihood.sensitivities(kind, 1.5, points, weights, lower)
    for k, step in enumerate(1e-6 * np.eye(d)):
        up, down = (
            twins.basis(kind, 1.5, points * np.exp(h), points * np.exp(h)) for h in (step, -step)
        )
        assert_allclose(products[k], (up - down) @ weights / 2e-6, atol=1e-6)
        assert traces[k] == pytest.approx(2 * np.tril((up - down) * lower).sum() / 2e-6, abs=1e-5)
