"""Files that would make a parser hang or raise the wrong error. Sizes are in tests/oversized.py."""

import signal

import openpyxl
import pytest

from fastsurr._util.text import to_number
from fastsurr.programs import outputs
from fastsurr.programs.problem_file import read_problem
from fastsurr.tables import read_table
from tests.support import posix


@posix
def test_a_pattern_that_backtracks_for_ever_is_stopped(monkeypatch):
    monkeypatch.setattr(outputs, "_SEARCH_SECONDS", 0.05)
    handler = signal.getsignal(signal.SIGVTALRM)
    with pytest.raises(ValueError, match="a repeat within a repeat"):
        outputs.read_output(outputs.parse_output(r"(\d+)+x"), "1" * 100)
    assert signal.getsignal(signal.SIGVTALRM) == handler
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)


@pytest.mark.parametrize("pattern", ["a{99999999999}", "(" * 2000], ids=["count", "depth"])
def test_a_pattern_beyond_the_compiler_is_refused(pattern):
    with pytest.raises(ValueError, match="not a regular expression"):
        outputs.parse_output(pattern)


def test_a_long_run_of_digits_is_no_hang():
    assert to_number("1" * 1_000_000 + "x") is None


@pytest.mark.parametrize(
    ("bounds", "message"),
    [("[" * 2000, "nested too deeply"), (f"[0, {10**400}]", "upper bound")],
    ids=["depth", "beyond floats"],
)
def test_a_problem_file_beyond_python_is_refused(tmp_path, bounds, message):
    rest = "[program]\ncommand = ['sh', '{x}']\n[output]\nobjective = 'f'"
    (tmp_path / "p.toml").write_text(f"[variables]\nx = {bounds}\n{rest}")
    with pytest.raises(ValueError, match=rf"p\.toml: .*{message}"):
        read_problem(tmp_path / "p.toml")


def test_an_empty_workbook_is_refused(tmp_path):
    openpyxl.Workbook().save(tmp_path / "t.xlsx")
    with pytest.raises(ValueError, match="no data in any sheet"):
        read_table(tmp_path / "t.xlsx")
