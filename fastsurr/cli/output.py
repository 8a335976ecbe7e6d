"""Results go to the standard output, and remarks to the standard error."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence

from fastsurr._util.tables import format_csv
from fastsurr.tables.caller import Caller
from fastsurr.tables.reader import open_table
from fastsurr.tables.table import Table

_SAME_NAMES = ("bounds", "decimal", "inputs", "maximize", "sheet", "target")
_FLAGS = {name: f"--{name}" for name in _SAME_NAMES} | {
    "find_sums": "--no-sum",
    "integers": "--integer",
    "n": "-n",
    "steps": "--step",
    "subject_to": "--limit",
    "sums": "--sum",
}


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # `print` writes the system's own line ends, and would double those of CSV on Windows.
    print(format_csv(header, rows).replace("\r\n", "\n"), end="")


def warn(message: str) -> None:
    print(f"fastsurr: {message}", file=sys.stderr)


def read_aloud(path: str, wanted: Sequence[str], options: Namespace) -> Table:
    """A table that prints its remarks, and whose messages name flags."""
    caller = Caller(warn, _FLAGS)
    return open_table(path, wanted, caller, decimal=options.decimal, sheet=options.sheet)
