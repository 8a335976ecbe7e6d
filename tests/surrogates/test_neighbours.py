"""Kriging of large data, and of many outputs."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from fastsurr.kernels.models import basis
from fastsurr.surrogates.kriging import CORRELATIONS
from tests.support import BOX, Q, bowl, measured, sample, twins, wave


def held(correlation="matern52", **settings):
    return fs.Kriging(correlation, length_scale=[0.2, 0.6], nugget=1e-3, **settings)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_a_prediction_is_simple_kriging_of_the_nearest_in_the_scaled_space(correlation):
    X, y = measured(300)
    model = held(correlation, neighbors=1).fit(X, y)  # too few to spare any for the skeleton
    means, shares = [], []
    for query in Q:
        gaps = (X - query) / [0.2, 0.6]
        rows = np.argsort(np.square(gaps).sum(axis=1))[:4]
        near = np.vstack([[0, 0], gaps[rows]])
        R = twins.basis(CORRELATIONS[correlation], 1.9, near, near)
        weights = np.linalg.solve(R[1:, 1:] + 1e-3 * np.eye(4), R[0, 1:])
        means.append(y.mean() + weights @ (y[rows] - y.mean()))
        shares.append(1 - weights @ R[0, 1:])
    mean, deviation = model.predict(Q, return_std=True)
    assert_allclose(mean, means, atol=1e-9)
    assert_allclose(deviation**2 / shares, model.noise_ / 1e-3, rtol=1e-6)
    assert_allclose(model.gradient(Q), twins.slopes(model.predict, Q, 1e-7), atol=1e-4)

    covariance = model.predict(Q, return_cov=True)[1]
    assert_allclose(np.diag(covariance), deviation**2, rtol=1e-6)
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_with_few_rows_it_is_the_dense_model():
    X, y = measured(100)
    assert_array_equal(
        fs.Kriging(neighbors=30).fit(X, y).predict(Q), fs.Kriging().fit(X, y).predict(Q)
    )


def test_it_recovers_the_hyperparameters_of_a_process():
    rng = np.random.default_rng(0)
    X = rng.random((1500, 2))
    R = twins.basis(basis.MATERN52, 0, *[X / [0.05, 0.2]] * 2)
    y = np.linalg.cholesky(R + 0.01 * np.eye(1500)) @ rng.normal(size=1500)
    model = fs.Kriging("matern52", neighbors=20).fit(X, y)
    assert_allclose(model.length_scale_, [0.05, 0.2], rtol=0.2)
    assert model.noise_ == pytest.approx(0.01, rel=0.2)


@pytest.mark.parametrize(("noise", "error"), [(0, 1e-5), (0.1, 0.03)])
def test_a_hundred_thousand_rows_and_their_intervals(noise, error):
    model = fs.Kriging(neighbors=30).fit(*measured(100_000, noise=noise))
    points, values = measured(1000, seed=3, noise=noise)
    assert np.std(model.predict(points) - wave(points)) < error
    lower, upper = model.predict_interval(points)
    assert 0.92 < np.mean((lower <= values) & (values <= upper)) <= 0.98 + (noise == 0)
    assert len(pickle.dumps(model)) < 150 * 100_000


def test_a_wave_too_fine_for_any_sample_is_found():
    t = np.arange(20_000)[:, None]
    model = fs.Kriging(neighbors=10).fit(t, np.sin(t[:, 0] * 0.7))
    between = t[50:-50:97] + 0.5
    assert_allclose(model.predict(between), np.sin(between[:, 0] * 0.7), atol=0.01)


def test_leave_one_out_and_update_agree_with_other_fits():
    X, y = measured(200)
    others = [held(neighbors=1).fit(np.delete(X, i, 0), np.delete(y, i)) for i in range(10)]
    expected = [other.predict(X[[i]])[0] for i, other in enumerate(others)]
    assert_allclose(held(neighbors=1).fit(X, y).loo_predict()[:10], expected, atol=2e-3)
    model = held(neighbors=10).fit(X, y)
    assert np.std(model.loo_predict() - y) > 0.09  # no row sees itself
    grown = held(neighbors=10).fit(X[:30], y[:30]).update(X[30:], y[30:])
    assert_allclose(grown.predict(Q), model.predict(Q), atol=1e-8)


@pytest.mark.parametrize("settings", [{}, {"shared": True}, {"trend": "linear", "nugget": 0}])
def test_repeats_constants_and_several_outputs_save_and_load(settings, tmp_path):
    X = np.insert(sample(900)[0], 1, 7.0, axis=1)
    X = np.vstack([X, X[:50], X[:5] + 1e-12])
    Y = np.column_stack([wave(X[:, ::2]), np.full(len(X), 3.0), -1e9 * X[:, 0] ** 3])
    model = fs.Kriging(neighbors=8, **settings).fit(X, Y)
    queries = np.insert(Q, 1, 7.0, axis=1)
    expected = np.column_stack([wave(Q), np.full(30, 3.0), -(Q[:, 0] ** 3)])
    assert_allclose(model.predict(queries) / [1, 1, 1e9], expected, atol=1e-3)
    assert (model.validation_.r2 > 0.9999).all()
    model.save(tmp_path / "m")
    for other in (fs.load(tmp_path / "m"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(other.predict(queries, True), model.predict(queries, True))


def test_known_noise_and_weights():
    X, y = sample(3000)
    variances = np.where(X[:, 0] < 0.5, 0.25, 1e-4)
    y = y + np.sqrt(variances) * np.random.default_rng(0).normal(size=3000)
    quiet = Q[Q[:, 0] > 0.5]
    for details in ({"noise": variances}, {"sample_weight": 1 / variances}):
        model = fs.Kriging(neighbors=20).fit(X, y, **details)
        assert_allclose(model.predict(quiet), wave(quiet), atol=0.01)


@pytest.mark.slow
def test_fit_and_a_result_switch_to_neighbours_and_can_be_searched():
    model = fs.fit(*measured(5100))
    assert model.neighbors == 30
    assert model.validation_.rmse == pytest.approx(0.1, rel=0.05)
    result = fs.minimize(bowl, BOX, method=fs.methods.ES(), max_evals=2100, rng=0)
    assert result.surrogate.neighbors == 30
    found = fs.ars(result.surrogate, BOX)
    assert_allclose(found.x, 0.3, atol=0.01)
    assert found.fun == result.surrogate.predict([found.x])[0]


@pytest.mark.parametrize("outputs", [3, 200])
@pytest.mark.parametrize("make", [fs.RBF, fs.Polynomial, lambda: held(shared=True)])
def test_many_outputs_at_once_equal_each_alone(make, outputs):
    X = sample(50)[0]
    Y = np.sin(X @ np.random.default_rng(0).normal(size=(2, outputs))) * np.arange(outputs)
    together, alone = make().fit(X, Y), make().fit(X, Y[:, -1])
    assert_allclose(together.predict(Q)[:, -1], alone.predict(Q), atol=1e-7)
    assert_allclose(together.predict(Q)[:, 0], 0, atol=1e-9)
    if isinstance(alone, fs.Kriging):
        assert_allclose(together.predict(Q, True)[1][:, -1], alone.predict(Q, True)[1])
        assert together.noise_[-1] == pytest.approx(alone.noise_)
        assert together.length_scale_.shape == (outputs, 2)


def test_shared_hyperparameters_suit_the_outputs_despite_a_few_of_rounding():
    X = sample(60)[0]
    phases = np.linspace(0, 3, 2000)
    Y = np.sin(4 * X[:, :1] + phases) + 0.1 * X[:, 1:]
    Y[:, ::100] = 1e-17 * np.random.default_rng(0).normal(size=(60, 20))
    model = fs.Kriging(shared=True).fit(X, Y)
    expected = np.sin(4 * Q[:, :1] + phases) + 0.1 * Q[:, 1:]
    assert_allclose(model.predict(Q)[:, 1::100], expected[:, 1::100], atol=1e-3)


def test_an_output_that_the_shared_length_scales_do_not_suit_is_named():
    X = sample(60)[0]
    Y = np.sin(X[:, :1] * np.linspace(1, 4, 100))
    Y[:, 47] = np.sin(6 * X[:, 1])
    with pytest.warns(UserWarning, match=r"1 of the outputs, such as \[47\]"):
        fs.Kriging(shared=True).fit(X, Y)


def layouts():
    rng = np.random.default_rng(0)
    lines = np.stack(np.meshgrid(np.linspace(0, 1, 8), np.linspace(0, 1, 2000)), 2).reshape(-1, 2)
    cluster = np.vstack([0.5 + 1e-3 * rng.normal(size=(20_000, 2)), rng.random((300, 2))])
    clusters = np.repeat(rng.random((100, 2)), 100, axis=0) + 1e-3 * rng.normal(size=(10_000, 2))
    return {"lines": lines, "cluster": cluster, "clusters": clusters}


@pytest.mark.parametrize("layout", layouts())
@pytest.mark.parametrize("noise", [0, 0.02])
def test_between_lines_and_clusters_it_is_right_and_knows_how_right(layout, noise):
    X, queries = layouts()[layout], sample(300, seed=4)[0]
    y = np.sin(6 * X).sum(axis=1) + noise * np.random.default_rng(1).normal(size=len(X))
    mean, deviation = fs.Kriging(neighbors=30).fit(X, y).predict(queries, return_std=True)
    errors = mean - np.sin(6 * queries).sum(axis=1)
    assert errors.std() < 0.02
    assert np.mean(np.abs(errors) < 2 * deviation) > 0.7
