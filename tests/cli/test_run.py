"""The command run: problem files and external programs."""

import json
import shutil
import sys

import pytest

import fastsurr as fs
from tests.support import ROOT


@pytest.mark.slow
def test_the_truss_example_solves_and_resumes(command, tmp_path):
    shutil.copytree(ROOT / "examples/truss", "truss", ignore=shutil.ignore_patterns("*-runs"))
    command("run truss/problem.toml --max-evals 40 --workers 1")
    out = command("run truss/problem.toml")
    assert float(out.splitlines()[1].split()[-1]) == pytest.approx(9, rel=0.01)
    assert len(list(tmp_path.glob("truss/problem-runs/*/log.txt"))) == 80
    runs = fs.read_runs("truss/problem-runs/journal.jsonl")
    f, g = fs.problems.get("truss7").fun(runs.values[5])
    assert runs.Y[5] == pytest.approx([f, *g])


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
