"""What each model does in its own way."""

import numpy as np
import pytest
import twins
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from support import dimensions, sample, seeds, sizes, wave

import fastsurr as fs
from bench import cases
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.kriging import CORRELATIONS, TRENDS
from fastsurr.surrogates.rbf import KERNELS

Q = sample(30, seed=1)[0]


def spanning(n, d=2):
    """Data whose inputs already have a unit range."""
    X = np.vstack([np.zeros(d), np.ones(d), sample(n - 2, d)[0]])
    return X, wave(X)


@pytest.mark.parametrize("kernel", sorted(set(KERNELS) - {"hybrid", "thin_plate"}))
@pytest.mark.parametrize("smoothing", [0, 0.01])
def test_rbf_equals_scipy(kernel, smoothing):
    X, y = spanning(40)
    settings = {"kernel": kernel, "epsilon": 3.0, "smoothing": smoothing}
    assert_allclose(
        fs.RBF(**settings).fit(X, y).predict(Q), RBFInterpolator(X, y, **settings)(Q), atol=1e-7
    )


def test_the_hybrid_kernel_is_the_papers():
    X, y = spanning(20)
    r, tail = (
        np.linalg.norm(np.vstack([X, Q])[:, None] - X, axis=2),
        np.column_stack([np.ones(50), np.vstack([X, Q])]),
    )
    rows = np.hstack([np.exp(-((3 * r) ** 2)) + 0.2 * r**3, tail])
    weights = np.linalg.solve(
        np.vstack([rows[:20], np.hstack([tail[:20].T, np.zeros((3, 3))])]), np.append(y, [0, 0, 0])
    )
    assert_allclose(
        fs.RBF("hybrid", epsilon=3, gamma=0.2).fit(X, y).predict(Q), rows[20:] @ weights, atol=1e-9
    )


@pytest.mark.parametrize("kernel", ["gaussian", "multiquadric", "inverse_quadratic", "hybrid"])
def test_the_chosen_shape_is_about_the_best_for_leave_one_out(kernel):
    X = sample(60)[0]
    y = 1 / (1 + 10 * ((X - 0.5) ** 2).sum(axis=1))

    def error(epsilon):
        return cases.error(fs.RBF(kernel, epsilon=epsilon).fit(X, y).loo_predict(), y)

    assert error(None) < 1.5 * min(error(epsilon) for epsilon in np.geomspace(2, 30, 15))


@pytest.mark.parametrize("function", [wave, np.ravel])
def test_a_shape_that_is_too_flat_warns_once(function):
    X = np.linspace(0, 1, 50)[:, None]
    with pytest.warns(fs.ConditioningWarning) as caught:
        fs.RBF("gaussian", epsilon=1e-3).fit(X, function(X))
    assert len(caught) == 1


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize("trend", TRENDS)
def test_kriging_equals_the_textbook_formulas(correlation, trend):
    X, y = sample(23)
    model = fs.Kriging(correlation, trend=trend, nugget=1e-4, length_scale=[0.4, 0.7]).fit(X, y)
    both = np.vstack([X, Q])
    R, P = (
        twins.basis(CORRELATIONS[correlation], 1.9, *[both / [0.4, 0.7]] * 2),
        twins.terms(monomials(2, TRENDS[trend]), both),
    )
    system = np.block(
        [[R[:23, :23] + 1e-4 * np.eye(23), P[:23]], [P[:23].T, np.zeros((P.shape[1],) * 2)]]
    )
    cross, weights = (
        np.hstack([R[23:, :23], P[23:]]),
        np.linalg.solve(system, np.append(y, 0 * P[0])),
    )
    covariance = (
        (R[23:, 23:] - cross @ np.linalg.solve(system, cross.T))
        * (y @ weights[:23])
        / (23 - P.shape[1])
    )
    assert_allclose(
        model.predict(Q, return_std=True),
        [cross @ weights, np.sqrt(np.diag(covariance))],
        atol=1e-8,
    )
    assert_allclose(model.predict(Q, return_cov=True)[1], covariance, atol=1e-9)
    assert_allclose(model.length_scale_, [0.4, 0.7])


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_kriging_reaches_the_maximum_of_the_likelihood(correlation):
    X, y = sample(50)
    y = y + 0.3 * np.sin(9 * X[:, 1])

    def cost(log_scales):
        R = twins.basis(
            CORRELATIONS[correlation], 1.9, *[X / np.exp(log_scales)] * 2
        ) + 1e-6 * np.eye(50)
        residual = y - np.linalg.solve(R, y).sum() / np.linalg.solve(R, np.ones(50)).sum()
        return 25 * np.log(residual @ np.linalg.solve(R, residual)) + 0.5 * np.linalg.slogdet(R)[1]

    found = np.log(fs.Kriging(correlation, nugget=1e-6).fit(X, y).length_scale_)
    assert cost(found) < minimize(cost, found, method="Nelder-Mead").fun + 0.5


def test_kriging_learns_noise_as_scikit_learn_does_and_interpolates_without_it():
    X, y = sample(150)
    noisy = y + 0.1 * np.random.default_rng(2).normal(size=150)
    peer = GaussianProcessRegressor(
        kernels.ConstantKernel() * kernels.RBF([1, 1]) + kernels.WhiteKernel(), normalize_y=True
    )
    assert_allclose(
        fs.Kriging().fit(X, noisy).predict(Q, True),
        peer.fit(X, noisy).predict(Q, True) - np.array([[0], [0.08]]),
        atol=0.03,
    )
    assert_allclose(fs.Kriging().fit(X[:12], y[:12]).predict(X[:12]), y[:12], atol=1e-5)


@pytest.mark.parametrize("size", [1, 1e-9])
def test_the_deviation_of_nearly_linear_data_is_positive_away_from_them(size):
    X = np.linspace(0, 1, 10)[:, None]
    model = fs.Kriging().fit(X, size * (X + 1e-6 * np.sin(7 * X))[:, 0])
    assert (model.predict(np.linspace(0, 1, 99)[:, None], return_std=True)[1] >= 0).all()
    assert (model.predict([[2.0], [-3.0]], return_std=True)[1] > 0).all()


def test_samples_have_the_predicted_moments():
    X, y = sample(8)
    model = fs.Kriging("matern32").fit(X, np.column_stack([y, -2 * y]))
    draws, (mean, deviation) = model.sample_y(Q, 4000), model.predict(Q, return_std=True)
    assert deviation.shape == (30, 2)
    assert_allclose((draws.mean(axis=2) - mean) / deviation, 0, atol=0.08)
    assert_allclose(draws.std(axis=2), deviation, rtol=0.06)


def test_the_engine_deck_with_default_settings():
    X, y, queries, true = cases.b777()
    model = fs.Kriging().fit(X, y)
    assert cases.error(model.predict(queries), true) < 0.0032  # egobox's figure
    assert cases.error(fs.Mixture().fit(X, y).predict(queries), true) < 1.2 * cases.error(
        model.predict(queries), true
    )
    found = fs.ars(model, np.column_stack([X.min(axis=0), X.max(axis=0)]), rng=0)
    assert (
        found.fun == pytest.approx(model.predict([found.x])[0])
        and found.fun <= model.predict(queries).min()
    )


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_polynomial_reproduces_polynomials_and_takes_the_least_norm(degree):
    X = sample(60, 3)[0]
    assert_allclose(
        fs.Polynomial(degree).fit(X[:40], (X[:40] @ [1, -2, 3]) ** degree).predict(X),
        (X @ [1, -2, 3]) ** degree,
        atol=1e-10,
    )
    X, y = spanning(3, 3)
    design = twins.terms(monomials(3, degree), np.vstack([X, sample(9, 3, 1)[0]]) - 0.5)
    expected = y.mean() + design[3:] @ np.linalg.pinv(design[:3]) @ (y - y.mean())
    assert_allclose(
        fs.Polynomial(degree).fit(X, y).predict(sample(9, 3, 1)[0]), expected, atol=1e-10
    )


@pytest.mark.parametrize("seed", range(3))
def test_mars_recovers_friedmans_function(seed):
    model, (queries, true) = fs.MARS().fit(*cases.friedman(500, seed)), cases.friedman(2000, 9)
    assert model.score(queries, true) > 0.99
    parts = [
        term.coefficient * twins.terms(np.array([term.factors]).reshape(1, -1, 3), queries)[:, 0]
        for term in model.terms_
    ]
    assert_allclose(sum(parts), model.predict(queries), atol=1e-8)
    weighty = {
        frozenset(k for k, _, _ in term.factors)
        for term, part in zip(model.terms_, parts)
        if part.std() > 0.01 * true.std()
    }
    assert {0, 1} in weighty and set().union(*weighty) == {0, 1, 2, 3, 4}


def test_mars_prunes_noise_and_keeps_to_its_limits():
    rng = np.random.default_rng(0)
    X = rng.random((300, 3))
    model = fs.MARS().fit(X, 5 * np.maximum(X[:, 0] - 0.6, 0) + 0.05 * rng.normal(size=300))
    assert len(model.terms_) <= 6
    assert model.predict([[0.3, 0.5, 0.5], [0.9, 0.5, 0.5]]) == pytest.approx([0, 1.5], abs=0.03)
    additive = fs.MARS(max_terms=7, max_degree=1).fit(*cases.friedman(200)).terms_
    assert len(additive) <= 7 and all(len(term.factors) <= 1 for term in additive)


@pytest.mark.parametrize("rule", ["dempster", "yager", "inagaki", "pcr5"])
@pytest.mark.parametrize(
    ("choose", "counts"), [("best", {1, 2, 3, 4}), ("single", {1}), ("plausible", {3})]
)
def test_a_mixture_is_the_weighted_sum_of_its_members(rule, choose, counts):
    X, y = sample(30)
    mixture = fs.Mixture(rule, choose=choose).fit(X, y)
    weights = mixture.weights_
    assert (
        sum(weights.values()) == pytest.approx(1)
        and np.count_nonzero(list(weights.values())) in counts
    )
    assert max(weights, key=weights.get) == "Kriging"
    assert_allclose(
        mixture.predict(Q),
        sum(w * getattr(fs, name)().fit(X, y).predict(Q) for name, w in weights.items()),
        atol=1e-5,
    )
    assert mixture.table().count("\n") == 23  # 4 members and 15 subsets


def test_a_mixture_with_folds_and_with_rare_choices():
    X = sample(40)[0]
    model = fs.Mixture(members=["rbf", fs.Polynomial(1), fs.Polynomial(2)], folds=5, every=2).fit(
        X[:30], X[:30, 0] * X[:30, 1]
    )
    first = model.weights_
    assert first["Polynomial 2"] > 0.999
    assert model.update(X[30:35], np.ones(5)).weights_ == first
    assert model.update(X[35:], np.ones(5)).weights_ != first


@given(seeds, sizes, dimensions)
def test_true_slope_bounds_always_hold_the_true_value(seed, n, d):
    rng = np.random.default_rng(seed)
    tilt, ripple, X = rng.normal(size=d), rng.random(d), rng.uniform(-3, 3, (n + 200, d))
    y = X @ tilt + np.sin(X) @ ripple
    model = fs.IntervalModel(np.column_stack([tilt - ripple, tilt + ripple]), learn=False).fit(
        X[:n], y[:n]
    )
    lower, upper = model.predict_interval(X)
    assert (lower <= y + 1e-12).all() and (y <= upper + 1e-12).all()
    assert model.plausible(X, y[:n].min())[y < y[:n].min()].all()


@pytest.mark.parametrize(
    "slopes",
    [None, ["increasing", "none"], ["decreasing", "decreasing"], [(0, 0), (5, 6)], [(-50, 50)] * 2],
)
def test_learning_makes_any_prior_explain_the_data(slopes):
    X, y = sample(40)
    model = fs.IntervalModel(slopes, alpha=1).fit(X[:10], y[:10]).update(X[10:], y[10:])
    assert_allclose(model.predict_interval(X), [y, y], atol=1e-9)
    assert np.ptp(model.slopes_, axis=1).max() < 40


def test_learning_keeps_true_knowledge_and_the_least_length():
    X = sample(40)[0]
    model = (
        fs.IntervalModel(["increasing", "none"])
        .fit(X[:3], X[:3, 0] ** 3)
        .update(X[3:], X[3:, 0] ** 3)
    )
    assert model.slopes_[0, 0] >= 0 and not model.slopes_[1].any()
    slow = fs.IntervalModel([(-50, 50)] * 2, alpha=0.1).fit(X, X[:, 0])
    assert (np.ptp(slow.slopes_, axis=1) >= 90).all() and (np.ptp(slow.slopes_, axis=1) < 100).all()
