"""The commands minimize, study, fit, predict and suggest."""

import csv
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastsurr as fs
from fastsurr.cli import main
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
    summary = command("fit data.csv --target COST --save m")
    assert "Inputs    =a, b\nModel     Kriging (gaussian)" in summary
    (tmp_path / "new.csv").write_text("note;B;=A\nfirst;0,25;0,5\n")
    header, row = csv.reader(command("predict m new.csv").splitlines())
    assert header == ["'=a", "b", "prediction", "lower 95%", "upper 95%"]
    assert float(row[3]) < float(row[2]) < float(row[4])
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


def test_fit_keeps_repeats_and_groups_together_and_takes_categories(command, capsys, tmp_path):
    rng = np.random.default_rng(0)
    settings = [f"{x},{rng.choice(['tin', 'oak'])},{rng.normal()}" for x in rng.random(30)]
    rows = [f"lot {k // 9},{row}" for k, row in enumerate(np.repeat(settings, 3))]
    (tmp_path / "data.csv").write_text("\n".join(["lot,x,stuff,y", *rows]))
    assert main(["fit", "data.csv", "--target", "y", "--groups", "lot", "--save", "m"]) == 0
    summary, warning = capsys.readouterr()
    assert "x, stuff (2 categories)" in summary
    assert "for values of lot that were left out" in summary
    assert "explains little" in warning
    _, first, *_ = csv.reader(command("predict m data.csv").splitlines())
    assert first[:2] == settings[0].split(",")[:2]


def test_fit_reads_grades_and_predict_warns_of_extrapolation(command, capsys, tmp_path):
    rows = [f"{k / 30},{['6061', '7075', '316L'][k % 3]},{k % 2},{k % 3 + k}" for k in range(30)]
    data = tmp_path / "data.csv"
    data.write_text("\n".join(["x,grade,on,y", *rows]))
    summary = command("fit data.csv --target y --save m")
    assert "x, grade (3 categories), on (tested at its 2 values only)" in summary
    (tmp_path / "new.csv").write_text("x,grade,on\n0.5,6061,True\n9,6061,False")
    assert main(["predict", "m", "new.csv"]) == 0
    assert "the first on line 3, lie far outside" in capsys.readouterr().err
    data.write_text(data.read_text().replace("316L", "NA", 1))
    assert main(["fit", "data.csv", "--target", "y"]) == 0
    assert "left out 1 row with no value for grade: line 4" in capsys.readouterr().err


def test_a_warning_of_the_library_has_no_line_of_python(command):
    def show(*warning):  # as Python does, where pytest would record it
        shown.append(warnings.formatwarning(*warning[:4]))

    shown, usual = [], warnings.formatwarning
    Path("problem.toml").write_text(
        "[variables]\nx = [0, 1]\n[program]\ncommand = ['false', '{x}']\n[outputs]\nf = '(.+)'"
    )
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = show
        command("sweep problem.toml -n 2", code=1)
    assert shown[0].startswith("fastsurr: warning: All 2 evaluations failed")
    assert warnings.formatwarning is usual
