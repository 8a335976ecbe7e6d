"""One store for a whole study of a program: no run is paid for twice, and none is thrown away."""

import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.optimize import minimize

import fastsurr as fs
from tests.cli.test_programs import edit, files, paid, rows  # noqa: F401
from tests.support import ROOT, environment, posix

STORE = "p-runs/journal.jsonl"
COMMAND = [sys.executable, "-m", "fastsurr"]
ANOTHER_OUTPUT = ("p.toml", "[goal]", "again = 'f = +(\\S+)'\n[goal]")


def value(out, label="best value"):
    return float(next(line for line in out.splitlines() if line.startswith(label)).split()[-1])


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def truss():
    """The example, with a solver that counts its own calls."""
    shutil.copytree(ROOT / "examples/truss", "truss", ignore=shutil.ignore_patterns("*-runs"))
    counter = 'print(file=open(__file__ + ".calls", "a"))\n    main(sys.argv[1])'
    edit("truss/solver.py", "main(sys.argv[1])", counter)
    return lambda: len(Path("truss/solver.py.calls").read_text())


@pytest.mark.slow
def test_a_whole_study_of_the_truss(command, truss):
    problem = "truss/problem.toml"
    command(f"sweep {problem} -n 40")
    assert value(command(f"run {problem} --max-evals 12")) == pytest.approx(9, rel=0.005)
    more = "[outputs]\nsag = 'deflection +(\\S+)'\n[goal]\nsubject_to = ['constraint8 <= -0.05']\n"
    edit(problem, "[optimizer]", more + "[optimizer]")
    assert "--max-evals" in command(f"run {problem} --max-evals 12", 1)  # none is feasible now
    assert truss() == 52
    known = fs.problems.get("truss7")
    limits = {"type": "ineq", "fun": lambda x: -np.add(known.fun(x)[1], [0] * 7 + [0.05])}
    best = minimize(lambda x: known.fun(x)[0], np.ones(7), bounds=known.bounds, constraints=limits)
    assert value(command(f"run {problem} --max-evals 24")) == pytest.approx(best.fun, rel=0.005)
    runs = fs.read_runs("truss/problem-runs/journal.jsonl")
    assert truss() == len(runs) == 64
    assert np.isfinite(runs["sag"]).all()
    assert not runs.errors


def test_the_same_from_python_and_the_commands_share_it(command, capsys):
    solver = fs.Program("p.toml")
    shared = {"checkpoint": solver.checkpoint, "rng": 0}
    fs.sweep(solver, solver.bounds, n=8, **shared)
    goal = {"objective": "f", "max_evals": 4, **shared}
    assert fs.minimize(solver, solver.bounds, subject_to="g >= 0.5", **goal).fun < 0.51
    edit(*ANOTHER_OUTPUT)
    solver = fs.Program("p.toml")
    best = fs.minimize(solver, solver.bounds, subject_to="again >= 0.7", **goal)
    assert best.outputs["again"] == best.fun >= 0.7
    assert capsys.readouterr() == ("", "")
    assert "evaluations  4, and 8 from the sweep" in command("run p.toml --max-evals 4")
    assert paid() == len(best.runs) == len(fs.read_runs(STORE)) == 12


@pytest.mark.parametrize("goal", [{}, {"objective": "h"}, {"objective": "f", "subject_to": "h<=1"}])
def test_a_goal_that_the_program_cannot_serve_costs_nothing(goal):
    solver = fs.Program("p.toml")
    with pytest.raises(ValueError, match=r"\['f', 'g'\]"):
        fs.minimize(solver, solver.bounds, **goal)
    assert paid() == 0


@pytest.mark.filterwarnings("ignore:Some earlier evaluations lack")
def test_a_row_whose_folder_is_gone_lacks_the_new_output_only(command):
    command("sweep p.toml -n 4")
    shutil.rmtree("p-runs/00004")
    command("sweep p.toml -n 5")
    assert not Path("p-runs/00004").exists()
    edit(*ANOTHER_OUTPUT)
    assert "evaluations  5\n" in command("sweep p.toml -n 5 --csv out.csv")
    assert [row["again"] == row["f"] for row in rows()] == [True, True, True, False, True]
    assert rows()[3]["again"] == "nan"
    command("report p.toml")


@pytest.mark.filterwarnings("ignore:Some earlier evaluations lack")
def test_what_was_read_once_outlasts_its_folder_and_a_typing_error(command):
    command("sweep p.toml -n 4")
    edit(*ANOTHER_OUTPUT)
    command("sweep p.toml -n 4 --csv first.csv")
    for folder in Path("p-runs").glob("0*"):
        shutil.rmtree(folder)
    edit("p.toml", "f = +(", "ff = +(")
    command("sweep p.toml -n 4 --csv out.csv")
    assert "again" not in rows()[0]
    edit("p.toml", "ff = +(", "f = +(")
    command("sweep p.toml -n 4 --csv out.csv")
    assert rows() == rows("first.csv")


@pytest.mark.parametrize("slip", [("[outputs]", "fail_if = 'f'\n[outputs]"), ("f = (", "ff = (")])
@pytest.mark.filterwarnings("ignore:Some earlier evaluations lack", "ignore:All .* failed")
def test_a_slip_in_the_rules_is_undone_at_no_cost(command, slip):
    edit("p.toml", 'g = { file = "out.json", key = "totals.g" }', "")
    edit("p.toml", 'subject_to = ["g >= 0.5"]', "")
    command("sweep p.toml -n 4 --csv first.csv")
    edit("p.toml", *slip)
    command("sweep p.toml -n 4", 1)
    edit("p.toml", *slip[::-1])
    command("sweep p.toml -n 4 --csv out.csv")
    assert (rows(), paid()) == (rows("first.csv"), 4)


def test_a_known_failure_stays_one_when_its_folder_is_gone(command):
    edit("solver.sh", 'echo "f', '[ $x = 0.5 ] && echo diverged\necho "f')
    edit("p.toml", "[outputs]", "fail_if = 'diverged'\n[outputs]")
    command("sweep p.toml -n 3 --design grid")
    shutil.rmtree("p-runs/00002")
    edit("p.toml", "'diverged'", "'diverged|ERROR'")
    assert "failed       1" in command("status p.toml")


def test_a_changed_rule_is_read_again(command):
    edit("solver.sh", 'echo "f', 'echo "e = 1$x"; echo "f')
    command("sweep p.toml -n 4")
    edit("p.toml", "'f = (", "'e = (")
    command("sweep p.toml -n 4 --csv out.csv")
    assert [row["f"] for row in rows()] == [str(float(f"1{row['x']}")) for row in rows()]
    assert paid() == 4


def test_a_narrowed_range_keeps_its_rows_out_of_the_answer(command):
    command("run p.toml")
    edit("p.toml", "[0, 1]", "[0.7, 1]")
    assert value(command("run p.toml --max-evals 22")) == pytest.approx(0.7)
    assert paid() == 22


def test_repeats_keep_their_own_outputs(command):
    edit("p.toml", "[0, 1]", "{ choices = [1, 2] }")
    edit("p.toml", "seed", "noisy = true\nseed")
    Path("solver.sh").write_text(
        "echo 'f = 1'; echo '{\"totals\": {\"g\": 1'${PWD##*/}'}}' >out.json"
    )
    command("run p.toml --csv out.csv")
    assert [float(row["g"]) for row in rows()] == [100_000 + k for k in range(1, 13)]


@pytest.mark.parametrize(
    ("complaint", "entry"),
    [
        ("echo 'ERROR: diverged'", "'ERROR|command'"),
        ("echo 'ERROR: diverged' >&2", "['nothing', '^ERROR|failed']"),
        ("echo 'ERROR: diverged' >job.msg", "{ file = 'job.msg', pattern = 'ERROR' }"),
    ],
)
@pytest.mark.parametrize("is_added_later", [False, True])
def test_fail_if(command, complaint, entry, is_added_later):
    edit("solver.sh", 'echo "f', f'[ $x = 0.5 ] && {complaint}\necho "f')
    if is_added_later:
        command("sweep p.toml -n 3 --design grid")
    edit("p.toml", "[outputs]", f"fail_if = {entry}\n[outputs]")
    command("sweep p.toml -n 3 --design grid --csv out.csv")
    assert ["'ERROR: diverged'" in row["error"] for row in rows()] == [False, True, False]
    assert [row["f"] for row in rows()] == ["0.0", "nan", "1.0"]
    assert paid() == 3


def test_a_design_from_a_table(command):
    Path("points.csv").write_text("note;x\nfirst;0,25\nsecond;0,75\n")
    command("sweep p.toml --design points.csv --csv out.csv")
    assert [row["f"] for row in rows()] == ["0.25", "0.75"]
    command("sweep p.toml --design out.csv")
    for text, message in (("x\n0.5\n2\n", "Point 2 of"), ("y\n0.5\n", "no column for ['x']")):
        Path("points.csv").write_text(text)
        assert message in command("sweep p.toml --design points.csv", 2)
    assert paid() == 2


def test_the_report_has_every_run_and_states_its_limits(command):
    command("sweep p.toml -n 8")
    best = value(command("run p.toml --max-evals 4"))
    command("report p.toml")
    page = Path("report.html").read_text("utf-8")
    infeasible = np.count_nonzero(fs.read_runs(STORE)["g"] < 0.5)
    assert "12 evaluations of" in page
    assert f"<td>g &gt;= 0.5</td><td>{infeasible}</td>" in page
    assert f"<td>{float(f'{best:.7g}')}</td>" in page.split("Lowest f")[1].split("</table>")[0]
    assert page.count(", infeasible") == 3 * infeasible  # the hover text on each of three axes


@posix
def test_status_during_a_run_and_the_csv_after_sigterm(command):
    assert "done         0" in command("status p.toml")
    edit("solver.sh", 'echo "f', '[ $x = 0.25 ] && exit 7; [ $x = 0.75 ] && sleep 100\necho "f')
    line = "sweep p.toml --design grid -n 5 --csv out.csv"
    with subprocess.Popen([*COMMAND, *line.split()], env=environment(), stderr=-3) as run:
        wait_for(lambda: paid() == 4)
        before = Path(STORE).read_bytes()
        during, of_store = command("status p.toml"), command(f"status {STORE}")
        assert Path(STORE).read_bytes() == before
        run.send_signal(signal.SIGTERM)
    counts = "done         2\nrunning      1\nfailed       1\nto go        2\ntime left    about"
    assert during.startswith(counts)
    assert of_store.startswith(counts)
    assert value(during) == 0.5
    assert [row["x"] for row in rows()] == ["0.0", "0.25", "0.5"]
    assert "running      0\nfailed       1\nto go        2 (the" in command("status p.toml")


@posix
@pytest.mark.slow
def test_on_a_real_dask_scheduler_with_timeouts(command, tmp_path):
    edit("p.toml", "[outputs]", "timeout = 2\n[outputs]")
    orphan = "(sleep 100 & echo $! > ../orphan); sleep 100"
    edit(
        "solver.sh", 'echo "f', f'echo $PPID >> ../pids; [ $x = 0.25 ] && {{ {orphan}; }}\necho "f'
    )
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", str(tmp_path / "scheduler.json")]
    quiet = {"env": environment(), "stderr": subprocess.DEVNULL, "cwd": os.path.abspath(os.sep)}
    started = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        worker = [*dask, "worker", "--nthreads", "1", "--no-nanny", *local]
        started += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text())
        address = Path("scheduler.json").read_text().split('"address": "')[1].split('"')[0]
        command(f"sweep p.toml --design grid -n 9 --scheduler {address} --csv out.csv")
        errors = {row["x"]: row["error"] for row in rows() if row["error"]}
        assert errors == {"0.25": "timed out after 2 s"}
        orphan = int(Path("p-runs/orphan").read_text())
        assert not psutil.pid_exists(orphan) or psutil.Process(orphan).status() == "zombie"
        assert value(command(f"run p.toml --scheduler {address}")) == 0.5
        assert set(Path("p-runs/pids").read_text().split()) <= {str(p.pid) for p in started[1:]}
        assert paid() == len(fs.read_runs(STORE)) == 21
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_full_disk_repeats_the_evaluation_and_names_the_file(command, monkeypatch):
    def full(descriptor):
        if paid() == 3:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "journal.jsonl" in command("run p.toml", 2)
    assert "evaluations  12\n" in command("run p.toml --csv out.csv")
    with open("out.csv") as file:
        assert "error" not in next(csv.reader(file))
