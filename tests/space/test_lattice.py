"""Equalities on whole numbers, against a list of all their solutions."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import fastsurr as fs
from fastsurr.space import Space
from fastsurr.space.region import Region
from tests.support import METHODS

WHOLE = [fs.Integer(0, 500)] * 3
WEIGHTS = np.array([7, 11, 13])


def solutions(total):
    pairs = ((a, b) for a in range(total // 7 + 1) for b in range(total // 11 + 1))
    rests = ((a, b, total - 7 * a - 11 * b) for a, b in pairs)
    return {(a, b, rest // 13) for a, b, rest in rests if rest >= 0 and rest % 13 == 0}


def declared(total):
    return LinearConstraint(WEIGHTS, total, total)


def as_function(total):
    return {"type": "eq", "fun": lambda x: x @ WEIGHTS - total}


def distance(x):
    return float(np.sum((x - [100, 103, 90]) ** 2))


@pytest.mark.parametrize(
    "name", [name for name, each in METHODS.items() if each.capabilities.cheap_constraints]
)
@pytest.mark.parametrize("form", [declared, as_function])
def test_a_run_uses_its_budget(name, form, capfd):
    options = {"method": METHODS[name], "max_evals": 12, "rng": 0}
    result = fs.minimize(distance, WHOLE, constraints=form(3001), **options)
    assert (result.success, result.status) == (True, 0)
    assert len(set(map(tuple, result.X)) & solutions(3001)) == 12
    assert capfd.readouterr() == ("", "")  # the solver is silent


def test_a_sweep_gets_all_its_points():
    runs = fs.sweep(distance, WHOLE, constraints=declared(3001), n=8, rng=0)
    assert len(set(map(tuple, runs.X)) & solutions(3001)) == 8


def test_a_listing_is_complete():
    space = Space(WHOLE)
    region = Region(declared(200), space)
    listed = [tuple(space.values(unit)) for unit in region.listing()]
    assert sorted(listed) == sorted(solutions(200))
    assert region.is_listed


@pytest.mark.parametrize(
    ("form", "success", "message"),
    [(declared, True, "Every point that satisfies"), (as_function, False, "there may be more")],
)
@pytest.mark.slow
def test_only_a_declared_constraint_proves_that_no_point_is_left(form, success, message):
    result = fs.minimize(distance, WHOLE, constraints=form(44), max_evals=9, rng=0)
    assert set(map(tuple, result.X)) == solutions(44)
    assert result.success == success
    assert message in result.message


def test_a_region_is_called_empty_only_if_that_is_shown():
    with pytest.raises(ValueError, match="the feasible set is empty"):
        fs.minimize(distance, WHOLE, constraints=LinearConstraint([2, 4, 6], 101, 101))
    with pytest.raises(ValueError, match=r"may be empty.*x0"):
        fs.minimize(distance, WHOLE, constraints=as_function(5))


def test_a_feasible_start_shows_that_a_region_is_not_empty():
    needle = [123, 45, 67]
    only_there = NonlinearConstraint(lambda x: 2.0 * (x != needle).any(), 0, 0)
    result = fs.minimize(distance, WHOLE, constraints=only_there, x0=needle, max_evals=1)
    assert result.x.tolist() == needle
    assert result.success
    options = {"method": fs.scipy_method, "options": {"maxfev": 1}}
    result = minimize(distance, needle, bounds=WHOLE, constraints=only_there, **options)
    assert result.x.tolist() == needle


def test_real_variables_beside_whole_ones():
    bounds = [*WHOLE, fs.Real(0, 1)]
    constraints = [LinearConstraint([*WEIGHTS, 0], 3001, 3001), LinearConstraint([0, 0, 0, 1], 0.5)]
    result = fs.minimize(np.sum, bounds, constraints=constraints, max_evals=4, rng=0)
    assert (result.X[:, :3] @ WEIGHTS).tolist() == [3001] * 4
    assert (result.X[:, 3] >= 0.5).all()


def test_looking_for_linear_constraints_keeps_off_the_bounds():
    bounds = {"count": fs.Integer(1, 9), "share": (0, 1)}
    constraint = {"type": "ineq", "fun": lambda x: 20 - x["count"] / x["share"]}
    x = fs.Optimizer(bounds, constraints=constraint, rng=0).ask()
    assert x["count"] / x["share"] <= 20
