"""The equations and rules of Juliani & Gomes, against numbers worked out independently."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.methods.infill import equations
from fastsurr.methods.infill.variants import TaillessRBF
from fastsurr.surrogates.base import refit

ENDS = np.array([[0.0], [1.0]])


def test_equation_1_with_the_hybrid_kernel():
    # phi(r) = exp(-4 r^2) + r^3 / 2, so phi(0) = 1 and phi(1) = 0.518316. For y = (-1, 1),
    # c = (-1, 1) / (1 - 0.518316). phi(1/4) = 0.786613 and phi(3/4) = 0.316337.
    model = refit(TaillessRBF("hybrid", epsilon=2, gamma=0.5), ENDS, np.array([-1.0, 1.0]))
    assert_allclose(model.predict([[0.25]]), (0.316337 - 0.786613) / 0.481684, rtol=1e-5)


def test_equation_2_with_the_gaussian_correlation():
    # psi(r) = exp(-r^2), so Psi has 0.367879 off its diagonal. For y = (1, 5), mu = 3 and
    # Psi^-1 (y - mu) = (-2, 2) / 0.632121. psi(1/4) = 0.939413 and psi(3/4) = 0.569783.
    model = fs.Kriging(nugget=0, length_scale=1).fit(ENDS, [1, 5])
    expected = [3 + 2 * (0.569783 - 0.939413) / 0.632121, 1, 5]
    assert_allclose(model.predict([[0.25], [0], [1]]), expected, rtol=1e-5)


def test_rippas_errors_are_those_of_leaving_a_sample_out():
    # A = [[2, 1], [1, 4]] and y = (4, 9), so c = (1, 2). The second sample alone has c = 9/4 and
    # predicts 9/4 at the first; the first alone has c = 2 and predicts 2 at the second.
    inverse = np.array([[4, -1], [-1, 2]]) / 7
    errors = equations.rippa_errors(inverse, np.array([[1.0], [2.0]]))
    assert_allclose(errors, [[4 - 9 / 4], [9 - 2]])


def test_the_sizes_of_section_4():
    assert equations.design_size(7) == 70
    assert equations.evaluation_budget(7) == 700


def test_step_1_takes_the_centre_and_then_the_farthest():
    design = fs.designs.farthest_point(5, 1, candidates=5000, rng=0)[:, 0]
    assert_allclose([design[0], *sorted(design[1:3])], [0.5, 0, 1], atol=0.01)
    assert_allclose(sorted(design[3:]), [0.25, 0.75], atol=0.01)


def test_the_design_goes_on_in_the_widest_gaps():
    # From 0, the farthest is 1. Then 0.4 has a gap of 0.4, against 0.3 for 0.7; then 0.7 has 0.3.
    pool = np.array([[0.1], [0.4], [0.7], [0.9], [1.0]])
    assert_array_equal(equations.continued_design(ENDS[:1], pool, 3), [[1.0], [0.4], [0.7]])


def test_step_2_keeps_the_largest_constraint():
    G = np.array([[-1.0, 2.0, 0.0], [-3.0, -4.0, -5.0]])
    assert_array_equal(equations.largest_constraint(G), [2, -3])
    assert_array_equal(equations.largest_constraint(G[:, :0]), [0, 0])


def test_the_papers_lagrangian():
    # 2 + 0.1 (7 + 0.25) = 2.725 and 2 + 0.1 (7 + 9) = 3.6. g = 0 is feasible.
    g = np.array([-1, 0, 0.5, 3])
    assert_allclose(equations.paper_lagrangian(np.full(4, 2.0), g, 0.1, 7), [2, 2, 2.725, 3.6])


def test_the_lagrangian_without_units():
    # 2 + 0.1 x 7 (1 + (0.5 / 2)^2) = 2.74375 and 2 + 0.1 x 7 (1 + (3 / 2)^2) = 4.275.
    g = np.array([-1, 0, 0.5, 3])
    costs = equations.augmented_lagrangian(np.full(4, 2.0), g, 0.1, f_size=7, g_size=2)
    assert_allclose(costs, [2, 2, 2.74375, 4.275])


def test_the_units_of_the_penalty():
    assert equations.penalty_sizes(np.array([-2.0, 5, 1]), np.array([-9.0, 1, -3])) == (7, 3)
    assert equations.penalty_sizes(np.full(3, 4.0), np.zeros(3)) == (1, 1)


def test_step_4a_centres_are_farthest_apart():
    points = np.array([[0.0], [0.3], [0.55], [1.0]])
    assert_array_equal(equations.subspace_centres(points, 1, 3), [[0.3], [1.0], [0.0]])
    assert len(equations.subspace_centres(points, 1, 9)) == 4


def test_step_4a_boxes_share_the_volume():
    # A sixteenth of the square has a side of 1/4.
    centres = np.array([[0.5, 0.25], [0.0, 1.0]])
    inside = [[0.375, 0.125], [0.625, 0.375]]
    assert_allclose(equations.subspace_boxes(centres, 16), [inside, [[0, 0.75], [0.25, 1]]])
    assert_allclose(equations.centred_boxes(centres, 16), [inside, [[0, 0.875], [0.125, 1]]])
    # An eighth of the cube has a side of 1/2.
    for boxes_about in (equations.subspace_boxes, equations.centred_boxes):
        assert_allclose(boxes_about(np.full((1, 3), 0.5), 8), [[[0.25] * 3, [0.75] * 3]])


def objective(_):
    return np.array([1.0, 3.0, 5.0]), np.full(3, 2.0)


def constraint(_):
    return np.array([3.0, 0.0, -3.0]), np.full(3, 3.0)


# Below an incumbent of 3, z = 1, 0, -1. From tables, Phi(1) = 0.841345, phi(1) = 0.241971 and
# phi(0) = 0.398942. The improvement is 2 (z Phi(z) + phi(z)); the chance of g <= 0 is Phi(-z).
IMPROVEMENT = np.array([2.166631, 0.797885, 0.166631])
CHANCE = np.array([0.158655, 0.5, 0.841345])


@pytest.mark.parametrize(
    ("constraints", "incumbent", "worth"),
    [
        ([], 3.0, IMPROVEMENT),
        ([constraint], 3.0, IMPROVEMENT * CHANCE),
        ([constraint], None, CHANCE),
    ],
)
def test_step_4b_constrained_expected_improvement(constraints, incumbent, worth):
    costs = equations.improvement_cost(np.zeros((3, 1)), objective, constraints, incumbent)
    assert_allclose(np.exp(-costs), worth, rtol=1e-4)


def test_step_4c_only_a_lower_cost_ends_a_stall():
    assert equations.stalled_iterations(2, 5.0, np.array([6.0, 4.0])) == 0
    assert equations.stalled_iterations(2, 5.0, np.array([6.0, 5.0])) == 3
    assert equations.stalled_iterations(2, 5.0, np.array([])) == 3


def test_step_4c_when_the_true_function_is_searched():
    assert [k for k in range(1, 31) if equations.is_interior_point_due(k, 2, 3)] == [10, 20, 30]
    assert [s for s in range(5) if equations.is_interior_point_due(7, s, 3)] == [3, 4]


def test_step_4c_the_grid():
    rng = np.random.default_rng(0)
    corners = equations.grid_nodes(equations.FIRST_GRID_SIDE, 2, rng)
    assert_array_equal(corners, [[0, 0], [0, 1], [1, 0], [1, 1]])
    assert_array_equal(equations.grid_nodes(5, 1, rng), [[0], [0.25], [0.5], [0.75], [1]])
    # 128^2 = 16,384 is the largest grid that is taken whole.
    assert len(np.unique(equations.grid_nodes(128, 2, rng) @ [1000, 1])) == 16_384


def test_a_larger_grid_is_sampled_or_comes_in_blocks():
    sample = equations.grid_nodes(3, 9, np.random.default_rng(0))  # of 19,683
    assert sample.shape == (16_384, 9)
    assert_array_equal(np.unique(sample), [0, 0.5, 1])
    assert_allclose(sample.mean(axis=0), 0.5, atol=0.02)
    blocks = list(equations.whole_grid(3, 9))
    assert [len(block) for block in blocks] == [16_384, 3299]
    # Each node's digits in base 3 spell its number.
    assert_array_equal(2 * np.vstack(blocks) @ 3 ** np.arange(8, -1, -1), np.arange(19_683))


def test_step_4c_a_node_must_beat_the_mean():
    costs = np.array([0.0, 1.0, 8.0])  # the mean is 3, and the median 1
    assert [equations.accepts_node(cost, costs) for cost in (2.9, 3, 3.1)] == [True, False, False]
    assert equations.next_grid_side(4, is_accepted=True) == 4
    assert equations.next_grid_side(4, is_accepted=False) == 5


def test_rho_doubles_with_each_infeasible_point_up_to_1():
    assert equations.infeasible_count(np.array([-1, 0, 1e-9, 0.5, 2])) == 3
    # 2^16 = 65,536, and 2^17 passes the limit. 2.0^5000 would overflow.
    rhos = [equations.doubled_penalty(1e-5, count) for count in (0, 1, 3, 16, 17, 5000)]
    assert_allclose(rhos, [1e-5, 2e-5, 8e-5, 0.65536, 1, 1])
