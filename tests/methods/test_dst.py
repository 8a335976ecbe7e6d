"""DST, on short forms of its paper's experiments."""

import itertools

import numpy as np
import pytest

import fastsurr as fs
from fastsurr.methods import DST
from fastsurr.methods.dst import dense_areas
from tests.support.papers import results


@pytest.mark.parametrize(
    ("rule", "version", "strategy"),
    list(zip(itertools.cycle(fs.dst.RULES), [1, 2, 3] * 2, "AAABBB")),
)
def test_dst_solves_branin_and_records_its_models(rule, version, strategy):
    (result,) = results(
        "branin", DST(rule=rule, version=version, strategy=strategy, initial=4), 100, 1
    )
    assert result.fun == pytest.approx(0.397887, rel=0.01)
    assert len(result.models) == result.nit
    assert {step["phase"] for step in result.models} == {
        "global",
        "local",
    }
    assert all(sum(step["weights"].values()) == pytest.approx(1) for step in result.models)
    assert (max(len(step["weights"]) for step in result.models) == 1) == (version == 3)


def test_dst_can_choose_rarely_and_by_folds():
    (result,) = results(
        "camelback", DST(version=2, every=4, folds=5, members=["rbf", "kriging"]), 70, 1
    )
    weights = [step["weights"] for step in result.models]
    assert result.fun < -1.02
    assert all(weights[i] == weights[i - 1] for i in range(1, len(weights)) if i % 4)


def test_a_dense_valley_is_bounded_across_but_not_along():
    valley = np.column_stack([np.linspace(0.1, 0.9, 30), np.linspace(0.5, 0.52, 30)])
    points = np.vstack([valley, [[0, 0], [1, 1], [0, 1]]])
    assert dense_areas(points, np.random.default_rng(0)).tolist() == [[[0, 0.5], [1, 0.52]]]


def test_strategy_b_refuses_the_settings_of_strategy_a():
    with pytest.raises(ValueError, match="need strategy 'A'"):
        DST(strategy="B", local="targets")
