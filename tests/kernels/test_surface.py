"""Assembly, prediction and gradients, against their NumPy twins."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from fastsurr.kernels import terms
from fastsurr.kernels.models import assembly, surface
from fastsurr.surrogates.core.expansion import Expansion, compose
from tests.support import dimensions, seeds, sizes, twins

KINDS = range(15)


@pytest.mark.parametrize("kind", KINDS)
@given(seeds, sizes, sizes, dimensions)
def test_assembly_prediction_and_gradient(kind, seed, n, m, d):
    rng = np.random.default_rng(seed)
    centres = rng.random((n, d))
    queries = rng.random((m, d))
    stretch = rng.uniform(0.5, 2, d)
    assert_allclose(
        assembly.cross_matrix(kind, 1.5, queries, centres),
        twins.basis(kind, 1.5, queries, centres),
        atol=1e-13,
    )
    assert_allclose(
        np.tril(assembly.lower_gram(kind, 1.5, centres)),
        np.tril(twins.basis(kind, 1.5, centres, centres)),
        atol=1e-13,
    )

    inputs, sides = rng.integers(d, size=(5, 2)), rng.integers(-1, 2, (5, 2))
    table = np.stack([inputs, rng.random((5, 2)), sides, rng.choice([0.6, np.inf], (5, 2))], axis=2)
    part = Expansion(
        kind, 1.5, stretch, centres, rng.normal(size=(n, 1)), table, rng.normal(size=(5, 1))
    )
    compiled = compose([part, part.times(2)], 0, np.full(d, 0.1), np.full(d, 0.9), 7.0, 0.5)

    def twin(x):
        z = (x - 0.1) * 0.9
        return (
            7
            + 1.5
            * (
                twins.basis(kind, 1.5, z * stretch, centres) @ part.weights
                + twins.terms(table, z) @ part.coefficients
            )[:, 0]
        )

    assert_allclose(terms.term_matrix(table, queries), twins.terms(table, queries), atol=1e-14)
    assert_allclose(surface.predict(compiled, queries), twin(queries), rtol=1e-10, atol=1e-10)
    assert_allclose(
        surface.gradient(compiled, queries), twins.slopes(twin, queries, 1e-8), rtol=1e-3, atol=1e-3
    )
