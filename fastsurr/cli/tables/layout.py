"""Finding a table's separator and header, by trying each and scoring what it gives."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fastsurr.cli.tables.table import Row, is_number, name_key

COMMENT_MARKS = "#%"  # NumPy and MATLAB put one before a header
_SEPARATORS = "\t;,| "  # of two that score the same, the earlier is taken
_ROWS_SEARCHED = 200  # for the header, which may follow a preamble
_CHARACTERS_SEARCHED = 5_000_000  # those rows lie within so many
_ROWS_SCORED = 20  # after each row that may be the header


class Layout(NamedTuple):
    separator: str
    header: int  # its place among the rows that are not blank


class _Score(NamedTuple):
    """How much a row looks like the header. Each field only breaks ties in those before it."""

    wanted_names: int
    has_several_columns: bool
    numbers_follow: bool  # in the very next row
    share_of_same_width: float  # among the following rows
    numbers_below: int  # in those rows of the same width


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":  # stands for any run of spaces and tabs
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def find_layout(text: str, wanted: set[str]) -> Layout | None:
    """The likeliest layout, or None if no row can be a header. `wanted` holds `name_key`s."""
    scores: dict[Layout, _Score] = {}
    for separator in _SEPARATORS:
        rows = _first_rows(text[:_CHARACTERS_SEARCHED], separator)
        for place, cells in enumerate(rows[:-1]):
            following = rows[place + 1 : place + 1 + _ROWS_SCORED]
            score = _header_score(cells, following, wanted)
            if score is not None:
                scores[Layout(separator, place)] = score
    return max(scores, key=scores.__getitem__, default=None)


def _first_rows(text: str, separator: str) -> list[list[str]]:
    try:
        rows = itertools.islice(split_rows(text, separator), _ROWS_SEARCHED)
        return [cells for _, cells in rows]
    except csv.Error:  # another separator may do better
        return []


def _header_score(cells: list[str], following: list[list[str]], wanted: set[str]) -> _Score | None:
    """None unless the row has a wanted name, or else has letters and no numbers."""
    keys = {name_key(cell.lstrip(COMMENT_MARKS)) for cell in cells}
    wanted_names = len(wanted & keys)
    has_letters = any(character.isalpha() for character in "".join(cells))
    is_all_words = has_letters and _count_numbers(cells) == 0
    if not (wanted_names or is_all_words):
        return None
    same_width = [row for row in following if len(row) == len(cells)]
    return _Score(
        wanted_names=wanted_names,
        has_several_columns=len(cells) > 1,
        numbers_follow=_count_numbers(following[0]) > 0,
        share_of_same_width=len(same_width) / len(following),
        numbers_below=sum(_count_numbers(row) for row in same_width),
    )


def _count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) for cell in cells)
