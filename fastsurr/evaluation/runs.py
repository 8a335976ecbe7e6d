"""Evaluations as a table: what a sweep returns."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fastsurr._typing import FilePath, Flags, Floats
from fastsurr._util.files import replacing
from fastsurr._util.huge import are_huge
from fastsurr._util.tables import format_csv
from fastsurr.history.evaluation import Evaluation, points_of
from fastsurr.history.outputs import NUMBER, Layout, column_names
from fastsurr.space import Choice, Space
from fastsurr.surrogates.model import Model

_ROWS_AT_ONCE = 10_000  # that are turned into text


class Runs:
    """A table of evaluations. Those of a sweep are in the order of its design.

    `runs["name"]` is an input or an output, with a row for each evaluation. An output that is an
    array keeps its shape.

    Attributes
    ----------
    X
        The points, as `minimize` takes them for `x0`: an array, or dicts if they have names.
    Y
        The outputs: (n,) if `fun` gives a number, and otherwise (n, k). What is missing is NaN.
    input_names, output_names
        By default x0, x1, ..., and y or y0, y1, .... The entries of an array T are T[0], T[1], ....
    errors
        Maps the row of each failed evaluation to its reason.
    succeeded
        For each row, whether it gave finite outputs. It may still lack an output that was added to
        the study later.
    seconds
        The time of each evaluation, or NaN. Short calls that ran together have their mean.
    surrogate
        The model that `fastsurr.fit` chooses for the rows that have every output, less any with a
        value such as 1e300. It is made when it is first used.
    """

    # Tests values (n, variables). A sweep sets it, and a store does not keep it.
    constraints_hold: Callable[[Floats], Flags] | None = None

    def __init__(self, space: Space, evaluations: Sequence[Evaluation]) -> None:
        self.space = space
        self.evaluations = list(evaluations)
        self.values = points_of(evaluations, len(space.variables))  # see `Space`
        self.input_names = [entry["name"] for entry in space.description()]
        layouts = _telling_layouts(evaluations)
        self._layout = max(layouts, key=_detail)
        self._shapes = {
            name: shape
            for layout in sorted(layouts, key=_detail)
            for name, shape, _ in layout.parts()
        }
        self._columns = list(dict.fromkeys(name for each in layouts for name in column_names(each)))
        self.output_names = list(map(self.shown_name, self._columns))
        self.outputs = _aligned(evaluations, self._columns)  # always (n, k)
        self.Y = self.outputs[:, 0] if self._layout.form == "number" else self.outputs
        self.succeeded: Flags = np.concatenate(
            [np.empty(0, bool), *(each.succeeded for each in evaluations)]
        )
        self.errors = self._reasons()

    def __getstate__(self) -> dict[str, Any]:
        # The user's constraints are often lambdas, which cannot be pickled.
        return {name: value for name, value in vars(self).items() if name != "constraints_hold"}

    def shown_name(self, output: str) -> str:
        """An output that has the name of an input is marked."""
        return f"{output} (output)" if output in self.input_names else output

    def _reasons(self) -> dict[int, str]:
        reasons = {}
        first = 0
        for each in self.evaluations:
            for row in (first + np.flatnonzero(~each.succeeded)).tolist():
                lacking = self.output_names[np.isfinite(self.outputs[row]).argmin()]
                reasons[row] = each.error or f"No finite value for {lacking}"
            first += len(each)
        return reasons

    @property
    def seconds(self) -> Floats:
        times = [each.seconds for each in self.evaluations]
        return np.repeat(np.array(times, float), list(map(len, self.evaluations)))

    @property
    def is_searched(self) -> Flags:
        # Whether an optimiser chose each row, and not a sweep.
        flags = np.array([each.by == "optimiser" for each in self.evaluations], bool)
        return np.repeat(flags, list(map(len, self.evaluations)))

    def output(self, name: str) -> Floats:
        """An output in its own shape, or one column; NaN in the rows that lack it."""
        if name in self._columns:
            return self.outputs[:, self._columns.index(name)]
        if name not in self._shapes:
            known = [*self.input_names, *self._shapes]
            raise KeyError(f"No column is named {name!r}; there are {known!r:.500}")
        shape = self._shapes[name]
        entries = column_names(Layout((name,), (shape,), self._layout.form))
        return _aligned(self.evaluations, entries).reshape(len(self), *shape)

    def outputs_at(self, rows: int | Sequence[int]) -> dict[str, Any]:
        found = {name: self.output(name)[rows] for name in self._shapes}
        return {name: value if np.ndim(value) else float(value) for name, value in found.items()}

    @classmethod
    def of_columns(cls, inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> Runs:
        # For a table from elsewhere. A column of text is a choice, and the others span their data.
        bounds: dict[str, object] = {}
        columns = []
        for name, cells in inputs.items():
            column = np.asarray(cells)
            if column.dtype.kind in "biuf":
                bounds[name] = (float(column.min()), float(column.max()))
            else:
                options, column = np.unique(column.astype(str), return_inverse=True)
                bounds[name] = Choice(options.tolist())
            columns.append(column.astype(float))
        return cls(Space(bounds), [Evaluation.of(np.column_stack(columns), outputs)])

    @functools.cached_property
    def X(self) -> Any:
        return self.space.points(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self.input_names or name.startswith("error") or name.endswith("(output)"):
            columns = self.columns()
            if name in columns:
                return columns[name]
        return self.output(name)

    def __repr__(self) -> str:
        arrays = [f"{name}{list(shape)}" if shape else name for name, shape in self._shapes.items()]
        return (
            f"Runs({len(self):,} rows, {len(self.errors):,} failed; inputs {self.input_names}, "
            f"outputs {arrays if self._layout.form == 'dict' else self.output_names})"
        )

    def columns(self) -> dict[str, np.ndarray]:
        """The inputs and the outputs by name, and "error" if any row failed."""
        columns = dict(zip(self.input_names, self.space.columns(self.values).values()))
        columns |= zip(self.output_names, self.outputs.T)
        if self.errors:
            reasons = np.full(len(self), "", object)
            reasons[list(self.errors)] = list(self.errors.values())
            columns["error (of the run)" if "error" in columns else "error"] = reasons
        return columns

    def to_dataframe(self) -> Any:
        """The `columns`, for pandas."""
        import pandas as pd

        return pd.DataFrame(self.columns())

    def to_csv(self, path: FilePath) -> None:
        """Write the `columns` in UTF-8, with every digit."""
        write_csv(self.columns(), path)

    @functools.cached_property
    def surrogate(self) -> Model:
        from fastsurr.surrogates.tabular.columns import Columns
        from fastsurr.surrogates.tabular.functions import fit_coded

        is_complete = self.succeeded & np.isfinite(self.outputs).all(axis=1)
        if not is_complete.any():
            raise ValueError("No evaluation succeeded with every output, so there is no model")
        is_huge = np.any([are_huge(column) for column in self.outputs.T], axis=0) & is_complete
        rows = is_complete & ~is_huge
        if not rows.any():
            raise ValueError("Every row has a huge value, so there is nothing to model")
        if is_huge.any():
            warnings.warn(
                f"The surrogate leaves out {is_huge.sum():,} rows with huge values, "
                f"such as row {is_huge.argmax()}",
                stacklevel=3,
            )
        model = fit_coded(Columns.of_space(self.space), self.values[rows], self.Y[rows])
        model.output_names = tuple(self.output_names)
        model.takes_points = True
        return model


def _telling_layouts(evaluations: Sequence[Evaluation]) -> list[Layout]:
    """Those that say which outputs there are. A bare NaN may stand for a failure, and does not."""
    given = [each for each in evaluations if each.layout.names]
    telling = [each for each in given if each.has_values] or given
    return list(dict.fromkeys(each.layout for each in telling)) or [NUMBER]


def _detail(layout: Layout) -> tuple[int, int]:
    """The largest layout gives the shapes. Of equally large ones, that which knows of arrays."""
    return sum(map(math.prod, layout.shapes)), sum(map(len, layout.shapes))


def _aligned(evaluations: Sequence[Evaluation], names: Sequence[str]) -> Floats:
    """These columns of all rows, with NaN where a row lacks one."""

    @functools.cache
    def moves(layout: Layout) -> tuple[list[int], list[int]]:
        own = {name: place for place, name in enumerate(column_names(layout))}
        targets = [place for place, name in enumerate(names) if name in own]
        return [own[names[place]] for place in targets], targets

    table = np.full((sum(map(len, evaluations)), len(names)), np.nan)
    first = 0
    for each in evaluations:
        sources, targets = moves(each.layout)
        table[first : first + len(each), targets] = each.values[:, sources]
        first += len(each)
    return table


def write_csv(columns: Mapping[str, np.ndarray], path: FilePath) -> None:
    with replacing(path) as file:
        file.write(format_csv(list(columns), []).encode())
        for first in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
            cells = [column[first : first + _ROWS_AT_ONCE].tolist() for column in columns.values()]
            # None is an option of a `Choice`, and an empty cell would be read as a gap.
            cells = [["None" if cell is None else cell for cell in column] for column in cells]
            file.write(format_csv(None, zip(*cells)).encode())
