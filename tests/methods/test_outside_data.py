"""Data outside the bounds, or off the steps, inform the models and are never the answer."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastsurr as fs
from fastsurr.history import Score
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.goal import Goal
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core
from fastsurr.optimize.result import Status
from tests.support import METHODS

TRUSS = fs.problems.get("truss7")
BOX = [(0, 1)] * 2
_SQUARE = np.random.default_rng(0).random((30, 2))
# The bounds and the data of each case. The bowl's bottom is outside the box.
CASES = {
    "some inside": (BOX, 3 * _SQUARE - 1),
    "all outside": (BOX, _SQUARE + np.array([1.01, 0])),
    "one row": (BOX, np.array([[1.5, 0.4]])),
    "far away": (BOX, 900 * _SQUARE + 5),
    "off the steps": ([fs.Real(0, 1, step=0.05)] * 2, 2 * _SQUARE),
    "mixed": ([fs.Real(0.01, 1, log=True), fs.Integer(0, 4)], 2 * _SQUARE + 0.001),
}


def bowl(x):
    return (x[0] - 1.5) ** 2 + (x[1] - 0.4) ** 2


def with_limit(x):
    return bowl(x), [x[0] + x[1] - 1.3, 0.1 - x[0]]


def two_bowls(x):
    return [bowl(x), (x[0] + 0.5) ** 2 + x[1] ** 2]


def run(fun, bounds, data, budget, *, batch=1, **settings):
    """The result, once every proposal and the answer have been checked."""
    goal = Goal(["min"] * settings.pop("objectives", 1))
    core = Core(bounds, goal=goal, rng=settings.pop("rng", 0), **settings)

    def evaluate(points):
        for point in points:
            core.record(Evaluation.read(point, fun(point)))

    evaluate(data)
    asked = []
    while len(asked) < budget:
        try:
            points = [core.propose()] + [core.propose_or_fill() for _ in range(batch - 1)]
        except Finished:
            break
        evaluate(points)
        asked += points
    for point in asked:
        assert is_allowed(bounds, point)
    assert settings.get("noisy") or len(np.unique(asked, axis=0)) == len(asked)
    result = core.result(Status.BUDGET, nfev=len(asked))
    assert all(is_allowed(bounds, point) for point in np.atleast_2d(result.x))
    return result


def is_allowed(bounds, point):
    for entry, value in zip(bounds, point):
        variable = fs.Real(*entry) if isinstance(entry, tuple) else entry
        step = variable.step or isinstance(variable, fs.Integer)
        is_off_step = step and round((value - variable.lo) / step, 9) % 1
        if is_off_step or not variable.lo <= value <= variable.hi:
            return False
    return True


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", METHODS)
def test_every_method_finds_the_best_point_inside(name, case):
    result = run(bowl, *CASES[case], 60, method=METHODS[name])
    assert result.success
    lowest = 0.41 if case == "mixed" else 0.25
    assert lowest - 1e-12 <= result.fun < lowest + (1e-4 if name == "auto" else 0.25)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", [k for k in METHODS if METHODS[k].capabilities.constraint_values])
def test_with_constraint_values(name, case):
    result = run(with_limit, *CASES[case], 25, method=METHODS[name])
    assert result.success
    assert result.fun < (0.42 if name == "auto" else 0.8)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize("noisy", [False, True])
def test_with_cheap_constraints_noise_and_batches(case, batch, noisy):
    rng = np.random.default_rng(1)

    def fun(x):
        return bowl(x) + noisy * 0.01 * rng.standard_normal()

    limit = LinearConstraint([[1, 1]], ub=1.3)
    result = run(fun, *CASES[case], 16, constraints=limit, noisy=noisy, batch=batch)
    assert result.success
    assert bowl(result.x) < 0.5


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("noisy", [False, True])
def test_with_several_objectives(case, noisy):
    result = run(two_bowls, *CASES[case], 25, objectives=2, noisy=noisy)
    assert result.success
    assert len(result.x) >= 4


@pytest.mark.parametrize("settings", [{}, {"noisy": True}, {"goal": Goal(["min"] * 2)}])
def test_outside_data_alone_are_no_success(settings):
    core = Core(BOX, **settings)
    for point in CASES["all outside"][1]:
        core.record(Evaluation.read(point, np.full(len(core.goal.senses), bowl(point))))
    result = core.result(Status.BUDGET, nfev=0)
    assert not result.success
    assert "outside the bounds" in result.message
    assert np.isnan(result.x).all()


def test_an_infeasible_point_inside_comes_before_a_feasible_one_outside():
    result = run(lambda x: (bowl(x), [1.2 - x[0], -1]), *CASES["all outside"], 15)
    assert not result.success
    assert result.maxcv == pytest.approx(0.2)


@pytest.mark.parametrize("name", METHODS)
def test_failures_at_every_point_inside_end_cleanly(name):
    core = Core(BOX, METHODS[name], rng=0)
    for point in CASES["all outside"][1]:
        core.record(Evaluation.read(point, bowl(point)))
    for _ in range(15):
        core.record(Evaluation.read(core.propose(), np.nan))
    assert not core.result(Status.BUDGET, nfev=15).success


@pytest.mark.parametrize("noisy", [False, True])
def test_outside_data_do_not_use_up_a_small_space(noisy):
    result = run(bowl, [fs.Real(0, 1, step=0.5)] * 2, _SQUARE, 20, noisy=noisy)
    assert result.nfev == (20 if noisy else 9)
    assert result.x.tolist() == [1, 0.5]


def test_a_point_a_rounding_error_off_its_step_is_not_paid_for_again():
    result = run(lambda x: x[0], [fs.Real(0, 0.3, step=0.1)], np.array([[0.1 + 0.2]]), 9)
    assert result.nfev == 3


def test_a_point_that_cannot_be_placed_is_refused():
    core = Core([fs.Real(1, 2, log=True)])
    with pytest.raises(ValueError, match="cannot be placed"):
        core.add(Score(np.zeros(1), np.ones(1)))


@pytest.mark.parametrize(
    ("bounds", "optimum", "budget"),
    [
        ([(0.45, 1.1)] * 7, 9.0, 6),
        ([(0.7, 1.1)] * 7, 9.2, 6),  # the sixth variable goes from 0.5 to its new bound
        ([(x - 0.02, x + 0.03) for x in TRUSS.x_opt[0]], 9.0, 6),
        ([fs.Real(0.45, 1.1, step=0.05)] * 7, 9.17, 16),
    ],
    ids=["the same", "narrowed", "narrowed to hold no row", "with steps"],
)
@pytest.mark.slow
def test_auto_profits_from_a_sweep(bounds, optimum, budget):
    with_data, without = [], []
    for seed in range(5):
        data = fs.sweep(lambda x: 0.0, TRUSS.bounds, n=80, rng=seed).X
        with_data.append(run(TRUSS.fun, bounds, data, budget, rng=seed).curve()[-1])
        without.append(run(TRUSS.fun, bounds, [], budget, rng=seed).curve()[-1])
    assert np.median(with_data) < 1.005 * optimum
    assert not (np.array(without) < 1.005 * optimum).any()


def test_auto_pays_for_no_design_after_a_sweep():
    X = fs.sweep(lambda x: 0.0, TRUSS.bounds, n=80, rng=0).X
    y0 = list(map(TRUSS.fun, X))
    result = fs.minimize(TRUSS.fun, TRUSS.bounds, x0=X, y0=y0, max_evals=5, rng=0)
    assert result.nit == 5
    assert result.fun < 1.005 * TRUSS.f_opt


def test_distant_data_do_not_replace_the_first_design():
    assert run(bowl, *CASES["far away"], 5).nit == 0
    assert run(bowl, *CASES["all outside"], 5).nit >= 4


def test_the_history_keeps_a_value_between_two_integers():
    core = Core({"n": fs.Integer(0, 5)})
    core.record(Evaluation.read(np.array([2.5]), 1.0))
    assert core.result(Status.BUDGET, nfev=0).X == [{"n": 2.5}]
