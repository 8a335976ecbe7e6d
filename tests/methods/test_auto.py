"""The default method on the kinds of problem that it takes."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen
from scipy.spatial.distance import pdist

import fastsurr as fs
from tests.support import Counted, bowl


def test_a_rotated_ill_conditioned_quadratic_to_machine_precision():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0] * np.geomspace(1, 100, 5)
    assert (
        fs.minimize(
            lambda x: np.sum(((x - 1.7) @ turn) ** 2), [(-5, 5)] * 5, max_evals=120, rng=0
        ).fun
        < 1e-12
    )


def test_an_optimum_in_a_corner_is_hit_exactly():
    assert list(fs.minimize(lambda x: x @ [1, -2, 3], [(0.1, 0.7)] * 3, max_evals=25, rng=0).x) == [
        0.1,
        0.7,
        0.1,
    ]


@pytest.mark.parametrize(
    ("name", "least"), [("branin", 5), ("goldstein_price", 5), ("hartman6", 4), ("shekel10", 3)]
)
def test_multimodal_problems(name, least):
    assert (
        sum(
            run.gap < 0.01 * abs(fs.problems.get(name).f_opt)
            for run in fs.study(name, seeds=5, n_jobs=1)
        )
        >= least
    )


@pytest.mark.parametrize(
    "name", ["barnes", "simionescu", "truss4", "truss7", "g04", "g06", "g24", "speed_reducer"]
)
def test_constraints_from_the_simulation(name):
    problem = fs.problems.get(name)
    result = fs.minimize(
        problem.fun, problem.bounds, max_evals=min(30 * len(problem.bounds), 100), rng=0
    )
    assert result.success
    assert (problem.fun(result.x)[1] <= 0).all()
    assert result.fun == pytest.approx(problem.f_opt, rel=2e-3)


def test_constraints_in_very_different_units_from_an_infeasible_start():
    def fun(x):
        return x.sum(), [1e9 * (bowl(x) - 0.01), 1e-9 * (0.27 - x[0])]

    result = fs.minimize(fun, [(-3, 3)] * 2, x0=[3, -3], max_evals=60, rng=0)
    assert result.success
    assert result.fun == pytest.approx(0.57 - 0.0091**0.5, abs=1e-4)


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint(np.ones(4), 1, 1),
        {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (1,)},
    ],
)
def test_fractions_that_sum_to_one(constraint):
    result = fs.minimize(
        lambda x: np.sum((x - [0.7, 0.4, 0.2, -0.5]) ** 4),
        [(0, 1)] * 4,
        constraints=constraint,
        max_evals=60,
        rng=0,
    )
    assert np.abs(result.X.sum(axis=1) - 1).max() < 1e-10
    assert result.x == pytest.approx([0.6, 0.3, 0.1, 0], abs=5e-3)


def test_fun_is_never_called_outside_cheap_constraints():
    constraints = [
        NonlinearConstraint(lambda x: x @ x, 0, 0.01),
        {"type": "ineq", "fun": lambda x: x[0] - 2 * x[1]},
    ]
    result = fs.minimize(bowl, [(-5, 5)] * 2, constraints=constraints, max_evals=40, rng=0)
    assert ((result.X**2).sum(axis=1) <= 0.01 + 1e-13).all()
    assert (result.X[:, 0] >= 2 * result.X[:, 1] - 1e-13).all()
    assert result.x == pytest.approx(np.array([2, 1]) * 0.1 / 5**0.5, abs=1e-5)


def test_integers_under_an_equality_are_used_up():
    result = fs.minimize(
        lambda x: bowl(x - [1, 2, 3]),
        [(0, 6)] * 3,
        integrality=True,
        constraints=LinearConstraint([1, 1, 1], 6, 6),
        rng=0,
    )
    assert (result.nfev, result.status, list(result.x)) == (28, 2, [1, 2, 3])


def test_an_empty_region_and_points_outside_a_region():
    counted = Counted()
    half = LinearConstraint([1, 1], 1)
    with pytest.raises(ValueError, match="empty"):
        fs.minimize(counted, [(0, 1)] * 2, constraints=LinearConstraint([1, 1], 3))
    with pytest.raises(ValueError, match="x0 breaks constraints"):
        fs.minimize(counted, [(0, 1)] * 2, constraints=half, x0=[0.3, 0.3])
    assert not counted.points
    result = fs.minimize(
        bowl, [(0, 1)] * 2, constraints=half, x0=[0.3, 0.3], y0=0, max_evals=20, rng=0
    )
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-4)


def test_mixed_integers():
    def fun(x):
        return np.sum((x - [3, -7, 0.25, 1.5]) ** 2) + (x[0] + x[1] + 4) * x[2]

    result = fs.minimize(fun, [(-10, 10)] * 4, integrality=[1, 1, 0, 0], max_evals=60, rng=0)
    assert result.x == pytest.approx([3, -7, 0.25, 1.5], abs=1e-3)


def test_under_noise_the_answer_is_judged_by_the_model():
    true = []
    lucky = []
    for seed in range(5):
        noise = np.random.default_rng(seed)
        result = fs.minimize(
            lambda x, r=noise: bowl(x) + r.normal(0, 0.05),
            [(-1, 1)] * 3,
            noisy=True,
            max_evals=100,
            rng=seed,
        )
        true.append(bowl(result.x))
        lucky.append(bowl(result.X[result.F.argmin()]))
        assert result.F.min() < result.fun == pytest.approx(true[-1], abs=0.04)
    assert np.mean(true) < min(0.01, np.mean(lucky))


@pytest.mark.slow
def test_an_optimum_at_the_edge_of_a_failing_region():
    def fun(x):
        return bowl(x) if x.sum() > 1 else np.nan

    runs = [fs.minimize(fun, [(0, 1)] * 2, max_evals=80, rng=seed) for seed in range(7)]
    assert np.median([run.fun for run in runs]) == pytest.approx(0.08, rel=0.03)
    # Closing in on an edge steps over it about every other time: 0.35 to 0.78 over 14 seeds.
    assert np.mean([np.isnan(run.F) for run in runs]) < 0.72


def test_batches_are_different_and_useful():
    problem = fs.problems.get("branin")
    optimizer = fs.Optimizer(problem.bounds, rng=0)
    for _ in range(15):
        batch = optimizer.ask(4)
        assert pdist(batch).min() > 0
        optimizer.tell(batch, [problem.fun(x) for x in batch])
    assert optimizer.result().fun == pytest.approx(problem.f_opt, abs=1e-4)


def test_fifty_variables_and_a_warm_start_from_thousands_of_rows():
    X = np.random.default_rng(0).random((4000, 50))
    result = fs.minimize(bowl, [(0, 1)] * 50, x0=X, y0=[bowl(x) for x in X], max_evals=40, rng=0)
    assert result.fun < 0.5 * result.F[:4000].min()


def test_a_steep_curved_valley_in_a_huge_box():
    runs = [
        fs.minimize(rosen, [(-70, 100)] * 2, x0=[-1.2, 1], max_evals=70, rng=s) for s in range(3)
    ]
    assert np.median([run.fun for run in runs]) < 1e-6


@pytest.mark.slow
def test_it_leaves_a_local_minimum_at_a_vertex():
    problem = fs.problems.get("g01")
    runs = [fs.minimize(problem.fun, problem.bounds, max_evals=100, rng=seed) for seed in (20, 21)]
    assert min(run.fun for run in runs) == pytest.approx(problem.f_opt, rel=1e-4)


def test_two_hundred_variables():
    result = fs.minimize(lambda x: np.sum((x - 0.3) ** 2), [(-1, 1)] * 200, max_evals=420, rng=0)
    assert result.fun < 0.2 * result.F[0]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, value, chance: 1e300 if x[0] < -0.2 else value,
        lambda x, value, chance: 1e6 if chance < 0.1 else value,
        lambda x, value, chance: value + 100 * (chance < 0.1),
    ],
)
def test_penalties_and_outliers_do_little_harm_under_noise(spoil):
    errors = []
    for seed in range(5):
        rng = np.random.default_rng(seed)

        def fun(x, rng=rng):
            return spoil(x, rng.normal(np.sum((x - 0.3) ** 2), 0.05), rng.random())

        result = fs.minimize(fun, [(-1, 1)] * 3, max_evals=100, noisy=True, rng=seed)
        errors.append(max(np.sum((result.x - 0.3) ** 2), abs(result.fun)))
    assert np.median(errors) < 0.02


def test_an_option_that_is_unlucky_at_first_is_tried_again():
    rng = np.random.default_rng(0)
    bad_luck = iter([3.0])

    def fun(x):
        return next(bad_luck, rng.normal()) if x["c"] == 1 else rng.normal(1)

    assert fs.minimize(fun, {"c": fs.Choice(range(4))}, noisy=True, rng=0).x == {"c": 1}
