"""The Cholesky factor and inverse, against NumPy's."""

import numpy as np
from hypothesis import example, given
from numpy.testing import assert_allclose

from fastsurr.kernels.linalg import triangular
from tests.support import seeds, sizes


@given(seeds, sizes)
@example(0, 1503)
def test_cholesky_and_inverse(seed, n):
    root = np.random.default_rng(seed).normal(size=(n, 9))
    matrix = root @ root.T + np.eye(n)
    factor = np.tril(matrix)
    assert triangular.factorise(factor)
    assert_allclose(np.tril(factor), np.linalg.cholesky(matrix), atol=1e-11)
    assert_allclose(np.tril(triangular.inverse(factor)), np.tril(np.linalg.inv(matrix)), atol=1e-11)
    matrix[-1, -1] = -1
    assert not triangular.factorise(matrix)
