"""The columns of a table that are inputs and outputs."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.tables.cells import MISSING, MISSING_NUMBER, name_key, unit_of
from fastsurr.tables.counters import counts_rows, is_named_counter
from fastsurr.tables.table import Table

_REMARKS_NAME = re.compile(r"(remark|comment|note)s?|error(\(oftherun\))?")


class Dataset(NamedTuple):
    """Each of `inputs` is an array of numbers, or a list of categories."""

    inputs: dict[str, Floats | list[Any]]
    target: str
    values: Floats
    groups: list[str] | None
    table: Table
    outputs: dict[str, Floats]  # the target, and any other measured columns

    def column(self, name: str) -> str:
        """The name as the table spells it."""
        return self.table.names[self.table.find(name)]


def read_columns(
    table: Table,
    measured: Sequence[str],
    chosen: Sequence[str] | None = None,
    *,
    group: str | None = None,
    keep_failed: bool = False,
) -> Dataset:
    """The complete rows of the `measured` columns, of which the first is the target, and of inputs.

    Those are the `chosen` columns, or else all that may be inputs. With `keep_failed`, the rows
    that lack only outputs stay, with NaN.
    """
    outputs = list(dict.fromkeys(map(table.find, measured)))
    target = outputs[0]
    groups = [] if group is None else [table.find(group)]
    if chosen:
        inputs = [table.find(name) for name in chosen]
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
        _warn_of_units(table, column)
    values = table.numbers(outputs, gaps=True)
    return Dataset(
        inputs=dict(zip(table.names_of(inputs), map(table.values, inputs, as_text))),
        target=table.names[target],
        values=values[:, 0],
        groups=list(map(str, table.values(groups[0], as_text=True))) if groups else None,
        table=table,
        outputs=dict(zip(table.names_of(outputs), values.T)),
    )


def read_points(table: Table, names: Sequence[str], as_text: Sequence[bool]) -> list[Any]:
    """The columns that a model takes, without gaps. Without `names`, they count by their order."""
    places = [table.find(name) for name in names] or table.named
    if len(places) != len(as_text):
        raise ValueError(
            f"{table.path} has {len(places)} columns, and the model {len(as_text)} inputs"
        )
    table.caller.say(f"inputs: {', '.join(table.names_of(places))}")
    if others := table.names_of([column for column in table.named if column not in places]):
        table.caller.say(f"left out, as no inputs of the model: {', '.join(others)}")
    table.leave_out_incomplete(places, as_text)
    return list(map(table.values, places, as_text))


def _warn_of_spellings(table: Table, column: int) -> None:
    """Steel and steel are likely one category, but Co and CO are two, so they are not merged."""
    first_spellings: dict[str, str] = {}
    for word in dict.fromkeys(table.cells(column)):
        first = first_spellings.setdefault(name_key(word).rstrip("."), word)
        if first != word:
            table.caller.say(
                f"warning: {first!r} and {word!r} count as two kinds of {table.names[column]}"
            )


def _warn_of_units(table: Table, column: int) -> None:
    """Cells such as "20 mm" and "25 mm" are text, though they are likely meant as numbers."""
    words = [cell for cell in dict.fromkeys(table.cells(column)) if cell not in MISSING_NUMBER]
    unit = unit_of(words[0]) if len(words) > 1 else None
    if unit and all(unit_of(word) == unit for word in words) and table.is_text(column):
        table.caller.say(
            f"warning: {table.names[column]} has numbers with a unit, such as {words[0]!r}, "
            "which are read as text. Move the unit to the header to have them read as numbers"
        )


def _default_inputs(table: Table, target: int, taken: list[int]) -> list[int]:
    """All other columns, but for counters and remarks."""
    table.refuse_unnamed()
    others = [column for column in table.named if column not in taken]
    has_result = ~table.missing(target, as_text=False)
    reasons = {column: _why_no_input(table, column, has_result) for column in others}
    usable = [column for column in others if not reasons[column]]
    leading = [column for column in usable if column < target] or usable
    if len(leading) > 1:  # a sole input may well go 1, 2, 3
        reasons |= {k: "it counts the rows" for k in usable if counts_rows(table, k)}
    option = table.caller.option("inputs")
    for column, reason in reasons.items():
        if reason:
            table.caller.say(
                f"left out the column {table.names[column]}: {reason} ({option} can name it)"
            )
            _warn_of_units(table, column)

    inputs = [column for column in others if not reasons[column]]
    varying = [column for column in inputs if _varies(table, column)]
    trailing = [column for column in varying if column > target]
    if 0 < len(trailing) < len(varying):
        table.caller.say(
            f"warning: used as inputs, though they follow the target: "
            f"{', '.join(table.names_of(trailing))}. If they are outputs, give {option}"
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
    return "it counts the rows" if is_named_counter(table, column) else None
