"""From a file to a `Table`."""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path

from fastsurr._util.text import ZIP_SIGNATURE, plain_text, read_bytes
from fastsurr.tables import margins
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
from fastsurr.tables.table import Row, Table, list_lines
from fastsurr.tables.workbook import read_sheets

# A million rows of ten numbers in full. With a string for each cell it takes 1.5 GB of memory.
MOST_BYTES = 250_000_000
_MOST_CELLS = MOST_BYTES // 2  # as many as a file can spell out; short rows are filled with more
_CELLS = ""  # the separator of a sheet, which needs none


def read_table(
    path: Path,
    wanted: Sequence[str],
    *,
    say: Callable[[str], None],
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """The table in a file. `wanted` are columns that it should have, by name or position.

    `say` is told of all that is left out.
    """
    content = read_bytes(path, MOST_BYTES)
    if content.startswith(ZIP_SIGNATURE):
        rows = _choose_sheet(path, read_sheets(path, content), wanted, sheet, say)
        layout = _layout(path, {_CELLS: rows[:ROWS_SEARCHED]}, wanted)
    elif sheet is not None:
        raise ValueError(f"--sheet is for .xlsx files, and {path} is none")
    else:
        text = plain_text(path, content)
        del content  # it may be large
        layout = _layout(path, first_rows(text), wanted)
        try:
            rows = list(split_rows(text, layout.separator, strict_from=layout.line))
        except csv.Error as error:
            raise ValueError(f"{path}, {error}") from None

    if above := [line for line, _ in rows[:ROWS_SEARCHED] if line < layout.line]:
        say(f"left out what is above the table: {list_lines(above)}")
    del rows[: len(above)]
    if layout.has_header:
        names = _column_names(rows.pop(0)[1], layout.separator, wanted)
    else:
        names = _positions(path, rows[0])
        say("there is no header, so the columns go by position")
    rows = _data_rows(path, rows, len(names), layout.separator, say)
    if not rows:
        raise ValueError(f"{path}, line {layout.line}: there are no rows after the header")
    table = Table(path, layout.line, names, rows, layout.separator, say, decimal)
    margins.leave_out_units(table)
    margins.leave_out_summaries(table)
    return table


def _layout(path: Path, samples: dict[str, list[Row]], wanted: Sequence[str]) -> Layout:
    layout = find_layout(samples, wanted)
    if layout is None:
        raise ValueError(
            f"{path}, line 1: expected a header row with the names of the columns, then rows of "
            "numbers. Without a header, give columns by position, as in --target 3"
        )
    return layout


def _choose_sheet(
    path: Path,
    sheets: dict[str, list[Row]],
    wanted: Sequence[str],
    title: str | None,
    say: Callable[[str], None],
) -> list[Row]:
    """The sheet of this title, or else the only one that has the wanted names."""
    keys = {name_key(name) for name in wanted if not is_number(name)}

    def has_names(rows: list[Row]) -> bool:
        return any(keys <= set(map(name_key, cells)) for _, cells in rows[:ROWS_SEARCHED])

    if title is not None:
        titles = [each for each in sheets if each.casefold() == title.casefold()]
    else:
        titles = [each for each, rows in sheets.items() if has_names(rows)] or list(sheets)
    if not sheets:
        raise ValueError(f"{path} has no data in any sheet")
    if len(titles) != 1:
        raise ValueError(f"{path} has data in the sheets {list(sheets)}; choose one with --sheet")
    if len(sheets) > 1:
        say(f"read the sheet {titles[0]!r}, and left out the others")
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
    path: Path, rows: list[Row], width: int, separator: str, say: Callable[[str], None]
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
        say(f"left out comments: {list_lines(comments)}")
    return kept
