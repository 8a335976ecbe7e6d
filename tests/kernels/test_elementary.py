"""The vector exp and log, against NumPy's."""

import numpy as np
from numba import njit
from numpy.testing import assert_allclose

from fastsurr.kernels import simd
from fastsurr.kernels.numerics import elementary


@njit
def exp_and_log(rows):
    out = np.empty((2, rows.shape[1]))
    for column in range(0, rows.shape[1], simd.LANES):
        simd.store(out, 0, column, elementary.exp(simd.load(rows, 0, column)))
        simd.store(out, 1, column, elementary.log(simd.load(rows, 1, column)))
    return out


def test_exp_and_log_are_within_two_ulp_over_their_whole_range():
    rng = np.random.default_rng(0)
    n = 2**17
    powers = np.concatenate(
        [rng.uniform(-745, 709.7, n), rng.normal(size=n), 1e-9 * rng.normal(size=n)]
    )
    positive = np.concatenate([np.exp(powers[: 2 * n]), 1 + powers[2 * n :]])
    found = exp_and_log(np.array([powers, positive]))
    exact = np.array([np.exp(powers.astype(np.longdouble)), np.log(positive.astype(np.longdouble))])
    assert (np.abs(found - exact) <= 2 * np.spacing(np.abs(exact).astype(float))).all()


def test_exp_and_log_of_special_values():
    special = np.resize(
        [0.0, -0.0, np.inf, -np.inf, np.nan, -1.0, 710.0, -746.0, 5e-324, 1.0], (2, 80)
    )[:, :16].copy()
    with np.errstate(all="ignore"):
        assert_allclose(exp_and_log(special), [np.exp(special[0]), np.log(special[1])], rtol=5e-16)
