"""The equations and rules of Zhang, Yoon & Koh, against numbers worked out independently."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastsurr.designs import criteria
from fastsurr.methods.zoom import equations

DESIGNS = np.array([[[0.0, 0], [3, 4], [12, 0]], [[0, 0], [0, 1], [6, 1]]])


def test_the_minimax_and_maximin_criteria():
    # (6, 8) is 5 from (3, 4) and 7 from (6, 1); (0, 2) is 2 from (0, 0) and 1 from (0, 1).
    assert_allclose(criteria.widest_gaps(DESIGNS, np.array([[6.0, 8], [0, 2]])), [5, 7])
    assert_allclose(criteria.separations(DESIGNS), [5, 1])


def test_the_pareto_front():
    costs = np.array([[3, 1], [1, 5], [2, 6], [2, 3], [4, 2], [1, 7]])
    assert criteria.pareto_front(costs).tolist() == [1, 3, 0]


def test_the_compromise_is_nearest_the_ideal_point():
    # The front spans separations 0.5 to 0.1 and gaps 10 to 30. Scaled, it is (0, 1), (0.25, 0.7),
    # (0.5, 0.4), (0.75, 0.05) and (1, 0), at 1, 0.74, 0.64, 0.75 and 1. The first is dominated.
    separations = np.array([0.01, 0.5, 0.4, 0.3, 0.2, 0.1])
    gaps = np.array([90.0, 30, 24, 18, 11, 10])
    assert criteria.compromise(separations, gaps) == 3
    assert criteria.compromise(np.array([0.1, 0.2]), np.array([2.0, 1])) == 1  # best in both
    # (0, 1), (0.8, 0.9) and (1, 0): the middle one is the farthest.
    assert criteria.compromise(np.array([1, 0.2, 0]), np.array([1, 0.9, 0])) != 1


def test_the_batches_are_the_papers_in_two_variables():
    assert equations.default_batches(1) == equations.default_batches(2) == [25, 16, 11, 6]
    assert equations.default_batches(3) == [38, 24, 17, 9]


def test_the_multiquadric():
    # sqrt(3^2 + 4^2 + 12^2) = 13.
    basis = equations.multiquadrics(np.zeros((1, 2)), np.array([[3.0, 4], [0, 0]]), 12)
    assert_allclose(basis, [[13, 12]])


def test_interpolation_and_its_leave_one_out_errors():
    # [[3, 5], [5, 3]] beta = (13, 11) gives beta = (1, 2). Alone, a sample predicts 5/3 of its
    # value at the other: the errors are 13 - 55/3 = -16/3 and 11 - 65/3 = -32/3.
    beta, cost = equations.interpolation(np.array([[0.0], [4]]), np.array([13.0, 11]), 3)
    assert_allclose(beta, [1, 2])
    assert cost == pytest.approx((16**2 + 32**2) / 9)


def test_a_surface_that_misses_its_samples_is_charged_for_it():
    # At one place, the values 1 and -1 leave beta = 0, and each is missed by 1.
    _, cost = equations.interpolation(np.zeros((2, 1)), np.array([1.0, -1]), 3)
    assert cost == pytest.approx(2)


def test_convergence_on_the_papers_last_step():
    # Section 3: from (0.2292, -1.6278) to (0.2278, -1.6254).
    move = equations.largest_move(np.array([0.2292, -1.6278]), np.array([0.2278, -1.6254]))
    assert move == pytest.approx(0.0024)
    assert equations.has_converged(move, 0.003)
    assert not equations.has_converged(move, 0.002)
    assert not equations.has_converged(0, 0)  # a tolerance of 0 never stops


def test_sigma_shrinks_but_follows_the_move():
    assert equations.focused_sigma(0.1, 0.3, 0.01, 0.2) == pytest.approx(0.03)
    assert equations.focused_sigma(0.1, 0.3, 0.16, 0.2) == 0.08
    assert equations.focused_sigma(0.1, 0.3, 0.9, 0.2) == 0.2


def test_the_window_shrinks_about_the_pseudo_optimum():
    assert equations.zoomed_half_width(0.5, 0.85, 0.2, 2) == 0.425
    assert equations.zoomed_half_width(0.3, 0.85, 0.2, 2) == 0.4
    assert_allclose(equations.window(np.array([0.1, 0.7]), 0.4), [[0, 0.3], [0.5, 1]])
