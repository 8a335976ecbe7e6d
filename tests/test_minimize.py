"""The arguments and the result of a run."""

import pickle
import time
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, OptimizeResult
from scipy.spatial.distance import pdist
from support import Counted, bowl, sample

import fastsurr as fs

BOX = [(0, 1)] * 2


def test_the_result():
    result = fs.minimize(
        lambda x, shift: bowl(x) + shift, Bounds([0, 0], [1, 1]), args=(5,), max_evals=25, rng=0
    )
    assert isinstance(result, OptimizeResult) and "surrogate" not in repr(result)
    assert (result.success, result.status, result.nfev, result.maxcv, result.G.shape) == (
        True,
        0,
        25,
        0,
        (25, 0),
    )
    assert_allclose(result.x, 0.3, atol=1e-5)
    assert_array_equal(result.curve(), np.minimum.accumulate(result.F))
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert copy.surrogate is copy["surrogate"] and copy.surrogate.predict(
            [[0.4, 0.3]]
        ) == pytest.approx(5.01, abs=2e-3)


def test_the_surrogate_of_named_variables_takes_their_points():
    result = fs.maximize(
        lambda x: x["a"] + (x["b"] == "v"),
        {"a": (0, 1), "b": fs.Choice(list("uvw"))},
        max_evals=20,
        rng=0,
    )
    assert result.x == {"a": 1.0, "b": "v"}
    assert result.surrogate.predict([{"a": 0.9, "b": "v"}]) == pytest.approx(1.9, abs=0.05)


@pytest.mark.parametrize(
    "convert", [int, np.float32, np.array, lambda f: np.array([f]), lambda f: [[f]], Fraction]
)
def test_values_are_converted(convert):
    assert fs.minimize(lambda x: convert(3.0), BOX, max_evals=2).fun == 3.0


@pytest.mark.parametrize("value", [None, np.ones(2), "3", 1j, (1, 2, 3), (1, "g"), {}])
@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_other_values_are_errors(value, on_error):
    with pytest.raises((TypeError, ValueError), match="fun must give one real number") as caught:
        fs.minimize(lambda x: value, BOX, on_error=on_error)
    assert caught.value.result.nfev == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, "variable 1: the lower bound 2.0 is above"),
        ({"bounds": {"depth": (0, np.inf)}}, "variable 'depth': the upper bound must be a finite"),
        ({"bounds": [(0, None)]}, "variable 0"),
        ({"bounds": (0, 1)}, "variable 0: expected a"),
        ({"bounds": []}, "bounds must be"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "no integer"),
        ({"bounds": [(0, 1)] * 51}, "at most 50"),
        ({"integrality": [1, 0, 0]}, "integrality"),
        ({"x0": [0.5]}, r"x0 must have shape \(2,\)"),
        ({"x0": [0.5, 1.5]}, "x0 has 1.5 for variable 1"),
        ({"x0": [[0, 0], [1, 1]], "y0": [1]}, "y0 must have a result for each"),
        ({"x0": np.zeros((20_001, 2)), "y0": np.zeros(20_001)}, "at most 20,000 rows"),
        ({"y0": 1}, "y0 needs x0"),
        ({"max_evals": 0}, "max_evals"),
        ({"max_evals": 2.5}, "max_evals"),
        ({"max_evals": 5001}, "max_evals must be a whole number from 1 to 5,000"),
        ({"method": "bfgs"}, "'auto', 'dst'"),
        ({"on_error": "ignore"}, "on_error"),
        ({"target": np.nan}, "target"),
        ({"max_time": -1}, "max_time"),
        ({"workers": 0}, "workers"),
        ({"timeout": 0}, "timeout"),
        ({"timeout": 1, "workers": map}, "timeout needs"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(options, message):
    counted = Counted()
    with pytest.raises(ValueError, match=message):
        fs.minimize(counted, **{"bounds": BOX} | options)
    assert not counted.points


def test_x0_comes_first_exactly_as_given_and_fun_may_change_its_argument():
    def fun(x):
        value, x[:] = bowl(x), 99
        return value

    result = fs.minimize(
        fun, [(-0.7, 1.3)] * 2, x0=[[0.1, 0.2], [0.1, 0.2], [1.3, -0.7]], max_evals=8
    )
    assert result.X[:2].tolist() == [[0.1, 0.2], [1.3, -0.7]] and result.X.max() <= 1.3


def test_target_callback_and_max_time():
    result = fs.maximize(lambda x: -bowl(x), BOX, target=-1e-3, rng=0)
    assert result.status == 1 and result.F[-1] >= -1e-3 > result.F[:-1].max()
    assert fs.minimize(bowl, BOX, callback=lambda result: result.nfev == 4).nfev == 4
    assert fs.minimize(bowl, BOX, callback=lambda result: next(iter(()))).status == 4
    result = fs.minimize(lambda x: time.sleep(0.02) or 1.0, BOX, max_time=0.01)
    assert (result.status, result.nfev) == (3, 1)


def test_an_exception_carries_the_history():
    values = iter([3.0, 2.0, 5.0])
    with pytest.raises(KeyError) as caught:
        fs.minimize(lambda x: {3.0: 3.0, 2.0: 2.0}[next(values)], BOX)
    assert_array_equal(caught.value.result.F, [3, 2, np.nan])
    assert caught.value.result.fun == 2 and not caught.value.result.success


def test_a_changing_number_of_constraints_is_an_error_but_a_bare_nan_is_a_failure():
    values = iter([np.nan, (1.0, [0, 0]), np.nan, (0.0, [np.nan, 0]), (1.0, [0])])
    with pytest.raises(
        ValueError, match="has 1 constraint values, but earlier ones had 2"
    ) as caught:
        fs.minimize(lambda x: next(values), BOX)
    assert caught.value.result.G.shape == (5, 2) and caught.value.result.fun == 1


def test_a_progress_bar_on_request(capsys):
    fs.minimize(bowl, BOX, max_evals=5, progress=True)
    assert "/5" in capsys.readouterr().err


def test_ask_and_tell_equal_minimize_and_survive_pickling():
    optimizer = fs.Optimizer(BOX, rng=3)
    assert not optimizer.result().success
    for _ in range(20):
        x = optimizer.ask()
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(x, bowl(x))
    assert_array_equal(optimizer.result().X, fs.minimize(bowl, BOX, max_evals=20, rng=3).X)


def test_telling_batches_with_constraints_is_all_or_nothing():
    optimizer = fs.Optimizer(BOX)
    optimizer.tell(optimizer.ask(2), [1, 2], [[1, 0], [0, -1]])
    with pytest.raises(TypeError):
        optimizer.tell(optimizer.ask(2), [0, None], [[0, 0], [0, 0]])
    assert (optimizer.result().fun, optimizer.result().nfev) == (2, 2)


def test_asking_past_the_end_of_a_finite_space():
    optimizer = fs.Optimizer({"a": fs.Choice([True, 1, None])})
    assert sorted(repr(point["a"]) for point in optimizer.ask(5)) == ["1", "None", "True"]
    with pytest.raises(fs.Exhausted):
        optimizer.ask()


@pytest.mark.parametrize("plan", [fs.designs.maximin_lhs, fs.designs.pareto_lhs])
def test_hypercubes_are_latin_and_better_than_random_ones(plan):
    design = plan(20, 3, rng=0)
    assert_array_equal(np.sort((design * 20).astype(int), axis=0).T, [np.arange(20)] * 3)
    assert pdist(design).min() > np.quantile(
        [pdist(plan(20, 3, tries=1, rng=seed)).min() for seed in range(40)], 0.75
    )
    assert plan(1, 2).shape == (1, 2)


def test_gaussian_and_farthest_point_plans():
    design = fs.designs.gaussian_lhs(400, [0.5, 0.0], 0.05, rng=0)
    assert_allclose(
        [design.mean(axis=0), design.std(axis=0)], [[0.5, 0.0399], [0.05, 0.0301]], atol=1e-3
    )
    plan = fs.designs.farthest_point(5, 2, rng=0)
    assert_allclose(np.abs(plan - 0.5), [[0, 0]] + [[0.5, 0.5]] * 4, atol=0.01)
    assert pdist(plan).min() > 0.69


def test_ars_finds_the_minimum_of_a_model():
    X = 10 * sample(30)[0]
    model = fs.Polynomial().fit(X, ((X - [3, 12]) ** 2).sum(axis=1))
    found = fs.ars(model, [(0, 10)] * 2, starts=21, rng=0)
    assert_allclose(found.x, [3, 10], atol=0.05)
    assert found.X.shape == (21, 2) and found.fun == found.F.min()
    with pytest.raises(ValueError, match="3 variables"):
        fs.ars(model, [(0, 1)] * 3)


def test_the_comparison_metric_on_the_tea_papers_table():
    tea = [0.4172, 1.4827, 0.8310, 2.1603, 0.7056, 0.7352, 0.6281, 4.6948, 1.3253, 0.7224]
    trf = [2.9125, 3.1694, 8.5273, 4.2022, 2.6362, 9.0514, 2.6354, 3.9832, 3.4658, 2.4438]
    assert fs.compare(tea, trf) == (0.92, 0, 0.08)
    assert fs.compare([1, np.nan], [1.05, 2, np.nan, 0], tolerance=0.1) == (2 / 8, 2 / 8, 4 / 8)
