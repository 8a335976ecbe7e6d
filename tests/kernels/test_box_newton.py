"""The step of the likelihood's search."""

import numpy as np
from hypothesis import given
from numba import njit
from numpy.testing import assert_allclose

from fastsurr.kernels.linalg import box_newton
from tests.support import dimensions, seeds


@njit
def newton_step(path, hessian, box, longest, step, spare):
    return box_newton.newton_step(path, hessian, box, longest, step, spare)


@given(seeds, dimensions)
def test_it_is_newtons_step_in_the_parameters_that_no_bound_holds(seed, d):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(d + 1, d + 1))
    hessian = 1e4 * (root @ root.T + np.eye(d + 1))
    gradient = np.append(rng.normal(size=d), 1.0)
    box = np.array([[-9.0] * d + [0.0], [9.0] * (d + 1)])
    step = np.empty(d + 1)
    path = np.array([[np.zeros(d + 1), gradient]])
    promise = newton_step(path, hessian.copy(), box, np.full(d + 1, 100.0), step, np.empty(d + 1))
    expected = np.append(-np.linalg.solve(hessian[:d, :d], gradient[:d]), 0)
    assert_allclose(step, expected, atol=1e-9)
    assert_allclose(promise, -gradient @ step)


def test_the_last_step_corrects_a_curvature_that_is_too_high():
    path = np.array([[[0.0], [-200.0]], [[1.0], [-100.0]]])  # of 50 (x - 2)^2
    step = np.empty(1)
    newton_step(
        path, np.array([[300.0]]), np.array([[-9.0], [9.0]]), np.array([1e6]), step, np.empty(1)
    )
    assert_allclose(step, 1, rtol=1e-4)
