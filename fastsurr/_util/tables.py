"""Tables for people and for spreadsheets."""

import csv
import io
import numbers
from collections.abc import Iterable, Sequence
from typing import Any


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> str:
    """Aligned plain text; columns that begin with a number are set to the right."""
    body = list(rows)
    is_number = [isinstance(cell, numbers.Real) for cell in (body[0] if body else header)]
    cells = [
        list(header),
        *(
            [f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in body
        ),
    ]
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = (
        [c.rjust(w) if right else c.ljust(w) for c, w, right in zip(row, widths, is_number)]
        for row in cells
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)


def format_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can be taken for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    if cell is None or isinstance(cell, numbers.Real):
        return cell
    text = str(cell)
    is_risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(
        tuple("=+-@＝＋－＠")
    )
    return f"'{text}" if is_risky else text
