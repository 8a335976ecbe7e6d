"""Ranges from slope bounds, against their NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastsurr.kernels.models import intervals
from tests.support import dimensions, seeds, sizes, twins


@given(seeds, sizes, dimensions, st.sampled_from([1, 37, 1500]))
def test_interval_ranges_screening_and_fit_measure(seed, n, d, m):
    rng = np.random.default_rng(seed)
    points = rng.random((n + 1, d))
    queries = rng.random((m, d))
    values = rng.random(n + 1)
    slopes = np.sort(rng.integers(-3, 4, (d, 2)), axis=1).astype(float)
    lower, upper = intervals.ranges(points, values, slopes, queries)
    assert_allclose([lower, upper], twins.interval(points, values, slopes, queries), atol=1e-13)
    assert_array_equal(
        intervals.plausible(points, values, slopes, lower[0], queries), lower < lower[0]
    )

    values = points.sum(axis=1)
    slopes = np.tile([0.5, 2.0], (d, 1))
    others = [
        twins.interval(np.delete(points, i, 0), np.delete(values, i), slopes, points[[i]])
        for i in range(n + 1)
    ]
    assert intervals.fit_measure(points, values[None], slopes, 0.0) == pytest.approx(
        ((np.squeeze(others).T - values) ** 2).sum()
    )
    assert intervals.fit_measure(points, values[None], 0 * slopes, 0.0) == np.inf
