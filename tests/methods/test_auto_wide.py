"""The default method with many points out at once."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

import fastsurr as fs


def in_rounds(fun, bounds, width, rounds, **settings):
    optimizer = fs.Optimizer(bounds, **{"rng": 0} | settings)
    for _ in range(rounds):
        for x in optimizer.ask(width):
            returned = fun(x)
            optimizer.tell(x, *returned if isinstance(returned, tuple) else [returned])
    return optimizer.result()


@pytest.mark.parametrize("width", [16, 64])
@pytest.mark.slow
def test_rounds_follow_a_curved_valley(width):
    errors = [in_rounds(rosen, [(-5, 5)] * 5, width, 20, rng=seed).fun for seed in range(3)]
    assert np.median(errors) < 1e-4


def test_results_one_by_one_with_many_still_out():
    optimizer = fs.Optimizer([(-5, 5)] * 3, rng=0)
    rng = np.random.default_rng(0)
    running = list(optimizer.ask(32))
    for _ in range(20 * 32):
        x = running.pop(rng.integers(16))
        optimizer.tell(x, rosen(x))
        running.append(optimizer.ask())
    assert optimizer.result().fun < 1e-5


def test_spare_workers_search_other_basins():
    problem = fs.problems.get("shekel10")
    result = in_rounds(problem.fun, problem.bounds, 256, 8)
    assert result.fun == pytest.approx(problem.f_opt, rel=0.01)
    assert len(np.unique(result.X, axis=0)) == 8 * 256


@pytest.mark.parametrize("name", ["g06", "welded_beam", "pressure_vessel"])
def test_rounds_with_constraints(name):
    problem = fs.problems.get(name)
    result = in_rounds(problem.fun, problem.bounds, 16, 12)
    assert result.success
    assert result.fun == pytest.approx(problem.f_opt, rel=0.01)


def test_rounds_on_a_plane_with_an_integer_and_failures():
    def fun(x):
        return np.nan if x[0] < -0.5 else np.square(x - [0.2, 0.3, 0.5, 7]).sum()

    plane = LinearConstraint([1, 1, 1, 0], 1, 1)
    bounds = [(-1, 1)] * 3 + [fs.Integer(0, 20)]
    assert in_rounds(fun, bounds, 16, 8, constraints=plane).fun < 1e-6


def test_rounds_under_noise():
    rng = np.random.default_rng(0)
    result = in_rounds(lambda x: rng.normal(x @ x, 0.1), [(-1, 2)] * 3, 32, 8, noisy=True)
    assert result.x @ result.x < 0.02


def test_a_run_that_narrows_again_converges_as_a_serial_one():
    optimizer = fs.Optimizer([(-2, 3)] * 2, rng=0)
    for width in [30, 30] + [1] * 60:
        X = optimizer.ask(width)
        optimizer.tell(X, [rosen(x) for x in X])
    assert optimizer.result().fun < 1e-9
