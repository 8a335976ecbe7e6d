"""The rules of Müller & Piché's search, against numbers worked out independently."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastsurr.methods.dst import equations

# The lowest is 2 and the median 7, so the span is 5. The range is 100.
VALUES = np.array([7.0, 102.0, 2.0, 9.0, 3.0])
ALPHAS = np.array(
    [
        *(0, 0.0001, 0.001, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.11),
        *(0.12, 0.13, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3),
    ]
)


def test_version_1_stalls_at_the_thirtieth_failure():
    # Row 9 is the 10th evaluation, so the 40th is the 30th after it.
    assert not equations.has_stalled(39, 9)
    assert equations.has_stalled(40, 9)
    assert equations.has_stalled(41, 9)
    assert not equations.has_stalled(12, 9, patience=3)
    assert equations.has_stalled(13, 9, patience=3)


def test_version_1_is_near_the_optimum_only_below_a_threshold():
    assert equations.is_near_optimum(3.2, 3.3)
    assert not equations.is_near_optimum(3.3, 3.3)
    assert not equations.is_near_optimum(3.4, 3.3)
    assert equations.is_near_optimum(-1.0, 0.0)
    assert not equations.is_near_optimum(-1e300, None)


def test_the_span():
    assert equations.value_span(VALUES) == 5


@pytest.mark.parametrize(
    ("values", "wild", "limit"),
    [
        (VALUES, "span", 1.5),  # 2 - 5 / 10
        (VALUES, "magnitude", 1.8),  # 2 - 2 / 10
        (VALUES - 1, "magnitude", 0.9),  # 1 - 1 / 10
        (VALUES - 12, "magnitude", -11),  # -10 - 10 / 10
        ([0, 1e-7, 1.05e-7, 5], "magnitude", -1.05e-6),  # 1e-7 itself is not clearly positive
        ([0, 4, 3], "magnitude", -30),
        ([0, 0], "magnitude", -1e-6),
    ],
)
def test_a_surface_is_wild_below_a_limit(values, wild, limit):
    values = np.array(values, float)
    assert equations.is_wild(limit - 1e-9, values, wild)
    assert not equations.is_wild(limit + 1e-9, values, wild)


def test_a_surface_at_the_limit_of_the_span_is_not_wild():
    assert not equations.is_wild(1.5, VALUES)
    assert equations.is_wild(1.49, VALUES)


@pytest.mark.parametrize(
    ("strategy", "local", "is_wild", "is_local", "steps"),
    [
        ("A", "targets", False, False, "targets"),
        ("A", "targets", False, True, "targets"),
        ("A", "targets", True, False, "minimum"),
        ("A", "targets", True, True, "minimum"),
        ("A", "both", False, False, "targets"),
        ("A", "both", False, True, "minimum targets"),
        ("A", "both", True, True, "minimum"),
        ("B", "targets", False, False, "minimum targets"),
        ("B", "targets", True, False, "minimum targets"),
    ],
)
def test_the_searches_of_step_5(strategy, local, is_wild, is_local, steps):
    minimum = equations.samples_minimum(strategy, local, is_wild=is_wild, is_local=is_local)
    assert minimum == ("minimum" in steps)
    assert equations.samples_targets(strategy, is_wild=is_wild) == ("targets" in steps)


def test_a_phase_ends_without_enough_gain():
    # A thousandth of the span is 0.005, below the lowest value of 2.
    assert equations.ends_phase(VALUES, 1.9951)
    assert not equations.ends_phase(VALUES, 1.9949)
    assert equations.ends_phase(VALUES, 2.0, least_gain=0)
    assert not equations.ends_phase(VALUES, 2 - 1e-12, least_gain=0)


@pytest.mark.parametrize(
    ("values", "span", "scale"),
    [
        (VALUES, "median", 5),
        (VALUES, "range", 100),
        ([2, 2, 2, 6], "median", 4),  # the median is the lowest, so the range stands in
        ([2, 2], "median", 1),
        ([2, 2], "range", 1),
    ],
)
def test_the_targets_lie_below_the_surface(values, span, scale):
    targets = equations.target_values(1.5, np.array(values, float), span)
    assert_allclose(targets, 1.5 - ALPHAS * scale, rtol=0, atol=1e-12)


def test_the_targets_use_the_median_unless_told():
    assert equations.target_values(1.5, VALUES)[-1] == -13.5  # 1.5 - 3 * 5


def test_dense_areas_are_forbidden_globally_and_allowed_locally():
    # `Goal` penalises the inside of the areas if this is positive, and the outside if negative.
    assert equations.area_penalty(1, is_local=False) == 100
    assert equations.area_penalty(2, is_local=True) == -100
    assert equations.area_penalty(0, is_local=False) == 0
    assert equations.area_penalty(0, is_local=True) == 0


def test_each_group_is_represented_by_its_lowest_score():
    points = np.array([[10.0], [11], [12], [13], [14]])
    scores = np.array([5.0, 4, 1, 2, 3])
    chosen = equations.representatives(points, scores, np.array([2, 0, 2, 0, 0]))
    assert np.array(chosen).tolist() == [[13], [12]]


@pytest.mark.parametrize(("d", "close"), [(2, 0.05), (8, 0.1)])  # 0.05 sqrt(d / 2)
def test_crowded_points_have_a_neighbour_nearer_than_d_star(d, close):
    points = np.zeros((5, d))
    points[:, 0] = [0, close, 0.5, 0.5 + 0.99 * close, 1]
    assert equations.crowded_points(points).tolist() == points[2:4].tolist()
    assert equations.crowded_points(points[:1]).shape == (0, d)


def test_a_large_cluster():
    assert [equations.least_cluster(d) for d in (2, 6)] == [5, 9]


def test_an_area_bounds_only_the_narrow_variables():
    # The variables span 0.19, 0.2 and 0.5.
    cluster = np.array([[0.3, 0.0, 0.9], [0.49, 0.2, 0.4], [0.4, 0.1, 0.5]])
    assert equations.area_around(cluster).tolist() == [[0.3, 0, 0], [0.49, 1, 1]]
    assert equations.area_around(cluster[:, 1:]) is None
