"""GaussianProcessRegressor, against scikit-learn's."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import gaussian_process
from sklearn.gaussian_process import kernels as k
from sklearn.utils.estimator_checks import check_estimator

from fastsurr.compat.sklearn import GaussianProcessRegressor
from tests.support import Q, measured, peer_tests, seeds, sizes

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

LEAVES = [
    k.ConstantKernel(1.7),
    k.ConstantKernel(0.3, "fixed"),
    k.WhiteKernel(0.2),
    k.RBF(0.6),
    k.RBF([0.4, 2.0]),
    k.RBF([0.4, 2.0], "fixed"),
    *(k.Matern([0.7, 0.3], nu=nu) for nu in (0.5, 1.5, 2.5, np.inf)),
    k.Matern([0.8], nu=0.5),
    k.RationalQuadratic(0.5, 0.8),
    k.RationalQuadratic(0.5, 3.0, alpha_bounds="fixed"),
    k.ExpSineSquared(3.0, 0.37),
    k.DotProduct(0.6),
]
formulas = st.recursive(
    st.sampled_from(LEAVES),
    lambda parts: st.builds(k.Sum, parts, parts) | st.builds(k.Product, parts, parts),
    max_leaves=5,
)


def both(*data, **settings):
    kinds = GaussianProcessRegressor, gaussian_process.GaussianProcessRegressor
    return [kind(**settings).fit(*data) for kind in kinds]


@pytest.mark.slow
def test_scikit_learns_own_tests_pass_with_our_class(tmp_path):
    assert peer_tests(["sklearn.gaussian_process.tests.test_gpr"], tmp_path) > 120


@pytest.mark.filterwarnings("ignore:Predicted variances")
def test_scikit_learns_estimator_checks():
    assert "failed" not in {
        check["status"] for check in check_estimator(GaussianProcessRegressor())
    }


@settings(max_examples=120)
@given(formulas, seeds, sizes, st.sampled_from([(), (1,), (3,)]), st.booleans())
def test_any_sum_of_products_has_their_likelihood_and_prediction(kernel, seed, n, shape, normalise):
    rng = np.random.default_rng(seed)
    X, y = rng.random((n, 2)), rng.normal(size=(n, *shape))
    X[-1] = X[0]
    alpha = rng.uniform(150, 200, n)  # a periodic kernel of two inputs is not positive definite
    ours, theirs = both(X, y, kernel=kernel, alpha=alpha, optimizer=None, normalize_y=normalise)
    assert ours.accelerated_ == bool(kernel.requires_vector_input)
    theta = kernel.theta + rng.uniform(-0.2, 0.2, kernel.n_dims)
    found, expected = (each.log_marginal_likelihood(theta, True) for each in (ours, theirs))
    assert found[0] == pytest.approx(expected[0], rel=1e-10)
    assert_allclose(found[1], expected[1], rtol=1e-7, atol=1e-10)
    for mine, true in zip(ours.predict(Q, True), theirs.predict(Q, True)):
        assert_allclose(mine, true, atol=1e-7, strict=True)


def test_the_same_search_ends_at_the_same_kernel():
    kernel = k.ConstantKernel() * k.Matern([1.0, 1.0], nu=2.5) + k.WhiteKernel()
    X, y = measured(80)
    frame = pd.DataFrame(X, columns=["a", "b"])
    ours, theirs = both(frame, y, kernel=kernel, n_restarts_optimizer=2, random_state=0)
    assert_allclose(ours.kernel_.theta, theirs.kernel_.theta, atol=1e-3)
    assert_allclose(ours.L_, theirs.L_, atol=1e-3)
    assert_array_equal(pickle.loads(pickle.dumps(ours)).predict(frame), ours.predict(frame))
    with pytest.raises(ValueError, match="feature names"):
        ours.predict(frame[["b", "a"]])


class Rounded(k.Matern):
    def __call__(self, X, Y=None, eval_gradient=False):
        return super().__call__(X.round(1), None if Y is None else Y.round(1), eval_gradient)


class Described(k.Matern):
    def describe(self):
        return "adds a method, and changes none"


@pytest.mark.parametrize(
    ("kernel", "accelerated"),
    [(Rounded(), False), (k.Matern(nu=0.7), False), (k.RBF() ** 2, False), (Described(), True)],
)
def test_other_kernels_give_scikit_learns_answer(kernel, accelerated):
    ours, theirs = both(*measured(30), kernel=kernel + k.WhiteKernel())
    assert ours.accelerated_ == accelerated
    assert_allclose(ours.predict(Q, True), theirs.predict(Q, True), atol=1e-5 * accelerated)


def test_an_edit_of_the_fitted_kernel_counts():
    models = both(*measured(30), kernel=k.RBF() + k.WhiteKernel())
    for model in models:
        model.kernel_.set_params(k2=k.WhiteKernel(0.0), k1__length_scale=0.5)
    assert_allclose(*(model.predict(Q) for model in models), atol=1e-4)
