"""Tables whose columns are numbers or categories.

A table has three forms: the user's *cells*; *codes*, where a category is its place in the column's
list; and the *inputs* of a model, where each category has an indicator of its own.
"""

import contextlib
import datetime
import numbers
import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Table
from fastsurr._util import checks
from fastsurr.kernels.models.single_point import AS_GIVEN, LOGARITHM, Features
from fastsurr.space import Choice, Space
from fastsurr.surrogates.core.data import is_missing
from fastsurr.surrogates.core.estimator import by_columns, column_names, is_dict_of_columns

Label: TypeAlias = str | float | bool

# Each category is an input with a length scale of its own.
MOST_CATEGORIES = 50
_FEW_CATEGORIES = 6  # so many are allowed even if most of them occur only once
_LISTED = 8  # categories in an error message
# What people and spreadsheets write in place of a number, such as n/a, -- and #DIV/0!.
_GAP = re.compile(r"\s*(|n[./]?a\.?|null|[-?]+|#n/a|#[a-z/0]+[!?])\s*", re.IGNORECASE)


class Columns(NamedTuple):
    names: list[str]  # empty if the table has none
    categories: list[list[Label] | None]  # None for a column of numbers
    log_scales: tuple[int, ...] = ()  # the columns of which a model sees the logarithm
    choices: Mapping[int, Choice] = {}  # by column, the objects that its categories stand for

    @classmethod
    def of(cls, table: Table) -> Self:
        """Text is taken for categories, and so is anything of pandas's "category" type."""
        table = by_columns(table)
        names = column_names(table)
        titles = _titles(names, _split(table))
        return cls(names, [_categories(*pair) for pair in zip(titles, _split(table))])

    @classmethod
    def of_space(cls, space: Space) -> Self:
        """A column for each variable. The space's values are then the codes."""
        variables = dict(enumerate(space.variables))
        choices = {k: each for k, each in variables.items() if isinstance(each, Choice)}
        return cls(
            names=list(map(str, space.labels or ())),
            categories=[_labels(choices[k]) if k in choices else None for k in variables],
            log_scales=tuple(k for k, each in variables.items() if getattr(each, "log", False)),
            choices=choices,
        )

    @property
    def has_categories(self) -> bool:
        return any(self.categories)

    @property
    def is_plain(self) -> bool:
        """Whether a model can take the cells as they are."""
        return not (self.has_categories or self.log_scales)

    def codes(self, table: Table) -> Floats:
        """The table as numbers (n, columns), checked against these columns."""
        table = by_columns(table)
        names = column_names(table)
        if is_dict_of_columns(table) and self._is_one_point(table):
            table = {name: [cell] for name, cell in table.items()}
        columns = _split(table)
        if names and self.names:
            if sorted(names) != sorted(self.names):
                raise ValueError(
                    f"X has the columns {names}, but the model was fitted on {self.names}"
                )
            columns = [columns[names.index(name)] for name in self.names]
        if len(columns) != len(self.categories):
            raise ValueError(
                f"X has {len(columns)} columns, but the model was fitted on {len(self.categories)}"
            )
        coded = [
            _numbers(title, cells) if self.categories[k] is None else self.places(k, title, cells)
            for k, (title, cells) in enumerate(zip(_titles(self.names, columns), columns))
        ]
        return np.column_stack(coded) if coded else np.empty((0, 0))

    def places(self, column: int, title: str, cells: Any) -> Floats:
        """The codes of categories. `title` is what an error calls the cells."""
        categories = self.categories[column] or []
        places = self._places(column, cells)
        if None in places:
            _filled(title, cells)  # a gap has its own message
            row = places.index(None)
            known = ", ".join(map(repr, categories[:_LISTED]))
            more = ", ..." if len(categories) > _LISTED else ""
            raise ValueError(
                f"{title} has {label_of(list(cells)[row])!r:.60} in row {row}; "
                f"the model knows {known}{more}"
            )
        return np.array(places, float)

    def _places(self, column: int, cells: Any) -> list[int | None]:
        """None if unknown. A number also goes by its text, as when it comes from a file."""
        categories = self.categories[column] or []
        places: dict[Any, int] = {str(label): place for place, label in enumerate(categories)}
        places |= {label: place for place, label in enumerate(categories)}
        choice = self.choices.get(column)
        has_objects = choice is not None and any(map(operator.is_not, choice.options, categories))

        def place_of(cell: Any) -> int | None:
            if choice is not None and has_objects:
                with contextlib.suppress(ValueError):
                    return choice.index(cell)
            label = label_of(cell)
            return places.get(label if label in places else _lasting_label(cell))

        return list(map(place_of, cells))

    def _is_one_point(self, table: Mapping[str, Any]) -> bool:
        """An option such as (3, 3) looks like a column, but is one cell."""
        cells = [(k, table.get(name)) for k, name in enumerate(self.names) if self.categories[k]]
        return bool(cells) and all(self._places(k, [cell]) != [None] for k, cell in cells)

    def cells(self, codes: Floats) -> np.ndarray:
        if not self.has_categories:
            return codes
        cells = codes.astype(object)
        for k, categories in enumerate(self.categories):
            if categories:
                cells[:, k] = np.array(categories, object)[codes[:, k].astype(int)]
        return cells

    def inputs(self, codes: Floats) -> Floats:
        if self.log_scales:
            if (codes[:, self.log_scales] <= 0).any():
                raise ValueError("X has a value of 0 or less for an input on a logarithmic scale")
            codes = codes.copy()
            codes[:, self.log_scales] = np.log(codes[:, self.log_scales])
        if not self.has_categories:
            return codes
        blocks = [
            codes[:, [k]] if width == 1 else codes[:, [k]] == np.arange(width)
            for k, width in enumerate(self.widths)
        ]
        return np.hstack(blocks, dtype=float)

    def features(self) -> Features:
        """The rule of `inputs`, for compiled code."""
        rules: list[int] = []
        for k, width in enumerate(self.widths):
            rules += (
                range(width) if width > 1 else [LOGARITHM if k in self.log_scales else AS_GIVEN]
            )
        columns = np.repeat(np.arange(len(self.widths)), self.widths)
        counts = [len(each or ()) for each in self.categories]
        return Features(*(np.array(each, np.int64) for each in (columns, rules, counts)))

    @property
    def widths(self) -> list[int]:
        """The inputs that each column becomes. With two categories, the code is an indicator."""
        return [len(each) if each and len(each) > 2 else 1 for each in self.categories]


def _split(table: Any) -> list[Any]:
    """The columns of a DataFrame, a dict of columns, or rows."""
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return [table.iloc[:, k] for k in range(table.shape[1])]
    if is_dict_of_columns(table):
        columns = [
            cells if checks.length(cells) is not None else [cells] for cells in table.values()
        ]
        if len({len(cells) for cells in columns}) > 1:
            raise ValueError(f"The columns of X differ in length: {list(map(len, columns))}")
        return columns
    if hasattr(table, "toarray") or isinstance(table, np.ma.MaskedArray):
        return list(checks.matrix("X", table).T)
    rows = np.asarray(table, dtype=object if isinstance(table, Sequence) else None)
    if rows.ndim != 2:
        raise checks.not_a_matrix("X", rows.shape)
    return list(rows.T)


def _titles(names: list[str], columns: list[Any]) -> list[str]:
    return [f"Column {key!r} of X" for key in names or range(len(columns))]


def _is_numeric(cells: Any) -> bool:
    dtype = getattr(cells, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind in "biufc"


def _filled(title: str, cells: Any) -> list[Any]:
    listed = list(cells)
    for row, cell in enumerate(listed):
        if is_missing(cell):
            raise ValueError(f"{title} has no value in row {row}; remove that row or fill it in")
        if isinstance(cell, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
            raise ValueError(f"{title} holds times; turn them into numbers, such as days")
    return [cell.item() if isinstance(cell, np.generic) else cell for cell in listed]


def _reads_as_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def label_of(cell: Any) -> Label:
    """In a type that a model file can hold."""
    return cell if isinstance(cell, str | numbers.Real) else str(cell)  # type: ignore[return-value]


def _lasting_label(option: Any) -> Label:
    """The text of a function has its address, which differs in the next process."""
    label = label_of(option)
    return getattr(option, "__name__", label) if " at 0x" in str(label) else label


def _labels(choice: Choice) -> list[Label]:
    """Options with equal labels, such as two lambdas, are told apart by their places."""
    labels = list(map(_lasting_label, choice.options))
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label} ({place})" for place, label in enumerate(labels)]


def _categories(title: str, cells: Any) -> list[Label] | None:
    if _is_numeric(cells):
        return None
    labels = list(dict.fromkeys(map(label_of, _filled(title, cells))))
    is_declared = str(getattr(cells, "dtype", "")) == "category"
    number_count = sum(map(_reads_as_number, labels))
    is_mostly_numbers = number_count > max(len(labels) / 2, _FEW_CATEGORIES)
    gap_count = sum(bool(_GAP.fullmatch(str(label))) for label in labels)
    is_numbers_and_gaps = number_count > 0 and number_count + gap_count == len(labels)
    if not is_declared and (is_numbers_and_gaps or is_mostly_numbers):
        return None  # a stray word among numbers is then reported as one
    names_the_rows = len(labels) > max(len(cells) / 2, _FEW_CATEGORIES)
    if len(labels) > MOST_CATEGORIES or (names_the_rows and not is_declared):
        raise ValueError(
            f"{title} has {len(labels)} different values in {len(cells)} rows, which are too many "
            f"for categories (the limit is {MOST_CATEGORIES}, and half of the rows). "
            "Drop the column, or pass it as groups"
        )
    return sorted(labels, key=str)


def _numbers(title: str, cells: Any) -> Floats:
    if not _is_numeric(cells):
        cells = _filled(title, cells)
        for row, cell in enumerate(cells):
            if not _reads_as_number(cell):
                raise ValueError(f"{title} has {cell!r:.60} in row {row}, among numbers")
    return checks.finite(title, checks.floats(title, cells))
