"""The commands, and the table reader."""

import csv
import json
import shutil
import sys

import numpy as np
import pytest
from support import ROOT, sample

import fastsurr as fs
from fastsurr.cli import main, table

CLEAN = "Größe,Feed rate,yield\n1.5,0.25,1500.0\n-2.0,0.5,3.25\n3.0,0.125,-0.001\n"
VALUES = [[1.5, 0.25, 1500], [-2, 0.5, 3.25], [3, 0.125, -0.001]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN.encode(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons": GERMAN.encode(),
    "tabs and commas": GERMAN.replace(";", "\t").encode("utf-16"),
    "quoted commas": "\n".join(
        ",".join(f'"{c}"' for c in line.split(";")) for line in GERMAN.splitlines()
    ).encode(),
    "spaces": CLEAN.replace("Feed rate", "Feed_rate")
    .replace(",", "   ")
    .replace("\n", "\n  ")
    .encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "blank rows": ("\n" + CLEAN.replace("\n", "\n\n,,\n")).encode(),
    "title": ("Trials of 3 May, 2026; final\nby lab,,\n\n" + CLEAN).encode(),
    "sep line": ("sep=;\n" + GERMAN).encode(),
    "names": CLEAN.replace("Feed rate,yield", " FEED  RATE , Yield ").encode(),
    "fortran": CLEAN.replace("1500.0", "1.5D+03").replace("-0.001", "-0.1-002").encode(),
    "numpy": ("# " + CLEAN).encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
}


def read(path):
    found = table.read_table(path, ["yield"])
    return found.numbers([found.find(name) for name in ("größe", "feed rate", "yield")]).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    (tmp_path / "t").write_bytes(FORMS[form])
    assert read(tmp_path / "t") == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.5", ""), r"line 3, column 2 \(Feed rate\): the value is missing"),
        (CLEAN.replace("0.5", "1_0"), "line 3, column 2 .* not a finite number"),
        (CLEAN.replace("0.5", "1e999"), "line 3, column 2 .* not a finite number"),
        (CLEAN.replace("0.5", "0,5"), "line 3, column 4: the row has 4 cells"),
        (CLEAN.replace("1500.0", '"1,500"'), "line 2, column 3 .* decimals or thousands"),
        (GERMAN.replace("1500,0", "1.500"), "line 2, column 3 .* has a point"),
        (CLEAN.replace("Größe", "yield"), "line 1: no column is named 'größe'"),
        (CLEAN.replace("Feed rate", "Größe"), "line 1: columns 1 and 2 are both named"),
        ("1,2,3\n4,5,6\n", "line 1: expected a header"),
        ("", "line 1: expected a header"),
        ("PK\x03\x04", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_missing_is_placed(tmp_path, text, message):
    (tmp_path / "t").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "t")


def test_the_size_limit(tmp_path):
    with open(tmp_path / "t", "wb") as file:
        file.truncate(table.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 50 MB"):
        read(tmp_path / "t")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        assert main(line.split()) == code, capsys.readouterr()
        out, err = capsys.readouterr()
        return err if code else out

    return call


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
    assert (
        len(np.unique(points, axis=0)) == 4
        and np.sin(3 * points[0, 0]) + points[0] @ points[0] < y.min()
    )
    assert "No such file" in command("fit none.csv --target y", 2)
    assert "overwritten" in command("fit data.csv --target cost --save data.csv", 2)
    assert "cannot be read as a fastsurr model" in command("predict data.csv new.csv", 2)


def test_the_truss_example_solves_and_resumes(command, tmp_path):
    shutil.copytree(ROOT / "examples/truss", "truss", ignore=shutil.ignore_patterns("*-runs"))
    command("run truss/problem.toml --max-evals 20")
    out = command("run truss/problem.toml --workers 1")
    assert float(out.splitlines()[1].split()[-1]) == pytest.approx(9, rel=0.01)
    assert len(list(tmp_path.glob("truss/problem-runs/*/log.txt"))) == 80
    record = json.loads((tmp_path / "truss/problem-runs/journal.jsonl").read_text().splitlines()[5])
    f, g = fs.problems.get("truss7").fun(np.array(record["x"]))
    assert [record["f"], *record["g"]] == pytest.approx([f, *g])


def problem(script, more=""):
    return f"""
[variables]
x = [0, 1]
word = {{ choices = ["a b", "$(touch hit); {{x}}"] }}
[program]
command = {json.dumps([sys.executable, "-c", script, "{x}", "{word}"])}
[output]
objective = 'f = (\\S+)'
{more}
[optimizer]
max_evals = 6
seed = 0
"""


def test_values_stay_text(command, tmp_path):
    (tmp_path / "p.toml").write_text(
        problem(
            "import sys; print('f = 0'); print('f = %d.0D0' % len(sys.argv[2]))", 'sense = "max"'
        )
    )
    assert "word = $(touch hit); {x}\nbest value   17\n" in command("run p.toml")
    assert not list(tmp_path.rglob("hit"))


def test_a_failing_program_is_explained_in_its_log(command, tmp_path):
    (tmp_path / "p.toml").write_text(problem("print('f = 1'); raise SystemExit(3)"))
    assert "its log" in command("run p.toml", 1)
    assert "ended with code 3" in (tmp_path / "p-runs/00001/log.txt").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_evals", "max_eval", "unknown key 'max_eval'; did you mean 'max_evals'"),
        (
            "[0, 1]",
            "{ lower = 0, upper = 1, lg = true }",
            "variable 'x': a variable has the unknown key 'lg'",
        ),
        ("[0, 1]", "[1, 0]", "variable 'x'"),
        ('"{x}"', '"{y}"', "no such variable"),
        ('"{x}"', '"1"', "'x' reaches the program nowhere"),
        ("(\\S+)", "(", "not a regular expression"),
        ("= 6", '= "6"', "must be a whole number"),
        (json.dumps(sys.executable), '"./missing"', "not found"),
        ("[output]", "[output", "line"),
    ],
)
def test_a_bad_problem_file_is_refused_before_any_run(command, tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(problem("pass").replace(old, new))
    assert message in command("run p.toml", 2)
    assert not (tmp_path / "p-runs").exists()
