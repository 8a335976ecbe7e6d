"""Timeouts and SIGTERM leave no program running, and no failure that was the signal's."""

import contextlib
import json
import math
import os
import signal
import subprocess
import sys
import time
import types

import psutil
import pytest

import fastsurr as fs
from fastsurr.cli import main
from fastsurr.evaluation.pools import termination
from tests.evaluation.test_processes import is_alive
from tests.support import BOX, environment, posix

pytestmark = posix

# It leaves an orphan in a group of its own, and a child in a session of its own.
SPAWNER = """
import os, subprocess, time
if not os.fork():
    os.write(1, b"%d " % subprocess.Popen(["sleep", "60"], process_group=0).pid)
    os._exit(0)
child = subprocess.Popen(["sleep", "60"], start_new_session=True)
os.write(1, b"%d %d " % (child.pid, os.getpid()))
time.sleep(60)
"""

PROBLEM = r"""
[variables]
x = [0, 1]
[program]
command = ["sh", "{dir}/solver.sh", "{x}", "{dir}"]
[outputs]
f = 'f = (\S+)'
[goal]
minimize = "f"
[optimizer]
max_evals = 6
"""
# From the fourth call on, it waits for a program that GNU timeout has put in a group of its own.
SOLVER = """echo $1 >> $2/calls
if [ -e $2/slow ] && [ $(wc -l < $2/calls) -gt 3 ]; then
    timeout 60 sh -c "echo >> $2/slow; exec sleep 60" || exit 1
fi
echo "f = $1"
"""


@pytest.mark.parametrize("has_proc", [True, False], ids=["run", "sweep, by ps"])
def test_a_timeout_ends_programs_in_groups_of_their_own(has_proc, tmp_path, monkeypatch, program):
    def fun(x):
        with open(tmp_path / "pids", "w") as pids:
            subprocess.run([sys.executable, "-S", "-c", SPAWNER], stdout=pids)

    if has_proc:
        assert not fs.minimize(fun, BOX, timeout=1.5, max_evals=1).success
    else:
        program("ps")
        monkeypatch.setattr(termination, "_HAS_PROC", False)
        with pytest.warns(RuntimeWarning, match="ended after 1.5 s"):
            fs.sweep(fun, BOX, timeout=1.5, n=1)
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    assert len(pids) == 3
    assert not list(filter(is_alive, pids))


def test_a_point_whose_worker_got_sigterm_is_tried_again(tmp_path):
    def fun(x):
        if not (tmp_path / "signalled").exists():
            (tmp_path / "signalled").touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return float(os.environ["VECLIB_MAXIMUM_THREADS"])  # which each worker is given

    assert fs.minimize(fun, BOX, timeout=60, max_evals=1).fun >= 1


@pytest.mark.parametrize(
    ("line", "waiting", "to_each", "name"),
    [
        ("run p.toml", 1, False, "SIGTERM"),
        ("run p.toml", 1, False, "SIGHUP"),
        ("sweep p.toml -n 6 --workers 2", 2, True, "SIGTERM"),
    ],
)
@pytest.mark.slow
def test_a_signal_ends_a_command_tidily(
    line, waiting, to_each, name, tmp_path, monkeypatch, program, request
):
    number = signal.Signals[name]
    inherited = signal.signal(number, signal.SIG_DFL)  # under nohup, SIGHUP is ignored
    request.addfinalizer(lambda: signal.signal(number, inherited))
    program("timeout")
    monkeypatch.chdir(tmp_path)
    for file, text in {"p.toml": PROBLEM, "solver.sh": SOLVER, "slow": ""}.items():
        (tmp_path / file).write_text(text)
    command = [sys.executable, "-m", "fastsurr", *line.split()]
    with psutil.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as run:
        while (tmp_path / "slow").stat().st_size < waiting and run.poll() is None:
            time.sleep(0.01)
        family = run.children(recursive=True)
        for process in [run, *family] if to_each else [run]:  # Slurm signals each process
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        assert f"ended by {name}" in run.communicate(timeout=50)[1]
    assert run.returncode == 128 + number
    psutil.wait_procs([each for each in family if is_alive(each.pid)], timeout=1)
    assert not [each for each in family if is_alive(each.pid)]

    [journal] = tmp_path.rglob("*.jsonl")
    records = [each for each in map(json.loads, journal.read_text().splitlines()) if "x" in each]
    assert not [each for each in records if "error" in each]
    kept = sum(len(each["x"]) for each in records)
    calls = len((tmp_path / "calls").read_text().split())
    assert kept == 3 or (to_each and kept > 0)  # a sweep's running chunks are lost whole
    (tmp_path / "slow").unlink()
    assert main(line.removesuffix(" --workers 2").split()) == 0
    assert len((tmp_path / "calls").read_text().split()) == calls + 6 - kept


def test_frequent_failures_are_not_all_held_back(monkeypatch):
    waits = []
    clock = types.SimpleNamespace(monotonic=lambda: sum(waits), sleep=waits.append)
    monkeypatch.setattr(termination, "time", clock)
    hold = termination.FailureHold()
    for seconds in [math.nan, 1e-6, *[60] * 1000]:
        hold.wait(seconds)
    assert waits == [0.25] * 4
