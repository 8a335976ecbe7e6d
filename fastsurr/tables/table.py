"""A table of text cells: its columns by name, and its cells as numbers."""

import collections
import contextlib
import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.tables.caller import Caller
from fastsurr.tables.cells import (
    MISSING,
    MISSING_NUMBER,
    Numeral,
    cell_value,
    is_number,
    name_key,
    number_with,
    position_of,
    unescaped,
)
from fastsurr.tables.sentinels import sentinels

_PLAIN = re.compile(r"[-+.eE0-9]*")
_FEW_LABELS = 6
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234
_BELOW_A_THOUSAND = re.compile(r"[-+−]?\d{2,3}")
_LINES_LISTED = 10

Row: TypeAlias = tuple[int, list[str]]  # the number of its line, and its cells


def list_lines(lines: Sequence[int], unit: str = "line") -> str:
    listed = ", ".join(map(str, lines[:_LINES_LISTED]))
    more = f" and {len(lines) - _LINES_LISTED:,} more" if len(lines) > _LINES_LISTED else ""
    return f"{unit} {listed}" if len(lines) == 1 else f"{unit}s {listed}{more}"


@dataclass
class Table:
    """Every row has a cell for each name. A name or a cell may be empty.

    `decimal` is the decimal mark, if the user gave it. A table that comes from Python has no
    `header_line`, and its `options` are the objects behind the texts of its categories.
    """

    path: str
    header_line: int | None
    names: list[str]
    rows: list[Row]
    separator: str
    caller: Caller
    decimal: str | None = None
    options: dict[int, dict[str, Any]] = field(default_factory=dict)
    _plain: dict[int, Floats | None] = field(default_factory=dict, repr=False)

    @property
    def named(self) -> list[int]:
        """The columns that have a name."""
        return [column for column, name in enumerate(self.names) if name]

    @property
    def unit(self) -> str:
        """What the number of a row counts."""
        return "row" if self.header_line is None else "line"

    @property
    def _header(self) -> str:
        return self.path if self.header_line is None else f"{self.path}, line {self.header_line}"

    def names_of(self, columns: Sequence[int]) -> list[str]:
        return [self.names[column] for column in columns]

    def cells(self, column: int) -> list[str]:
        return [row[column] for _, row in self.rows]

    def find(self, name: str) -> int:
        """The column of this name, or else at this position, counted from 1.

        Letter case and spaces count only to tell two columns apart.
        """
        key = name_key(name)
        similar = [column for column in self.named if name_key(self.names[column]) == key]
        exact = [column for column in similar if self.names[column] == name.strip()]
        at_position = [column for column in self.named if column == position_of(name)]
        found = exact or similar or at_position
        if len(found) > 1:
            raise ValueError(
                f"{self._header}: columns {found[0] + 1} and {found[1] + 1} are both named {name!r}"
            )
        if not found:
            names = self.names_of(self.named)
            raise ValueError(f"{self._header}: no column is named {name!r}; there are {names}")
        return found[0]

    def refuse_unnamed(self) -> None:
        """Before all columns are used: each that has data needs a name of its own."""
        for column, name in enumerate(self.names):
            if name:
                self.find(name)  # refuses a name that two columns have
                continue
            cells = self.cells(column)
            if not any(cells):
                continue
            is_pandas_index = column == 0 and all(cell.isdigit() for cell in cells)
            if not is_pandas_index and not self.is_text(column):
                raise ValueError(f"{self._header}, column {column + 1}: it has data, but no name")
            self.caller.say(f"left out column {column + 1}: it has no name")

    # Missing values

    def missing(self, column: int, as_text: bool) -> np.ndarray:
        """For each row, whether its cell is empty, or a word such as n/a."""
        if self.plain_numbers(column) is not None:
            return np.zeros(len(self.rows), bool)
        words = MISSING if as_text else MISSING_NUMBER
        return np.array([cell in words for cell in self.cells(column)], bool)

    def leave_out(self, unwanted: np.ndarray, reason: str) -> None:
        """Remove some rows, and say so."""
        lines = [line for line, _ in itertools.compress(self.rows, unwanted)]
        if not lines:
            return
        if len(lines) == len(self.rows):
            raise ValueError(f"{self.path} has only rows {reason}")
        count = "1 row" if len(lines) == 1 else f"{len(lines):,} rows"
        self.caller.say(f"left out {count} {reason}: {list_lines(lines, self.unit)}")
        self.rows = list(itertools.compress(self.rows, ~unwanted))
        self._plain = {k: plain[~unwanted] for k, plain in self._plain.items() if plain is not None}

    def leave_out_incomplete(self, columns: Sequence[int], as_text: Sequence[bool]) -> None:
        for column, is_text in zip(columns, as_text):
            reason = f"with no value for {self.names[column]}"
            self.leave_out(self.missing(column, is_text), reason)

    # Text

    def is_text(self, column: int) -> bool:
        """Whether it is mostly words, or a few labels such as 6061 and 316L that each recur.

        Other words among numbers are mistakes.
        """
        if column in self.options:
            return True
        if self.plain_numbers(column) is not None:
            return False
        counts = collections.Counter(self.cells(column))
        present = {cell: count for cell, count in counts.items() if cell not in MISSING_NUMBER}
        if not present:
            return len(counts.keys() - MISSING) > 1  # such as "-" and "none"
        are_labels = len(present) <= _FEW_LABELS and min(present.values()) > 1
        if are_labels and counts["None"] > 1:  # an option, as in Choice([None, 5, 10])
            return True
        if _PLAIN.fullmatch("".join(present)) and _as_floats(list(present)) is not None:
            return False
        total = sum(present.values())
        numbers = sum(count for cell, count in present.items() if is_number(cell))
        return 2 * numbers < total or (are_labels and numbers < total)

    def values(self, column: int, as_text: bool) -> Floats | list[Any]:
        if not as_text:
            return self._column_numbers(column)
        for line, cells in self.rows:
            if cells[column] in MISSING:
                raise self.error(line, column, "the value is missing")
        if column in self.options:
            return [self.options[column][cell] for cell in self.cells(column)]
        return [unescaped(cell) for cell in self.cells(column)]

    def array(self, column: int) -> np.ndarray:
        """Floats with NaN for the gaps, or texts with None."""
        cells = self.cells(column)
        if self.is_text(column):
            return np.array(
                [None if each in MISSING else unescaped(each) for each in cells], object
            )
        return self._column_numbers(column, gaps=True)

    # Numbers

    def numbers(self, columns: Sequence[int], gaps: bool = False) -> Floats:
        """The values (rows, columns). With `gaps`, those that are missing are NaN."""
        values = np.empty((len(self.rows), len(columns)))
        for place, column in enumerate(columns):
            values[:, place] = self._column_numbers(column, gaps)
        return values

    def plain_numbers(self, column: int) -> Floats | None:
        """The quick way, for a column of finite numbers as Python writes them; otherwise None."""
        if column not in self._plain:
            cells = self.cells(column)
            self._plain[column] = _as_floats(cells) if _PLAIN.fullmatch("".join(cells)) else None
        return self._plain[column]

    def _column_numbers(self, column: int, gaps: bool = False) -> Floats:
        values = self._parsed(column, gaps)
        for code in sentinels(values):
            lines = [line for line, _ in itertools.compress(self.rows, values == code)]
            self.caller.say(
                f"warning: {self.names[column]} is {code:.12g} in {list_lines(lines, self.unit)}, "
                "far from its other values. If that is a code for a missing value, empty the cell"
            )
        return values

    def _parsed(self, column: int, gaps: bool) -> Floats:
        own_mark = evident_mark(row[column] for _, row in self.rows)
        decimal = self.decimal or own_mark or self._shared_mark or self._usual_mark
        self._check_thousands(column, decimal)
        if decimal == "." and (plain := self.plain_numbers(column)) is not None:
            return plain
        values = np.empty(len(self.rows))
        for i, (line, cells) in enumerate(self.rows):
            cell = cells[column]
            try:
                values[i] = np.nan if gaps and cell in MISSING_NUMBER else cell_value(cell, decimal)
            except ValueError as error:
                raise self.error(line, column, str(error)) from None
        return values

    @functools.cached_property
    def _shared_mark(self) -> str | None:
        return evident_mark(cell for _, cells in self.rows for cell in cells)

    @functools.cached_property
    def _usual_mark(self) -> str:
        has_commas = self.separator == ";" and any("," in "".join(row) for _, row in self.rows)
        return "," if has_commas else "."

    def _check_thousands(self, column: int, decimal: str) -> None:
        """Refuse a column whose numbers such as 1.500 may be either 1.5 or 1500."""
        if self.decimal is not None:
            return
        for mark in ".,":
            marked = (row for row in self.rows if _has_mark(row[1][column], mark))
            first = next(marked, None)
            if first is None or not _DECIMAL_OR_THOUSANDS.fullmatch(first[1][column]):
                continue
            cells = self.cells(column)
            own = [cell for cell in cells if _has_mark(cell, mark)]
            if not all(map(_DECIMAL_OR_THOUSANDS.fullmatch, own)):
                continue
            if not self._is_settled(mark, decimal, cells, own):
                line, row = first
                name = "point" if mark == "." else "comma"
                raise self.error(
                    line,
                    column,
                    f"the {name} in {row[column]!r} may mark decimals or thousands; "
                    f"give the decimal mark, point or comma, with {self.caller.option('decimal')}",
                )

    def _is_settled(self, mark: str, decimal: str, cells: list[str], marked: list[str]) -> bool:
        """Whether the rest of the column or table shows what `mark` means in the `marked` cells."""
        if mark != decimal:
            return False  # thousands, or a number from a source with the other decimal mark
        has_small_integers = any(map(_BELOW_A_THOUSAND.fullmatch, cells))
        if has_small_integers and any(cell.endswith("0") for cell in marked):
            return False  # whoever writes 950 without decimals does not pad 1.5 to 1.500
        if self._shared_mark is not None:
            return True
        is_usual = (mark == ",") == (self.separator == ";")
        return is_usual and not (has_small_integers and self.separator == "\t")

    def error(self, line: int, column: int, problem: str) -> ValueError:
        place = f"{self.unit} {line}, column {column + 1} ({self.names[column]})"
        return ValueError(f"{self.path}, {place}: {problem}")


def _has_mark(cell: str, mark: str) -> bool:
    """Whether someone wrote `mark` in the cell, where it may be for decimals or thousands."""
    return mark in cell and cell not in MISSING_NUMBER and not isinstance(cell, Numeral)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, Numeral):
            continue
        if ("." in cell or "," in cell) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell):
            marks = [mark for mark in ".," if number_with(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def _as_floats(cells: list[str]) -> Floats | None:
    with contextlib.suppress(ValueError):
        values = np.array(cells, float)
        if np.isfinite(values).all():
            return values
    return None
