"""What "better" means, on numbers that can be checked by eye."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from fastsurr.history import ranking
from tests.support import score

# Few distinct numbers, so that ties are common.
entries = st.tuples(st.sampled_from([-1.0, 0.0, 2.0]), st.sampled_from([0.0, 0.5, 3.0, inf]))


@pytest.mark.parametrize(
    ("returned", "excess", "violation"),
    [
        (1.0, 0.0, 0.0),
        ((1.0, [-2.0, 0.0]), 0.0, 0.0),
        ((1.0, [0.5, 3.0, -9.0]), 0.0, 3.0),
        ((1.0, [0.5]), 2.0, 2.0),
        (nan, 0.0, inf),
        (-inf, 0.0, inf),
        ((1.0, [nan, -1.0]), 0.0, inf),
    ],
)
def test_the_violation_of_an_evaluation(returned, excess, violation):
    assert ranking.violation_of(score(np.zeros(1), returned), excess) == violation


def test_feasible_comes_before_infeasible_before_failed_and_ties_keep_their_order():
    values = np.array([nan, -9.0, 5.0, -1.0, 2.0, 5.0])
    violations = np.array([inf, 2.0, 0.0, 1.0, 0.0, 0.0])
    assert ranking.order(values, violations).tolist() == [4, 2, 5, 3, 1, 0]


@given(st.lists(entries, min_size=1, max_size=8))
def test_the_leader_is_the_first_in_order_unless_all_failed(rows):
    values, violations = np.transpose(rows)
    best = None
    for row in range(len(rows)):
        if ranking.takes_the_lead(values, violations, row, best):
            best = row
    all_failed = (violations == inf).all()
    assert best == (None if all_failed else ranking.order(values, violations)[0])


@pytest.mark.parametrize("units", [(1.0, 1.0), (1e9, 1e-9)])
def test_balanced_violations_are_sums_in_units_of_the_median(units):
    seen = np.array([[2.0, -30.0], [-1.0, -10.0], [4.0, 5.0]]) * units  # medians 2 and 10
    constraints = np.vstack([seen, [nan, nan]])
    violations = np.append(seen.max(axis=1).clip(0), inf)
    assert_allclose(ranking.balanced_violations(violations, constraints, seen), [1, 0, 2.5, inf])


def test_balancing_keeps_the_violation_of_a_cheap_constraint():
    constraints = np.array([[-1.0, -1.0]])
    assert ranking.balanced_violations(np.array([0.7]), constraints, constraints) == [0.7]


def test_the_running_best_counts_only_feasible_values():
    values = np.array([-5.0, 4.0, nan, 6.0, -7.0, 1.0])
    violations = np.array([1.0, 0.0, inf, 0.0, 0.1, 0.0])
    assert_array_equal(ranking.running_best(values, violations), [nan, 4, 4, 4, 4, 1])
