"""Infill, on short forms of its paper's experiments."""

import pytest

import fastsurr as fs
from fastsurr.methods import Infill
from tests.support.papers import finals


@pytest.mark.parametrize(
    "method",
    [Infill(), Infill(surrogate="kriging"), Infill(surrogate="kriging", global_search="ei")],
    ids=["rbf", "I", "II"],
)
@pytest.mark.parametrize("name", ["rosenbrock2", "simionescu", "truss4"])
def test_infill_reaches_the_optimum(method, name):
    assert finals(name, method, 200, 1) == pytest.approx(fs.problems.get(name).f_opt, abs=1e-3)


def test_infill_with_a_swarm_for_the_likelihood():
    assert finals("branin", Infill(surrogate="kriging", likelihood="pso"), 60, 1) == pytest.approx(
        0.397887, abs=1e-2
    )
