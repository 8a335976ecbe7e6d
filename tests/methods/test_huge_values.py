"""Values such as 1e300 harm no method, estimate or surrogate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr._util.huge import are_huge, tamed
from tests.support import BOX, METHODS, bowl

LARGEST = np.finfo(float).max
CONSTRAINED = [name for name, each in METHODS.items() if each.capabilities.constraint_values]


def run(fun, name):
    return fs.minimize(fun, BOX, method=METHODS[name], max_evals=40, rng=0)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("huge", [1e300, LARGEST])
def test_a_penalty_on_part_of_the_box(name, huge):
    result = run(lambda x: huge if x[0] > 0.6 else bowl(x), name)
    assert result.fun < 5e-3
    assert huge in result.F
    near = result.x + np.array([[0.03, 0], [0, -0.03]])
    assert_allclose(result.surrogate.predict(near), list(map(bowl, near)), atol=5e-3)


@pytest.mark.parametrize("name", METHODS)
def test_a_huge_gain_is_the_best_but_is_not_modelled(name):
    result = run(lambda x: -1e300 if x[0] > 0.6 else bowl(x), name)
    assert result.fun == -1e300
    assert abs(result.surrogate.predict([[0.3, 0.3]])[0]) < 1


@pytest.mark.parametrize("name", CONSTRAINED)
@pytest.mark.parametrize("huge", [1e300, -1e300])
def test_a_huge_constraint_value(name, huge):
    result = run(lambda x: (bowl(x), [huge if x[0] > 0.6 else 0.5 - x[1], x[0] - 0.9]), name)
    assert result.success
    assert result.fun == pytest.approx(0.04, abs=5e-3)


def test_a_huge_cheap_constraint_hides_no_ordinary_violation():
    constraint = {"type": "ineq", "fun": lambda x: 1e300 if x[0] > 0.5 else x[1] - 0.5}
    X = fs.Optimizer(BOX, constraints=constraint, rng=0).ask(8)
    assert ((X[:, 0] > 0.5) | (X[:, 1] >= 0.5)).all()


def test_large_units_are_not_huge_values():
    assert not are_huge(np.array([0, 1e30, 2e30, 5e31, np.inf])).any()
    assert are_huge(np.array([0, 1, -1e300, 1e30, np.nan])).tolist() == [0, 0, 1, 1, 0]


def test_taming_keeps_signs_and_order():
    values = np.array([-1e300, -1, 3, 1e100, 1e300])
    assert tamed(values).tolist() == [-5, -1, 3, 5, 7]


@pytest.mark.parametrize("name", CONSTRAINED)
@pytest.mark.parametrize("limit", [0.3, -1], ids=["feasible", "infeasible"])
def test_the_best_point_is_the_first_in_order_whatever_the_units(name, limit):
    result = run(lambda x: (bowl(x), [1e6 * (x[0] - limit), 1 - x[1] - limit]), name)
    violations = result.G.max(axis=1).clip(0)
    first = min(range(result.nfev), key=lambda row: (violations[row], result.F[row]))
    assert result.x.tolist() == result.X[first].tolist()
    assert (result.maxcv, result.success) == (violations[first], limit > 0)


def test_a_front_of_penalties_has_a_finite_reference():
    optimizer = fs.Optimizer(BOX, objectives=2)
    optimizer.tell([0.5, 0.5], [1, LARGEST])
    assert optimizer.result().reference.tolist() == [1.1, LARGEST]


@pytest.mark.parametrize("huge", [1e300, -1e300])
@pytest.mark.parametrize("objectives", [1, 2])
def test_a_huge_value_leaks_into_no_estimate_under_noise(huge, objectives):
    outputs = np.array([[3.0, 1.0], [huge, 2.0]])[:, :objectives]
    optimizer = fs.Optimizer([fs.Integer(0, 1)], objectives=objectives, noisy=True, rng=0)
    for level in [0, 1] * 3:
        optimizer.tell([level], outputs[level])
    result = optimizer.result()
    expected = outputs[np.ravel(result.x).astype(int)]
    assert_allclose(np.ravel(result.fun), expected.ravel(), rtol=0.1)
