"""Steps of variables, sums between them, and which values belong to a space."""

import itertools
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import fastsurr as fs
from fastsurr.space import Space, SummedBounds
from fastsurr.sweeps.plans import Planner
from tests.support import METHODS

SHARES = dict.fromkeys("abc", fs.Real(0, 1))
TENTHS = dict.fromkeys("abc", fs.Real(0, 1, step=0.1))
WHOLE = fs.Sum(["a", "b", "c"], 1)
MIXTURES = [
    tuple(k / 10 for k in row) for row in itertools.product(range(11), repeat=3) if sum(row) == 10
]


def rows_of(points):
    return sorted(tuple(point.values()) for point in points)


def written_sum(numbers):
    return sum(Fraction(str(number)) for number in numbers)


# Steps


@settings(derandomize=True, deadline=None)
@given(
    st.decimals(-1000, 1000, places=3) | st.sampled_from([Decimal(repr(1 / 3)), Decimal("1e20")]),
    st.decimals("0.0001", 50, places=4),
    st.integers(1, 40),
)
def test_steps_agree_with_decimal_arithmetic(low, step, count):
    step *= 10**18 if low > 1000 else 1
    space = Space([fs.Real(float(low), float(low + step * count + step / 2), step=float(step))])
    values = space.values(space.everything())
    assert values[:, 0].tolist() == [float(low + k * step) for k in range(count + 1)]
    assert space.contains(values).all()
    assert not space.contains(values + float(step) / 3).any()
    assert np.array_equal(space.unit(values), space.everything())


@pytest.mark.parametrize("name", METHODS)
def test_every_method_keeps_to_the_steps(name):
    bounds = {"t": fs.Real(0.1, 0.95, step=0.1), "n": fs.Integer(3, 20, step=4), "u": (0, 1)}
    result = fs.minimize(
        lambda x: (x["t"] - 0.3) ** 2 + abs(x["n"] - 11) + x["u"],
        bounds,
        method=METHODS[name],
        max_evals=30,
        rng=0,
    )
    assert {x["t"] for x in result.X} <= {k / 10 for k in range(1, 10)}
    assert {x["n"] for x in result.X} <= {3, 7, 11, 15, 19}
    assert type(result.x["n"]) is int


def test_constraints_are_in_the_users_values():
    bounds = [fs.Real(10, 11, step=0.1), fs.Real(0, 1, step=0.1)]
    points = fs.Optimizer(bounds, constraints=LinearConstraint([[1, 1]], ub=10.3), rng=0).ask(50)
    assert len(points) == 10


def test_an_equality_on_a_large_lattice_of_steps_is_met():
    weights = [7, 11, 13]
    equality = LinearConstraint([weights], 30.01, 30.01)
    points = fs.Optimizer([fs.Real(0, 5, step=0.01)] * 3, constraints=equality, rng=0).ask(5)
    assert (np.rint(100 * points) @ weights).tolist() == [3001] * 5


def test_only_a_step_adds_to_the_description():
    plain, stepped = Space([fs.Real(0, 1), fs.Integer(0, 9, step=2)]).description()
    assert plain == {"name": "x0", "type": "Real", "lo": 0, "hi": 1, "log": False}
    assert stepped == {"name": "x1", "type": "Integer", "lo": 0, "hi": 9, "log": False, "step": 2}


def test_integrality_keeps_a_step():
    assert Space([fs.Real(1, 9, step=2)], True).variables == [fs.Integer(1, 9, step=2)]
    with pytest.raises(ValueError, match="a whole step"):
        Space([fs.Real(1, 9, step=0.5)], True)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (fs.Real, {"step": 0}, "above 0"),
        (fs.Real, {"step": np.nan}, "the step"),
        (fs.Real, {"step": 9}, "longer than its range"),
        (fs.Real, {"step": 1e-16}, "too small"),
        (fs.Real, {"step": 1, "log": True}, "both a step and a log scale"),
        (fs.Integer, {"step": 1.5}, "whole numbers"),
    ],
)
def test_a_bad_step_is_refused(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(1, 5, **arguments)


def test_analyses_draw_only_the_steps():
    found = fs.propagate(lambda x: x[0] ** 2, [fs.Real(0, 1, step=0.5)], rng=0)
    assert found.mean == pytest.approx((0 + 0.25 + 1) / 3, abs=0.01)


# Sums


def test_a_stepped_sum_has_every_mixture_once():
    assert rows_of(fs.Optimizer(TENTHS, constraints=WHOLE, rng=0).ask(80)) == MIXTURES
    runs = fs.sweep(lambda x: 0.0, SummedBounds(TENTHS, [WHOLE]), design="grid", n=121)
    assert sorted(map(tuple, runs.values)) == MIXTURES


def test_a_continuous_sum_holds_exactly_on_the_boundary_too():
    space = Space(SHARES, sums=[WHOLE])
    edge = np.random.default_rng(0).random(1000)
    values = space.values(np.column_stack([edge, 1 - edge + 4e-13]))
    assert all(written_sum(row) == 1 for row in values.tolist())
    assert space.contains(values).all()
    assert np.array_equal(space.tidied(values), values)


@pytest.mark.parametrize("design", ["sobol", "lhs", "maximin", "grid", "oat", "adaptive"])
def test_every_design_keeps_steps_and_sums(design):
    bounds = [fs.Real(0, 1, step=0.05), (0, 0.6), (0.1, 1), fs.Integer(0, 10, step=5)]
    runs = fs.sweep(lambda x: x @ x, bounds, design=design, constraints=fs.Sum([0, 1, 2], 1), rng=0)
    assert all(written_sum(row[:3]) == 1 for row in runs.X.tolist())
    assert set(runs.X[:, 0]) <= {k / 20 for k in range(21)}
    assert set(runs.X[:, 3]) == {0, 5, 10}
    assert runs.X[:, 2].min() >= 0.1


def test_the_optimum_of_a_mixture_on_a_face_is_found():
    def cost(x):
        assert written_sum(x[name] for name in "abc") == 1
        return (x["a"] - 0.6) ** 2 + (x["b"] - 0.6) ** 2 + x["c"] + len(x["metal"])

    bounds = SummedBounds(SHARES, [WHOLE]) | {"metal": fs.Choice(["tin", "lead"])}
    result = fs.minimize(cost, bounds, max_evals=40, rng=0)
    assert result.fun == pytest.approx(3.02, abs=1e-4)


def test_a_users_constraint_never_sees_a_remainder_out_of_range():
    def root(x):
        assert x["c"] >= 0
        return x["c"] ** 0.5 - 0.5

    limits = [WHOLE, {"type": "ineq", "fun": root}]
    result = fs.minimize(lambda x: x["c"], SHARES, constraints=limits, max_evals=15, rng=0)
    assert result.fun == pytest.approx(0.25, abs=1e-6)


def test_sums_may_share_a_variable():
    bounds = dict.fromkeys("abc", fs.Integer(0, 5))
    sums = [fs.Sum(["a", "b"], 4), fs.Sum(["b", "c"], 7)]
    points = fs.Optimizer(bounds, constraints=sums, rng=0).ask(9)
    assert rows_of(points) == [(0, 4, 3), (1, 3, 4), (2, 2, 5)]


def test_independent_inputs_and_papers_methods_refuse_a_sum():
    bounds = SummedBounds(SHARES, [WHOLE])
    with pytest.raises(ValueError, match="drawn independently"):
        fs.propagate(pytest.fail, bounds)
    with pytest.raises(ValueError, match=r"cannot honour the sum a \+ b \+ c = 1"):
        fs.minimize(pytest.fail, bounds, method="tea")


def test_a_planner_keeps_a_sum_that_chance_never_meets():
    space = Space([(0, 1)] * 10, sums=[fs.Sum(range(10), 1)])
    values = Planner(space, None).sampled("sobol", 8, [0], np.empty((0, 10)))
    assert [written_sum(row) for row in values.tolist()] == [1] * 8
    assert values.min() >= 0


def test_summed_bounds_keep_their_sums():
    bounds = SummedBounds(SHARES, [WHOLE])
    for same in (bounds.copy(), bounds | {"a": (0, 0.5)}, pickle.loads(pickle.dumps(bounds))):
        assert Space(same).sums == (WHOLE,)
    assert Space(bounds, sums=[WHOLE]).d == 2


@pytest.mark.parametrize(
    ("bounds", "names", "total", "message"),
    [
        (SHARES, "ad", 1, "names 'd'"),
        ([(0, 1)] * 2, [0, 2], 1, "names 2"),
        (SHARES, "abc", 4, "cannot hold"),
        (SHARES, "aa", 1, "each named once"),
        (SHARES | {"c": fs.Choice([0, 1])}, "abc", 1, "a choice"),
        (dict.fromkeys("abc", fs.Real(0, 1, step=0.3)), "abc", 1, "steps do not fit"),
    ],
)
def test_a_sum_that_cannot_hold_is_refused(bounds, names, total, message):
    with pytest.raises(ValueError, match=message):
        fs.Optimizer(bounds, constraints=fs.Sum(list(names), total))


def test_values_off_a_step_or_a_sum_are_refused():
    optimizer = fs.Optimizer(SHARES | {"a": fs.Real(0, 1, step=0.25)}, constraints=WHOLE)
    with pytest.raises(ValueError, match="plus steps of"):
        optimizer.tell({"a": 0.3, "b": 0.3, "c": 0.4}, 1.0)
    with pytest.raises(ValueError, match="does not hold"):
        optimizer.tell({"a": 0.25, "b": 0.3, "c": 0.4}, 1.0)
    optimizer.tell({"a": 0.25, "b": 0.05, "c": 1 - 0.25 - 0.05}, 1.0)
    assert optimizer.result().x == {"a": 0.25, "b": 0.05, "c": 0.7}


# Values outside


@pytest.mark.parametrize(
    ("change", "is_inside", "is_placed"),
    [
        ({}, True, True),
        ({"step": 0.1 + 0.2}, True, True),
        ({"step": 0.35}, False, True),
        ({"step": 1.1}, False, True),
        ({"whole": 2.5}, False, True),
        ({"log": 20}, False, True),
        ({"a": 1.5, "b": -0.5}, False, True),
        ({"log": 0}, False, False),
        ({"log": -1}, False, False),
        ({"fixed": 3}, False, False),
        ({"choice": 3}, False, False),
        ({"a": 0.6}, False, False),
        ({"b": np.nan}, False, False),
        ({"step": np.inf}, False, False),
        ({"step": np.nan}, False, False),
        ({"whole": 1e9}, False, False),
    ],
)
def test_which_values_are_contained_and_which_can_be_placed(change, is_inside, is_placed):
    bounds = {
        "step": fs.Real(0, 1, step=0.1),
        "whole": fs.Integer(0, 5),
        "log": fs.Real(1, 10, log=True),
        "fixed": (2, 2),
        "choice": fs.Choice(["x", "y", "z"]),
        "a": (0, 1),
        "b": (0, 1),
    }
    space = Space(bounds, sums=[fs.Sum(["a", "b"], 1)])
    usual = dict(zip(bounds, [0.3, 2, 5, 2, 1, 0.5, 0.5]))
    values = np.array([list(usual.values()), list((usual | change).values())])
    assert space.contains(values).tolist() == [True, is_inside]
    assert space.can_place(values).tolist() == [True, is_placed]
    assert space.contains(values[1]) == is_inside
    assert space.can_place(values[:0]).shape == (0,)
