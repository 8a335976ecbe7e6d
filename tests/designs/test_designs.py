"""Sampling plans."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import fastsurr as fs


@pytest.mark.parametrize("plan", [fs.designs.maximin_lhs, fs.designs.pareto_lhs])
def test_hypercubes_are_latin_and_better_than_random_ones(plan):
    design = plan(20, 3, rng=0)
    assert_array_equal(np.sort((design * 20).astype(int), axis=0).T, [np.arange(20)] * 3)
    assert pdist(design).min() > np.quantile(
        [pdist(plan(20, 3, tries=1, rng=seed)).min() for seed in range(40)], 0.75
    )
    assert plan(1, 2).shape == (1, 2)


def test_gaussian_and_farthest_point_plans():
    design = fs.designs.gaussian_lhs(400, [0.5, 0.0], 0.05, rng=0)
    assert_allclose(
        [design.mean(axis=0), design.std(axis=0)], [[0.5, 0.0399], [0.05, 0.0301]], atol=1e-3
    )
    plan = fs.designs.farthest_point(5, 2, rng=0)
    assert_allclose(np.abs(plan - 0.5), [[0, 0]] + [[0.5, 0.5]] * 4, atol=0.01)
    assert pdist(plan).min() > 0.69
