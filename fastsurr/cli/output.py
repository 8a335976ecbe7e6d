"""Results go to the standard output, and remarks to the standard error."""

import sys
from collections.abc import Iterable, Sequence

from fastsurr._util.tables import format_csv


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # `print` writes the system's own line ends, and would double those of CSV on Windows.
    print(format_csv(header, rows).replace("\r\n", "\n"), end="")


def warn(message: str) -> None:
    print(f"fastsurr: {message}", file=sys.stderr)
