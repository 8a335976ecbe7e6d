"""One query at a time, from Python and from compiled code, against the same in bulk."""

import pickle

import numpy as np
import pytest
from numba import njit, prange
from numba.core.errors import TypingError
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.surrogates.tabular.composite import Composite
from tests.support import Q, sample

X, y = sample(40)
METALS = np.array(["oak", "tin", "zinc"], object)


@pytest.mark.parametrize("trend", ["constant", "quadratic"])
def test_a_point_has_the_same_bits_alone_and_in_bulk(trend):
    model = fs.Kriging("matern52", trend=trend).fit(X, y)
    means, deviations = model.predict(Q, return_std=True)
    assert_array_equal(means, model.predict(Q))
    assert_array_equal(model.predict(Q[3:4]), means[3:4])
    assert_array_equal(model.predict(Q[3:4], return_std=True), [means[3:4], deviations[3:4]])
    assert_array_equal(model.gradient(Q[3:4]), model.gradient(Q)[3:4])


@pytest.mark.parametrize("model", [fs.Kriging(), Composite([fs.Kriging()], logarithmic=[True])])
def test_the_short_path_reads_any_layout_right_and_refuses_what_the_long_one_does(model):
    model.fit(np.asfortranarray(X), y + 5)
    few = Q[:4].astype(np.float32).astype(float)
    frozen = few.copy()
    frozen.flags.writeable = False
    expected = [each[:4] for each in model.predict(np.vstack([few, Q]), return_std=True)]
    strided = np.repeat(few, 2, axis=1)[:, ::2]
    for form in (np.asfortranarray(few), frozen, strided, few.astype("f4"), few.astype(">f8")):
        assert_allclose(model.predict(form, return_std=True), expected, rtol=1e-12)
        assert_allclose(model.gradient(form), model.gradient(few), rtol=1e-12)
    for wrong in (np.array([[0.5, np.nan]]), np.zeros((1, 3)), np.zeros(2)):
        with pytest.raises(ValueError, match="X"):
            model.predict(wrong)


def test_what_a_query_keeps_is_neither_stale_nor_pickled():
    model = fs.Kriging().fit(*sample(300))
    size = len(pickle.dumps(model))
    model.predict(Q[:1], return_std=True)
    assert len(pickle.dumps(model)) < 1.5 * size
    mean, _ = model.fit(X, y).update(Q[:1], [y.mean()]).predict(Q[:1], return_std=True)
    assert_array_equal(mean, model.predict(Q)[:1])


def test_to_numba_serves_a_parallel_loop_and_outlives_a_new_fit():
    model = fs.Kriging("matern52", trend="linear").fit(X, y)
    surrogate, expected = model.to_numba(), model.predict(Q)
    model.fit(X, -y)

    @njit(parallel=True)
    def each(points):
        out = np.empty(len(points))
        for i in prange(len(points)):
            out[i] = surrogate((points[i, 0], points[i, 1]))
        return out

    assert_allclose(each(Q), expected, atol=1e-7)
    assert np.isnan(surrogate((0.5, np.inf)))
    assert np.isnan(surrogate((0.5,)))
    assert surrogate((1, 0.5)) == surrogate((1.0, 0.5))
    with pytest.raises(TypingError, match="x must be one point"):
        surrogate(Q)


@pytest.mark.slow
@pytest.mark.parametrize("outputs", [y, np.column_stack([y, X[:, 0] ** 2])], ids=["one", "two"])
@pytest.mark.parametrize(
    "model",
    [
        fs.RBF(),
        fs.Polynomial(3),
        fs.MARS(),
        fs.Mixture(members=[fs.RBF(), fs.Kriging("spline"), fs.MARS()]),
        fs.Kriging("exponential", shared=True),
        fs.CoKriging("matern32"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_to_numba_of_every_model(model, outputs):
    if isinstance(model, fs.CoKriging):
        model.fit([X, X[:20], X[:9]], [outputs, 2 * outputs[:20] ** 2, 3 * outputs[:9] ** 3])
    else:
        model.fit(X, outputs)
    points = np.vstack([Q[:20], [[-3.0, 4.0]]])
    assert_allclose(list(map(model.to_numba(), points)), model.predict(points), 1e-6, 1e-6)


@pytest.mark.slow
def test_to_numba_takes_categories_by_their_places():
    codes = np.column_stack([X[:, 0], np.arange(40) % 3, np.arange(40) % 2])
    table = {"x": X[:, 0], "metal": METALS[np.arange(40) % 3], "coat": METALS[np.arange(40) % 2]}
    values = np.exp(codes @ [1, 0.5, 0.2] + 0.1 * X[:, 1])
    model = Composite([fs.Kriging()], logarithmic=[True]).fit(table, values)
    surrogate = model.to_numba()
    assert_allclose(list(map(surrogate, codes)), model.predict(table), rtol=1e-6)
    for unknown in ([0.5, 3, 0], [0.5, 0.5, 0], [0.5, 0, 2], [0.5, -1, 0]):
        assert np.isnan(surrogate(np.array(unknown, float)))


def test_to_numba_says_what_it_cannot_do():
    with pytest.raises(ValueError, match="not fitted"):
        fs.RBF().to_numba()
    with pytest.raises(ValueError, match="without neighbors"):
        fs.Kriging(neighbors=5).fit(X, y).to_numba()
