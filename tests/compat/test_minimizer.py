"""fastsurr as a method of scipy.optimize.minimize."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import optimize

import fastsurr as fs
from tests.support import bowl


@pytest.mark.parametrize(
    "bounds", [[(0, 1)] * 2, optimize.Bounds(0, 1), np.array([[0, 1], [0, 1]])]
)
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: x.sum() - 1},
        [optimize.LinearConstraint([[1, 1]], 1, 1)],
        optimize.NonlinearConstraint(np.sum, 1, np.inf),
    ],
)
def test_scipy_method_takes_every_form(bounds, constraints):
    options = {"maxfev": 25, "seed": 0}
    result = optimize.minimize(
        bowl,
        [-1, 0.2],
        method=fs.scipy_method,
        bounds=bounds,
        constraints=constraints,
        options=options,
    )
    assert result.nfev == 25
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-4)
    assert result.X.sum(axis=1).min() > 1 - 1e-9


def test_scipy_method_callbacks_and_refusals():
    def stop(intermediate_result):
        if intermediate_result.nfev == 3:
            raise StopIteration

    def run(**more):
        return optimize.minimize(
            bowl,
            [0.9, 0.9],
            method=fs.scipy_method,
            **{"bounds": [(0, 1)] * 2, "options": {"maxiter": 6}} | more,
        )

    seen = []
    assert_array_equal(run(callback=seen.append).x, seen[-1])
    assert len(seen) == 6
    assert list(seen[0]) == [0.9, 0.9]
    assert [run(callback=stop)[name] for name in ("nfev", "status", "success")] == [3, 99, False]
    with pytest.warns(optimize.OptimizeWarning, match="tol"):
        run(tol=1e-3)
    with pytest.raises(ValueError, match="bounds"):
        run(bounds=None)


def test_as_with_slsqp_one_pair_of_bounds_is_spread_and_what_a_callback_returns_is_ignored():
    options = {"maxfev": 12, "seed": 0}
    result = optimize.minimize(
        lambda x: x @ x,
        [1, 1],
        bounds=[(-1, 2)],
        method=fs.scipy_method,
        callback=lambda x: True,
        options=options,
    )
    assert result.nfev == 12
