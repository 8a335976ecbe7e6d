"""Constraints that give True or False are honoured, or refused by name."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import fastsurr as fs
from tests.support import BOX, METHODS, Counted, bowl


def is_beyond(x):
    return x[0] + x[1] >= 1


@pytest.mark.parametrize(
    "name", [name for name, each in METHODS.items() if each.capabilities.cheap_constraints]
)
def test_a_run_keeps_to_where_it_is_true(name):
    constraint = {"type": "ineq", "fun": is_beyond}
    options = {"method": METHODS[name], "max_evals": 20, "rng": 0}
    result = fs.minimize(bowl, BOX, constraints=constraint, **options)
    assert all(map(is_beyond, result.X))
    assert result.fun == pytest.approx(0.08, abs=0.01)


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: bool(is_beyond(x))},
        {"type": "ineq", "fun": lambda x: [x[0], is_beyond(x)]},
        {"type": "ineq", "fun": lambda x: np.array([True, is_beyond(x)])},
        NonlinearConstraint(is_beyond, 1, np.inf),
        NonlinearConstraint(is_beyond, 1, 1),
        NonlinearConstraint(lambda x: not is_beyond(x), -np.inf, 0),
    ],
)
def test_so_does_a_sweep_in_every_form(constraint):
    runs = fs.sweep(bowl, BOX, constraints=constraint, n=16, rng=0)
    assert sum(map(is_beyond, runs.X)) == 16


@pytest.mark.parametrize("run", [fs.minimize, fs.sweep])
@pytest.mark.parametrize(
    ("constraint", "name"),
    [
        ({"type": "eq", "fun": is_beyond}, "type 'eq'"),
        (NonlinearConstraint(is_beyond, 0, np.inf), "NonlinearConstraint"),
    ],
)
def test_an_unclear_form_is_refused_before_any_evaluation(run, constraint, name):
    counted = Counted()
    with pytest.raises(TypeError, match=name):
        run(counted, BOX, constraints=constraint)
    assert not counted.points


@pytest.mark.parametrize(
    ("g", "is_feasible"),
    [(True, False), (np.False_, True), ([-0.5, True], False), (np.array([False]), True)],
)
def test_among_simulated_constraints_they_are_numbers_with_a_warning(g, is_feasible):
    with pytest.warns(UserWarning, match="True or False among the constraint values"):
        assert fs.minimize(lambda x: (1.0, g), BOX, max_evals=3).success == is_feasible
    with pytest.warns(UserWarning, match="True or False among the constraint values"):
        fs.Optimizer(BOX).tell([0.5, 0.5], (1.0, g))
