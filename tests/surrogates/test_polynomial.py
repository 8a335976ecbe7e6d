"""Polynomials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.kernels.terms import monomials
from tests.support import sample, spanning, twins


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_polynomial_reproduces_polynomials_and_takes_the_least_norm(degree):
    X = sample(60, 3)[0]
    assert_allclose(
        fs.Polynomial(degree).fit(X[:40], (X[:40] @ [1, -2, 3]) ** degree).predict(X),
        (X @ [1, -2, 3]) ** degree,
        atol=1e-10,
    )
    X, y = spanning(3, 3)
    design = twins.terms(monomials(3, degree), np.vstack([X, sample(9, 3, 1)[0]]) - 0.5)
    expected = y.mean() + design[3:] @ np.linalg.pinv(design[:3]) @ (y - y.mean())
    assert_allclose(
        fs.Polynomial(degree).fit(X, y).predict(sample(9, 3, 1)[0]), expected, atol=1e-10
    )
