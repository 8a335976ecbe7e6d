"""The result of a run."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, OptimizeResult

import fastsurr as fs
from tests.support import bowl


def test_the_result():
    result = fs.minimize(
        lambda x, shift: bowl(x) + shift, Bounds([0, 0], [1, 1]), args=(5,), max_evals=25, rng=0
    )
    assert isinstance(result, OptimizeResult)
    assert "surrogate" not in repr(result)
    assert (result.success, result.status, result.nfev, result.maxcv, result.G.shape) == (
        True,
        0,
        25,
        0,
        (25, 0),
    )
    assert_allclose(result.x, 0.3, atol=1e-5)
    assert_array_equal(result.curve(), np.minimum.accumulate(result.F))
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert copy.surrogate is copy["surrogate"]
        assert copy.surrogate.predict([[0.4, 0.3]]) == pytest.approx(5.01, abs=2e-3)


def test_the_surrogate_of_named_variables_takes_their_points():
    result = fs.maximize(
        lambda x: x["a"] + (x["b"] == "v"),
        {"a": (0, 1), "b": fs.Choice(list("uvw"))},
        max_evals=20,
        rng=0,
    )
    assert result.x == {"a": 1.0, "b": "v"}
    assert result.surrogate.predict([{"a": 0.9, "b": "v"}]) == pytest.approx(1.9, abs=0.05)
