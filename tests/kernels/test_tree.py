"""Nearest neighbours, against all the distances."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from fastsurr.kernels.numerics import tree
from tests.support import dimensions, seeds


@pytest.mark.parametrize("levels", [2, 10, 10**9])
@given(seeds, st.integers(1, 700), dimensions, st.floats(0, 1))
@example(0, 20_000, 3, 0.005)
def test_it_finds_the_nearest_also_among_ties(levels, seed, n, d, share):
    rng = np.random.default_rng(seed)
    points = rng.integers(levels, size=(n, d)) / levels
    queries = rng.uniform(-0.5, 1.5, (40, d))
    count = max(1, int(share * n))
    rows, squares = tree.nearest(tree.build(points, for_few=seed % 3 == 1), queries, count)
    everything = cdist(queries, points, "sqeuclidean")
    assert_allclose(np.sort(squares), np.sort(everything)[:, :count])
    assert_allclose(np.take_along_axis(everything, rows, axis=1), squares)
    assert (squares[:, -1] == squares.max(axis=1)).all()
    assert all(len(set(row)) == count for row in rows)


def test_distances_that_overflow_still_give_rows_of_the_data():
    points = np.linspace(-1e300, 1e300, 100)[:, None]
    rows, _ = tree.nearest(tree.build(points), np.zeros((1, 1)), 50)
    assert len(set(rows[0]) & set(range(100))) == 50
