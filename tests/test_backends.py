"""The drop-in interfaces, against the real libraries."""

import pickle
import warnings

import numpy as np
import optuna
import pandas as pd
import pytest
import smt.surrogate_models
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, optimize
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from support import Counted, bowl, python, sample, seeds, wave

import fastsurr as fs
from fastsurr.compat.optuna import Sampler
from fastsurr.compat.smt import KRG, RBF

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
optuna.logging.set_verbosity(optuna.logging.ERROR)


def test_scipys_own_tests_pass_with_our_class(tmp_path):
    code = """
    import pytest, fastsurr as fs
    from scipy.interpolate.tests import test_rbfinterp as theirs
    theirs.RBFInterpolator = fs.RBFInterpolator
    # test_chunking patches a private method of SciPy's class
    raise SystemExit(pytest.main([theirs.__file__, "-q", "-p", "no:cacheprovider", "-k", "not test_chunking"]))
    """
    assert int(python(code, cwd=tmp_path).splitlines()[-1].split()[0]) > 100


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
    y, x, values = (
        rng.uniform(3, 7, (n, d)),
        rng.uniform(3, 7, (21, d)),
        rng.normal(size=(n, *shape)) * (1 + 2j if is_complex else 1),
    )
    arguments = (
        y,
        values,
        neighbors,
        3 * rng.random(n) if smoothing == "each" else smoothing,
        kernel,
        3.0,
        degree,
    )
    ours, theirs = fs.RBFInterpolator(*arguments), interpolate.RBFInterpolator(*arguments)
    expected = theirs(x)
    wobble = np.abs(
        interpolate.RBFInterpolator(y + 0.1, *arguments[1:])(x + 0.1) - expected
    ).max()  # from rounding alone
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


@pytest.mark.parametrize(
    "bounds", [[(0, 1)] * 2, optimize.Bounds(0, 1), np.array([[0, 1], [0, 1]])]
)
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: x.sum() - 1},
        [optimize.LinearConstraint([[1, 1]], 1, 1)],
        optimize.NonlinearConstraint(np.sum, 1, np.inf),
    ],
)
def test_scipy_method_takes_every_form(bounds, constraints):
    options = {"maxfev": 25, "seed": 0}
    result = optimize.minimize(
        bowl,
        [-1, 0.2],
        method=fs.scipy_method,
        bounds=bounds,
        constraints=constraints,
        options=options,
    )
    assert (
        result.nfev == 25
        and result.x == pytest.approx([0.5, 0.5], abs=1e-4)
        and result.X.sum(axis=1).min() > 1 - 1e-9
    )


def test_scipy_method_callbacks_and_refusals():
    def stop(intermediate_result):
        if intermediate_result.nfev == 3:
            raise StopIteration

    def run(**more):
        return optimize.minimize(
            bowl,
            [0.9, 0.9],
            method=fs.scipy_method,
            **{"bounds": [(0, 1)] * 2, "options": {"maxiter": 6}} | more,
        )

    seen = []
    assert_array_equal(run(callback=seen.append).x, seen[-1])
    assert len(seen) == 6 and list(seen[0]) == [0.9, 0.9]
    assert [run(callback=stop)[name] for name in ("nfev", "status", "success")] == [3, 99, False]
    with pytest.warns(optimize.OptimizeWarning, match="tol"):
        run(tol=1e-3)
    with pytest.raises(ValueError, match="bounds"):
        run(bounds=None)


@pytest.mark.filterwarnings("ignore:Estimator .* does not inherit")
@pytest.mark.parametrize("make", [fs.RBF, fs.Kriging, fs.Polynomial, fs.MARS, fs.Mixture])
def test_scikit_learns_estimator_checks(make):
    assert {check["status"] for check in check_estimator(make())} == {"passed"}


def test_pipelines_searches_and_parallel_validation():
    X, y = sample(60)
    frame, pipeline = pd.DataFrame(X, columns=["a", "b"]), make_pipeline(StandardScaler(), fs.RBF())
    assert GridSearchCV(pipeline, {"rbf__kernel": ["linear", "quintic"]}).fit(
        frame, y
    ).best_params_ == {"rbf__kernel": "quintic"}
    assert cross_val_score(fs.Kriging(), frame, y, n_jobs=2).min() > 0.999


def trained(kind, X, y, **options):
    model = kind(print_global=False, **options)
    model.set_training_values(X, y)
    model.train()
    return model


@pytest.mark.parametrize("corr", ["squar_exp", "abs_exp", "pow_exp"])
@pytest.mark.parametrize("poly", ["constant", "linear"])
def test_krg_with_a_given_theta_equals_smts(corr, poly):
    (X, y), Q = sample(15), sample(9, seed=1)[0]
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
    (X, y), Q = sample(25), sample(99, seed=1)[0]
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
    (X, y), Q = sample(15), sample(9, seed=1)[0]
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


def objective(trial):
    value = (trial.suggest_float("x", -5, 5) - 1) ** 2 + (
        np.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 3
    ) ** 2
    value += (trial.suggest_float("step", 0, 1, step=0.1) - 0.3) ** 2 + (
        trial.suggest_int("even", 0, 10, step=2) - 4
    ) ** 2
    value += np.log(trial.suggest_int("size", 1, 1000, log=True) / 8) ** 2 + trial.suggest_int(
        "fixed", 0, 0
    )
    return -value - (trial.suggest_categorical("kind", ["a", None, 3]) is not None)


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_optuna_with_every_kind_of_parameter(n_jobs):
    study = optuna.create_study(direction="maximize", sampler=Sampler(seed=0))
    study.optimize(objective, 110, n_jobs=n_jobs)
    assert study.best_value > -0.1 and study.best_params["kind"] is None


def test_optuna_with_failed_and_running_trials_and_a_reloaded_study(tmp_path):
    def fun(trial):
        x = counted(np.array([trial.suggest_float(name, 0, 1) for name in "ab"]))
        return x if x < 0.4 else 1 / 0

    storage, counted = f"sqlite:///{tmp_path}/db", Counted()
    study = optuna.create_study(storage=storage, study_name="s", sampler=Sampler(seed=0))
    study.optimize(fun, 10, catch=ZeroDivisionError)
    fun(study.ask())
    study = optuna.load_study(
        storage=storage, study_name="s", sampler=pickle.loads(pickle.dumps(study.sampler))
    )
    study.optimize(fun, 25, catch=ZeroDivisionError)
    assert study.best_value < 1e-5 and len(np.unique(counted.points, axis=0)) == 36
