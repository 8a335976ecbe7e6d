"""Columns that number the rows of a table, and so are no inputs."""

import re

import numpy as np

from fastsurr._typing import Floats
from fastsurr.tables.cells import name_key, number_with
from fastsurr.tables.table import Table

_COUNTER_NAME = re.compile(
    r"(run|eval(uation)?|trial|sample|test|exp(eriment)?|case|row|std|specimen|versuch"
    r"|rep(licate|eat|etition)?)?"
    r"(id|no|nr|num|number|#|index|idx|order)?\.?|unnamed:0"
)
# These also name factors: the order of a polynomial, a load case, an inner diameter.
_FACTOR_NAME = re.compile(r"order|index|num(ber)?|case|row|std|exp|id|no|nr")
_QUANTITY_NAME = re.compile(r"[txyz]\d*|time|.*[(\[].*")  # a unit in brackets marks one too
_FEWEST_COUNTED = 5  # rows; fewer may go 1, 2, 3 by design


def is_named_counter(table: Table, column: int) -> bool:
    """Whether it has a name such as Trial, and whole numbers that differ or that count."""
    key = name_key(table.names[column])
    if not _COUNTER_NAME.fullmatch(key):
        return False
    found = (number_with(cell, ".") for cell in table.cells(column))
    numbers = [each for each in found if each is not None]
    counts = np.array([each for each in numbers if each >= 0 and each.is_integer()])
    if 2 * len(counts) <= len(table.rows):
        return False
    different = len(np.unique(counts))
    if different == len(counts):
        return True
    if _FACTOR_NAME.fullmatch(key):
        return _restarts_unevenly(counts)
    return bool(2 * different >= counts.max())  # up to half of a count may have been deleted


def _restarts_unevenly(counts: Floats) -> bool:
    """As 0, 1, 0, 1, 2 does. A factor repeats the same levels, though its last pass may be cut."""
    passes = np.split(counts, np.flatnonzero(np.diff(counts) != 1) + 1)
    have_one_start = {each[0] for each in passes} in ({0}, {1})
    lengths = list(map(len, passes))
    return have_one_start and 1 < min(lengths[:-1]) < max(lengths)


def counts_rows(table: Table, column: int) -> bool:
    """Whether it goes up in ones from 0 or 1, and is not named like a quantity."""
    numbers = table.plain_numbers(column)
    if numbers is None or len(numbers) < _FEWEST_COUNTED or numbers[0] not in (0, 1):
        return False
    is_quantity = _QUANTITY_NAME.fullmatch(name_key(table.names[column]))
    return not is_quantity and bool((np.diff(numbers) == 1).all())
