"""The manual's commands and problem files run, on a table and a solver that are made up here."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import ROOT

SOLVER = f"""#!{sys.executable} -S
import json, sys
width, height = map(float, open(sys.argv[1]).read().split())
print("tip =", 1e7 / (width * height**3))
totals = dict(mass=width * height, cost=width, stiffness=height, stress=1e5 / (width * height))
json.dump(dict(totals=totals), open("out.json", "w"))
"""


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("line", blocks("tables.md", "sh"))
def test_a_command_on_a_table(line, command):
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(3), 15).T
    heat = rng.uniform(20, 80, 15)
    columns = {"heat": heat, **dict(zip("abc", shares)), "yield": heat * shares[0]}
    if "cost" in line:
        columns |= {"cost": heat + shares[1], "impurity": shares[2]}
    table = np.transpose(list(columns.values()))
    np.savetxt("trials.csv", table, delimiter=",", header=",".join(columns), comments="")

    printed = command(line.removeprefix("fastsurr "))
    assert len(printed.splitlines()) == 1 + 4


@pytest.mark.skipif(sys.platform == "win32", reason="the solver is a script")
@pytest.mark.parametrize("has_several", [False, True])
def test_a_problem_file(has_several, command, monkeypatch, tmp_path):
    problem, goal = blocks("command-line.md", "toml")
    if has_several:
        names = ("cost", "stiffness", "stress")
        outputs = [f'{name} = {{ file = "out.json", key = "totals.{name}" }}\n' for name in names]
        problem = problem.partition("[goal]")[0] + "".join(outputs) + goal
    Path("problem.toml").write_text(problem)
    Path("beam.inp").write_text("{width} {height:10.3f}")
    Path("solver").write_text(SOLVER)
    Path("solver").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    assert "mass" in command("run problem.toml --max-evals 8")
