"""From a file to a `Table`."""

import csv
from collections.abc import Sequence
from pathlib import Path

from fastsurr.cli.tables.layout import COMMENT_MARKS, find_layout, split_rows
from fastsurr.cli.tables.table import Row, Table, name_key
from fastsurr.cli.text import read_text

# A million rows of ten numbers in full. With a string for each cell it takes 1.5 GB of memory.
MOST_BYTES = 250_000_000


def read_table(path: Path, wanted: Sequence[str] = ()) -> Table:
    """The table in a file. `wanted` are names that its header should have."""
    text = read_text(path, MOST_BYTES)
    wanted_keys = {name_key(name) for name in wanted}
    layout = find_layout(text, wanted_keys)
    if layout is None:
        raise ValueError(
            f"{path}, line 1: expected a header row with the names of the columns, "
            "then rows of numbers"
        )
    try:
        all_rows = list(split_rows(text, layout.separator))
    except csv.Error as error:
        raise ValueError(
            f"{path} cannot be read as a table, perhaps for an unclosed quote: {error}"
        ) from None

    header_line, header = all_rows[layout.header]
    names = _column_names(header, layout.separator, wanted_keys)
    rows = _data_rows(path, all_rows[layout.header + 1 :], len(names), layout.separator)
    if not rows:
        raise ValueError(f"{path}, line {header_line}: there are no rows after the header")
    return Table(path, header_line, names, rows, layout.separator)


def _column_names(header: list[str], separator: str, wanted_keys: set[str]) -> list[str]:
    """With single spaces, and without the mark of a header that is written as a comment."""
    names = [" ".join(cell.split()) for cell in header]
    first, *others = names
    is_comment = first.startswith(tuple(COMMENT_MARKS)) and name_key(first) not in wanted_keys
    if not is_comment:
        return names
    if unmarked := first[1:].strip():
        return [unmarked, *others]
    # The mark is a cell of its own: in "# x y" it heads no column, but in "#,x,y" it does.
    return others if separator == " " else names


def _data_rows(path: Path, rows: list[Row], width: int, separator: str) -> list[Row]:
    """The rows that are not comments, filled to `width` with empty cells."""
    kept = []
    for line, cells in rows:
        is_comment = cells[0].startswith("# ") and len(cells) != width
        if is_comment:
            continue
        is_too_long = len(cells) > width
        # Between spaces, nothing shows which cell is the missing one.
        is_too_short = len(cells) < width and separator == " "
        if is_too_long or is_too_short:
            column = min(len(cells), width) + 1
            raise ValueError(
                f"{path}, line {line}, column {column}: "
                f"the row has {len(cells)} cells, the header {width}"
            )
        cells.extend([""] * (width - len(cells)))
        kept.append((line, cells))
    return kept
