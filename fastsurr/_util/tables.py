"""Tables for people and for spreadsheets."""

import csv
import io
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A spreadsheet may run a cell that begins with one of these, the full-width signs included.
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")
_CONTROL_CHARACTERS = ("\t", "\r", "\n")


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> str:
    """Aligned plain text; columns that begin with a number are set to the right."""
    body = list(rows)
    first_row = body[0] if body else header
    aligners = [str.rjust if isinstance(cell, numbers.Real) else str.ljust for cell in first_row]

    texts = [list(header)]
    for row in body:
        texts.append([_text(cell, digits) for cell in row])
    widths = [max(map(len, column)) for column in zip(*texts)]

    lines = []
    for row in texts:
        padded = [align(text, width) for align, text, width in zip(aligners, row, widths)]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _text(cell: object, digits: int) -> str:
    return f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell)


def format_csv(header: Sequence[str] | None, rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can be taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows if header is None else (header, *rows):
        writer.writerow([_escaped(cell) for cell in row])
    return text.getvalue()


def _escaped(cell: object) -> object:
    """The cell, behind an apostrophe if a spreadsheet could take it for a formula."""
    if cell is None or isinstance(cell, numbers.Real):
        return cell
    text = str(cell)
    is_risky = text.startswith(_CONTROL_CHARACTERS) or text.lstrip().startswith(_FORMULA_SIGNS)
    return f"'{text}" if is_risky else text


def format_values(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {format_value(value)}" for name, value in values.items())


def format_value(value: object) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)
