"""The commands minimize, study, fit, predict and suggest."""

import csv

import numpy as np
import pytest

import fastsurr as fs
from tests.support import sample


def test_minimize_and_study(command, tmp_path):
    assert "best value   -3.8627" in command("minimize hartman3 --seed 0")
    assert "best value   8.106" in command("minimize peaks_max --seed 0 --method zoom")
    assert "hartman6" in command("minimize hartmann", 2)
    assert "No feasible point" in command("minimize g06 --max-evals 1", 1)
    assert "a better" in command(
        "study branin --methods auto es --seeds 2 --max-evals 20 --jobs 1 --csv runs.csv --store s"
    )
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 5


def test_fit_predict_and_suggest(command, tmp_path):
    X, y = sample(30)
    np.savetxt("data.csv", np.column_stack([X, y]), delimiter=",", header="=a,b,cost", comments="")
    assert "Chosen:" in command("fit data.csv --target COST --save m")
    (tmp_path / "new.csv").write_text("note;B;=A\nfirst;0,25;0,5\n")
    header, row = csv.reader(command("predict m new.csv").splitlines())
    assert header == ["'=a", "b", "prediction"]
    assert (
        float(row[2])
        == fs.load("m").predict([[0.5, 0.25]])[0]
        == pytest.approx(np.sin(1.5) + 0.3125, abs=1e-3)
    )
    points = np.loadtxt(
        command("suggest data.csv --target cost -n 4 --bounds b=0:1 =a=0:1").splitlines(),
        delimiter=",",
        skiprows=1,
    )
    assert len(np.unique(points, axis=0)) == 4
    assert np.sin(3 * points[0, 0]) + points[0] @ points[0] < y.min()
    assert "No such file" in command("fit none.csv --target y", 2)
    assert "overwritten" in command("fit data.csv --target cost --save data.csv", 2)
    assert "cannot be read as a fastsurr model" in command("predict data.csv new.csv", 2)
