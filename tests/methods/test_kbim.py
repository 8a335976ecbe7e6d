"""KBIM, on short forms of its paper's experiments."""

import numpy as np
import pytest

import fastsurr as fs
from fastsurr.methods import KBIM
from tests.support.papers import finals


def test_kbim_on_peaks_and_barnes():
    assert np.median(finals("peaks_max", "kbim", 100, 9)) > 8.09
    assert np.median(finals("barnes", "kbim", 50, 9)) < -58


@pytest.mark.parametrize("sign", [1, -1])
def test_kbim_uses_prior_knowledge_in_the_users_units_and_sign(sign):
    optimise, word = (fs.minimize, "increasing") if sign > 0 else (fs.maximize, "decreasing")
    for slopes in (
        {"a": sorted([0.009 * sign, 0.011 * sign]), "b": (0, 0)},
        {"a": word, "b": "none"},
    ):
        result = optimise(
            lambda x: sign * x["a"] / 100,
            {"a": (0, 500), "b": (0, 1)},
            method=KBIM(slopes=slopes),
            rng=0,
        )
        assert result.x["a"] < 0.5
        assert result.status == 2
        assert result.nfev < 35


def test_a_choice_among_several_has_no_slope():
    bounds = {"size": (0, 1), "kind": fs.Choice(["x", "y", "z"])}
    for slopes in ({"kind": "increasing"}, ["unknown", (0, 1)]):
        with pytest.raises(ValueError, match="of variable 'kind', whose options have no order"):
            fs.Optimizer(bounds, method=fs.methods.KBIM(slopes=slopes))
    method = fs.methods.KBIM(slopes={"size": "increasing", "kind": "none"}, candidates=2000)
    assert fs.minimize(lambda x: x["size"], bounds, method=method, max_evals=25, rng=0).fun < 0.02
