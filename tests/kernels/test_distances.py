"""Distances, against SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist

from fastsurr.kernels.numerics import distances
from tests.support import dimensions, seeds, sizes


@given(seeds, sizes, dimensions, st.sampled_from([50, 9001]))
def test_distances(seed, n, d, m):
    rng = np.random.default_rng(seed)
    designs = rng.random((3, n + 1, d))
    pool = rng.random((m, d))
    assert_allclose(
        distances.nearest_distance(designs[0], pool), cdist(pool, designs[0]).min(axis=1)
    )
    assert_allclose(distances.separations(designs), [pdist(design).min() for design in designs])
    taken = [7]
    while len(taken) < 6:
        taken.append(cdist(pool, pool[taken]).min(axis=1).argmax())
    assert_array_equal(distances.farthest_points(pool, 7, 6), taken)
