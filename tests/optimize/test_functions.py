"""The arguments of minimize and maximize."""

import time
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import BOX, Counted, bowl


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
        ({"bounds": [(0, 1)] * 201}, "at most 200"),
        ({"integrality": [1, 0, 0]}, "integrality"),
        ({"x0": [0.5]}, r"x0 must have shape \(2,\)"),
        ({"x0": [0.5, 1.5]}, "x0 has 1.5 for variable 1"),
        ({"x0": [[0, 0], [1, 1]], "y0": [1]}, "y0 must have a result for each"),
        ({"x0": np.zeros((20_001, 2)), "y0": np.zeros(20_001)}, "at most 20,000 rows"),
        ({"y0": 1}, "y0 needs x0"),
        ({"max_evals": 0}, "max_evals"),
        ({"max_evals": 2.5}, "max_evals"),
        ({"max_evals": 20_001}, "max_evals must be a whole number from 1 to 20,000"),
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
        value = bowl(x)
        x[:] = 99
        return value

    result = fs.minimize(
        fun, [(-0.7, 1.3)] * 2, x0=[[0.1, 0.2], [0.1, 0.2], [1.3, -0.7]], max_evals=8
    )
    assert result.X[:2].tolist() == [[0.1, 0.2], [1.3, -0.7]]
    assert result.X.max() <= 1.3


def test_target_callback_and_max_time():
    result = fs.maximize(lambda x: -bowl(x), BOX, target=-1e-3, rng=0)
    assert result.status == 1
    assert result.F[-1] >= -1e-3 > result.F[:-1].max()
    assert fs.minimize(bowl, BOX, callback=lambda result: result.nfev == 4).nfev == 4
    assert fs.minimize(bowl, BOX, callback=lambda result: next(iter(()))).status == 4
    result = fs.minimize(lambda x: time.sleep(0.02) or 1.0, BOX, max_time=0.01)
    assert (result.status, result.nfev) == (3, 1)


def test_an_exception_carries_the_history():
    values = iter([3.0, 2.0, 5.0])
    with pytest.raises(KeyError) as caught:
        fs.minimize(lambda x: {3.0: 3.0, 2.0: 2.0}[next(values)], BOX)
    assert_array_equal(caught.value.result.F, [3, 2, np.nan])
    assert caught.value.result.fun == 2
    assert not caught.value.result.success


def test_a_changing_number_of_constraints_is_an_error_but_a_bare_nan_is_a_failure():
    values = iter([np.nan, (1.0, [0, 0]), np.nan, (0.0, [np.nan, 0]), (1.0, [0])])
    with pytest.raises(
        ValueError, match="has 1 constraint values, but earlier ones had 2"
    ) as caught:
        fs.minimize(lambda x: next(values), BOX)
    assert caught.value.result.G.shape == (5, 2)
    assert caught.value.result.fun == 1


def test_a_progress_bar_on_request(capsys):
    fs.minimize(bowl, BOX, max_evals=5, progress=True)
    assert "/5" in capsys.readouterr().err
