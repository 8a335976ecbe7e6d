"""`fs.sweep`: designs, outputs, failures and its table."""

import csv
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import pdist

import fastsurr as fs
from tests.support import BOX, Counted, bowl, posix, wave

DESIGNS = ["sobol", "lhs", "maximin", "grid", "oat", "adaptive"]
MIXED = {
    "rate": fs.Real(1e-4, 1, log=True),
    "layers": fs.Integer(1, 4),
    "metal": fs.Choice(["tin", "=oak", None]),
    "fixed": (2, 2),
}


def named(x):
    return {"cost": np.log10(x["rate"]) * x["layers"] + (x["metal"] == "tin"), "size": x["layers"]}


@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_stays_inside_pays_once_and_is_repeatable(design):
    counted = []
    runs = fs.sweep(lambda x: counted.append(x) or named(x), MIXED, n=60, design=design, rng=0)
    assert len(counted) == len(runs) == len({tuple(x.values()) for x in runs.X})
    assert len(runs) == 60 or (design in ("grid", "oat") and 40 < len(runs) < 60)
    assert_array_equal(runs.Y, [list(named(x).values()) for x in runs.X])
    assert 1e-4 <= runs["rate"].min() < 1e-3 < 0.1 < runs["rate"].max() <= 1
    assert (set(runs["layers"]), set(runs["metal"])) == ({1, 2, 3, 4}, {"tin", "=oak", None})
    assert fs.sweep(named, MIXED, n=60, design=design, rng=0).X == runs.X


def test_each_design_is_what_it_says():
    def points(design, n):
        return fs.sweep(bowl, BOX, n=n, design=design, rng=1).X

    assert (np.histogram2d(*points("sobol", 64).T, 8, BOX)[0] == 1).all()
    for design in ("lhs", "maximin"):
        assert_array_equal(np.sort(points(design, 20) * 20 // 1, axis=0).T, [range(20)] * 2)
    assert pdist(points("maximin", 20)).min() > pdist(points("lhs", 20)).min()
    assert_array_equal(points("grid", 15), [[a, b] for a in (0, 0.5, 1) for b in (0, 0.5, 1)])
    assert_array_equal(points("oat", 5), [[0.5, 0.5], [0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]])


def test_own_points_are_read_by_name_and_repeats_are_kept():
    frame = pd.DataFrame({"b": [1, 2, 2], "a": [0.5, 0.25, 0.25]})
    calls = iter(range(9))
    runs = fs.sweep(lambda x: (x["a"], next(calls)), {"a": (0, 1), "b": (0, 3)}, design=frame)
    assert_array_equal(runs.Y, [[0.5, 0], [0.25, 1], [0.25, 2]])


@pytest.mark.parametrize("design", ["sobol", "lhs", "grid", "adaptive"])
@pytest.mark.parametrize("least", [-np.inf, 1.0])
@pytest.mark.slow
def test_constraints_hold(design, least):
    plane = LinearConstraint([[1, 1]], least, 1)
    runs = fs.sweep(bowl, BOX, n=9, design=design, constraints=plane, rng=0)
    assert len(runs) == 9 or design == "grid"
    assert (np.abs(runs.X.sum(axis=1).clip(least, 1) - runs.X.sum(axis=1)) < 1e-9).all()


def test_a_small_space_is_used_up_and_said_to_be():
    with pytest.warns(UserWarning, match="Only 6 different points"):
        runs = fs.sweep(lambda x: 1, {"a": fs.Integer(1, 3), "b": fs.Choice(["a", ""])}, n=50)
    assert len(runs) == 6


@pytest.mark.parametrize(
    ("fun", "names", "shape"),
    [
        (lambda x: np.float32(x[0]), ["y"], (4,)),
        (lambda x: [x[0], 2], ["y0", "y1"], (4, 2)),
        (lambda x: (x[0], [1, 2]), ["y0", "y1", "y2"], (4, 3)),
        (lambda x: {"a": x[0], "u": x, "x0": True}, ["a", "u[0]", "u[1]", "x0 (output)"], (4, 4)),
        (lambda x: pd.Series({"a": x[0]}), ["a"], (4, 1)),
    ],
)
def test_forms_of_outputs(fun, names, shape):
    runs = fs.sweep(fun, BOX, n=4)
    assert (runs.output_names, runs.Y.shape) == (names, shape)
    assert_allclose(runs[names[0]], runs.X[:, 0], rtol=1e-6)


def test_outputs_are_matched_by_name_and_a_reused_dict_is_copied():
    kept = {}

    def fun(x):
        kept.clear()
        kept.update({"a": x[0], "b": x[1]} if x[0] < 0.5 else {"b": x[1], "a": x[0]})
        return kept

    runs = fs.sweep(fun, BOX, n=100)
    assert_array_equal(np.column_stack([runs["a"], runs["b"]]), runs.X)


@pytest.mark.parametrize("vectorized", [False, True])
def test_failures_keep_their_reasons_and_their_neighbours(vectorized):
    def fun(X):
        a, b = X.T
        if np.any(a > 0.97):
            raise ZeroDivisionError("too far")
        return {"a": a, "b": np.where(a < 0.1, np.nan, b)}

    runs = fs.sweep(fun, BOX, n=500, vectorized=vectorized, rng=0)
    a = runs.X[:, 0]
    expected = dict.fromkeys(np.flatnonzero(a > 0.97), "ZeroDivisionError: too far")
    assert runs.errors == expected | dict.fromkeys(np.flatnonzero(a < 0.1), "No finite value for b")
    assert_array_equal(runs["a"], np.where(a > 0.97, np.nan, a))
    with pytest.raises(ZeroDivisionError) as caught:
        fs.sweep(fun, BOX, n=500, vectorized=vectorized, rng=0, on_error="raise")
    assert 0 < len(caught.value.result) < 500


def test_a_vectorised_function_gets_few_calls_and_named_arrays():
    calls = []

    def fun(x):
        calls.append(x)
        return np.log10(x["rate"]) * x["layers"] + (x["metal"] == "tin")

    runs = fs.sweep(fun, MIXED, n=20_000, vectorized=True)
    assert len(calls) < 30
    assert calls[0]["layers"].dtype.kind == "i"
    assert_allclose(runs.Y[::500], [named(x)["cost"] for x in runs.X[::500]])


def test_a_default_grid_that_is_too_large_is_refused_in_a_sentence():
    message = "^The number of points of the default grid design must be .* not 48,?828,?125"
    with pytest.raises(ValueError, match=message):
        fs.sweep(sum, [(0, 1)] * 11, design="grid")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n": 0}, "n must be a whole number from 1 to 10,000,000"),
        ({"design": "sobel"}, "'sobol', 'lhs'"),
        ({"design": "grid", "n": 3}, "at least 4"),
        ({"design": [[0, 2]]}, "design has 2.0"),
        ({"design": [[0, 1]], "n": 3}, "design has 1 points"),
        ({"design": [[1, 1]], "constraints": LinearConstraint([[1, 1]], ub=1)}, "row 0"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments_cost_nothing(settings, message):
    counted = Counted()
    with pytest.raises(ValueError, match=message):
        fs.sweep(counted, BOX, **settings)
    assert not counted.points


def test_a_wrong_kind_of_result_stops_it_and_total_failure_is_warned_of():
    counted = Counted(lambda x: None)
    with pytest.raises(TypeError, match="not None"):
        fs.sweep(counted, BOX)
    assert len(counted.points) == 1
    with pytest.raises(ValueError, match="a row for each"):
        fs.sweep(np.sum, BOX, vectorized=True)
    with pytest.warns(RuntimeWarning, match="All 32 evaluations failed. The first: KeyError"):
        fs.sweep(lambda x: {}["typo"], BOX)


@pytest.mark.slow
def test_every_kind_of_workers_gives_the_same_table():
    expected = fs.sweep(named, MIXED, n=3000, rng=0).Y
    with ThreadPoolExecutor(3) as threads:
        for workers in (2, threads, threads.map):
            assert_array_equal(fs.sweep(named, MIXED, n=3000, rng=0, workers=workers).Y, expected)


@posix
@pytest.mark.slow
def test_a_crash_and_a_hang_cost_only_their_own_rows():
    def fun(x, trouble):
        if x[0] == 150:
            trouble()
        return x[0]

    design = np.arange(300)[:, None]
    crashed = fs.sweep(fun, [(0, 300)], design=design, workers=2, args=lambda: os._exit(1))
    assert crashed.errors == {150: "RuntimeError: The worker process died"}
    hung = fs.sweep(fun, [(0, 300)], design=design, timeout=2, args=lambda: time.sleep(60))
    assert list(hung.errors) == [150]


def test_the_table_as_a_frame_a_file_a_model_and_a_start(tmp_path):
    runs = fs.sweep(lambda x: named(x) if x["rate"] < 0.8 else 1 / 0, MIXED, n=80, rng=0)
    frame = runs.to_dataframe()
    assert list(frame) == [*MIXED, "cost", "size", "error"]
    runs.to_csv(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert_array_equal([float(row["cost"]) for row in rows], runs["cost"])
    assert {row["metal"] for row in rows} == {"tin", "'=oak", "None"}

    runs.surrogate.save(tmp_path / "model")
    new = [{"rate": 3e-4, "layers": 3, "metal": metal, "fixed": 2} for metal in ("tin", None)]
    for model in (runs.surrogate, fs.load(tmp_path / "model")):
        assert_allclose(model.predict(new), [list(named(x).values()) for x in new], atol=0.02)
    slope = runs.surrogate.gradient(new)[0, 0, 0]
    assert slope == pytest.approx(3 / 3e-4 / np.log(10), rel=0.02)

    result = fs.minimize(
        lambda x: named(x)["cost"], MIXED, x0=runs.X, y0=runs["cost"], max_evals=10, rng=0
    )
    assert result.fun == pytest.approx(-16)


@pytest.mark.parametrize(
    ("function", "ratio"),
    [(lambda X: np.exp(-300 * np.square(X - 0.3).sum(axis=1)) + X[:, 0], 0.5), (wave, 1.5)],
)
def test_adaptive_sampling_gains_on_a_sharp_feature_and_loses_little_otherwise(function, ratio):
    queries = np.random.default_rng(0).random((4000, 2))

    def error(design, seed):
        runs = fs.sweep(function, BOX, n=120, design=design, vectorized=True, rng=seed)
        return np.std(
            fs.Kriging("matern52").fit(runs.X, runs.Y).predict(queries) - function(queries)
        )

    assert np.median([error("adaptive", seed) / error("sobol", seed) for seed in range(5)]) < ratio


@pytest.mark.parametrize("failure", [np.nan, [np.nan] * 3, None, {"q": "diverged"}])
def test_a_failure_of_another_form_costs_only_its_own_row(failure):
    points = np.linspace(0, 1, 11)[:, None]
    runs = fs.sweep(
        lambda x: failure if x[0] > 0.85 else {"q": x[0], "p": 1}, [(0, 1)], design=points
    )
    assert runs.output_names == ["q", "p"]
    assert list(runs.errors) == [9, 10]


def test_outputs_that_come_and_go_are_warned_of():
    with pytest.warns(RuntimeWarning, match="only some evaluations gave flag"):
        fs.sweep(lambda x: {"q": 1, "flag": 1} if x[0] > 0.5 else {"q": 1}, [(0, 1)], n=8)


def test_the_table_of_a_sweep_is_a_design():
    bounds = {"a": (0, 1), "b": fs.Choice(["u", "v"])}
    runs = fs.sweep(lambda x: x["a"], bounds, n=8, rng=0)
    assert fs.sweep(lambda x: 1, bounds, design=runs.to_dataframe()).X == runs.X
