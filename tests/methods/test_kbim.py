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
