"""KRG and RBF, against SMT's."""

import pickle

import numpy as np
import pytest
import smt.surrogate_models
from numpy.testing import assert_allclose
from scipy.optimize import rosen
from smt.applications import EGO
from smt.design_space import DesignSpace

from fastsurr.compat import smt as our_smt
from fastsurr.compat.smt import KRG, RBF, standalone
from tests.support import Q, peer_tests, python, sample, wave


def trained(kind, X, y, **options):
    model = kind(print_global=False, **options)
    model.set_training_values(X, y)
    model.train()
    return model


@pytest.mark.parametrize("corr", ["squar_exp", "abs_exp", "pow_exp", "matern52", "matern32"])
@pytest.mark.parametrize("poly", ["constant", "linear", "quadratic"])
def test_krg_with_a_given_theta_equals_smts(corr, poly):
    X, y = sample(15)
    settings = {"corr": corr, "poly": poly, "theta0": [0.5, 1.5], "hyper_opt": "NoOp"}
    ours, alone, theirs = (
        trained(kind, X, y, **settings) for kind in (KRG, standalone.KRG, smt.surrogate_models.KRG)
    )
    assert_allclose(ours.optimal_theta, [0.5, 1.5])
    for model in (ours, alone):
        assert_allclose(model.predict_values(Q), theirs.predict_values(Q), atol=1e-7, strict=True)
    assert_allclose(ours.predict_variances(Q), theirs.predict_variances(Q), rtol=1e-5, strict=True)
    if poly == "constant":  # with other trends, SMT's variance is not the textbook's
        slopes = 15 / 14 * theirs.predict_variance_derivatives(Q, 0)
        assert_allclose(alone.predict_variance_derivatives(Q, 0), slopes, atol=1e-4)
        assert_allclose(
            alone.predict_derivatives(Q, 1), theirs.predict_derivatives(Q, 1), atol=1e-6
        )


@pytest.mark.filterwarnings("ignore:TNC not available")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("KRG", {"corr": "matern52"}),
        ("KRG", {"corr": "matern32", "poly": "linear", "xlimits": np.array([[-2.0, 2.0]] * 4)}),
        ("KRG", {"eval_noise": True}),
        (
            "KRG",
            {"use_het_noise": True, "noise0": np.linspace(1e-4, 1e-2, 40), "hyper_opt": "Cobyla"},
        ),
        ("KPLS", {"n_comp": 2}),
        ("KPLS", {"n_comp": 2, "corr": "abs_exp", "eval_noise": True}),
    ],
)
def test_the_search_reaches_smts_own_likelihood(name, options, tmp_path):
    X, queries = np.split(4 * sample(60, 4)[0] - 2, [40])
    ours, theirs = (
        trained(getattr(module, name), X, rosen(X.T), n_start=3, **options)
        for module in (our_smt, smt.surrogate_models)
    )
    assert ours.accelerated
    assert ours.optimal_rlf_value > theirs.optimal_rlf_value - 0.5
    ours.save(tmp_path / "m")
    loaded = type(ours).load(tmp_path / "m")
    by_smt = type(theirs)._predict_values(ours, queries)  # noqa: SLF001
    assert_allclose(loaded.predict_values(queries)[:, 0], by_smt, atol=0.01)


def test_mfk():
    cheap, costly = sample(40)[0], sample(8)[0]
    model = our_smt.MFK()
    model.set_training_values(cheap, 0.5 * wave(cheap) + cheap[:, 0], name=0)
    model.set_training_values(costly, wave(costly))
    model.train()
    assert_allclose(model.predict_values(Q)[:, 0], wave(Q), atol=0.02)


def test_it_works_inside_smts_ego():
    space = DesignSpace(np.array([[0.0, 25.0]]))
    ego = EGO(
        n_iter=8, xdoe=np.array([[0.0], [7], [25]]), surrogate=KRG(design_space=space), seed=0
    )
    x, *_ = ego.optimize(fun=lambda x: (x - 3.5) * np.sin((x - 3.5) / np.pi))
    assert x == pytest.approx(18.9, abs=0.1)


@pytest.mark.parametrize("kind", [KRG, standalone.KRG])
def test_both_forms_take_lists_and_loose_types_and_print_nothing(kind, capsys):
    model = kind(nugget=0, theta0=(0.1,), random_state=3, n_start=np.int64(2))
    model.options.update(corr="matern52", theta_bounds=(1e-3, 10))
    model.set_training_values([0, 1, 2, 3, 4], [0, 1, 1.5, 0.9, 1])
    model.train()
    assert model.predict_values([2.0]) == pytest.approx(1.5)
    assert model.predict_variances([2.5]) > 0
    assert model.predict_derivatives([0.5], 0) > 0
    assert dict(model.options)["corr"] == "matern52"
    assert capsys.readouterr().out == ""


def test_without_smt_there_are_the_standalone_classes():
    code = """
    import sys
    sys.modules["smt"] = None
    from fastsurr.compat.smt import KRG, RBF
    print(KRG.__module__)
    """
    assert python(code) == "fastsurr.compat.smt.standalone"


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


@pytest.mark.parametrize("kind", [KRG, standalone.KRG])
@pytest.mark.parametrize("options", [{"colour": 1}, {"hyper_opt": "Adam"}])
def test_wrong_options_are_refused_by_name(kind, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        kind(**options)


SMTS_TESTS = [
    *(
        f"smt.surrogate_models.tests.test_krg_{name}"
        for name in ("based", "predictions", "training", "outputs", "noise")
    ),
    *(
        f"smt.surrogate_models.tests.test_{name}"
        for name in ("kpls", "save_load", "kriging_sampling_utils")
    ),
    *(f"smt.tests.test_{name}" for name in ("array_outputs", "output_derivs", "derivs")),
    *(f"smt.applications.tests.test_{name}" for name in ("mfk", "mfk_1fidelity", "mfk_variance")),
    "smt.utils.test.test_scikit_learn",
]
LEFT_OUT = [
    "test_removed_random_state",  # we still take that name for the seed
    "test_optim_TNC_Cobyla",  # it wants the two to differ, and both are our one search
    "test_non_normal_database",  # it pins SMT's optimum, and we end at another, a little lower
    "(ArrayOutputTest and test_KRG)",  # it pins SMT's answer at theta0, which we improve on
    *("RMTB", "RMTC", "GPX", "GEKPLS", "GENN"),  # other models
]


@pytest.mark.slow
def test_smts_own_tests_pass_with_our_classes(tmp_path):
    assert peer_tests(SMTS_TESTS, tmp_path, LEFT_OUT) >= 44
