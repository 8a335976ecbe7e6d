"""The three forms of a point: unit coordinates, values, and the user's."""

import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.space import Space
from tests.support import seeds

MIXED = Space(
    {
        "rate": fs.Real(1e-4, 1, log=True),
        "layers": fs.Integer(1, 5),
        "fixed": (2, 2),
        "kind": fs.Choice(["a", "b", "c"]),
    }
)


@given(seeds)
def test_each_form_of_a_point_leads_back_to_the_same_values(seed):
    (unit,) = MIXED.random(np.random.default_rng(seed), 1)
    values = MIXED.values(unit)
    assert_allclose(MIXED.values(MIXED.unit(values)), values, rtol=1e-12)
    rows, is_single = MIXED.read("x", MIXED.point(values))
    assert is_single
    assert_array_equal(rows, [values])


def test_the_middle_of_a_logarithmic_variable_is_the_geometric_mean():
    space = Space({"rate": fs.Real(1e-4, 1, log=True)})
    assert_allclose(space.values(np.array([0.5])), [1e-2])


def test_a_finite_space_lists_each_of_its_points_once():
    space = Space({"n": fs.Integer(1, 4), "kind": fs.Choice(["a", "b", "c"])})
    points = [tuple(space.point(space.values(unit)).values()) for unit in space.everything()]
    assert space.size == 12
    assert sorted(points) == [(n, kind) for n in range(1, 5) for kind in "abc"]
