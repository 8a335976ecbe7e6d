"""The columns of a table that `--target` and `--inputs` choose."""

import itertools
import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.cli.output import warn
from fastsurr.tables import Table, read_table
from fastsurr.tables.cells import MISSING, name_key

_DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}
_COUNTER_NAME = re.compile(
    r"(run|eval(uation)?|trial|sample|test|exp(eriment)?|case|row|std|specimen|versuch)?"
    r"(id|no|nr|num|number|#|index|idx|order)?\.?|unnamed:0"
)
_QUANTITY_NAME = re.compile(r"[txyz]\d*|time|.*[(\[].*")  # a unit in brackets marks one too
_REMARKS_NAME = re.compile(r"(remark|comment|note)s?|error(\(oftherun\))?")
_FEWEST_COUNTED = 5  # rows; fewer may go 1, 2, 3 by design


class Dataset(NamedTuple):
    """Each of `inputs` is an array of numbers, or a list of texts."""

    inputs: dict[str, Floats | list[str]]
    target: str
    values: Floats
    groups: list[str] | None
    table: Table
    outputs: dict[str, Floats]  # the target, and any other measured columns


def open_table(path: str, wanted: Sequence[str], options: Namespace) -> Table:
    """By `--decimal` and `--sheet`, if the command has them."""
    decimal = _DECIMAL_MARKS[getattr(options, "decimal", None)]
    sheet = getattr(options, "sheet", None)
    return read_table(Path(path), wanted, say=warn, decimal=decimal, sheet=sheet)


def read_columns(
    options: Namespace, *, keep_failed: bool = False, measured: Sequence[str] = ()
) -> Dataset:
    """The complete rows of `options.data`, by its `target`, `inputs` and perhaps `groups`.

    What is left out is said on the standard error. With `keep_failed`, the rows that lack only
    outputs stay, with NaN. `measured` are several outputs in place of `target`.
    """
    wanted = measured or [options.target]
    table = open_table(options.data, wanted, options)
    outputs = list(dict.fromkeys(map(table.find, wanted)))
    target = outputs[0]
    group_name = getattr(options, "groups", None)
    groups = [] if group_name is None else [table.find(group_name)]
    if options.inputs:
        inputs = [table.find(name) for name in options.inputs]
    else:
        inputs = _default_inputs(table, target, groups + outputs)
    has_repeats = len(set(inputs)) < len(inputs)
    if not inputs or set(outputs) & set(inputs) or has_repeats:
        raise ValueError(
            f"{table.path} needs one or more input columns, "
            "which differ from each other and from the target"
            + ("s and limited columns" if len(outputs) > 1 else "")
        )

    if not keep_failed:
        table.leave_out_incomplete(outputs, [False] * len(outputs))
    as_text = [table.is_text(column) for column in inputs]
    table.leave_out_incomplete(inputs + groups, as_text + [True] * len(groups))
    for column in itertools.compress(inputs, as_text):
        _warn_of_spellings(table, column)
    values = table.numbers(outputs, gaps=True)
    return Dataset(
        inputs=dict(zip(table.names_of(inputs), map(table.values, inputs, as_text))),
        target=table.names[target],
        values=values[:, 0],
        groups=list(map(str, table.values(groups[0], as_text=True))) if groups else None,
        table=table,
        outputs=dict(zip(table.names_of(outputs), values.T)),
    )


def _warn_of_spellings(table: Table, column: int) -> None:
    """Steel and steel are likely one category, but Co and CO are two, so they are not merged."""
    first_spellings: dict[str, str] = {}
    for word in dict.fromkeys(table.cells(column)):
        first = first_spellings.setdefault(name_key(word).rstrip("."), word)
        if first != word:
            warn(f"warning: {first!r} and {word!r} count as two kinds of {table.names[column]}")


def _default_inputs(table: Table, target: int, taken: list[int]) -> list[int]:
    """All other columns, but for counters and remarks."""
    table.refuse_unnamed()
    others = [column for column in table.named if column not in taken]
    has_result = ~table.missing(target, as_text=False)
    reasons = {column: _why_no_input(table, column, has_result) for column in others}
    usable = [column for column in others if not reasons[column]]
    leading = [column for column in usable if column < target] or usable
    if len(leading) > 1:  # a sole input may well go 1, 2, 3
        reasons |= {k: "it counts the rows" for k in usable if _counts_rows(table, k)}
    for column, reason in reasons.items():
        if reason:
            warn(f"left out the column {table.names[column]}: {reason} (--inputs can name it)")

    inputs = [column for column in others if not reasons[column]]
    varying = [column for column in inputs if _varies(table, column)]
    trailing = [column for column in varying if column > target]
    if 0 < len(trailing) < len(varying):
        warn(
            f"warning: used as inputs, though they follow the target: "
            f"{', '.join(table.names_of(trailing))}. If they are outputs, give --inputs"
        )
    return inputs


def _varies(table: Table, column: int) -> bool:
    if (numbers := table.plain_numbers(column)) is not None:
        return bool((numbers != numbers[:1]).any())
    return len(set(table.cells(column)) - MISSING) > 1


def _why_no_input(table: Table, column: int, has_result: np.ndarray) -> str | None:
    key = name_key(table.names[column])
    is_text = table.is_text(column)
    if is_text and _REMARKS_NAME.fullmatch(key):
        return "it holds remarks"
    gaps = table.missing(column, is_text)[has_result]
    if 2 * gaps.sum() > len(gaps):
        return "it is mostly empty"
    if is_text:
        words = [cell for cell in table.cells(column) if cell not in MISSING]
        if len(set(words)) == 1:
            return f"it holds only {words[0]!r:.40}"
        # Categories recur, twice on average.
        return (
            "its texts are too varied for categories" if 2 * len(set(words)) > len(words) else None
        )
    if _COUNTER_NAME.fullmatch(key):
        cells = [cell for cell in table.cells(column) if cell.isdigit()]
        is_mostly_integers = 2 * len(cells) > len(table.rows)
        if is_mostly_integers and len(set(cells)) == len(cells):
            return "it counts the rows"
    return None


def _counts_rows(table: Table, column: int) -> bool:
    """Whether it goes up in ones from 0 or 1, and is not named like a quantity."""
    numbers = table.plain_numbers(column)
    if numbers is None or len(numbers) < _FEWEST_COUNTED or numbers[0] not in (0, 1):
        return False
    is_quantity = _QUANTITY_NAME.fullmatch(name_key(table.names[column]))
    return not is_quantity and bool((np.diff(numbers) == 1).all())
