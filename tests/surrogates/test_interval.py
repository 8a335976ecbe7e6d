"""The interval model."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import fastsurr as fs
from tests.support import dimensions, sample, seeds, sizes


@given(seeds, sizes, dimensions)
def test_true_slope_bounds_always_hold_the_true_value(seed, n, d):
    rng = np.random.default_rng(seed)
    tilt = rng.normal(size=d)
    ripple = rng.random(d)
    X = rng.uniform(-3, 3, (n + 200, d))
    y = X @ tilt + np.sin(X) @ ripple
    model = fs.IntervalModel(np.column_stack([tilt - ripple, tilt + ripple]), learn=False).fit(
        X[:n], y[:n]
    )
    lower, upper = model.predict_interval(X)
    assert (lower <= y + 1e-12).all()
    assert (y <= upper + 1e-12).all()
    assert model.plausible(X, y[:n].min())[y < y[:n].min()].all()


@pytest.mark.parametrize(
    "slopes",
    [None, ["increasing", "none"], ["decreasing", "decreasing"], [(0, 0), (5, 6)], [(-50, 50)] * 2],
)
def test_learning_makes_any_prior_explain_the_data(slopes):
    X, y = sample(40)
    model = fs.IntervalModel(slopes, alpha=1).fit(X[:10], y[:10]).update(X[10:], y[10:])
    assert_allclose(model.predict_interval(X), [y, y], atol=1e-9)
    assert np.ptp(model.slopes_, axis=1).max() < 40


def test_learning_keeps_true_knowledge_and_the_least_length():
    X = sample(40)[0]
    model = (
        fs.IntervalModel(["increasing", "none"])
        .fit(X[:3], X[:3, 0] ** 3)
        .update(X[3:], X[3:, 0] ** 3)
    )
    assert model.slopes_[0, 0] >= 0
    assert not model.slopes_[1].any()
    slow = fs.IntervalModel([(-50, 50)] * 2, alpha=0.1).fit(X, X[:, 0])
    assert (np.ptp(slow.slopes_, axis=1) >= 90).all()
    assert (np.ptp(slow.slopes_, axis=1) < 100).all()
