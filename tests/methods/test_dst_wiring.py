"""DST takes the steps that its rules and its settings say."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.kernels.searches.ars import Goal
from fastsurr.methods import DST
from fastsurr.search import ars, hooke_jeeves

CHEAP = {"members": ["polynomial", "rbf"], "iterations": 100}
SQUARE = [(0, 1)] * 2
CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0], [0, 0.5], [1, 0.5]])


class Call(NamedTuple):
    goal: Goal | None
    points: np.ndarray
    scores: np.ndarray


def searches(monkeypatch, module):
    """A list that receives every search that `module` makes."""
    calls = []
    search = module.search

    def recorded(surface, box, starts, schedule, rng, goal):
        calls.append(Call(goal, *search(surface, box, starts, schedule, rng, goal)))
        return calls[-1][1:]

    monkeypatch.setattr(module, "search", recorded)
    return calls


def bowl(x):
    return np.square(np.asarray(x) - 0.5).sum(axis=-1)


def told(X, y, **settings):
    """An optimiser on a quadratic that has been given its first design."""
    method = DST(members=["polynomial"], initial=len(X), **settings)
    optimizer = fs.Optimizer(SQUARE, method, rng=0)
    optimizer.tell(X, y)
    return optimizer


def iteration(optimizer, fun=bowl):
    """The points of one iteration, which are evaluated and told."""
    points = np.array(optimizer.ask(1))
    optimizer.tell(points, fun(points))
    return points


def test_a_global_search_leaves_the_dense_area_and_a_local_one_keeps_to_it(monkeypatch):
    calls = searches(monkeypatch, ars)
    # A cluster at the bowl's minimum, which no later point improves on. Without a penalty, the
    # paper's auxiliary function would always end in it.
    patch = 0.5 + 0.04 * np.array([[i, j] for i in (-1, 0, 1) for j in (-1, 0, 1)])
    X = np.vstack([CORNERS, patch])

    def ends_inside(phase):
        optimizer = told(X, bowl(X), auxiliary="plain", batch=1)
        for _ in range(1 if phase == "global" else 2):
            iteration(optimizer)
        assert optimizer.result().models[-1]["phase"] == phase
        goal, points, _ = calls[-1]
        ((lower, upper),) = goal.boxes
        assert not goal.by_distance
        return ((points >= lower) & (points <= upper)).all(axis=1)

    assert not ends_inside("global")[-1]  # the deepest target
    assert ends_inside("local").all()


@pytest.mark.parametrize(("span", "scale"), [("median", 0.25), ("range", 0.5)])
def test_the_targets_are_below_the_minimum_of_the_surface(monkeypatch, span, scale):
    calls = searches(monkeypatch, ars)
    # The values are 0.5 four times, 0.25 four times and 0.
    X = np.vstack([CORNERS, [[0.5, 1], [0.5, 0.5]]])
    told(X, bowl(X) + 3, span=span).ask(1)
    assert calls[-1].goal.by_distance
    targets = calls[-1].goal.starts[0]
    assert_allclose(targets[[0, -1]], [3, 3 - 3 * scale], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "offset", "takes_minimum", "takes_targets"),
    [
        # The surface dips 0.25 below the lowest value. A tenth of the span is 0.025.
        ({}, 100, True, False),
        ({"strategy": "B"}, 100, True, True),
        ({"wild": "magnitude"}, 100, False, True),  # 0.25 < 100.25 / 10
        ({"wild": "magnitude"}, 1, True, False),  # 0.25 > 1.25 / 10
    ],
)
def test_a_wild_surface_has_its_minimum_sampled(
    monkeypatch, settings, offset, takes_minimum, takes_targets
):
    calls = searches(monkeypatch, ars)
    first = told(CORNERS, bowl(CORNERS) + offset, **settings).ask(1)[0]
    minimum = calls[0].points[calls[0].scores.argmin()]
    assert np.array_equal(first, minimum) == takes_minimum
    assert (calls[-1].goal is not None) == takes_targets


@pytest.mark.parametrize(("local", "takes_minimum"), [("both", True), ("targets", False)])
def test_what_a_local_phase_samples(monkeypatch, local, takes_minimum):
    calls = searches(monkeypatch, ars)
    X = np.vstack([CORNERS, [[0.5, 0.52]]])
    optimizer = told(X, bowl(X), local=local, batch=1, least_gain=1)
    iteration(optimizer, lambda points: bowl(points) + 0.01)  # moves the minimum off this sample
    (first,) = iteration(optimizer)
    assert optimizer.result().models[-1]["phase"] == "local"
    assert np.array_equal(first, calls[-2].points[calls[-2].scores.argmin()]) == takes_minimum


@pytest.mark.parametrize(
    ("settings", "gain", "phase"),
    [({}, 2e-4, "local"), ({}, 3e-4, "global"), ({"least_gain": 0}, 1e-9, "global")],
)
def test_a_phase_lasts_while_it_gains(settings, gain, phase):
    optimizer = told(CORNERS, bowl(CORNERS), **settings)  # the lowest value and the span are 0.25
    iteration(optimizer, lambda points: [0.25 - gain])
    optimizer.ask(1)
    assert [step["phase"] for step in optimizer.result().models] == ["global", phase]


def choices(optimise, values, **settings):
    """The choice after each number of evaluations, when they give these values in turn."""
    stream = iter(values)
    method = DST(version=1, initial=4, batch=1, local="targets", **CHEAP, **settings)
    result = optimise(lambda x: next(stream), SQUARE, method=method, max_evals=len(values), rng=0)
    assert all(len(step["weights"]) == 1 for step in result.models if step["choose"] == "single")
    return {step["nfev"]: step["choose"] for step in result.models}


def test_version_1_switches_for_good_after_30_failures():
    # The 6th value is the best until the 38th.
    values = [5, 6, 7, 8, 9, 1, *np.linspace(2, 3, 31), 0, 4, 4]
    found = choices(fs.minimize, values)
    assert found == {count: "best" if count < 36 else "single" for count in range(4, 40)}


def test_version_1_with_less_patience_and_rare_choices():
    # It stalls at 5 + 2 evaluations, and next chooses at 8.
    found = choices(fs.minimize, [9, 8, 7, 6, 1, 2, 3, 4, 5], patience=2, every=2)
    assert found == {4: "best", 5: "best", 6: "best", 7: "best", 8: "single"}


@pytest.mark.parametrize(("optimise", "sign"), [(fs.minimize, 1), (fs.maximize, -1)])
def test_version_1_switches_near_the_optimum(optimise, sign):
    values = sign * np.array([9, 8, 7, 6, 5, 2, 4, 4.5])
    found = choices(optimise, values, switch_at=sign * 3, choose="all")
    assert found == {4: "all", 5: "all", 6: "single", 7: "single"}


@pytest.mark.parametrize("version", [2, 3])
def test_the_other_versions_never_switch(version):
    stream = iter(range(40))
    method = DST(version=version, initial=4, **CHEAP)
    result = fs.minimize(lambda x: next(stream), SQUARE, method=method, max_evals=40, rng=0)
    assert {step["choose"] for step in result.models} == {"best" if version == 2 else "single"}


@pytest.mark.parametrize(
    ("settings", "count"),
    [({"version": 2, "choose": "plausible"}, 3), ({"version": 2, "choose": "all"}, 4), ({}, 1)],
)
def test_how_many_models_are_mixed(settings, count):
    fun = fs.problems.get("hartman3").fun
    result = fs.minimize(fun, [(0, 1)] * 3, method=DST(**settings), max_evals=16, rng=0)
    assert {len(step["weights"]) for step in result.models} == {count}


def test_refitted_evidence_is_that_of_a_mixture_that_leaves_one_out():
    X = fs.designs.maximin_lhs(12, 2, rng=0)
    y = np.sin(5 * X[:, 0]) + X[:, 1]
    members = ["rbf", "kriging"]

    def first_weights(evidence):
        method = DST(version=2, choose="all", members=members, evidence=evidence)
        return fs.minimize(bowl, SQUARE, method=method, x0=X, y0=y, max_evals=13, rng=0).models[0]

    expected = fs.Mixture(members=members, choose="all", folds=12).fit(X, y).weights_
    assert first_weights("refit")["weights"] == pytest.approx(expected)
    assert first_weights("held")["weights"] != pytest.approx(expected)


@pytest.mark.parametrize("rule", fs.dst.RULES)
def test_version_3_takes_the_model_of_highest_pignistic_probability(rule):
    # Step 4a, from models that are fitted anew without each row. No row alone sets the scale.
    X = np.vstack([CORNERS[:4], fs.designs.maximin_lhs(6, 2, rng=0)])
    y = np.abs(X[:, 0] - 0.4) + X[:, 1] ** 2
    members = {"RBF": fs.RBF(), "Polynomial": fs.Polynomial()}
    goodness = []
    for model in members.values():
        left_out = [
            model.fit(np.delete(X, row, 0), np.delete(y, row)).predict(X[[row]])[0]
            for row in range(len(y))
        ]
        sizes = np.abs(y - left_out)
        errors = np.array([np.sqrt(np.mean(sizes**2)), sizes.max(), np.median(sizes)])
        goodness.append([np.corrcoef(y, left_out)[0, 1], *1 / errors])
    masses = np.zeros((4, 4))
    masses[:, 1:3] = np.transpose(goodness / np.sum(goodness, axis=0))
    probabilities = dict(zip(members, fs.dst.pignistic(fs.dst.combine(masses, rule))))

    def first_weights(**settings):
        method = DST(rule=rule, members=list(members.values()), evidence="refit", **settings)
        result = fs.minimize(bowl, SQUARE, method=method, x0=X, y0=y, max_evals=11, rng=0)
        return result.models[0]["weights"]

    assert first_weights(version=3) == {max(probabilities, key=probabilities.get): 1}
    assert first_weights(version=2, choose="all") == pytest.approx(probabilities)


def test_the_pattern_search_takes_the_place_of_the_random_one(monkeypatch):
    random, pattern = searches(monkeypatch, ars), searches(monkeypatch, hooke_jeeves)
    method = DST(search="hooke_jeeves", strategy="B", **CHEAP)
    result = fs.minimize(lambda x: bowl(x + 0.123), SQUARE, method=method, max_evals=15, rng=0)
    assert result.fun < 1e-7
    assert not random
    assert [call.goal is None for call in pattern] == [True, False] * result.nit


@pytest.mark.parametrize(
    "settings",
    [
        *({name: "x"} for name in ("evidence", "search", "auxiliary", "span", "wild", "local")),
        {"choose": "single", "version": 2},
        {"choose": "plausible"},
        {"least_gain": -1},
        {"patience": 0, "version": 1},
        {"patience": 5},
        {"switch_at": np.nan, "version": 1},
        {"switch_at": 0.0, "version": 2},
    ],
    ids=str,
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        DST(**settings)
