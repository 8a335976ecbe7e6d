"""Hard inputs, for every method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from tests.support import BOX, METHODS, Counted, bowl

pytestmark = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def run(fun, method, max_evals, bounds=BOX, **options):
    """A run, with the checks that always hold."""
    counted = Counted(fun)
    result = fs.minimize(
        counted, bounds, method=method, max_evals=max_evals, **{"rng": 0} | options
    )
    assert result.nfev == len(counted.points) <= max_evals
    assert_array_equal(result.X, counted.points)
    assert len(np.unique(result.X, axis=0)) == result.nfev
    assert ((np.array(bounds)[:, 0] <= result.X) & (np.array(bounds)[:, 1] >= result.X)).all()
    return result


def raising(x):
    raise ZeroDivisionError


@pytest.mark.parametrize(
    "failure", [lambda x: np.nan, lambda x: np.inf, lambda x: -np.inf, raising]
)
def test_failure_on_half_the_box(method, failure):
    result = run(lambda x: failure(x) if x[0] > 0.5 else bowl(x), method, 80, on_error="skip")
    assert result.success
    assert result.fun == result.F[np.isfinite(result.F)].min() < 5e-3
    assert 0 < np.count_nonzero(~np.isfinite(result.F)) < 0.42 * result.nfev


def test_no_finite_value_and_a_first_failure(method):
    result = run(lambda x: np.nan, method, 35)
    assert (result.success, result.nfev) == (False, 35)
    assert "finite" in result.message
    values = iter([np.nan])
    assert run(lambda x: next(values, bowl(x)), method, 35).fun < 0.05


def test_a_constant_objective_keeps_exploring(method):
    result = run(lambda x: 1.0, method, 50)
    assert (result.success, result.fun, result.nfev) == (True, 1.0, 50)
    assert np.ptp(result.X, axis=0).min() > 0.5


def test_it_survives_its_own_clustered_points(method):
    assert run(bowl, method, 500 if method is not METHODS["dst"] else 250).fun < 1e-5


def test_one_variable_and_fixed_variables(method):
    assert run(bowl, method, 50, [(0, 1)]).fun < 1e-3
    assert run(bowl, method, 50, [(2, 2), (0, 1)]).x == pytest.approx([2, 0.3], abs=0.03)
    result = run(bowl, method, 20, [(1, 1), (2, 2)])
    assert (result.nfev, result.success, list(result.x)) == (1, True, [1, 2])


@pytest.mark.parametrize("max_evals", [1, 2, 7, 23])
def test_the_budget_is_a_hard_cap(method, max_evals):
    assert run(bowl, method, max_evals).nfev == max_evals


def test_units_do_not_matter(method):
    def fun(x):
        return bowl(x) + 0.1 * np.sin(9 * x[0] * x[1])

    size = np.array([2.0**-30, 2.0**20])
    scaled = run(lambda x: 2.0**-40 * fun(x / size), method, 30, np.column_stack([0 * size, size]))
    assert_allclose(scaled.X / size, run(fun, method, 30).X, atol=1e-9)


def test_maximize_mirrors_minimize(method):
    low = run(bowl, method, 30)
    high = fs.maximize(lambda x: -bowl(x), BOX, method=method, max_evals=30, rng=0)
    assert_array_equal(high.X, low.X)
    assert (high.fun, list(high.F)) == (-low.fun, list(-low.F))


@pytest.mark.parametrize("rng", [0, None])
def test_a_resumed_run_has_the_same_history_and_pays_nothing_twice(method, rng, tmp_path):
    def dying(x):
        if len(first.points) == 16:
            raise KeyboardInterrupt
        return bowl(x)

    first = Counted(dying)
    second = Counted()
    options = {"method": method, "max_evals": 30, "rng": rng, "checkpoint": tmp_path / "j"}
    with pytest.raises(KeyboardInterrupt) as caught:
        fs.minimize(first, BOX, **options)
    resumed = fs.minimize(second, BOX, **options)
    assert caught.value.result.nfev == 15
    assert_array_equal(resumed.X, first.points[:15] + second.points)
    assert_array_equal(second.points[0], first.points[15])
    assert rng is None or np.array_equal(resumed.X, run(bowl, method, 30).X)


def test_constraints_are_honoured_or_refused(method):
    counted = Counted(lambda x: (bowl(x), [1.5 - x[0]]))
    if method.capabilities.constraint_values:
        result = run(counted, method, 40)
        assert not result.success
        assert result.maxcv == result.G.min() == 1.5 - result.x[0] < 0.6
    else:
        with pytest.raises(ValueError, match="cannot honour constraint values") as caught:
            run(counted, method, 40)
        assert caught.value.result.nfev == len(counted.points) == 1
    for name, value in (("noisy", True), ("constraints", {"type": "ineq", "fun": sum})):
        if not getattr(
            method.capabilities, {"noisy": "noise", "constraints": "cheap_constraints"}[name]
        ):
            with pytest.raises(ValueError, match=f"cannot honour the argument {name}"):
                run(raising, method, 9, **{name: value})


def test_a_finite_space_ends_when_it_is_used_up(method):
    result = run(lambda x: bowl(x - 2), method, 100, [(0, 3), (0, 4)], integrality=True)
    assert result.success
    assert list(result.x) == [2, 2]
    assert result.nfev <= 20


def test_named_mixed_variables(method):
    space = {
        "rate": fs.Real(1e-4, 1, log=True),
        "layers": fs.Integer(1, 5),
        "kind": fs.Choice(["a", "b", "c"]),
    }

    def fun(x):
        assert type(x["layers"]) is int
        assert 1e-4 <= x["rate"] <= 1
        return (np.log10(x["rate"]) + 3) ** 2 + (x["layers"] - 2) ** 2 + 3 * (x["kind"] != "b")

    result = fs.minimize(fun, space, method=method, max_evals=90, rng=0)
    assert result.fun == fun(result.x) == min(map(fun, result.X)) < 1.5


def test_results_told_out_of_order_rounded_or_never(method):
    optimizer = fs.Optimizer(BOX, method, rng=0)
    rng = np.random.default_rng(0)
    asked = []
    for _ in range(25):
        asked += list(batch := optimizer.ask(5))
        for x in rng.permutation(batch)[:4].astype("f4"):
            optimizer.tell(x, bowl(x))
    assert len(np.unique(asked, axis=0)) == 125
    assert optimizer.result().nfev == 100
    assert optimizer.result().fun < 3e-3


def test_data_already_paid_for(method):
    X = fs.designs.maximin_lhs(25, 2, rng=0)
    counted = Counted()
    result = fs.minimize(
        counted, BOX, method=method, max_evals=20, x0=X, y0=[bowl(x) for x in X], rng=0
    )
    assert_array_equal(result.X, [*X, *counted.points])
    assert result.nfev == len(counted.points)
    assert result.fun <= min(map(bowl, X))
