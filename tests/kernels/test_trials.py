"""Trial points and their expected improvement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from fastsurr.kernels.numerics import streams
from fastsurr.kernels.searches import trials
from tests.support import dimensions, seeds


def test_expected_improvement_far_into_its_tail():
    t = np.linspace(-35, 8, 87)
    assert_allclose(
        trials.log_improvement(3 * t, np.full(87, 3.0)),
        np.log(3 * (t * norm.cdf(t) + norm.pdf(t))),
        atol=1e-4,
    )
    assert (np.diff(trials.log_improvement(-np.geomspace(10, 1e9, 50), np.ones(50))) < 0).all()


@given(seeds, dimensions, st.booleans())
def test_trial_points_fill_their_ellipsoid(seed, d, is_wide):
    rng = np.random.default_rng(seed)
    from_ball = 0.02 * (rng.normal(size=(d, d)) + 3 * np.eye(d))
    focus = 0.8 * np.eye(d)[0]
    points = trials.scatter_in_ball(
        np.full(d, 0.5), focus, from_ball, is_wide, 301, streams.seeds(rng, 1)
    )
    z = (points - 0.5) @ np.linalg.inv(from_ball)
    assert np.linalg.norm(z, axis=1).max() == pytest.approx(1)
    assert_allclose(np.median(z[::2], axis=0), focus, atol=0.1)
    assert (z[:, 0].min() < -0.3) == is_wide
