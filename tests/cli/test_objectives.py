"""Several objectives in problem files, and several targets and limits in suggest."""

import csv
from pathlib import Path

import numpy as np
import pytest

from fastsurr.cli import main
from fastsurr.programs import Program

PROBLEM = r"""
[variables]
a = [0, 1]
b = { lower = 0, upper = 1, step = 0.05 }
[program]
command = ["awk", "-v", "a={a}", "-v", "b={b}", "-f", "{dir}/solver.awk"]
[outputs]
cost = 'cost (\S+)'
gain = 'gain (\S+)'
slack = 'slack (\S+)'
[goal]
minimize = ["cost"]
maximize = "gain"
subject_to = ["slack >= 0.3"]
[optimizer]
max_evals = 20
seed = 0
"""
SOLVER = 'BEGIN { if (a > 0.8) exit 1; print "cost", a + b, "gain", a - b, "slack", b }'


@pytest.fixture(autouse=True)
def files(command):
    Path("p.toml").write_text(PROBLEM)
    Path("solver.awk").write_text(SOLVER)
    a, b = np.random.default_rng(0).random((2, 25))
    table = np.column_stack([a, b, a + (b - 0.3) ** 2, a - (b - 0.3) ** 2, a + b])
    np.savetxt("t.csv", table, delimiter=",", header="a,b,cost,gain,load", comments="")


def marked_rows():
    with open("out.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_a_run_marks_its_pareto_set_resumes_and_is_reported(command):
    command("run p.toml")
    out = command("run p.toml --max-evals 30 --csv out.csv")
    rows = marked_rows()
    assert len(rows) == len(list(Path().glob("p-runs/*/log.txt"))) == 30
    assert f"30 ({sum(bool(row['error']) for row in rows)} failed)" in out
    feasible = [row for row in rows if float(row["slack"]) >= 0.3]
    pairs = {(float(row["cost"]), -float(row["gain"])) for row in feasible}
    front = {p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)}
    marked = [row for row in rows if row["pareto"] == "1"]
    assert {(float(row["cost"]), -float(row["gain"])) for row in marked} == front
    assert f"Pareto set   {len(front)} points" in out
    header, *lines = out.split("\n\n")[0].splitlines()
    assert header.split() == ["cost", "gain", "a", "b"]
    cost, gain, a, b = map(float, lines[-1].split())
    assert (cost, gain) == pytest.approx((a + b, a - b), abs=1e-5)

    command("report p.toml")
    page = Path("report.html").read_text("utf-8")
    assert f"{len(front)} points of the Pareto front" in page
    assert '"text": "hypervolume"' in page


@pytest.mark.parametrize("paid", [0, 8])
def test_ctrl_c_prints_the_front_so_far(paid, capsys, monkeypatch):
    calls = iter(range(paid))
    evaluate = Program.__call__

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return evaluate(*arguments)

    monkeypatch.setattr(Program, "__call__", interrupted)
    assert main(["run", "p.toml"]) == 130
    out = capsys.readouterr().out
    assert f"evaluations  {paid}" in out
    assert ("hypervolume" in out) == (paid > 0)


def test_nothing_is_marked_if_nothing_is_feasible(command):
    Path("p.toml").write_text(PROBLEM.replace(">= 0.3", ">= 2"))
    assert "No feasible" in command("run p.toml --max-evals 6 --csv out.csv", 1)
    assert {row["pareto"] for row in marked_rows()} == {"0"}


@pytest.mark.parametrize(
    ("line", "message"), [("target = 1", "needs one objective"), ('method = "kbim"', "several")]
)
def test_what_needs_one_objective_is_refused_unpaid(command, line, message):
    Path("p.toml").write_text(PROBLEM + line)
    assert message in command("run p.toml", 2)
    assert not list(Path().glob("p-runs/*/log.txt"))


def suggested(command, options):
    header, *rows = csv.reader(command(f"suggest {options}").splitlines())
    assert header == ["a", "b"]
    return np.array(rows, float).T


def test_a_batch_spreads_along_the_pareto_set(command):
    targets = "--target cost --target gain --maximize Gain"
    a, b = suggested(command, f"t.csv {targets} --inputs a b -n 4")
    assert b == pytest.approx([0.3] * 4, abs=0.08)
    assert np.ptp(a) > 0.4
    a, b = suggested(command, f"t.csv {targets} --limit load<=0.7 -n 3")
    assert (a + b).max() < 0.71


@pytest.mark.parametrize("start", ["t.csv --maximize", "--maximize t.csv", "--maximize gain t.csv"])
def test_one_target_with_a_limit(command, start):
    bounds = "--inputs a b --bounds a=0:1 b=0:1"
    a, b = suggested(command, f"{start} --target gain --limit load<=0.8 {bounds}")
    assert (a[0], b[0]) == pytest.approx((0.8, 0), abs=0.05)


def test_a_limit_that_no_row_meets_is_sought(command):
    options = "--inputs a b --bounds a=0:1 b=0:1 --limit load>=1.95"
    a, b = suggested(command, f"t.csv --target cost {options}")
    assert a + b >= 1.95


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ("--target load", None),
        ("--target load --target flat", "the same flat, so that target cannot guide"),
        ("--limit load<=1 --limit flat<=3", "the same flat, so that limit cannot guide"),
        ("--limit load<=1 --limit flat<=1", "fill the space, until a row has flat <= 1"),
    ],
)
def test_a_constant_column_is_noted_only_if_it_is_measured(capsys, options, note):
    header, *rows = Path("t.csv").read_text().splitlines()
    Path("t.csv").write_text(f"{header},flat\n" + "".join(f"{row},2\n" for row in rows))
    assert main(f"suggest t.csv --target cost --target gain {options}".split()) == 0
    _inputs, *notes = capsys.readouterr().err.splitlines()
    assert [note in each for each in notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("t.csv --target gain --maximize", "which of the targets"),
        ("t.csv --maximize gain", "the targets are cost"),
        ("t.csv --target Cost", "twice"),
        ("t.csv --limit load<1", "a limit must be"),
        ("t.csv --limit a<=1 --inputs a b", "limited columns"),
        ("t.csv" + " --target gain" * 6, "number of targets"),
        ("", "needs a table"),
    ],
)
def test_bad_targets_and_limits(command, options, message):
    assert message in command(f"suggest --target cost {options}", 2)
