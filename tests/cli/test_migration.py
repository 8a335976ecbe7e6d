"""The folders that earlier releases wrote for a problem file open whole, and are not destroyed."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastsurr as fs
from tests.cli.test_programs import edit, rows
from tests.support import DATA, environment, posix


def folder(name):
    shutil.copytree(DATA / "formats" / name, ".", dirs_exist_ok=True)
    return {path: path.read_bytes() for path in Path("runs").glob("journal*")}


def paid():
    return len(list(Path("runs").glob("0*")))


def old_rows():
    return rows("sweep.csv") + rows("run.csv")


def assert_kept(files):
    for path, content in files.items():
        copy = Path(f"{path}.old")
        assert (copy if copy.exists() else path).read_bytes() == content


def test_a_sweep_and_a_run_with_steps_and_a_sum_become_one_study(command):
    files = folder("program-1-study")
    assert "done         5\nrunning      0\nfailed       5" in command("status p.toml")
    assert {path: path.read_bytes() for path in Path("runs").glob("journal*")} == files
    assert "5 (2 failed), and 5 from the sweep" in command("run p.toml --csv out.csv")
    assert rows() == old_rows()
    edit("p.toml", "[goal]", "h = 'h = (\\S+)'\n[goal]")
    command("sweep p.toml -n 6")
    runs = fs.read_runs("runs/journal.jsonl")
    assert len(runs) == paid() == 11
    assert runs["h"][runs.succeeded].tolist() == runs["c"][runs.succeeded].tolist()
    assert_kept(files)


@pytest.mark.filterwarnings("ignore:Without .* taken to fit")
@pytest.mark.parametrize("lost", ["*.outputs", "*.definition", "*.[od]*"])
def test_the_journals_alone_are_enough(command, lost):
    folder("program-1-study")
    for path in Path("runs").glob(lost):
        path.unlink()
    command("run p.toml --csv out.csv")
    for name in "abcfg":
        new, old = ([float(row[name]) for row in each] for each in (rows(), old_rows()))
        np.testing.assert_allclose(new, old, atol=1e-11)
    assert paid() == 10


def test_the_goal_and_the_steps_may_change_before_the_first_opening(command):
    folder("program-1-study")
    edit("p.toml", "step = 0.1", "step = 0.05")
    edit("p.toml", ">= 0.25", ">= 0.26")
    assert "best value   0.3\n" in command("run p.toml --csv out.csv")
    assert rows() == old_rows()


def test_a_changed_solver_is_refused_and_nothing_is_touched(command):
    files = folder("program-1-study")
    edit("p.toml", "exit 7", "exit 8")
    assert "the command" in command("run p.toml", 2)
    assert {path: path.read_bytes() for path in Path("runs").glob("journal*")} == files
    command("run p.toml --keep-results --csv out.csv")
    assert rows() == old_rows()


def test_a_folder_of_the_first_release_resumes_and_gives_a_new_output(command):
    files = folder("program-1-first")
    edit("p.toml", "[optimizer]", "[outputs]\nh = 'h = (\\S+)'\n[optimizer]")
    command("run p.toml --max-evals 4 --csv out.csv")
    assert [float(row["h"]) for row in rows()] == [float(f"1{row['x']}") for row in rows()]
    assert paid() == len(rows()) == 4
    assert_kept(files)


def test_damaged_records_cost_no_others(command):
    folder("program-1-study")
    damaged = ["[" * 2000, '{"folder": 1}', '{"folder": "1", "values": 1, "outputs": {"f": [1]}}']
    records = Path("runs/journal.outputs")
    records.write_text("\n".join(damaged) + records.read_text() + '\n{"folder": "00')
    command("run p.toml --csv out.csv")
    assert rows() == old_rows()


KILLED = """
import os, sys
from fastsurr.cli import main
calls, sync = iter(range(int(sys.argv[1]))), os.fsync
def dying(descriptor):
    if next(calls, None) is None:
        os.kill(os.getpid(), 9)
    sync(descriptor)
os.fsync = dying
main(["run", "p.toml"])
"""


@posix
@pytest.mark.parametrize("syncs", range(4))  # the copy, its folder, the new file, its folder
@pytest.mark.slow
def test_a_migration_that_is_killed_midway_loses_nothing(command, syncs):
    files = folder("program-1-study")
    done = subprocess.run([sys.executable, "-c", KILLED, str(syncs)], env=environment())
    assert done.returncode == -9
    assert_kept(files)
    command("run p.toml --csv out.csv")
    assert rows() == old_rows()
    assert paid() == 10
    assert_kept(files)


def test_a_programs_store_of_format_1_opens_whole(command):
    shutil.copy(DATA / "formats/program-1-study/p.toml", ".")
    edit("p.toml", "[goal]", "renamed = 'h = (\\S+)'\n[goal]")
    Path("runs").mkdir()
    shutil.copy(DATA / "formats/store-1-program.jsonl", "runs/journal.jsonl")
    command("run p.toml --csv out.csv")
    assert [row["renamed"] for row in rows()] == [
        "nan" if row["error"] else row["c"] for row in rows()
    ]
    assert paid() == 0
    edit("p.toml", "exit 7", "exit 8")
    assert "the command" in command("run p.toml", 2)
