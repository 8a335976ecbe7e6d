"""The equations of Yang, Danai & Krishnamurty, against numbers worked out independently."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastsurr.methods.kbim import equations as search
from fastsurr.surrogates.interval import equations as model

INF = np.inf


def array(rows):
    return np.array(rows, float)


# Neighbours are joined by the slopes 2 and 1.
LINE = array([[0], [1], [3]]), array([0, 2, 4])


def test_the_range_is_the_common_part_of_each_samples():
    # At (1, 1), with the slopes [1, 2] and [-1, 3]:
    # from (0, 0): 10 + [1, 2] + [-1, 3] = [10, 15]; from (3, 0): 13 + [-4, -2] + [-1, 3] = [8, 14].
    samples = array([[0, 0], [3, 0]]), array([10, 13])
    bounds = model.output_range(*samples, array([[1, 2], [-1, 3]]), array([[1, 1]]))
    assert_allclose(bounds, [[10], [14]])


def test_the_steps_of_learning():
    assert model.learning_step(1 / 20, 4) == 0.2
    assert_allclose(model.enlarged(array([-1, 3]), 0.2), [-1.2, 3.2])
    candidates = model.shrunk_candidates(array([[5, 6], [-1, 3]]), 1, 0.2)
    assert_allclose(candidates, [[[5, 6], [-0.8, 3]], [[5, 6], [-1, 2.8]]])


def test_the_fit_measure():
    # With [0, 3], the others give 0 the range [-1, 2], 2 the range [0, 3], and 4 the range [2, 8].
    # E = (1 + 4) + (4 + 1) + (4 + 16) = 30, in units of 4 squared.
    assert model.fit_measure(*LINE, array([[0, 3]])) == pytest.approx(30 / 16)
    # Two zeros, each in the range [-1, 1].
    assert model.fit_measure(array([[0], [1]]), array([0, 0]), array([[-1, 1]])) == 4


def test_slopes_explain_the_data_up_to_rounding():
    assert model.explains(*LINE, array([[1, 2]]))
    assert not model.explains(*LINE, array([[1.1, 2]]))
    # The value 2 is missed by this much, and 1e-12 of the value 4 is let pass.
    assert model.explains(*LINE, array([[1, 2 - 3e-12]]))
    assert not model.explains(*LINE, array([[1, 2 - 6e-12]]))


def test_the_least_length_is_the_papers_example():
    # Below equation 11: with alpha = 0.1, 35% at the 10th iteration, and 12% at the 20th.
    lengths = [model.minimum_length(array([100]), 0.1, k) for k in (10, 20)]
    assert_allclose(lengths, [[35], [12]], atol=0.5)


def test_shrinkage_takes_the_candidate_with_the_smaller_fit_measure():
    # beta = 3 / 6. [0.5, 3] has E = 3.25 + 3.25 + 17 = 23.5; [0, 2.5] has 4.25 + 4.25 + 13 = 21.5.
    assert_allclose(model.shrunk(*LINE, array([[0, 3]]), 0, 1 / 6, 0), [[0, 2.5]])
    points, values = LINE
    assert_allclose(model.shrunk(points, -values, array([[-3, 0]]), 0, 1 / 6, 0), [[-2.5, 0]])


def test_shrinkage_excludes_no_value_and_keeps_the_least_length():
    # beta = 2 / 4, and [0, 1.5] would exclude the slope 2.
    assert_allclose(model.shrunk(*LINE, array([[0, 2]]), 0, 1 / 4, 1.4), [[0.5, 2]])
    assert model.shrunk(*LINE, array([[0, 2]]), 0, 1 / 4, 1.5) is None
    assert model.shrunk(*LINE, array([[1, 2]]), 0, 1 / 4, 0) is None


def test_least_gradients():
    # 10 (3, 4) / 25.
    gradients = model.least_gradients(array([[3, 4], [0, 0]]), array([10, 7]), array([1, 1]))
    assert_allclose(gradients, [[1.2, 1.6], [0, 0]])
    # Scaled, the gap is (0.3, 0.4) and its gradient 10 (0.3, 0.4) / 0.25; that is scaled back.
    assert_allclose(
        model.least_gradients(array([[3, 2]]), array([10]), array([0.1, 0.2])), [[1.2, 3.2]]
    )


def test_first_intervals_fill_only_the_open_ends():
    # The gradients of the pairs are (4, 0), (0, -2), and 3 (0.5, -0.5) / 0.5 = (3, -3).
    samples = array([[0, 0], [0.5, 0], [0, 0.5]]), array([0, 2, -1])

    def first(ends):
        return model.first_intervals(array(ends), np.zeros((2, 2)), *samples)

    assert_allclose(first([[-INF, INF], [-INF, INF]]), [[0, 4], [-3, 0]])
    assert_allclose(first([[5, INF], [-INF, 7]]), [[5, 5], [-3, 7]])
    assert_allclose(first([[-INF, 1], [-INF, -4]]), [[0, 1], [-4, -4]])
    # The second input has no effect, so the first takes the whole rise of 3 over 1/2.
    assert_allclose(first([[0, INF], [0, 0]]), [[0, 6], [0, 0]])


def test_first_intervals_weigh_inputs_by_their_spans():
    # Each of the two inputs that vary takes half of the rise of 8.
    samples = array([[0, 0, 5], [1, 4, 5]]), array([0, 8])
    assert_allclose(model.gradient_extremes(*samples, np.ones(3, bool)), [[0, 4], [0, 1], [0, 0]])


def test_relative_knowledge_gets_the_least_size_that_fits():
    # With [0, 2A] and [0, A], the rises from the first need 2A / 4 >= 3 and A / 4 >= 2: A = 8.
    samples = array([[1, 1], [1.25, 1], [1, 1.25]]), array([1, 4, 3])
    ends = array([[0, INF], [0, INF]])
    slopes = model.first_intervals(ends, array([[0, 2], [0, 1]]), *samples)
    assert_allclose(slopes, [[0, 16], [0, 8]])


def test_relative_knowledge_beside_numbers():
    # With [0, 1] and [0, 2A], the rise of 9 over (1, 2) needs 1 + 4A >= 9: A = 2.
    samples = array([[0, 0], [1, 2], [1, 10]]), array([0, 9, 9])
    multiples = array([[0, 0], [0, 2]])
    slopes = model.first_intervals(array([[0, 1], [0, INF]]), multiples, *samples)
    assert_allclose(slopes, [[0, 1], [0, 4]])
    # [0, 100] explains it alone, which leaves the floor: the range 9 over 2 * 10.
    assert model.common_size(multiples, array([[0, 100], [0, 0]]), *samples) == 9 / 20
    assert model.common_size(multiples, np.zeros((2, 2)), array([[1, 2]]), array([3])) == 0


def test_the_levels_to_beat():
    assert search.levels_to_beat(-3, 2) == [-3, 0, 0]
    assert search.levels_to_beat(None, 1) == [INF, 0]


def test_the_plausible_region_is_where_all_outputs_may_be_below_their_levels():
    # The objective is at least 3 - |x|, which is below 1 for |x| > 2.
    objective = search.Output(array([[0]]), array([3]), array([[-1, 1]]), 1.0)
    # Right of 0 the constraint is at least -4 + x, which is below 0 for x < 4.
    constraint = search.Output(array([[0]]), array([-4]), array([[1, 2]]), 0.0)
    candidates = array([[-3], [1], [2], [3], [4], [5]])
    assert search.plausible_region([objective], candidates).ravel().tolist() == [-3, 3, 4, 5]
    assert search.plausible_region([objective, constraint], candidates).ravel().tolist() == [-3, 3]


def test_an_empty_region_says_nothing_of_equal_or_infeasible_values():
    assert search.is_informed(array([0, 0.5]), 0.0)
    assert not search.is_informed(array([1, 1]), 1.0)
    assert not search.is_informed(array([0, 0.5]), None)


def test_widening():
    slopes = array([[0, 4], [-4, 0], [-0.5, 0.5], [3, 5]])
    assert_allclose(search.widened(slopes, 2), [[-2, 6], [-6, 2], [-1, 1], [2, 6]])
    assert_allclose(search.widened_within_signs(slopes, 2), [[0, 6], [-6, 0], [-1, 1], [2, 6]])
    assert_array_equal(search.widened(array([[1e-20, 1]]), 1), [[1e-20, 1]])


def test_the_neighbourhood_holds_two_neighbours_for_each_variable():
    # In the farther coordinate they are 0.1, 0.15, 0.2, 0.3 and 0.6 from the first.
    points = array([[0.2, 0.8], [0.3, 0.8], [0.2, 0.65], [0.4, 0.9], [0.5, 0.7], [0.8, 0.3]])
    assert_allclose(search.neighbourhood(points, points[0]), [[0, 0.5], [0.5, 1]])
    assert_allclose(search.neighbourhood(points[:2], points[0]), [[0.1, 0.7], [0.3, 0.9]])
