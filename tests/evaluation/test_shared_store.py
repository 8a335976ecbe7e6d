"""`sweep`, `minimize` and `Optimizer` share one function, one record and one store."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import BOX, DATA, Counted, bowl

BOUNDS = {"w": (1, 3), "h": (1, 3), "metal": fs.Choice(["tin", "oak"])}
GOAL = {"objective": "mass", "subject_to": ["stress <= 2"], "rng": 0}  # the best mass is 2


def beam(x):
    mass = x["w"] * x["h"] + (x["metal"] == "oak")
    return {"mass": mass, "stress": 8 / x["w"] / x["h"] ** 2, "T": np.full((2, 3), x["h"])}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("way", ["runs", "checkpoint", "both", "path", "frame", "csv", "read"])
def test_an_optimisation_starts_from_a_sweep(way):
    counted = Counted(beam)
    runs = fs.sweep(counted, BOUNDS, n=32, rng=0, checkpoint="s.jsonl")
    runs.to_csv("s.csv")
    start = {
        "runs": {"data": runs},
        "checkpoint": {"checkpoint": "s.jsonl"},
        "both": {"data": runs, "checkpoint": "s.jsonl"},
        "path": {"data": "s.jsonl"},
        "frame": {"data": runs.to_dataframe()},
        "csv": {"data": Path("s.csv")},
        "read": {"data": fs.read_runs("s.jsonl")},
    }
    best = fs.minimize(counted, BOUNDS, max_evals=10, **GOAL, **start[way])
    assert (best.nfev, len(counted.points), len(best.runs)) == (10, 42, 42)
    assert best.fun == pytest.approx(2, rel=1e-3)
    assert best.X == fs.minimize(beam, BOUNDS, max_evals=10, data=runs, **GOAL).X
    assert best.outputs["stress"] == beam(best.x)["stress"] <= 2
    assert_array_equal(best.outputs["T"], beam(best.x)["T"])
    assert_array_equal(best.runs["T"], [beam(x)["T"] for x in best.runs.X])


def test_a_changed_goal_limit_range_or_order_costs_nothing():
    counted = Counted(beam)
    same = {"checkpoint": "s", "max_evals": 25}
    runs = fs.minimize(counted, BOUNDS, **GOAL, **same).runs
    mass, stress = runs["mass"], runs["stress"]
    assert fs.maximize(counted, BOUNDS, objective="stress", **same).fun == stress.max()
    tighter = fs.minimize(counted, BOUNDS, objective="mass", subject_to="stress <= 1.5", **same)
    assert tighter.fun == mass[stress <= 1.5].min()
    on_a_field = fs.minimize(counted, BOUNDS, objective="mass", subject_to="T >= 2", **same)
    assert on_a_field.fun == mass[runs["h"] >= 2].min()
    other = {"metal": fs.Choice(["ash", "oak", "tin"]), "h": (1, 3), "w": (1.5, 3)}
    narrower = fs.minimize(counted, other, objective="mass", **same)
    assert narrower.fun == mass[runs["w"] >= 1.5].min() == beam(narrower.x)["mass"]
    front = fs.minimize(counted, BOUNDS, objective=["mass", "stress"], **same)
    assert_array_equal(front.outputs["stress"], front.fun[:, 1])
    assert len(counted.points) == 25


def test_a_limit_on_an_array_reads_its_columns_in_a_table():
    runs = fs.sweep(beam, BOUNDS, n=16, rng=0)
    goal = {"objective": "mass", "subject_to": "T >= 2"}
    best = fs.Optimizer(BOUNDS, data=runs.to_dataframe(), **goal).result()
    assert best.fun == runs["mass"][runs["h"] >= 2].min()


def test_rows_of_a_removed_option_stay_in_the_file():
    fs.sweep(beam, BOUNDS, n=8, rng=0, checkpoint="s")
    runs = fs.sweep(beam, BOUNDS | {"metal": fs.Choice(["ash", "oak"])}, n=8, checkpoint="s")
    assert set(runs["metal"]) == {"ash", "oak"}
    everything = fs.read_runs("s")
    assert len(everything) == 12
    assert everything["mass"].tolist() == [beam(x)["mass"] for x in everything.X]


def test_a_sweep_uses_what_an_optimisation_paid_for():
    counted = Counted()
    best = fs.minimize(counted, BOX, max_evals=5, x0=[[0, 0], [1, 1]], checkpoint="s")
    for start in ({"data": best}, {"checkpoint": "s"}):
        counted.points.clear()
        runs = fs.sweep(counted, BOX, design="grid", n=4, **start)
        assert_array_equal(counted.points, [[0, 1], [1, 0]])
        assert_array_equal(runs.Y, list(map(bowl, runs.X)))
    assert len(fs.sweep(counted, BOX, n=10, data=runs)) == 10
    assert len(counted.points) == 2 + 8  # the two rows that the sweep chose itself count towards n


def test_rows_outside_a_narrowed_sweep_count_and_are_named():
    fs.sweep(bowl, BOX, n=8, rng=0, checkpoint="s")
    with pytest.warns(UserWarning, match="4 of the 8 rows"):
        assert not fs.sweep(lambda x: 1 / 0, [(0, 0.5), (0, 1)], n=8, checkpoint="s").errors


def test_ask_and_tell_with_named_outputs_and_a_checkpoint():
    runs = fs.sweep(beam, BOUNDS, n=32, rng=0)
    for _ in range(5):  # each time as in a new process
        optimizer = fs.Optimizer(BOUNDS, data=runs, checkpoint="s", **GOAL)
        points = optimizer.ask(2)
        optimizer.tell(points, list(map(beam, points)))
    assert optimizer.result().nfev == len(fs.read_runs("s")) == 10
    assert optimizer.result().fun == pytest.approx(2, rel=0.02)
    with pytest.raises(ValueError, match="no output stress"):
        optimizer.tell(optimizer.ask(), {"mass": 1})


def test_a_skipped_error_keeps_its_reason_through_a_resume():
    def fun(x):
        return {"f": bowl(x)} if x[0] < 0.4 else {"iterations": 99} if x[0] < 0.7 else 1 / 0

    settings = {"objective": "f", "on_error": "skip", "checkpoint": "s", "max_evals": 5}
    settings["x0"] = [[0.1, 0], [0.5, 0], [0.9, 0]]
    first = fs.minimize(fun, BOX, **settings)
    assert "no output f" in first.runs.errors[1]
    assert first.runs.errors[2] == "ZeroDivisionError: division by zero"
    assert fs.minimize(lambda x: 0, BOX, **settings).runs.errors == first.runs.errors


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({}, "Pass objective="),
        ({"objective": "mas"}, "no output mas"),
        ({"objective": "T"}, "6 ent"),
    ],
)
def test_a_wrong_goal_stops_at_once_and_keeps_the_evaluation(goal, message):
    counted = Counted(beam)
    with pytest.raises(ValueError, match=message):
        fs.minimize(counted, BOUNDS, checkpoint="s", **goal)
    with pytest.raises(ValueError, match=message):
        fs.minimize(counted, BOUNDS, data="s", **goal)
    assert fs.minimize(counted, BOUNDS, objective="mass", max_evals=1, checkpoint="s").success
    assert len(counted.points) == 1


def test_rows_from_before_an_output_was_added_are_no_failures():
    fs.sweep(lambda x: {"f": x[0]}, BOX, n=4, checkpoint="s")
    runs = fs.sweep(lambda x: {"f": x[0], "g": x[1]}, BOX, n=8, checkpoint="s")
    assert not runs.errors
    assert np.isnan(runs["g"]).tolist() == [True] * 4 + [False] * 4
    with pytest.warns(UserWarning, match="4 rows of checkpoint lack the output g"):
        best = fs.minimize(lambda x: {"g": x[1]}, BOX, objective="g", max_evals=3, checkpoint="s")
    assert (len(best.F), len(best.runs), best.outputs["g"]) == (7, 11, best.fun)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (3, "data must be"),
        ({"x0": [0.5], "y": [1]}, r"no column for \['x1'\]"),
        ({"x0": [0.5], "x1": [np.nan], "y": [1]}, "a number in every row"),
        (pd.DataFrame({"x0": [0.5], "x1": [0.5]}), "no rows with outputs"),
        (fs.sweep(sum, [(0, 1)], n=1), "another problem"),
    ],
)
def test_bad_data_cost_nothing(data, message):
    counted = Counted()
    with pytest.raises((ValueError, TypeError), match=message):
        fs.minimize(counted, BOX, data=data)
    assert not counted.points


def test_the_store_is_read_while_it_is_written():
    def fun(x):
        return len(fs.read_runs("s"))

    assert fs.minimize(fun, BOX, max_evals=4, checkpoint="s").F.tolist() == [0, 1, 2, 3]


def test_a_sweep_whose_second_half_raises_writes_few_records():
    runs = fs.sweep(
        lambda x: 1 / int(x[0] < 0.5), [(0, 1)], design="grid", n=20_000, checkpoint="s"
    )
    assert len(runs.errors) == 10_000
    assert len(Path("s").read_text().splitlines()) < 500


@pytest.mark.parametrize("name", ["journal-1", "journal-1-objectives", "sweep-1"])
def test_an_older_journal_is_read_in_place_and_kept_when_it_is_migrated(name):
    old = (DATA / f"formats/{name}.jsonl").read_bytes()
    Path("s").write_bytes(old)
    before = fs.read_runs("s")
    assert Path("s").read_bytes() == old
    bounds = dict(zip(before.input_names, before.space.variables))
    fs.sweep(
        lambda x: 1 / 0, bounds, design=before.to_dataframe()[before.input_names], checkpoint="s"
    )
    assert Path("s.old").read_bytes() == old != Path("s").read_bytes()
    pd.testing.assert_frame_equal(fs.read_runs("s").to_dataframe(), before.to_dataframe())


def test_a_store_of_format_1_opens_whole():
    shutil.copy(DATA / "formats/store-1.jsonl", "s")
    best = fs.minimize(lambda x: 1 / 0, BOUNDS, max_evals=3, checkpoint="s", **GOAL)
    assert (len(best.runs), len(best.runs.errors)) == (9, 1)
    for name in ("mass", "T"):
        expected = [beam(x)[name] for x, ok in zip(best.runs.X, best.runs.succeeded) if ok]
        assert_array_equal(best.runs[name][best.runs.succeeded], expected)
