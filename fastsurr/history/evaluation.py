"""The one record of what the user's function gave, and ways to pick rows from a list of records."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from fastsurr._typing import Flags, Floats, Ints
from fastsurr.history.outputs import Layout, column_names, read_many, read_one

Chooser: TypeAlias = Literal["sweep", "optimiser"]  # what chose a point


@dataclass(frozen=True, eq=False, slots=True)
class Evaluation:
    """What the function gave at a point, in the user's units and sign.

    Successive points that differ only in their numbers share one record, with a row for each, so
    that a million short calls need few objects.
    """

    points: Floats  # (rows, variables): the `values` of `Space`
    layout: Layout
    values: Floats  # (rows, columns of the layout)
    error: str | None = None  # why it failed, where that is known
    seconds: float = math.nan  # for each row; NaN for a result that was told
    by: Chooser = "sweep"
    origin: Mapping[str, Any] | None = None  # for a program: its folder, and what was read there

    @classmethod
    def of(cls, points: Floats, outputs: Mapping[str, Any], **fields: Any) -> Self:
        """From outputs that have a row for each point. There may be none."""
        if not outputs:
            return cls(points, Layout(), np.empty((len(points), 0)), **fields)
        return cls(points, *read_many(outputs, len(points)), **fields)

    @classmethod
    def read(cls, point: Floats, returned: object, source: str = "fun", **fields: Any) -> Self:
        """From what the function returned for one point."""
        layout, entries = read_one(returned, source)
        fields = {name: getattr(returned, name, None) for name in ("error", "origin")} | fields
        return cls(point[None], layout, np.array([entries], float), **fields)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return replace(self, points=self.points[rows], values=self.values[rows])

    @property
    def outputs(self) -> dict[str, Floats]:
        """Each output in its own shape, with a row for each point."""
        return {
            name: self.values[:, columns].reshape(len(self), *shape)
            for name, shape, columns in self.layout.parts()
        }

    @property
    def has_values(self) -> bool:
        """A bare NaN may stand for a failure, so only these records say which outputs there are."""
        return bool(np.isfinite(self.values).any())

    @property
    def ever_had_values(self) -> bool:
        """For a program, also under rules that its problem file no longer has."""
        readings = self.origin["read"].values() if self.origin else ()
        return self.has_values or any(isinstance(each, float) for each in readings)

    @property
    def succeeded(self) -> Flags:
        is_sound = self.error is None and self.values.size > 0
        return np.asarray(np.isfinite(self.values).all(axis=1) & is_sound)


def points_of(evaluations: Sequence[Evaluation], variables: int) -> Floats:
    return np.concatenate([np.empty((0, variables)), *(each.points for each in evaluations)])


def take(evaluations: Sequence[Evaluation], rows: Ints) -> list[Evaluation]:
    """Those rows in that order, where the rows of all `evaluations` are counted through."""
    if not len(rows):
        return []
    starts = np.cumsum([0, *map(len, evaluations)])
    owners = np.searchsorted(starts, rows, side="right") - 1
    changes = np.flatnonzero(np.diff(owners)) + 1
    stretches = zip(owners[np.append(0, changes)], np.split(rows, changes))
    return [evaluations[owner][stretch - starts[owner]] for owner, stretch in stretches]


def with_gaps_as_errors(
    evaluations: Sequence[Evaluation],
) -> tuple[list[str], dict[int, Evaluation]]:
    """The columns that only some records have; and by place, those that lack one, as failures."""
    given = {place: each for place, each in enumerate(evaluations) if each.has_values}
    layouts = {each.layout for each in given.values()}
    columns = {layout: set(column_names(layout)) for layout in layouts}
    everything = set().union(*columns.values())
    gaps = {layout: everything - own for layout, own in columns.items()}
    failures = {
        place: replace(each, error=each.error or f"No finite value for {min(gaps[each.layout])}")
        for place, each in given.items()
        if gaps[each.layout]
    }
    return sorted(set().union(*gaps.values())), failures


def row_keys(values: Floats) -> np.ndarray:
    """An entry for each row, which can be sorted and compared."""
    rows = np.ascontiguousarray(values)
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()


def find(held: Floats, wanted: Floats) -> Ints:
    """The row in `held` of each wanted row, or -1. A row that is wanted twice needs two rows."""
    if not len(held):
        return np.full(len(wanted), -1)
    keys = row_keys(np.vstack([held, wanted]))
    order = np.argsort(keys, kind="stable")  # in a run of equal rows, the held ones come first
    is_first = np.append(True, keys[order[1:]] != keys[order[:-1]])
    run = is_first.cumsum() - 1
    starts = np.flatnonzero(is_first)[run]
    copies = np.bincount(run, order < len(held))[run].astype(int)
    rank = np.arange(len(keys)) - starts - copies  # among the wanted copies
    found = np.empty(len(keys), np.int64)
    found[order] = np.where(rank < copies, order[starts + np.maximum(rank, 0)], -1)
    return found[len(held) :]


def without(evaluations: Sequence[Evaluation], others: Sequence[Evaluation]) -> list[Evaluation]:
    """The rows that `others` do not have, with the same point and the same outputs."""
    if not evaluations or not others:
        return list(evaluations)

    def marks(records: Sequence[Evaluation]) -> Floats:
        # The sorted outputs' sum tells repeats of a point apart, whatever the order of the names.
        sums = [np.sort(np.arctan(np.nan_to_num(each.values))).sum(axis=1) for each in records]
        return np.column_stack([np.vstack([each.points for each in records]), np.concatenate(sums)])

    return take(evaluations, np.flatnonzero(find(marks(others), marks(evaluations)) < 0))
