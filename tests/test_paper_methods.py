"""Short forms of the papers' experiments. bench/papers has them whole."""

import itertools

import numpy as np
import pytest
from support import bowl

import fastsurr as fs
from fastsurr.methods import DST, KBIM, TEA, Infill, Zoom
from fastsurr.methods.dst import dense_areas


def results(name, method, max_evals, seeds):
    problem = fs.problems.get(name)
    optimise = fs.minimize if problem.sense == "min" else fs.maximize
    return [
        optimise(problem.fun, problem.bounds, method=method, max_evals=max_evals, rng=seed)
        for seed in range(seeds)
    ]


def finals(*args):
    return np.array([result.fun if result.success else np.nan for result in results(*args)])


@pytest.mark.parametrize(
    ("rule", "version", "strategy"),
    list(zip(itertools.cycle(fs.dst.RULES), [1, 2, 3] * 2, "AAABBB")),
)
def test_dst_solves_branin_and_records_its_models(rule, version, strategy):
    (result,) = results(
        "branin", DST(rule=rule, version=version, strategy=strategy, initial=4), 100, 1
    )
    assert result.fun == pytest.approx(0.397887, rel=0.01)
    assert len(result.models) == result.nit and {step["phase"] for step in result.models} == {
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
    assert result.fun < -1.02 and all(
        weights[i] == weights[i - 1] for i in range(1, len(weights)) if i % 4
    )


def test_a_dense_valley_is_bounded_across_but_not_along():
    valley = np.column_stack([np.linspace(0.1, 0.9, 30), np.linspace(0.5, 0.52, 30)])
    points = np.vstack([valley, [[0, 0], [1, 1], [0, 1]]])
    assert dense_areas(points, np.random.default_rng(0)).tolist() == [[[0, 0.5], [1, 0.52]]]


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
        assert result.x["a"] < 0.5 and result.status == 2 and result.nfev < 35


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


@pytest.mark.parametrize("name", ["tea_ackley10", "tea_griewank10"])
def test_tea_beats_the_plain_evolution_strategy(name):
    assert finals(name, TEA(m=100), 500, 4).mean() < finals(name, "es", 500, 4).mean()


def test_trf_converges_on_a_bowl():
    assert (
        fs.minimize(bowl, [(0, 1)] * 5, method=fs.methods.TRF(m=30), max_evals=200, rng=0).fun
        < 1e-5
    )


def test_zoom_on_peaks_with_the_papers_samples():
    runs = results("peaks_min", "zoom", 62, 9)
    assert np.median([np.hypot(*(result.x - [0.2283, -1.6255])) for result in runs]) < 0.005
    assert results("peaks_min", "zoom", 300, 1)[0].status == 2


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (DST, {"rule": "x"}),
        (DST, {"version": 4}),
        (KBIM, {"alpha": 2}),
        (KBIM, {"slopes": ["rising", None]}),
        (KBIM, {"slopes": [(0, 1)]}),
        (Infill, {"global_search": "ei"}),
        (TEA, {"m": 0}),
        (Zoom, {"batches": []}),
    ],
)
def test_bad_settings_are_named_before_any_evaluation(kind, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        fs.Optimizer([(0, 1)] * 2, kind(**settings))
