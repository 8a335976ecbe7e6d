"""KRG and RBF, against SMT's."""

import pickle

import numpy as np
import pytest
import smt.surrogate_models
from numpy.testing import assert_allclose

from fastsurr.compat.smt import KRG, RBF
from tests.support import sample, wave


def trained(kind, X, y, **options):
    model = kind(print_global=False, **options)
    model.set_training_values(X, y)
    model.train()
    return model


@pytest.mark.parametrize("corr", ["squar_exp", "abs_exp", "pow_exp"])
@pytest.mark.parametrize("poly", ["constant", "linear"])
def test_krg_with_a_given_theta_equals_smts(corr, poly):
    X, y = sample(15)
    Q = sample(9, seed=1)[0]
    ours, theirs = (
        trained(k, X, y, corr=corr, poly=poly, theta0=[0.5, 1.5], hyper_opt="NoOp")
        for k in (KRG, smt.surrogate_models.KRG)
    )
    assert_allclose(ours.optimal_theta, [0.5, 1.5])
    assert_allclose(ours.predict_values(Q), theirs.predict_values(Q), atol=1e-7, strict=True)
    assert_allclose(
        ours.predict_derivatives(Q, 1), theirs.predict_derivatives(Q, 1), atol=1e-6, strict=True
    )
    if poly == "constant":  # with other trends, SMT's variance is not the textbook's
        assert_allclose(
            ours.predict_variances(Q), 15 / 14 * theirs.predict_variances(Q), rtol=1e-5, strict=True
        )
        assert_allclose(
            ours.predict_variance_derivatives(Q, 0),
            15 / 14 * theirs.predict_variance_derivatives(Q, 0),
            atol=1e-4,
        )


def test_krg_learns_as_well_as_smt_and_keeps_its_bounds():
    X, y = sample(25)
    Q = sample(99, seed=1)[0]
    ours, theirs = (
        np.std(trained(k, X, y).predict_values(Q)[:, 0] - wave(Q))
        for k in (KRG, smt.surrogate_models.KRG)
    )
    assert ours < 1.5 * theirs
    assert_allclose(trained(KRG, X, y, theta_bounds=[2, 3]).optimal_theta, 2)
    assert trained(KRG, np.arange(5.0), [0, 1, 1.5, 0.9, 1]).predict_values(np.arange(5.0))[
        2
    ] == pytest.approx([1.5])


@pytest.mark.parametrize("degree", [-1, 0, 1])
def test_smt_rbf(degree):
    X, y = sample(15)
    Q = sample(9, seed=1)[0]
    ours, theirs = (
        trained(k, X, np.column_stack([y, y**2]), d0=[0.3, 0.5], poly_degree=degree)
        for k in (RBF, smt.surrogate_models.RBF)
    )
    assert_allclose(
        pickle.loads(pickle.dumps(ours)).predict_values(Q), theirs.predict_values(Q), atol=1e-8
    )
    assert_allclose(ours.predict_derivatives(Q, 1), theirs.predict_derivatives(Q, 1), atol=1e-7)


@pytest.mark.parametrize(
    "options", [{"design_space": None}, {"corr": "squar_sin_exp"}, {"use_het_noise": True}]
)
def test_unsupported_smt_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        KRG(**options)
