"""TEA and its two baselines, on short forms of their paper's experiments."""

import pytest

import fastsurr as fs
from fastsurr.methods import TEA
from tests.support import bowl
from tests.support.papers import finals


@pytest.mark.parametrize("name", ["tea_ackley10", "tea_griewank10"])
def test_tea_beats_the_plain_evolution_strategy(name):
    assert finals(name, TEA(m=100), 500, 4).mean() < finals(name, "es", 500, 4).mean()


def test_trf_converges_on_a_bowl():
    assert (
        fs.minimize(bowl, [(0, 1)] * 5, method=fs.methods.TRF(m=30), max_evals=200, rng=0).fun
        < 1e-5
    )
