"""From a file to a `Table`."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from fastsurr._typing import FilePath
from fastsurr._util import checks
from fastsurr._util.text import ZIP_SIGNATURE, plain_text, read_bytes
from fastsurr.tables import margins
from fastsurr.tables.caller import Caller, python_caller
from fastsurr.tables.cells import is_number, name_key, unescaped
from fastsurr.tables.layout import (
    ALIGNED,
    COMMENT_MARKS,
    ROWS_SEARCHED,
    SPACES,
    Layout,
    find_layout,
    first_rows,
    split_rows,
)
from fastsurr.tables.quoted import without_line_quotes
from fastsurr.tables.table import Row, Table, list_lines
from fastsurr.tables.workbook import read_sheets

# A million rows of ten numbers in full. With a string for each cell it takes 1.5 GB of memory.
MOST_BYTES = 250_000_000
_MOST_CELLS = MOST_BYTES // 2  # as many as a file can spell out; short rows are filled with more
_CELLS = ""  # the separator of a sheet, which needs none
_DECIMAL_MARKS = {None: None, "point": ".", "comma": ",", ".": ".", ",": ","}


def read_table(
    path: FilePath,
    *,
    sheet: str | None = None,
    decimal: Literal["point", "comma", ".", ","] | None = None,
) -> dict[str, np.ndarray]:
    """Read a spreadsheet, or a text file of columns.

    The encoding, the separator and the header are found from the file. Titles, a row of units and
    rows of totals are left out, each with a warning. An ambiguous number raises a `ValueError`.

    Parameters
    ----------
    path
        An .xlsx file, or text with commas, semicolons, tabs, bars or spaces between its cells.
    sheet
        The name of the sheet, if several sheets of an .xlsx file hold numbers.
    decimal
        The decimal mark, if the file leaves open whether 1.500 means 1.5 or 1500.

    Returns
    -------
    dict of ndarray
        The columns by name. A column holds floats, with NaN for a gap, or text, with None for a
        gap. `fit`, `suggest` and `pandas.DataFrame` take such a dict.

    Examples
    --------
    >>> with open("lab.csv", "w") as file:
    ...     print("heat;metal;yield", "20,5;tin;61", "40;zinc;n/a", sep="\\n", file=file)
    >>> table = fs.read_table("lab.csv")
    >>> table["heat"], table["yield"]
    (array([20.5, 40. ]), array([61., nan]))
    """
    with python_caller() as caller:
        table = open_table(path, (), caller, decimal=decimal, sheet=sheet)
        table.refuse_unnamed()
        return {table.names[column]: table.array(column) for column in table.named}


def open_table(
    path: FilePath,
    wanted: Sequence[str],
    caller: Caller,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """The table in a file. `wanted` are columns that it should have, by name or position."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {path!r:.60}")
    if not isinstance(sheet, str | None):
        raise TypeError(f"sheet must be the name of a sheet, not {sheet!r}")
    checks.one_of("decimal", decimal, list(_DECIMAL_MARKS))
    path = Path(path)
    content = read_bytes(path, MOST_BYTES)
    if content.startswith(ZIP_SIGNATURE):
        rows = _choose_sheet(path, read_sheets(path, content), wanted, sheet, caller)
        layout = _layout(path, {_CELLS: rows[:ROWS_SEARCHED]}, wanted)
    elif sheet is not None:
        raise ValueError(f"{caller.option('sheet')} is for .xlsx files, and {path} is not one")
    else:
        text = plain_text(path, content)
        del content  # it may be large
        if (unquoted := without_line_quotes(text, wanted)) is not None:
            caller.say("left out the quotes around whole lines")
            text = unquoted
        layout = _layout(path, first_rows(text), wanted)
        try:
            rows = list(split_rows(text, layout.separator, strict_from=layout.line))
        except csv.Error as error:
            raise ValueError(f"{path}, {error}") from None

    if above := [line for line, _ in rows[:ROWS_SEARCHED] if line < layout.line]:
        caller.say(f"left out what is above the table: {list_lines(above)}")
    del rows[: len(above)]
    if layout.has_header:
        names = _column_names(rows.pop(0)[1], layout.separator, wanted)
    else:
        names = _positions(path, rows[0])
        caller.say("there is no header, so the columns go by position")
    rows = _data_rows(path, rows, len(names), layout.separator, caller)
    if not rows:
        raise ValueError(f"{path}, line {layout.line}: there are no rows after the header")
    table = Table(
        str(path), layout.line, names, rows, layout.separator, caller, _DECIMAL_MARKS[decimal]
    )
    margins.leave_out_units(table)
    margins.leave_out_summaries(table)
    return table


def _layout(path: Path, samples: dict[str, list[Row]], wanted: Sequence[str]) -> Layout:
    layout = find_layout(samples, wanted)
    if layout is None:
        raise ValueError(
            f"{path}, line 1: expected a header row with the names of the columns, then rows of "
            "numbers. Without a header, give the target by its position, such as 3"
        )
    return layout


def _choose_sheet(
    path: Path,
    sheets: dict[str, list[Row]],
    wanted: Sequence[str],
    title: str | None,
    caller: Caller,
) -> list[Row]:
    """The sheet of this title, or else the only one that has the wanted names."""
    keys = {name_key(name) for name in wanted if not is_number(name)}

    def has_names(rows: list[Row]) -> bool:
        return any(keys <= set(map(name_key, cells)) for _, cells in rows[:ROWS_SEARCHED])

    def has_numbers(rows: list[Row]) -> bool:
        return any(is_number(cell) for _, cells in rows[:ROWS_SEARCHED] for cell in cells)

    if title is not None:
        titles = [each for each in sheets if each.casefold() == title.casefold()]
    else:
        titles = [each for each, rows in sheets.items() if has_names(rows)] or list(sheets)
        if len(titles) > 1:  # a sheet of notes is no table
            titles = [each for each in titles if has_numbers(sheets[each])] or titles
    if not sheets:
        raise ValueError(f"{path} has no data in any sheet")
    if len(titles) != 1:
        option = caller.option("sheet")
        raise ValueError(f"{path} has data in the sheets {list(sheets)}; choose one with {option}")
    if len(sheets) > 1:
        caller.say(f"read the sheet {titles[0]!r}, and left out the others")
    return sheets[titles[0]]


def _positions(path: Path, first: Row) -> list[str]:
    """Names for the columns of a table without a header."""
    line, cells = first
    numbering = [str(k) for k in range(len(cells) + 1)]
    if cells in (numbering[:-1], numbering[1:], ["", *numbering[:-2]]):  # as pandas writes
        raise ValueError(
            f"{path}, line {line}: the row may be data, or number the columns; give them names"
        )
    return [f"column {k}" for k in numbering[1:]]


def _column_names(header: list[str], separator: str, wanted: Sequence[str]) -> list[str]:
    """With single spaces, and without the mark of a header that is written as a comment."""
    names = [" ".join(unescaped(cell).split()) for cell in header]
    first, *others = names
    is_wanted = name_key(first) in map(name_key, wanted)
    if is_wanted or not first.startswith(tuple(COMMENT_MARKS)):
        return names
    if unmarked := first[1:].strip():
        return [unmarked, *others]
    # The mark is a cell of its own: in "# x y" it heads no column, but in "#,x,y" it does.
    return others if separator in (SPACES, ALIGNED) else names


def _data_rows(
    path: Path, rows: list[Row], width: int, separator: str, caller: Caller
) -> list[Row]:
    """The rows that are not comments, filled to `width` with empty cells."""
    if width * len(rows) > _MOST_CELLS:
        raise ValueError(
            f"{path} has {len(rows):,} rows of {width:,} columns; "
            f"the limit is {_MOST_CELLS:,} cells"
        )
    kept = []
    comments = []
    is_spaced = separator in (SPACES, ALIGNED)
    for row in rows:
        line, cells = row
        is_marked = cells[0].startswith(("# ", "% ")) and len(cells) != width
        if is_marked or (is_spaced and cells[0] in ("#", "%")):
            comments.append(line)
            continue
        is_too_long = len(cells) > width
        # Between spaces, nothing shows which cell is the missing one.
        is_too_short = len(cells) < width and is_spaced
        if is_too_long or is_too_short:
            column = min(len(cells), width) + 1
            raise ValueError(
                f"{path}, line {line}, column {column}: "
                f"the row has {len(cells)} cells, the header {width}"
            )
        cells.extend([""] * (width - len(cells)))
        kept.append(row)
    if comments:
        caller.say(f"left out comments: {list_lines(comments)}")
    return kept
