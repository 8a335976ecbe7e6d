"""What a copied file held before the run is no result of the run."""

import json
import math
import shutil
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest

import fastsurr as fs
from tests.support import posix

pytestmark = [posix, pytest.mark.usefixtures("command")]

OLD = "step drag\n1 0.5\n"
PATTERN = r"pattern = '^\d (\S+)'"
RULES = pytest.mark.parametrize("rule", [PATTERN, "column = 'drag'"])


def program(script, rule=PATTERN, file="case/result.txt", more="", **options):
    """Its output `drag` has the `rule`, if there is one."""
    if not Path("case").exists():
        Path("case").mkdir()
        Path("case/result.txt").write_text(OLD)
    words = ["sh", "-c", f"echo {{x}}; {script}"]
    Path("p.toml").write_text(
        f"variables.x = [1, 2]\n[program]\ncommand = {json.dumps(words)}\ncopy = 'case'\n{more}\n"
        "[outputs]\necho = '(.+)'\n" + (f"drag = {{ file = '{file}', {rule} }}" if rule else "")
    )
    return fs.Program("p.toml", **options)


@RULES
@pytest.mark.parametrize("file", ["case/result.txt", "./case/result.txt"])
def test_a_file_that_the_run_did_not_write_is_a_failure(rule, file):
    result = program("true", rule, file)({"x": 1.5})
    assert math.isnan(result["drag"])
    assert "this run did not write" in result.error


@RULES
def test_of_a_file_that_grew_only_the_new_part_counts(rule):
    assert program("echo 2 {x} >> case/result.txt", rule)({"x": 1.5})["drag"] == 1.5
    result = program("echo '# restarted' >> case/result.txt", rule)({"x": 1.5})
    assert "this run did not write" in result.error


@RULES
@pytest.mark.parametrize("value", [0.5, 0.7, 0.55])
def test_a_file_that_is_written_anew_counts_even_with_the_old_value(rule, value):
    script = f"printf 'step drag\\n1 {value}\\n' > case/result.txt"
    assert program(script, rule)({"x": 1.5})["drag"] == value


def test_an_old_complaint_fails_no_run():
    check = "fail_if = { file = 'case/result.txt', pattern = 'step' }"
    assert program("true", None, more=check)({"x": 1.5}).error is None
    assert program("echo step >> case/result.txt", None, more=check)({"x": 1.5}).error


@pytest.mark.parametrize("since", ["nothing", "the old file was removed", "an earlier release"])
def test_a_new_output_is_not_read_from_the_old_file_in_kept_folders(since):
    solver = program("true", None)
    fs.sweep(solver, solver.bounds, n=2, checkpoint=solver.checkpoint)
    shutil.move("p-runs", "elsewhere")
    shutil.copytree("elsewhere", "p-runs", copy_function=shutil.copy)  # with new times
    if since == "the old file was removed":
        Path("case/result.txt").unlink()
    if since == "an earlier release":
        for record in Path("p-runs").glob("*/.copied.json"):
            record.unlink()
    with pytest.warns(UserWarning, match="this run did not write"):
        runs = program("true", keep_results=True).read_runs()
    assert not runs.errors


def test_a_program_in_the_folder_is_started_by_its_full_path(monkeypatch):
    """Windows does not look for ./solver in the folder that a process is to start in."""
    Path("solver").write_text("#!/bin/sh\necho $1\n")
    Path("solver").chmod(0o755)
    Path("p.toml").write_text(
        "variables.x = [1, 2]\noutputs.y = '(.+)'\n"
        "program = { command = ['./solver', '{x}'], copy = 'solver' }"
    )
    popen = Mock(wraps=subprocess.Popen)
    monkeypatch.setattr(subprocess, "Popen", popen)
    assert fs.Program("p.toml")({"x": 1.5}) == {"y": 1.5}
    assert Path(popen.call_args.args[0][0]) == Path("p-runs/00001/solver").resolve()
