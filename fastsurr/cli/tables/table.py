"""A table of text cells: its columns by name, and its cells as numbers."""

import collections
import contextlib
import functools
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.cli.text import to_number

_FAILURE_WORDS = {"nan", "inf", "-inf", "failed", "#n/a", "n/a", "na"}
_MISSING = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan"}  # "Na" is sodium
_PLAIN = re.compile(r"[-+.eE0-9]*")
_FEW_LABELS = 6
_TRUTH = {"true": 1.0, "false": 0.0}
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234

Row: TypeAlias = tuple[int, list[str]]  # the number of its line, and its cells


def name_key(name: str) -> str:
    """The same for names that differ only in letter case, spaces and underscores."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]+", "", folded)


def is_number(cell: str) -> bool:
    """With a decimal point or a decimal comma."""
    return to_number(cell.replace(",", ".")) is not None


@dataclass
class Table:
    """Every row has a cell for each name. A name or a cell may be empty."""

    path: Path
    header_line: int
    names: list[str]
    rows: list[Row]
    separator: str
    _plain: dict[int, Floats | None] = field(default_factory=dict, repr=False)

    @property
    def named(self) -> list[int]:
        """The columns that have a name."""
        return [column for column, name in enumerate(self.names) if name]

    def names_of(self, columns: Sequence[int]) -> list[str]:
        return [self.names[column] for column in columns]

    def find(self, name: str) -> int:
        """The column of this name. Letter case and spaces count only to tell two columns apart."""
        key = name_key(name)
        similar = [column for column in self.named if name_key(self.names[column]) == key]
        exact = [column for column in similar if self.names[column] == name.strip()]
        found = exact or similar
        where = f"{self.path}, line {self.header_line}"
        if len(found) > 1:
            raise ValueError(
                f"{where}: columns {found[0] + 1} and {found[1] + 1} are both named {name!r}"
            )
        if not found:
            raise ValueError(
                f"{where}: no column is named {name!r}; there are {self.names_of(self.named)}"
            )
        return found[0]

    def refuse_unnamed(self) -> None:
        """Before all columns are used: each that has data needs a name of its own."""
        for column, name in enumerate(self.names):
            if name:
                self.find(name)  # refuses a name that two columns have
                continue
            cells = [row[column] for _, row in self.rows]
            is_pandas_index = column == 0 and all(cell.isdigit() for cell in cells)
            if any(cells) and not is_pandas_index:
                raise ValueError(
                    f"{self.path}, line {self.header_line}, column {column + 1}: "
                    "it has data, but no name"
                )

    def numbers(self, columns: Sequence[int], failures: bool = False) -> Floats:
        """The values (rows, columns). With `failures`, words such as NaN are failed experiments."""
        values = np.empty((len(self.rows), len(columns)))
        for place, column in enumerate(columns):
            values[:, place] = self._column_numbers(column, failures)
        return values

    def _column_numbers(self, column: int, failures: bool) -> Floats:
        decimal_commas = self._has_decimal_commas
        if not decimal_commas and (plain := self._plain_numbers(column)) is not None:
            return plain
        values = np.empty(len(self.rows))
        for i, (line, cells) in enumerate(self.rows):
            try:
                values[i] = _cell_value(cells[column], decimal_commas, failures)
            except ValueError as error:
                raise self._error(line, column, str(error)) from None
        return values

    def _plain_numbers(self, column: int) -> Floats | None:
        """The quick way, for a column of finite numbers as Python writes them; otherwise None."""
        if column not in self._plain:
            cells = [row[column] for _, row in self.rows]
            self._plain[column] = None
            if _PLAIN.fullmatch("".join(cells)):
                with contextlib.suppress(ValueError):
                    values = np.array(cells, float)
                    self._plain[column] = values if np.isfinite(values).all() else None
        return self._plain[column]

    def is_text(self, column: int) -> bool:
        """Whether it is mostly words, or a few labels such as 6061 and 316L that each recur.

        Other words among numbers are mistakes.
        """
        if self._plain_numbers(column) is not None:
            return False
        cells = [cells[column] for _, cells in self.rows if not _is_missing(cells[column])]
        counts = collections.Counter(cells)
        are_labels = len(counts) <= _FEW_LABELS and min(counts.values(), default=0) > 1
        numbers = sum(map(is_number, cells))
        return 2 * numbers < len(cells) or (are_labels and numbers < len(cells))

    def has_categories(self, column: int) -> bool:
        """Whether it is text in every row, and each of its words comes twice on average."""
        if not self.is_text(column):
            return False
        cells = [cells[column] for _, cells in self.rows]
        return all(cells) and 2 * len(set(cells)) <= len(cells)

    def values(self, column: int, as_text: bool) -> Floats | list[str]:
        if not as_text:
            return self.numbers([column])[:, 0]
        for line, cells in self.rows:
            if _is_missing(cells[column]):
                raise self._error(line, column, "the value is missing")
        return [cells[column] for _, cells in self.rows]

    @functools.cached_property
    def _has_decimal_commas(self) -> bool:
        """Judged on the whole table. If all commas may mark thousands, semicolons settle it."""
        ambiguity = None
        for line, cells in self.rows:
            for column, cell in enumerate(cells if "," in "".join(cells) else ()):
                if "," not in cell or not is_number(cell):
                    continue
                if self.separator == ";" or not _DECIMAL_OR_THOUSANDS.fullmatch(cell):
                    return True
                if ambiguity is None:
                    problem = f"the comma in {cell!r} may mark decimals or thousands"
                    ambiguity = self._error(line, column, problem)
        if ambiguity is not None:
            raise ambiguity
        return False

    def _error(self, line: int, column: int, problem: str) -> ValueError:
        return ValueError(
            f"{self.path}, line {line}, column {column + 1} ({self.names[column]}): {problem}"
        )


def _is_missing(cell: str) -> bool:
    return cell in _MISSING


def _cell_value(cell: str, decimal_commas: bool, failures: bool) -> float:
    if decimal_commas and "." in cell:
        raise ValueError(f"{cell!r} has a point, but other numbers have a decimal comma")
    value = to_number(cell.replace(",", ".") if decimal_commas else cell)
    if value is not None and math.isfinite(value):
        return value
    if cell.lower() in _TRUTH:
        return _TRUTH[cell.lower()]
    if failures and cell.lower() in _FAILURE_WORDS:
        return math.nan
    raise ValueError(f"{cell!r:.60} is not a finite number" if cell else "the value is missing")
