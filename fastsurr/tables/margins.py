"""Rows of a table that are not data: units under the header, and means or totals."""

import collections
import re

import numpy as np

from fastsurr.tables.cells import is_number, is_word
from fastsurr.tables.table import Table

_ROWS_COMPARED = 20  # show which columns hold numbers
_LAST_ROWS = 10  # in these a summary's label may be in any column; elsewhere it comes first
_LONGEST_LABEL = 300  # characters; on a longer text the pattern may take its square
_SUMMARY = re.compile(
    r"""
    (grand\ |sub-?|overall\ )?
    ( means? | averages? | avg | totals? | sum | median | min(imum)? | max(imum)? | count
      | sd | st(an)?d(ard)?\.?\ ?(dev(iation)?)? | variance
      | mittelwert | summe | gesamt | moyenne | somme | promedio )
    (\ (values?|result|of\ .*|\(.*\)))? [\ .:=]*
    """,
    re.IGNORECASE | re.VERBOSE,
)


def leave_out_units(table: Table) -> None:
    """A first row with words above numbers, and no number but the 1 of a pure number."""
    (_, first), *below = table.rows[: 1 + _ROWS_COMPARED]
    words_above_numbers = sum(
        is_word(cell) and 2 * sum(is_number(row[column]) for _, row in below) > len(below)
        for column, cell in enumerate(first)
    )
    numbers = [cell for cell in first if is_number(cell)]
    has_words = words_above_numbers >= max(1, len(numbers)) and set(numbers) <= {"1"}
    if has_words or set(first) <= {"-", ""}:  # a dash also stands for a pure number
        table.leave_out(np.arange(len(table.rows)) == 0, "of units")


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and len(cell) <= _LONGEST_LABEL and bool(_SUMMARY.fullmatch(cell))


def leave_out_summaries(table: Table) -> None:
    """Rows with a label such as Mean, unless it is one of the categories of its column."""
    labelled = collections.defaultdict(list)
    for place, (_, cells) in enumerate(table.rows):
        is_near_the_end = place >= len(table.rows) - _LAST_ROWS
        for column, cell in enumerate(cells):
            if _is_label(cell):
                labelled[column].append(place)
            if cell and not is_near_the_end:
                break
    is_summary = np.zeros(len(table.rows), bool)
    for column, places in labelled.items():
        cells = table.cells(column)
        counts = collections.Counter(cells)
        others = [cell for cell in counts if is_word(cell) and not _is_label(cell)]
        has_recurring_words = any(counts[cell] > 1 for cell in others)
        is_all_labels = all(map(_is_label, counts))
        has_categories = has_recurring_words or is_all_labels
        for place in places:
            is_summary[place] |= counts[cells[place]] == 1 or not has_categories
    table.leave_out(is_summary, "of means, totals or the like")
