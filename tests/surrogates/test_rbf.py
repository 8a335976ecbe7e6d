"""Radial basis functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

import fastsurr as fs
from fastsurr.surrogates.rbf.model import KERNELS
from tests.support import Q, sample, spanning, wave


@pytest.mark.parametrize("kernel", sorted(set(KERNELS) - {"hybrid", "thin_plate"}))
@pytest.mark.parametrize("smoothing", [0, 0.01])
def test_rbf_equals_scipy(kernel, smoothing):
    X, y = spanning(40)
    settings = {"kernel": kernel, "epsilon": 3.0, "smoothing": smoothing}
    assert_allclose(
        fs.RBF(**settings).fit(X, y).predict(Q), RBFInterpolator(X, y, **settings)(Q), atol=1e-7
    )


def test_the_hybrid_kernel_is_the_papers():
    X, y = spanning(20)
    r = np.linalg.norm(np.vstack([X, Q])[:, None] - X, axis=2)
    tail = np.column_stack([np.ones(50), np.vstack([X, Q])])
    rows = np.hstack([np.exp(-((3 * r) ** 2)) + 0.2 * r**3, tail])
    weights = np.linalg.solve(
        np.vstack([rows[:20], np.hstack([tail[:20].T, np.zeros((3, 3))])]), np.append(y, [0, 0, 0])
    )
    assert_allclose(
        fs.RBF("hybrid", epsilon=3, gamma=0.2).fit(X, y).predict(Q), rows[20:] @ weights, atol=1e-9
    )


@pytest.mark.parametrize("kernel", ["gaussian", "multiquadric", "inverse_quadratic", "hybrid"])
def test_the_chosen_shape_is_about_the_best_for_leave_one_out(kernel):
    X = sample(60)[0]
    y = 1 / (1 + 10 * ((X - 0.5) ** 2).sum(axis=1))

    def error(epsilon):
        left_out = fs.RBF(kernel, epsilon=epsilon).fit(X, y).loo_predict()
        return np.sqrt(np.mean((left_out - y) ** 2))

    assert error(None) < 1.5 * min(error(epsilon) for epsilon in np.geomspace(2, 30, 15))


@pytest.mark.parametrize("function", [wave, np.ravel])
def test_a_shape_that_is_too_flat_warns_once(function):
    X = np.linspace(0, 1, 50)[:, None]
    with pytest.warns(fs.ConditioningWarning) as caught:
        fs.RBF("gaussian", epsilon=1e-3).fit(X, function(X))
    assert len(caught) == 1


@pytest.mark.parametrize("make", [fs.RBF, lambda: fs.Kriging("matern32", nugget=0)])
def test_near_repeats_that_disagree_are_named(make):
    X, y = sample(30)
    with pytest.warns(fs.ConditioningWarning, match="Rows 4 and 30 have nearly the same inputs"):
        make().fit([*X, X[4] + 1e-5], [*y, y[4] + 0.05])


@pytest.mark.parametrize("fit", [fs.fit, fs.Kriging().fit, fs.RBF(smoothing=1e-4).fit])
def test_near_repeats_that_disagree_are_smoothed(fit):
    X, y = sample(30)
    assert_allclose(fit([*X, X[4] + 1e-5], [*y, y[4] + 0.05]).predict(Q), wave(Q), atol=0.15)
