"""Named outputs, templates, sweeps and resuming, on a shell script and on real solvers."""

import csv
import json
import os
import re
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from fastsurr._util.files import replacing
from fastsurr.programs.outputs import parse_output, read_output
from fastsurr.programs.placeholders import fill
from tests.support import ROOT

PROBLEM = r"""
[variables]
x = [0, 1]
[program]
command = ["sh", "{dir}/solver.sh"]
template = "in.txt"
[outputs]
f = 'f = (\S+)'
g = { file = "out.json", key = "totals.g" }
[goal]
minimize = "f"
subject_to = ["g >= 0.5"]
[optimizer]
max_evals = 12
seed = 0
"""
SOLVER = """x=$(cat in.txt)
echo "f = $x"
echo "{\\"totals\\": {\\"g\\": $x}}" > out.json
"""
BOTH = pytest.mark.parametrize("line", ["run p.toml", "sweep p.toml -n 12"])


@pytest.fixture(autouse=True)
def files(command):
    Path("p.toml").write_text(PROBLEM)
    Path("solver.sh").write_text(SOLVER)
    Path("in.txt").write_text("{x}")


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def paid():
    return len(list(Path().glob("p-runs/*/log.txt")))


def rows(name="out.csv"):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def test_a_goal_with_a_limit(command):
    edit("p.toml", "[program]", "[start]\nx = 0.875\n[program]")
    out = command("run p.toml --csv out.csv")
    assert 0.5 <= float(out.splitlines()[1].split()[-1]) < 0.51
    assert rows()[0] == {"x": "0.875", "f": "0.875", "g": "0.875"}
    assert len(rows()) == paid() == 12


def test_a_sweep_extends_and_does_not_count_the_optimisers_points(command):
    command("run p.toml")
    command("sweep p.toml -n 4 --csv first.csv")
    command("sweep p.toml -n 8 --csv out.csv")
    command("run p.toml")
    assert rows()[:4] == rows("first.csv")
    assert paid() == 20
    assert all(row["x"] == row["f"] == row["g"] for row in rows())


@BOTH
@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("p.toml", '.sh"', '.sh", "-v"', "the command"),
        ("in.txt", "{x}", "{x}\n", "the template for in.txt"),
        ("solver.sh", "echo", "echo ", "solver.sh"),
    ],
)
def test_a_change_is_refused_by_name(command, line, name, old, new, named):
    command(line)
    edit(name, old, new)
    assert named in command(line, 2)
    command(f"{line} --keep-results")
    command(line)
    assert paid() == 12


def test_a_changed_limit_costs_no_run(command):
    command("run p.toml --csv out.csv")
    edit("p.toml", "0.5", "0.6")
    best = min(float(row["f"]) for row in rows() if float(row["g"]) >= 0.6)
    assert f"best value   {best:.10g}\n" in command("run p.toml")
    assert paid() == 12


@BOTH
@pytest.mark.parametrize(
    ("right", "wrong", "shown"),
    [
        ("'f = (", "'ff = (", "    f = 0."),
        ("totals.g", "total.g", "totals"),
        ("out.", "o.", "out.json"),
    ],
)
def test_a_typing_error_stops_early_and_costs_no_run(command, line, right, wrong, shown):
    edit("p.toml", right, wrong)
    error = command(line, 1).partition("stopped")[2]
    assert wrong in error
    assert shown in error
    assert paid() == 4
    edit("p.toml", wrong, right)
    assert "evaluations  12\n" in command(line)
    assert paid() == 12


def test_a_typing_error_stops_workers_too(command):
    edit("p.toml", "'f = (", "'ff = (")
    assert "ff = (" in command("sweep p.toml -n 500 --workers 2", 1)
    assert paid() <= 8


@BOTH
def test_failures_in_part_of_the_space_are_kept_with_their_reasons(command, line):
    edit("solver.sh", 'echo "f', 'case $x in 0.[0-3]*) exit 7;; esac\necho "f')
    command(f"{line} --csv out.csv")
    command(line)
    assert paid() == 12
    assert {row["error"] for row in rows()} == {"", "the program ended with code 7"}


@pytest.mark.parametrize(
    ("first", "second"), [("run p.toml", "--max-evals 15"), ("sweep p.toml -n 12", "-n 15")]
)
def test_points_count_after_a_bound_is_widened(command, first, second):
    command(first)
    edit("p.toml", "[0, 1]", "[0, 2]")
    assert "evaluations  15\n" in command(f"{first} {second}")
    assert paid() == 15


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("cp1252", "é µ"), ("shift_jis", "日本マ表"), ("utf-16", "é本"), ("utf-8-sig", "é本")],
)
def test_only_the_placeholders_of_a_template_change(command, encoding, text):
    edit("p.toml", '"in.txt"', '["in.txt", "deck"]\ninput = ["in.txt", "sub/deck"]')
    edit("p.toml", "[program]", "[start]\nx = 0.25\n[program]")
    Path("deck").write_bytes(f"{text}\r\n{text}{{x:8.3f}}|\r\x1a".encode(encoding))
    command("run p.toml --dry-run")
    written = Path("p-runs/dry-run/00001/sub/deck").read_bytes()
    assert written == f"{text}\r\n{text}   0.250|\r\x1a".encode(encoding)


def test_other_braces_stay():
    text = "{x: 1} {x: f} {y:.2f} {print $1} "
    assert fill(text + "{{x:+.1e}} {n:03d}", {"x": 15.0, "n": 7}) == text + "+1.5e+01 007"


@pytest.mark.parametrize("stray", [r"\000", r"\377\000\201", r"\000" * 300])
def test_stray_bytes_in_the_output_cost_nothing(command, stray):
    edit("solver.sh", 'echo "f = $x"', f"printf '{stray}f = 2.5{stray[:4] * (stray[1] == '0')}\\n'")
    assert "f = 2.5," in command("run p.toml --dry-run")


@pytest.mark.parametrize(
    ("entry", "text", "value"),
    [
        ({"key": "a.b.-1.c"}, '{"a.b": [0, {"c": 3}]}', 3),
        ({"column": "y"}, "title\nx, y\n1, 2\n3, 4D1\n\n", 40),
        ({"column": "y z", "row": 1}, 'x;"y z"\n1;2\n3;4', 2),
        ({"column": "y"}, "# x   y\n 1   2\n# end", 2),
    ],
)
def test_json_and_tables(entry, text, value):
    assert read_output(parse_output(entry), text) == value


@pytest.mark.parametrize("text", ["x,y\n1,2\n3", "x,y\n1,2,5", "y,y\n1,2", "x,y\n1,2\n3,n/a"])
def test_a_doubtful_table_gives_no_value(text):
    with pytest.raises(ValueError, match=r"cells|two columns|not a number"):
        read_output(parse_output({"column": "y"}), text)


def test_copies_and_commands_in_a_row(command):
    Path("tools").mkdir()
    Path("tools/source").write_text(f"#!/bin/sh\n{SOLVER}")
    commands = [["install", "tools/source", "built"], ["./built"]]
    edit("p.toml", '["sh", "{dir}/solver.sh"]', f'{json.dumps(commands)}\ncopy = ["tools"]')
    assert "evaluations  2\n" in command("sweep p.toml -n 2")
    edit("tools/source", "echo", "echo ")
    assert "the copied tools" in command("sweep p.toml -n 2", 2)


@BOTH
def test_steps_and_sums(command, line):
    variables = "x = { lower = 0.1, upper = 1, step = 0.1 }\ny = [0, 1]\nz = [0, 1]\n[[sums]]\n"
    edit("p.toml", "x = [0, 1]", variables + 'of = ["x", "y", "z"]\ntotal = 1')
    edit("p.toml", '.sh"', '.sh", "{y}", "{z}"')
    command(f"{line} --csv out.csv")
    for row in rows():
        assert row["x"] == row["f"] == f"{float(row['x']):.1f}"
        assert sum(float(row[name]) for name in "xyz") == pytest.approx(1)
    edit("p.toml", "step = 0.1", "step = 0.05")
    command(line)
    assert paid() == 12


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g >= 0.5", "g >= __import__('os')", "a limit must be"),
        ("g >= 0.5", "0 <= g <= 1", "a limit must be"),
        ("g >= 0.5", "h >= 0.5", "the outputs are f, g"),
        ('minimize = "f"', "", "1 to 6 objectives"),
        ('.sh"', '.sh", "{x:4.3f}"', "does not fit the 4 columns"),
        ('.sh"', '.sh", "{x:d}"', "does not suit"),
        ("[program]", "[start]\nx = 2\n[program]", "[start]"),
        ("[program]", '[program]\ncopy = "."', "own folders"),
        ("out.json", "../out.json", "within"),
    ],
)
def test_a_bad_file_is_refused_before_any_run(command, old, new, message):
    edit("p.toml", old, new)
    assert message in command("run p.toml", 2)
    assert not Path("p-runs").exists()


@BOTH
@pytest.mark.parametrize("target", ["missing/out.csv", ".", "in.txt", "p.toml"])
def test_a_bad_csv_is_refused_before_any_run(command, line, target):
    command(f"{line} --csv {target}", 2)
    assert paid() == 0


@pytest.mark.slow
def test_in_a_pipe_each_evaluation_has_a_line_and_a_timeout_its_reason():
    edit("p.toml", "[program]", "[program]\ntimeout = 0.5")
    edit("solver.sh", 'echo "f', '[ $x = 0.5 ] && sleep 30\necho "f')
    line = "sweep p.toml -n 3 --design grid --csv /dev/stdout"
    done = subprocess.run(
        [sys.executable, "-m", "fastsurr", *line.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    table = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["error"] for row in table] == ["", "timed out after 0.5 s", ""]
    assert done.stderr.count("  ->  ") == 3
    assert "timed out after 0.5 s" in Path("p-runs/00002/log.txt").read_text()


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode(mode):
    os.chmod("in.txt", mode)
    with replacing("in.txt") as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == mode
        file.write(b"new")
    assert stat.S_IMODE(os.stat("in.txt").st_mode) == mode
    assert Path("in.txt").read_text() == "new"


def solve(command, example):
    shutil.copytree(ROOT / "examples" / example, example, ignore=shutil.ignore_patterns("*-runs"))
    out = command(f"run {example}/problem.toml")
    lines = [line[13:] for line in out.splitlines() if line.startswith(("best point", "outputs"))]
    pairs = (entry.split(" = ") for entry in ", ".join(lines).split(", "))
    return {name: float(value) for name, value in pairs}


@pytest.mark.slow
def test_the_beam_example_agrees_with_beam_theory(command, program):
    program("ccx")
    best = solve(command, "beam")
    height = (4 * 1000 * 1000**3 / (210_000 * 20 * 5)) ** (1 / 3)
    assert (best["width"], best["height"]) == pytest.approx((20, height), rel=0.01)


@pytest.mark.slow
def test_the_filter_example_agrees_with_its_transfer_function(command, program):
    program("ngspice")
    best = solve(command, "filter")
    r1, r2, c1, c2 = best["r1"], best["r2"], best["c1"] * 1e-9, best["c2"] * 1e-9
    s = 2j * 3.14159265 * 10_000
    gain = 1 / abs(1 + s * c2 * (r1 + r2) + s * s * r1 * r2 * c1 * c2)
    assert 10 ** (best["leak"] / 20) == pytest.approx(gain, rel=0.01)
    assert best["corner"] >= 1000
    assert best["leak"] < -40  # which a Butterworth filter reaches


@BOTH
def test_a_report_of_a_problem_file_evaluates_nothing(command, line):
    edit("p.toml", "[0, 1]", "{ lower = 0.0625, upper = 1, step = 0.0625 }")
    edit("solver.sh", 'echo "f', '[ $x = 0.5 ] && exit 7\necho "f')
    assert "no results" in command("report p.toml", 2)
    command(f"{line} --csv out.csv")
    command("report p.toml -o page.html")
    page = Path("page.html").read_text("utf-8")
    assert all(row["x"] in page for row in rows())
    assert paid() == len(rows())


def test_a_report_of_a_table(command):
    Path("t.csv").write_text("speed,drag\n" + "".join(f"{k / 4},{k * k}\n" for k in range(9)))
    assert "--target" in command("report t.csv", 2)
    assert "overwritten" in command("report t.csv --target drag -o t.csv", 2)
    command("report t.csv --target drag -o page.html")
    assert "speed" in Path("page.html").read_text("utf-8")


@BOTH
def test_a_report_keeps_to_the_limits_and_has_every_output(command, line):
    command(line)
    command("report p.toml -o page.html")
    best = Path("page.html").read_text("utf-8").split("Lowest f")[1].split("</table>")[0]
    numbers = list(map(float, re.findall(r"<td>([\d.]+)</td>", best)))
    assert "<th>g</th>" in best
    assert min(numbers[2::5]) >= 0.5


def test_the_short_form_outlasts_many_crashes(command):
    Path("p.toml").write_text(
        PROBLEM.partition("[outputs]")[0] + "[output]\nobjective = 'f = (\\S+)'\n"
    )
    edit("solver.sh", 'echo "f', '[ $(ls -d ../0* | wc -l) -lt 11 ] && exit 7\necho "f')
    assert "12 (10 failed)" in command("run p.toml --max-evals 12")


def test_the_files_of_version_1_resume(command):
    shutil.copytree(ROOT / "tests/data/formats/program-1", "p-runs")
    command("run p.toml --max-evals 4 --csv out.csv")
    assert paid() == 0
    assert [row["g"] for row in rows()] == [row["x"] for row in rows()]
