"""The table reader behind `fit`, `predict` and `suggest`. It refuses what it would have to guess."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fastsurr._typing import Floats
from fastsurr.cli.text import read_text, to_number

MOST_BYTES = 50_000_000
_SEPARATORS = "\t;,| "
_LOOKED_AT = 200  # rows in which the header is sought
_FAILED = {"nan", "inf", "-inf", "failed", "#n/a", "n/a", "na"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is either a decimal or a thousand

Row = tuple[int, list[str]]  # the number of its line, and its cells


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass
class Table:
    path: Path
    header_line: int
    names: list[str]
    rows: list[Row]
    separator: str

    @property
    def named(self) -> list[int]:
        return [column for column, name in enumerate(self.names) if name]

    def find(self, name: str) -> int:
        """The column of this name, whatever its letter case and spaces, unless only those tell two columns apart."""
        found = [column for column in self.named if _key(self.names[column]) == _key(name)]
        found = [column for column in found if self.names[column] == name.strip()] or found
        where = f"{self.path}, line {self.header_line}"
        if len(found) > 1:
            raise ValueError(
                f"{where}: columns {found[0] + 1} and {found[1] + 1} are both named {name!r}"
            )
        if not found:
            raise ValueError(
                f"{where}: no column is named {name!r}; there are {[self.names[c] for c in self.named]}"
            )
        return found[0]

    def refuse_unnamed(self) -> None:
        """Before all columns are used: each needs a name of its own. The row numbers that pandas writes are let be."""
        for column, name in enumerate(self.names):
            if name:
                self.find(name)
                continue
            cells = [cells[column] for _, cells in self.rows]
            if any(cells) and not (column == 0 and all(map(str.isdigit, cells))):
                raise ValueError(
                    f"{self.path}, line {self.header_line}, column {column + 1}: it has data, but no name"
                )

    def numbers(self, columns: Sequence[int], failures: bool = False) -> Floats:
        """The values (rows, columns). With `failures`, words such as NaN stand for a failed experiment."""
        has_commas, out = self._has_decimal_commas(), np.empty((len(self.rows), len(columns)))
        for i, (line, cells) in enumerate(self.rows):
            for j, column in enumerate(columns):
                cell = cells[column]
                value = to_number(cell.replace(",", ".") if has_commas else cell)
                if has_commas and "." in cell:
                    raise self._error(
                        line,
                        column,
                        f"{cell!r} has a point, but other numbers have a decimal comma",
                    )
                if (value is None or not math.isfinite(value)) and not (
                    failures and cell.lower() in _FAILED
                ):
                    raise self._error(
                        line,
                        column,
                        f"{cell!r:.60} is not a finite number" if cell else "the value is missing",
                    )
                out[i, j] = np.nan if value is None else value
        return out

    def _has_decimal_commas(self) -> bool:
        """Judged on the whole table. If every comma could as well mark thousands, only semicolons settle it."""
        doubtful = None
        for line, cells in self.rows:
            for column, cell in enumerate(cells):
                if "," in cell and to_number(cell.replace(",", ".")) is not None:
                    if not _GROUPED.fullmatch(cell) or self.separator == ";":
                        return True
                    doubtful = doubtful or self._error(
                        line, column, f"the comma in {cell!r} may mark decimals or thousands"
                    )
        if doubtful:
            raise doubtful
        return False

    def _error(self, line: int, column: int, problem: str) -> ValueError:
        return ValueError(
            f"{self.path}, line {line}, column {column + 1} ({self.names[column]}): {problem}"
        )


def _split(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    lines = (
        (line.strip().replace("\t", " ") for line in io.StringIO(text))
        if separator == " "
        else io.StringIO(text)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _count_numbers(cells: list[str]) -> int:
    return sum(to_number(cell.replace(",", ".")) is not None for cell in cells)


def _find_header(text: str, separator: str, wanted: set[str]) -> tuple[tuple[float, ...], int]:
    """How well a separator explains the text, and the place of the header among its rows.

    The header has the wanted names, or else is the last row without numbers before rows of its width that have some.
    """
    try:
        rows = [cells for _, cells in itertools.islice(_split(text, separator), _LOOKED_AT)]
    except csv.Error:
        rows = []
    best: tuple[tuple[float, ...], int] = (-1,), 0
    for place, cells in enumerate(rows[:-1]):
        following, matches = (
            rows[place + 1 : place + 21],
            len(wanted & {_key(cell.lstrip("#%")) for cell in cells}),
        )
        if matches or (not _count_numbers(cells) and any(map(str.isalpha, "".join(cells)))):
            fitting = [_count_numbers(row) for row in following if len(row) == len(cells)]
            is_next = _count_numbers(following[0]) > 0
            score = matches, len(cells) > 1, is_next, len(fitting) / len(following), sum(fitting)
            best = max(best, (score, place), key=lambda entry: entry[0])
    return best


def read_table(path: Path, wanted: Sequence[str] = ()) -> Table:
    """The table in a file. `wanted` are names that its header should have."""
    text = read_text(path, MOST_BYTES)
    keys = {_key(name) for name in wanted}
    (score, place), separator = max(
        ((_find_header(text, s, keys), s) for s in _SEPARATORS), key=lambda entry: entry[0][0]
    )
    if score[0] < 0:
        raise ValueError(
            f"{path}, line 1: expected a header row with the names of the columns, then rows of numbers"
        )
    try:
        (header_line, names), *rows = list(_split(text, separator))[place:]
    except csv.Error as error:
        raise ValueError(
            f"{path} cannot be read as a table, perhaps for an unclosed quote: {error}"
        ) from None
    names = [" ".join(name.split()) for name in names]
    if (
        names[0][:1] in ("#", "%") and _key(names[0]) not in keys
    ):  # as NumPy and MATLAB write a header
        first = names[0][1:].strip()
        names = [first, *names[1:]] if first else names[1:] if separator == " " else names
    rows = [
        (line, cells)
        for line, cells in rows
        if not (cells[0].startswith("# ") and len(cells) != len(names))
    ]
    for line, cells in rows:
        if len(cells) > len(names) or (separator == " " and len(cells) < len(names)):
            column = min(len(cells), len(names)) + 1
            raise ValueError(
                f"{path}, line {line}, column {column}: the row has {len(cells)} cells, the header {len(names)}"
            )
        cells += [""] * (len(names) - len(cells))
    if not rows:
        raise ValueError(f"{path}, line {header_line}: there are no rows after the header")
    return Table(path, header_line, names, rows, separator)
