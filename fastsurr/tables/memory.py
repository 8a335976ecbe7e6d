"""From a DataFrame or a dict of columns to a `Table`, so that the rules for files apply to it."""

import itertools
from collections.abc import Mapping
from typing import Any

from fastsurr._util import checks
from fastsurr.surrogates.core.data import is_missing
from fastsurr.surrogates.core.estimator import by_columns
from fastsurr.tables.caller import Caller
from fastsurr.tables.cells import cell_of
from fastsurr.tables.table import Table, evident_mark


def table_of(given: Any, caller: Caller) -> Table:
    given = by_columns(given)
    if not (isinstance(given, Mapping) or hasattr(given, "iloc")) or not len(given.keys()):
        raise TypeError(
            f"table must be a DataFrame, a dict of columns or a file's name, not {given!r:.60}"
        )
    names, columns = zip(*given.items())
    lengths = list(map(checks.length, columns))
    if len(set(lengths)) > 1 or not lengths[0]:
        raise ValueError(f"The columns of table must have one length above 0, not {lengths}")
    texts = [["" if is_missing(cell) else cell_of(cell) for cell in column] for column in columns]
    rows = list(enumerate(map(list, zip(*texts))))
    has_commas = evident_mark(itertools.chain.from_iterable(texts)) == ","
    decimal = None if has_commas else "."
    table = Table("the table", None, list(map(str, names)), rows, ",", caller, decimal)
    for k, column in enumerate(columns):
        is_declared = str(getattr(column, "dtype", "")) == "category"
        if is_declared or table.is_text(k):
            table.options[k] = dict(zip(texts[k], column))
    return table
