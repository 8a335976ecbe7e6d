"""The older Rbf, against SciPy's."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate

from fastsurr.compat.interpolate import Rbf
from tests.support import peer_tests, sample

NAMES = ["multiquadric", "Inverse", "gaussian", "linear", "cubic", "quintic", "thin-plate"]


@pytest.mark.slow
def test_scipys_own_tests_pass_with_our_class(tmp_path):
    assert peer_tests(["scipy.interpolate.tests.test_rbf"], tmp_path) > 10


@pytest.mark.parametrize("function", [*NAMES, lambda r: np.exp(-r)])
@pytest.mark.parametrize(
    "settings", [{}, {"smooth": 0.01, "epsilon": 0.3}, {"norm": "chebyshev"}, {"mode": "N-D"}]
)
def test_it_equals_scipys(function, settings):
    X, y = sample(35)
    y = np.column_stack([y, y**2]) if "mode" in settings else y
    grid = np.meshgrid(
        np.linspace(1e4, 1e4 + 1, 7), [1e4 + 0.2, 1e4 + 0.4, np.nan][: 2 + bool(settings)]
    )
    ours, theirs = (k(*X.T + 1e4, y, function=function, **settings) for k in (Rbf, interpolate.Rbf))
    assert_allclose(ours.A, theirs.A, atol=1e-9)
    assert_allclose(ours(*grid), theirs(*grid), rtol=1e-5, strict=True)
    assert_allclose(ours(1e4, 1e4), theirs(1e4, 1e4), rtol=1e-5, strict=True)


def test_complex_values_and_a_pickle():
    X, y = sample(20)
    assert_allclose(pickle.loads(pickle.dumps(Rbf(*X.T, y * 1j)))(*X.T), y * 1j)
