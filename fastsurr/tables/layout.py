"""Finding a table's separator and header, by trying each and scoring what it gives."""

import collections
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from fastsurr.tables.cells import Numeral, is_number, is_word, name_key, position_of
from fastsurr.tables.table import Row

COMMENT_MARKS = "#%"  # NumPy, MATLAB, Dakota and COMSOL put one before a header
ROWS_SEARCHED = 200  # for the header, which may follow a preamble
SPACES = " "  # stands for any run of spaces and tabs
ALIGNED = "  "  # likewise, but a single space may be part of a name, as in COMSOL's "T (K)"
_SEPARATORS = ("\t", ";", ",", "|", SPACES, ALIGNED)  # of two that score the same, the earlier
_CHARACTERS_SEARCHED = 5_000_000  # those rows lie within so many
_ROWS_SCORED = 20  # after each row that may be the header
_ONLY_NUMBERS = re.compile(r"[-+.,eE0-9\s]*")
_WIDE_GAP = re.compile(r"(?:\s{2,}|\t|(?<=^[#%]) )(?!\s)")


class Layout(NamedTuple):
    separator: str
    line: int  # of the header, or of the first row if there is none
    has_header: bool = True


class _Score(NamedTuple):
    """How much a row looks like the header. Each field only breaks ties in those before it."""

    wanted_names: int
    has_several_columns: bool
    fits_rows_below: bool
    numbers_follow: bool  # in the next row, or in the one after a row of units
    share_of_same_width: float  # among the following rows
    numbers_below: int  # in those rows of the same width


def trimmed(row: Iterable[str]) -> list[str]:
    """Without spaces around the cells, or empty cells at the end."""
    cells = [cell if isinstance(cell, Numeral) else cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_rows(text: str, separator: str, strict_from: int | None = None) -> Iterator[Row]:
    """The rows that are not blank. From the line `strict_from` on, stray quotes are refused.

    Without `strict_from` nothing is refused, so that the layout of a faulty file is still found.
    """
    is_strict = strict_from is not None
    if separator == ALIGNED:
        yield from _split_aligned(text, is_strict)
        return
    if separator != SPACES and '" ' in text:
        text = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)  # padding after a quoted cell
    lines: Iterable[str] = io.StringIO(text)
    if separator == SPACES:
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=is_strict)
    while True:
        line = reader.line_num + 1
        try:
            cells = trimmed(next(reader))
        except StopIteration:
            return
        except csv.Error as error:
            if is_strict and "field limit" in str(error):
                raise _too_long(line) from None
            if strict_from is not None and reader.line_num >= strict_from:
                raise csv.Error(f"line {line}: a quote is misplaced or unclosed: {error}") from None
            cells = ["title"]
        if cells:
            yield line, cells


def _split_aligned(text: str, is_strict: bool) -> Iterator[Row]:
    for number, line in enumerate(map(str.strip, io.StringIO(text)), 1):
        if not line:
            continue
        cells = line.split() if _ONLY_NUMBERS.fullmatch(line) else _WIDE_GAP.split(line)
        if is_strict and max(map(len, cells)) > csv.field_size_limit():
            raise _too_long(number)
        yield number, cells


def _too_long(line: int) -> csv.Error:
    return csv.Error(
        f"line {line}: a cell is longer than the limit of {csv.field_size_limit():,} characters, "
        "or its quote is unclosed"
    )


def first_rows(text: str) -> dict[str, list[Row]]:
    """The top of the text, as each separator splits it."""
    top = text[:_CHARACTERS_SEARCHED]
    return {
        separator: list(itertools.islice(split_rows(top, separator), ROWS_SEARCHED))
        for separator in _SEPARATORS
    }


def find_layout(samples: Mapping[str, list[Row]], wanted: Sequence[str]) -> Layout | None:
    """The likeliest layout. It may lack a header only if the `wanted` columns are positions."""
    keys = {name_key(name) for name in wanted}
    scores: dict[Layout, _Score] = {}
    for separator, rows in samples.items():
        for place, (line, cells) in enumerate(rows[:-1]):
            following = [row for _, row in rows[place + 1 : place + 1 + _ROWS_SCORED]]
            is_spaced = separator in (SPACES, ALIGNED)
            if is_spaced and cells[0] in tuple(COMMENT_MARKS):
                cells = cells[1:]
            if (score := _header_score(cells, following, keys, not is_spaced)) is not None:
                scores[Layout(separator, line)] = score
    best = max(scores, key=scores.__getitem__, default=None)
    if best is not None and not scores[best].wanted_names:
        best = _above_units(best, samples[best.separator], scores)
    if any(position_of(name) is None for name in wanted):
        return best
    bare = _layout_without_header(samples)
    if best is None or bare is None:
        return best or bare
    score = scores[best]
    is_as_wide = score.fits_rows_below and best.separator.strip() == bare.separator.strip()
    return best if best.line <= bare.line and (score.wanted_names or is_as_wide) else bare


def _above_units(best: Layout, rows: list[Row], scores: Mapping[Layout, _Score]) -> Layout:
    """Of two rows of words that both fit the numbers, the first has the names."""
    earlier = [Layout(best.separator, line) for line, _ in rows if line < best.line][-1:]
    for layout in earlier:
        if layout in scores and scores[layout].fits_rows_below and scores[layout].numbers_follow:
            return layout
    return best


def _layout_without_header(samples: Mapping[str, list[Row]]) -> Layout | None:
    """By the separator that gives the most numbers in rows of one width."""
    scores = {}
    for separator, rows in samples.items():
        numeric = [
            (line, cells)
            for line, cells in rows
            if cells[0][:1] not in tuple(COMMENT_MARKS) and _count_numbers(cells)
        ]
        if numeric:
            widths = collections.Counter(len(cells) for _, cells in numeric)
            width, _ = widths.most_common(1)[0]
            full = [(line, cells) for line, cells in numeric if len(cells) == width]
            numbers = sum(_count_numbers(cells) for _, cells in full)
            scores[Layout(separator, full[0][0], has_header=False)] = numbers
    return max(scores, key=scores.__getitem__, default=None)


def _header_score(
    cells: list[str], following: list[list[str]], wanted: set[str], may_be_short: bool
) -> _Score | None:
    """None unless the row has a wanted name, or else has letters and no numbers."""
    # A number such as 500 is a name only beside a word that stands above a number.
    heads_numbers = _heads_numbers(cells, following[0])
    names = [cell for cell in cells if heads_numbers or not is_number(cell)]
    keys = {name_key(form) for name in names for form in (name, name.lstrip(COMMENT_MARKS))}
    wanted_names = len(wanted & keys)
    has_letters = any(character.isalpha() for character in "".join(cells))
    if not wanted_names and (not has_letters or any(map(is_number, cells))):
        return None
    same_width = [row for row in following if len(row) == len(cells)]
    numbers_below = sum(_count_numbers(row) for row in same_width)
    # The last columns may be empty so far, as one of remarks often is.
    fitting = same_width or [row for row in following if may_be_short and 1 < len(row) < len(cells)]
    is_above_units = len(cells) == len(following[0]) and cells[0][:1] not in tuple(COMMENT_MARKS)
    nearest = following[: 2 if is_above_units else 1]
    return _Score(
        wanted_names=wanted_names,
        has_several_columns=len(cells) > 1,
        fits_rows_below=any(_heads_numbers(cells, row) for row in fitting),
        numbers_follow=any(map(_count_numbers, nearest)),
        share_of_same_width=len(same_width) / len(following),
        numbers_below=numbers_below,
    )


def _heads_numbers(cells: list[str], below: list[str]) -> bool:
    return any(is_word(a) and is_number(b) for a, b in zip(cells, below))


def _count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) for cell in cells)
