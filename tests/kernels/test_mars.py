"""The two passes of MARS, against plain least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastsurr.kernels.models import mars
from tests.support import seeds


@given(seeds, st.integers(30, 70), st.integers(1, 20))
def test_mars_sweep_finds_the_knot_that_least_squares_would(seed, n, count):
    rng = np.random.default_rng(seed)
    x = rng.random(n).round(2)
    y = rng.normal(size=n)
    columns = np.vstack([np.ones(n), np.maximum(rng.normal(0.7, 1, (count - 1, n)), 0)])
    basis = np.column_stack([y, np.zeros((n, 31))])
    assert all(mars.append_column(column, basis, place) for place, column in enumerate(columns))
    assert not mars.append_column(columns.sum(axis=0), basis, count)

    def error(*more):
        design = np.vstack([columns, *more]).T
        return np.square(y - design @ np.linalg.lstsq(design, y, rcond=None)[0]).sum()

    parent = columns[-1]
    gains = {
        t: error() - error(parent * x, parent * np.maximum(x - t, 0))
        for t in np.unique(x[parent > 0])[1:-1]
    }
    order = np.argsort(-x, kind="stable")[None]
    job = np.array([[count - 1, 0, 1, 0]])
    ((gain, knot, linear),) = mars.price_knots(x[None], order, columns, basis, count, job)
    assert (gain, gains[knot], linear) == pytest.approx(
        (max(gains.values()), gain, error() - error(parent * x)), rel=1e-6
    )


@given(seeds, st.integers(2, 9))
def test_mars_elimination_drops_the_cheapest_term_each_time(seed, size):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(30, size))
    y = rng.normal(size=30)
    kept = list(range(size))
    dropped = np.zeros(size - 1, np.int64)
    losses = np.zeros(size - 1)
    inverse = np.linalg.inv(design.T @ design)
    mars.elimination_order(inverse, inverse @ design.T @ y, dropped, losses)

    def error(columns):
        return np.linalg.lstsq(design[:, columns], y, rcond=None)[1][0]

    for term, loss in zip(dropped, losses):
        assert loss == pytest.approx(
            min(error([k for k in kept if k != j]) for j in kept[1:]) - error(kept), abs=1e-9
        )
        kept.remove(term)
    assert kept == [0]
