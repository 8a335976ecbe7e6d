"""The equations of Lim, Ong, Jin & Sendhoff, against numbers worked out independently."""

import numpy as np
import pytest
from numpy import array
from numpy.testing import assert_allclose, assert_array_equal

from fastsurr.methods.tea import equations


def test_step_sizes_are_log_normal_and_capped():
    # In 8 variables tau = 1/4, so N = 4 ln 2 doubles the step, and N = 4 ln 9 would give 0.9.
    normals = 4 * np.log([1, 2, 0.5, 9])
    assert_allclose(equations.adapted_sigmas(0.1, normals, 8), [0.1, 0.2, 0.05, 0.5])


def test_each_child_moves_by_its_own_step():
    # 0.5 + 0.1 (1, -2), and 0.5 + 0.2 (3, 1) = (1.1, 0.7), of which 1.1 comes back to 0.9.
    children = equations.mutated(array([0.5, 0.5]), array([0.1, 0.2]), array([[1, -2], [3, 1]]))
    assert_allclose(children, [[0.6, 0.3], [0.9, 0.7]])


def test_mirroring_repeats_until_the_point_is_inside():
    # 2.3 -> -0.3 -> 0.3, and -1.2 -> 1.2 -> 0.8.
    points = array([0, 0.4, 1, -0.1, 1.25, 2.3, -1.2])
    assert_allclose(equations.mirrored(points), [0, 0.4, 1, 0.1, 0.75, 0.3, 0.8])


def test_the_first_phase_has_the_papers_400_samples_from_five_variables_on():
    # Below that, 4 d^3: 4 x 8 and 4 x 64.
    assert [equations.first_phase_size(200, d) for d in (2, 4, 5, 20)] == [32, 256, 400, 400]


def test_the_nearest_points_are_nearest_by_euclid():
    # From (1, 1) the squared distances are 9, 8, 1 and 32. By the sum of gaps, row 0 would beat 1.
    points = array([[4, 1], [3, 3], [1, 0], [-3, -3]])
    assert_array_equal(equations.nearest(points, array([1, 1]), 3), [2, 1, 0])


def test_the_first_radius_reaches_the_nearer_end_of_the_neighbours():
    # min(0.9 - 0.3, 0.3 - 0.1), min(0.8 - 0.7, 0.7 - 0.2), and an extreme point: min(0.3, 0).
    best = array([0.3, 0.7, 0.2])
    neighbours = array([best, [0.1, 0.8, 0.5], [0.9, 0.2, 0.4], [0.5, 0.5, 0.3]])
    assert_allclose(equations.first_radius(best, neighbours), [0.2, 0.1, 0])


def test_the_floor_lifts_only_a_radius_that_is_below_it():
    # The spreads are 0.8 and 0.3, and a tenth of them 0.08 and 0.03, to which 0.01 is added.
    neighbours = array([[0.1, 0.2], [0.9, 0.5], [0.3, 0.4]])
    radius = equations.floored_radius(array([0.2, 0]), neighbours, 0.1, np.full(2, 0.01))
    assert_allclose(radius, [0.2, 0.04])


def test_equation_9_interpolates():
    # At 0, 1 and 3 the cubed distances are 1, 27 and 8. With alpha = (1, 2, 3) the values are
    # 2 + 81, 1 + 24 and 27 + 16.
    weights = equations.cubic_weights(array([[0.0], [1], [3]]), array([83.0, 25, 43]))
    assert_allclose(weights, [1, 2, 3])


def test_a_singular_equation_9_gets_the_least_weights_that_fit():
    # Two samples coincide, 2 from the third: 8 alpha_3 = 16, and 8 (alpha_1 + alpha_2) = 48.
    weights = equations.cubic_weights(array([[0.0], [0], [2]]), array([16.0, 16, 48]))
    assert_allclose(weights, [3, 3, 2])


def test_equation_3s_box_is_cut_at_the_bounds():
    box = equations.trusted_box(array([0.5, 0.1, 0.9]), array([0.2, 0.3, 0.4]))
    assert_allclose(box, [[0.3, 0, 0.5], [0.7, 0.4, 1]])


@pytest.mark.parametrize(
    ("gain", "predicted", "rho"), [(3, 4, 0.75), (-1, 0.5, -2), (1, 0, 0), (-1, -2, 0)]
)
def test_equation_4(gain, predicted, rho):
    assert equations.figure_of_merit(gain, predicted) == rho


@pytest.mark.parametrize(
    ("rho", "at_boundary", "expected"),
    [
        (-1, False, [0.05, 0.2]),
        (0.25, True, [0.05, 0.2]),
        (0.26, True, [0.2, 0.8]),
        (0.75, True, [0.2, 0.8]),
        (0.76, False, [0.2, 0.8]),
        (0.76, True, [0.4, 1]),  # 1.6 would be wider than the bounds
    ],
)
def test_equation_5_on_both_sides_of_its_thresholds(rho, at_boundary, expected):
    assert_allclose(equations.updated_radius(array([0.2, 0.8]), rho, at_boundary), expected)


@pytest.mark.parametrize(
    ("step", "share", "expected"),
    [
        ([0.1, -0.25, 0], 1, True),
        ([0.4, 0.2, 0], 1, False),  # the frozen third variable does not count
        ([0.25, 0, 0], 0.5, True),
        ([0.24, 0.12, 0], 0.5, False),
    ],
)
def test_one_variable_at_its_own_radius_is_at_the_boundary(step, share, expected):
    assert equations.is_at_boundary(array(step), array([0.5, 0.25, 0]), share) is expected


def test_equation_6_moves_only_for_a_gain():
    assert [equations.moves_centre(gain) for gain in (-1, 0, 1e-12)] == [False, False, True]


def test_patience_is_half_the_variables():
    assert [equations.default_patience(d) for d in (1, 3, 4, 20)] == [1, 1, 2, 10]


def test_opposite_pairs_straddle_the_parent():
    # 0.1 - 0.3 is mirrored to 0.2.
    pairs = equations.opposite_pairs(array([0.5, 0.1]), array([[0.2, 0.3]]))
    assert_allclose(pairs, [[0.7, 0.4], [0.3, 0.2]])


CROSS = array([[0.0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


@pytest.mark.parametrize(
    ("values", "longest", "expected"),
    [
        # |z - (2, -1)|^2 on the cross.
        ([5, 2, 10, 8, 4], 3, [2, -1]),
        ([5, 2, 10, 8, 4], 0.5, [0.5, -0.25]),
        # Its negative, a dome, falls along (-2, 1).
        ([-5, -2, -10, -8, -4], 3, [-3, 1.5]),
        ([7, 7, 7, 7, 7], 3, [0, 0]),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_the_bottom_of_a_bowl(values, longest, expected, unit):
    assert_allclose(equations.bowl_minimum(CROSS, unit * array(values), longest), expected)


def test_no_samples_give_no_move():
    assert_array_equal(equations.bowl_minimum(np.empty((0, 3)), np.empty(0), 1), [0, 0, 0])
