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


def test_each_sample_lets_the_intervals_shrink_by_alpha():
    # Steps of a tenth take the length 200 to 200 * 0.9^6 > 100, and then to 200 * 0.9^13 > 50.
    model = fs.IntervalModel([(-100, 100)], gamma=0.1, alpha=0.5).fit([[0], [1]], [0, 1])
    assert_allclose(np.ptp(model.slopes_), 200 * 0.9**6)
    assert_allclose(np.ptp(model.update([[2]], [1]).slopes_), 200 * 0.9**13)


def test_the_papers_shrinkage_has_no_limit_of_30_steps():
    def slopes(learning):
        model = fs.IntervalModel([(-100, 100)], alpha=1, learning=learning)
        return model.fit([[0], [1], [3]], [0, 2, 4]).slopes_

    assert_allclose(np.ptp(slopes("guarded")), 200 * (29 / 30) ** 30)
    assert_allclose(slopes("paper"), [[1, 2]], atol=0.04)  # those between the samples


def test_the_papers_enlargement_moves_both_ends():
    def slopes(learning):
        model = fs.IntervalModel([(0, 1)], gamma=0.25, alpha=0, learning=learning)
        return model.fit([[0], [1]], [0, 1.2]).slopes_

    # To [-0.25, 1.25]; shrinkage then takes a quarter of that off the lower end.
    assert_allclose(slopes("paper"), [[0.125, 1.25]])
    assert_allclose(slopes("guarded"), [[0, 1.3]])  # by a quarter of the mean slope


def test_the_papers_enlargement_ends_from_a_length_of_0():
    model = fs.IntervalModel(["none"], learning="paper").fit([[0], [1]], [0, 1])
    assert model.slopes_[0, 0] <= 1 <= model.slopes_[0, 1]


def test_relative_slopes_share_one_size():
    # The rises need 2A >= 3 and, leftwards, A / 2 >= 2.
    model = fs.IntervalModel([(0, "+2A"), ("-.5A", "A")], learn=False)
    assert_allclose(model.fit([[0, 0], [1, 0], [0, -1]], [0, 3, 2]).slopes_, [[0, 8], [-2, 4]])


@pytest.mark.parametrize("pair", [(1, "A"), ("2A", "A"), (0, "AA"), (None, "A"), (0, "1e999A")])
def test_a_bad_relative_slope_is_refused(pair):
    with pytest.raises(ValueError, match=r"slopes\[0\] must have lower <= upper, each 0 or a mul"):
        fs.IntervalModel([pair]).fit([[0], [1]], [0, 1])
