"""The boxes and the hypervolume, against counting cells and inclusion-exclusion."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastsurr.history import ranking
from fastsurr.history.hypervolume import Undominated, running_hypervolume
from fastsurr.search.acquisition import HypervolumeImprovement


def by_inclusion_exclusion(points, reference):
    subsets = (
        subset for n in range(1, len(points) + 1) for subset in itertools.combinations(points, n)
    )
    return sum(
        (-1) ** (len(subset) + 1) * np.prod(np.maximum(reference - np.max(subset, axis=0), 0))
        for subset in subsets
    )


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(2, 5), st.integers(1, 12), st.integers(0, 999))
def test_the_boxes_hold_each_undominated_cell_once_even_with_ties(k, n, seed):
    points = np.random.default_rng(seed).integers(0, 5, (n, k)).astype(float)
    region = Undominated(np.full(k, 4.0))
    front = np.empty(0, int)
    for row, point in enumerate(points):
        region.add(point)
        front = ranking.front_with(points, front, row)
    cells = np.indices([5] * k).reshape(k, -1).T[:, None] - 0.5
    covers = ((region.lower < cells) & (cells < region.upper)).all(axis=2).sum(axis=1)
    assert np.array_equal(covers, ~(points < cells).all(axis=2).any(axis=1))
    assert np.array_equal(front, ranking.non_dominated(points))


@pytest.mark.parametrize(("k", "tolerance"), [(2, 1e-12), (3, 1e-12), (4, 0.01), (6, 0.01)])
def test_the_running_hypervolume(k, tolerance):
    units = 10.0 ** np.arange(k)
    points = np.random.default_rng(k).random((8, k)) * units
    expected = [by_inclusion_exclusion(points[: n + 1], 1.2 * units) for n in range(8)]
    found = running_hypervolume(np.vstack([points, np.full(k, np.nan)]), 1.2 * units)
    assert found == pytest.approx([*expected, expected[-1]], abs=tolerance * expected[-1])


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_expected_gain_is_the_mean_of_sampled_gains(k):
    rng = np.random.default_rng(k)
    front, mean, deviation = rng.random((4, k)), np.full(k, 0.4), rng.uniform(0.1, 0.3, k)
    samples = rng.normal(mean, deviation, (100_000, k))
    gains = sum(
        (-1) ** n * np.maximum(1 - np.maximum(samples, np.max([[-9] * k, *subset], 0)), 0).prod(1)
        for n in range(5)
        for subset in itertools.combinations(front, n)
    )
    error = gains.std() / len(gains) ** 0.5
    acquisition = HypervolumeImprovement(
        lambda points: (mean[:, None], deviation[:, None]), front, np.full(k, -np.inf), np.ones(k)
    )
    assert np.exp(acquisition(np.zeros((1, 1)))) == pytest.approx(gains.mean(), abs=4 * error)
