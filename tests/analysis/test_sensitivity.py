"""Sobol's indices, against those that are known in closed form."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import fastsurr as fs
from fastsurr.analysis import sensitivity
from fastsurr.analysis.closed_form import exact_indices
from fastsurr.analysis.responses import response_of

SQUARE = [(0, 1), (0, 1)]
# Of x y^2: the means of the factors are 1/2 and 1/3, and their variances 1/12 and 4/45.
PARTS = np.array([1 / 12 / 9, 4 / 45 / 4, 1 / 12 * 4 / 45])
TRUTH = np.array([PARTS[:2], PARTS[:2] + PARTS[2]]) / PARTS.sum()


def product(X):
    return X[:, 0] * X[:, 1] ** 2


def indices(found):
    return np.array([found.first_order, found.total_order])


def ends(found):
    return np.stack([found.first_order_interval, found.total_order_interval], axis=1)


def table(n, d=2):
    return np.random.default_rng(0).random((n, d))


@pytest.mark.parametrize(
    "model",
    [
        fs.Kriging(),
        fs.Kriging("matern52"),
        fs.Kriging("matern32", neighbors=10, trend="linear"),
        fs.RBF(),
        fs.Polynomial(3),
        fs.MARS(),
        fs.CoKriging(),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_every_model_finds_the_indices(model):
    X = table(80)
    is_layered = isinstance(model, fs.CoKriging)
    data = ([X, X[:20]], [product(X) + X[:, 0], product(X[:20])]) if is_layered else (X, product(X))
    found = sensitivity(model.fit(*data), SQUARE)
    lower, upper = ends(pickle.loads(pickle.dumps(found)))
    np.testing.assert_allclose(indices(found), TRUTH, atol=0.02)
    assert (lower - 1e-4 <= TRUTH).all() and (upper + 1e-4 >= TRUTH).all()
    assert (upper - lower).max() < 0.15


@pytest.mark.parametrize("correlation", ["gaussian", "exponential", "product_matern32", "spline"])
def test_the_closed_form_agrees_with_sampling(correlation):
    X = table(40, 4) * [1, 1, 4, 1]
    y = np.column_stack([np.sin(9 * X[:, 0] * X[:, 1]) + X[:, 2] * X[:, 3], np.abs(X[:, 0] - 0.4)])
    model = fs.Kriging(correlation, nugget=1e-6).fit(X, y)
    inputs = [(0, 1), fs.Real(0.1, 1, log=True), fs.Integer(0, 4), 0.3]
    exact = exact_indices(response_of(model, inputs, False, 1))
    sampled = sensitivity(model.predict, inputs, vectorized=True)
    np.testing.assert_allclose(exact, indices(sampled), atol=2e-3)


def test_intervals_hold_the_indices_of_functions_that_the_model_could_have_drawn():
    grid = (np.arange(32) + 0.5) / 32
    root = np.linalg.cholesky(
        np.exp(-(np.subtract.outer(grid, grid) ** 2) / 0.09) + 1e-10 * np.eye(32)
    )
    rng = np.random.default_rng(0)
    held = []
    for _ in range(20):
        surface = root @ rng.standard_normal((32, 32)) @ root.T
        first = np.array([surface.mean(axis=1).var(), surface.mean(axis=0).var()]) / surface.var()
        cells = np.column_stack(np.divmod(rng.choice(32**2, 25, replace=False), 32))
        model = fs.Kriging(length_scale=0.3, nugget=1e-8).fit(grid[cells], surface[*cells.T])
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("warnings.warn", lambda *_, **__: None)
            lower, upper = sensitivity(model, SQUARE, level=0.8).first_order_interval
        held.append((lower <= first) & (first <= upper))
    assert 0.65 < np.mean(held) < 1


def test_categories_scales_and_outputs_go_by_name():
    def fun(x):
        return {"sum": np.log(x["rate"]) + {"a": 0, "b": 1, "c": 3}[x["kind"]], "rate": x["rate"]}

    bounds = {"rate": fs.Real(1, np.e**3, log=True), "kind": fs.Choice(list("abc"))}
    runs = fs.sweep(fun, bounds, n=40, rng=0)
    variances = np.array([9 / 12, np.var([0, 1, 3])])
    found = sensitivity(runs)
    np.testing.assert_allclose(found.total_order, [variances / variances.sum(), [1, 0]], atol=3e-3)
    assert found.first_order_interval.shape == (2, 2, 2) and "kind" in repr(found)

    inputs = {"kind": fs.Choice(["c", "b"]), "rate": bounds["rate"]}
    result = fs.minimize(lambda x: fun(x)["sum"], bounds, x0=runs.X, max_evals=41, rng=0)
    for model in (runs, fun, result.surrogate):
        found = sensitivity(model, inputs, n=1024)
        assert found.names == ["kind", "rate"]
        np.testing.assert_allclose(np.atleast_2d(found.first_order)[0], [4 / 7, 3 / 7], atol=0.01)
    with pytest.raises(ValueError, match=r"'kind'.*categories"):
        sensitivity(runs, inputs | {"kind": (0, 2)})
    with pytest.raises(ValueError, match="names"):
        sensitivity(runs, {"rate": (1, 2), "knid": "a"})


def test_a_regressor_with_distributions():
    X = pd.DataFrame(table(20, 4), columns=list("abcd"))
    model = LinearRegression().fit(X, X.sum(axis=1))
    inputs = {"d": 7.0, "c": stats.poisson(3), "b": stats.Normal(sigma=2), "a": stats.expon()}
    np.testing.assert_allclose(sensitivity(model, inputs).total_order * 8, [0, 3, 4, 1], atol=0.02)


@pytest.mark.parametrize("scale", [1e-200, 1e200, 0])
def test_the_units_do_not_matter_and_a_constant_has_no_shares(scale):
    found = sensitivity(lambda X: scale * (1 + product(X)), SQUARE, vectorized=True)
    np.testing.assert_allclose(indices(found), TRUTH * bool(scale), atol=1e-3)


def test_a_later_update_does_not_change_the_intervals():
    X = table(40)
    model = fs.Kriging("matern32").fit(X, product(X))
    before, after = ends(sensitivity(model, SQUARE)), sensitivity(model, SQUARE)
    model.update([[0.5, 0.5]], [9.0])
    np.testing.assert_array_equal(before, ends(after))


def test_warnings():
    X = table(40, 3)
    with pytest.warns(UserWarning, match="explains little"):
        assert sensitivity(fs.Kriging().fit(X[:, :2], X[:, 2]), SQUARE).warnings
    with pytest.warns(UserWarning, match="far outside"):
        sensitivity(fs.Polynomial(1).fit(X[:, :2], X[:, 0]), [(0, 3), (0, 1)])
    with pytest.warns(UserWarning, match="constant in the data"):
        sensitivity(fs.Polynomial(1).fit(X[:, :2] * [1, 0], X[:, 0]), SQUARE)


@pytest.mark.parametrize(
    "entry", [(1, 0), stats.gamma, stats.norm(0, -1), stats.norm([0, 1]), None, np.nan, (1, 2, 3)]
)
def test_bad_inputs_are_refused_before_any_call(entry):
    with pytest.raises(ValueError, match=r"inputs\['b'\]"):
        sensitivity(lambda x: pytest.fail("called"), {"a": (0, 1), "b": entry})


def test_a_failed_evaluation_is_not_passed_over():
    with pytest.raises(ValueError, match="no finite value"):
        sensitivity(lambda x: np.nan if x[0] > 0.9 else x[1], SQUARE, n=64)


def test_a_design_that_cannot_show_interactions_is_warned_of():
    runs = fs.sweep(lambda x: x[0] + 5 * x[0] * x[1], [(-1, 1)] * 2, design="oat")
    with pytest.warns(UserWarning, match="one input at a time"):
        fs.sensitivity(runs)


def test_runs_that_all_missed_an_event_are_warned_of():
    runs = fs.sweep(lambda x: float(x[0] + x[1] > 1.99), [(0, 1)] * 2, n=32, rng=1)
    for analyse in (fs.sensitivity, fs.propagate):
        with pytest.warns(UserWarning, match="every run gave the same value"):
            analyse(runs)


def test_inputs_among_failed_runs_are_warned_of():
    runs = fs.sweep(lambda x: np.nan if 0.6 < x[0] < 0.8 else x.sum(), [(0, 1)] * 2, n=32, rng=0)
    with pytest.warns(UserWarning, match="failed runs"):
        fs.sensitivity(runs)
    assert not fs.sensitivity(runs, [(0.1, 0.4), (0.1, 0.9)]).warnings


@pytest.mark.slow
def test_the_intervals_of_a_model_with_neighbours_take_little_memory():
    X = table(10_000, 4)
    found = sensitivity(fs.Kriging(neighbors=30).fit(X, product(X)), [(0, 1)] * 4, n=1024)
    tracemalloc.start()
    try:
        repr(found)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 200e6
