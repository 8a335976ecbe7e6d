"""The evidence by which a mixture chooses its members."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastsurr import dst
from fastsurr.surrogates.mixture import selection


@pytest.mark.parametrize("rule", ["dempster", "pcr5"])
def test_scores_of_rival_subsets_equal_the_rule_on_their_full_frame(rule):
    shares = np.random.default_rng(0).dirichlet(np.ones(7), 4)
    assert_allclose(
        selection.exclusive_scores(shares, rule),
        dst.pignistic(selection.combine_singletons(shares, rule)),
    )


def test_the_criteria():
    values, errors = np.random.default_rng(0).normal(size=(2, 10))
    expected = [
        np.corrcoef(values, values - errors)[0, 1],
        np.sqrt(np.mean(errors**2)),
        abs(errors).max(),
        np.median(abs(errors)),
    ]
    assert_allclose(selection.statistics(values, errors[:, None])[:, 0], expected)


def test_masses_are_shares_of_the_correlation_and_of_the_inverse_errors():
    criteria = np.array([[0.2, 0.3, 0.5], [1, 2, 4], [3, 3, 6], [1, 1, 1]])
    # For RMSE: 1, 1/2 and 1/4, of 7/4.
    expected = [[0.2, 0.3, 0.5], [4 / 7, 2 / 7, 1 / 7], [0.4, 0.4, 0.2], [1 / 3] * 3]
    assert_allclose(selection.masses(criteria), expected)
    criteria[0] = [-0.2, 0.1, 0.7]  # rescaled to 0, 1/3 and 1
    assert_allclose(selection.masses(criteria)[0], [0, 0.25, 0.75], atol=1e-6)


def test_the_worked_example_of_muller_and_piche():
    shares = np.array(
        [
            [0.29, 0.29, 0.42, 0],
            [0.11, 0.24, 0.25, 0.40],
            [0.10, 0.24, 0.25, 0.41],
            [0.17, 0.27, 0.26, 0.30],
        ]
    )
    probabilities = dst.pignistic(selection.combine_singletons(shares, "dempster"))
    products = np.array([0.0005423, 0.00451008, 0.006825, 0])  # down each column
    assert_allclose(probabilities, products / products.sum())
    printed = np.array([0.05, 0.40, 0.55, 0])
    assert_allclose(probabilities, printed, atol=0.03)
    first_two = np.array([[True, True, False, False]])
    assert_allclose(selection.subset_weights(first_two, printed), [[1 / 9, 8 / 9, 0, 0]])


def test_the_plausibility_of_proper_subsets():
    # The subsets are A, B, AB, C, AC, BC and ABC. The second source is vacuous. Each plausibility
    # is 1 less the mass within the complement: for A, that of B, C and BC.
    shares = np.array([[0.3, 0.05, 0.1, 0.2, 0.15, 0.12, 0.08], [0, 0, 0, 0, 0, 0, 1]])
    expected = [0.63, 0.35, 0.8, 0.55, 0.95, 0.7, 0]
    assert_allclose(selection.proper_plausibilities(shares, "dempster"), expected)
    assert selection.proper_plausibilities(np.ones((4, 1)), "dempster").tolist() == [1]


@pytest.mark.parametrize(
    ("choose", "weights"),
    [
        ("single", [1, 0, 0]),
        ("best", [8 / 9, 1 / 9, 0]),
        ("plausible", [8 / 9, 1 / 9, 0]),
        ("all", np.array([64, 8, 1]) / 73),
    ],
)
def test_each_way_of_choosing(choose, weights):
    # The errors are 1, -2 and 4 times one pattern, too small to tell the correlations apart. Three
    # criteria of 1 / error make the probabilities 1 : 1/8 : 1/64. The second member cancels some of
    # the first's error, and the third adds to it.
    errors = 1e-6 * np.outer([1, -1, 2, -3], [1, -2, 4])
    chosen = selection.select(np.arange(4.0), errors, "dempster", choose)
    assert_allclose(chosen.weights, weights, atol=1e-8)


def test_accurate_members_are_those_within_twice_the_least_square_error():
    # The weights fall with the fourth power: 1, 1/16, and none for the others.
    weights = selection.accuracy_weights(np.array([3, 6, 6.1, np.inf]))
    assert_allclose(weights, [16 / 17, 1 / 17, 0, 0])
    # Square errors count only between 1e-30 and 1e30, so each pair here has the ratio 2/3.
    for extremes in ([0, 1.5e-30], [1e30 / 1.5, np.inf]):
        assert_allclose(selection.accuracy_weights(np.array(extremes)), [81 / 97, 16 / 97])


def test_the_accurate_choice_reports_its_one_subset():
    errors = np.outer([1, -1, 2, -3], [1, 9, -1])
    chosen = selection.select(np.arange(4.0), errors, "dempster", "accurate")
    assert chosen.weights.tolist() == [0.5, 0, 0.5]
    assert chosen.subsets == [0b101]
    assert chosen.scores.tolist() == [1]


def test_the_median_of_an_odd_number_of_errors():
    errors = np.array([[1.0], [-7], [3]])
    assert selection.statistics(np.arange(3.0), errors)[-1] == 3


def test_no_mass_is_zero_or_infinite():
    # A correlation counts as 1e-6 at least, and an error as 1e-15.
    criteria = np.array([[0, 0.5], [0, 3e-15]])
    shares = selection.masses(criteria)
    assert_allclose(shares[:, 0] / shares[:, 1], [2e-6, 3])
    criteria[0] = [-0.2, 0.3]  # rescaled to 0 and 1
    assert_allclose(selection.masses(criteria)[0], np.array([1e-6, 1]) / (1 + 1e-6))
