"""RBFInterpolator, against SciPy's."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate

import fastsurr as fs
from tests.support import peer_tests, sample, seeds

KERNELS = [
    "linear",
    "thin_plate_spline",
    "cubic",
    "quintic",
    "multiquadric",
    "inverse_multiquadric",
    "inverse_quadratic",
    "gaussian",
]


@pytest.mark.slow
def test_scipys_own_tests_pass_with_our_class(tmp_path):
    private = ["test_chunking"]  # it patches a private method of SciPy's class
    assert peer_tests(["scipy.interpolate.tests.test_rbfinterp"], tmp_path, private) > 100


@settings(max_examples=150)
@given(
    seeds,
    st.sampled_from(KERNELS),
    st.sampled_from([37, 75, 230]),
    st.integers(2, 4),
    st.sampled_from([None, None, 36, 500]),
    st.sampled_from([None, -1, 2, 3]),
    st.sampled_from([0.0, 0.3, "each"]),
    st.sampled_from([(), (2,), (2, 3)]),
    st.booleans(),
)
def test_the_interpolator_agrees_with_scipy(
    seed, kernel, n, d, neighbors, degree, smoothing, shape, is_complex
):
    rng = np.random.default_rng(seed)
    y = rng.uniform(3, 7, (n, d))
    x = rng.uniform(3, 7, (21, d))
    values = rng.normal(size=(n, *shape)) * (1 + 2j if is_complex else 1)
    arguments = (
        y,
        values,
        neighbors,
        3 * rng.random(n) if smoothing == "each" else smoothing,
        kernel,
        3.0,
        degree,
    )
    ours = fs.RBFInterpolator(*arguments)
    theirs = interpolate.RBFInterpolator(*arguments)
    expected = theirs(x)
    # A shift changes nothing but the rounding.
    shifted = interpolate.RBFInterpolator(y + 0.1, *arguments[1:])(x + 0.1)
    wobble = np.abs(shifted - expected).max()
    assert_allclose(ours(x), expected, atol=1e-9 + 100 * wobble, strict=True)
    assert_allclose(ours(x[:1]), expected[:1], atol=1e-9 + 100 * wobble, strict=True)
    assert_array_equal(pickle.loads(pickle.dumps(ours))(x), ours(x))
    for name in (
        "y",
        "d",
        "d_shape",
        "d_dtype",
        "neighbors",
        "smoothing",
        "kernel",
        "epsilon",
        "powers",
    ):
        assert_array_equal(getattr(ours, name), getattr(theirs, name))


@pytest.mark.parametrize(("n", "neighbors"), [(50, None), (250, None), (50, 20)])
def test_the_interpolator_is_never_silently_wrong(n, neighbors):
    X, y = sample(n)
    for arguments in ((np.vstack([X, X[0]]), np.append(y, 9)), (X, y, None, 0, "gaussian", 1e-3)):
        with (
            warnings.catch_warnings(),
            pytest.raises((fs.ConditioningWarning, np.linalg.LinAlgError)),
        ):
            warnings.simplefilter("error")
            fs.RBFInterpolator(*arguments[:2], neighbors, *arguments[3:])(X)


@pytest.mark.parametrize("n", [30, 200])
@pytest.mark.parametrize("outputs", [1, 3, 70, 500])
@pytest.mark.parametrize("neighbors", [None, 12])
def test_any_number_of_outputs_and_queries(n, outputs, neighbors):
    rng = np.random.default_rng(0)
    X, queries = rng.random((n, 3)), rng.random((600, 3))
    Y = np.sin(X @ rng.normal(size=(3, outputs)))
    settings = {"neighbors": neighbors, "smoothing": 5 * rng.random(n) ** 9}
    ours = fs.RBFInterpolator(X, Y, **settings)
    expected = interpolate.RBFInterpolator(X, Y, **settings)(queries)
    for m in (0, 1, 4, 37, 600):
        assert_allclose(ours(queries[:m]), expected[:m], atol=1e-9)


@pytest.mark.filterwarnings("ignore:The system is ill-conditioned")
@pytest.mark.parametrize("neighbors", [None, 40])
def test_many_outputs_of_an_ill_conditioned_system(neighbors):
    rng = np.random.default_rng(0)
    X, queries = rng.random((80, 2)), rng.random((50, 2))
    W = rng.normal(size=(2, 300))
    ours = fs.RBFInterpolator(X, np.sin(X @ W), neighbors, kernel="gaussian", epsilon=0.7)
    assert_allclose(ours(queries), np.sin(queries @ W), atol=2e-3)


def test_on_a_grid_the_neighbours_are_those_that_scipy_takes():
    X = np.indices((12, 12)).reshape(2, -1).T
    y = np.random.default_rng(0).normal(size=144)
    ours, theirs = (kind(X, y, 10) for kind in (fs.RBFInterpolator, interpolate.RBFInterpolator))
    assert_allclose(ours(X + 0.5), theirs(X + 0.5), atol=1e-10)
