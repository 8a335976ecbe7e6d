"""What a sweep returns."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsurr._typing import FilePath, Flags, Floats
from fastsurr._util.files import replacing
from fastsurr._util.huge import are_huge
from fastsurr._util.tables import format_csv
from fastsurr.evaluation.chunks import Outputs
from fastsurr.space import Choice, Space
from fastsurr.surrogates.model import Model

_ROWS_AT_ONCE = 10_000  # that are turned into text


class Runs:
    """The table of a sweep, in the order of its design. `runs["name"]` is a column.

    Attributes
    ----------
    X
        The points, as `minimize` takes them for `x0`: an array, or dicts if they have names.
    Y
        The outputs: (n,) if `fun` gives a number, and otherwise (n, k). A failure has NaN.
    input_names, output_names
        By default x0, x1, ..., and y or y0, y1, ....
    errors
        Maps the row of each failed evaluation to its reason.
    succeeded
        For each row, whether all its outputs are finite.
    surrogate
        The model that `fastsurr.fit` chooses for those rows, less any with a value such as 1e300.
        It is made when it is first used.
    """

    def __init__(
        self, space: Space, values: Floats, outputs: Outputs, errors: dict[int, str]
    ) -> None:
        self.space = space
        self.values = values  # see `Space`
        self.input_names = list(map(str, space.names or (f"x{k}" for k in range(values.shape[1]))))
        if not outputs.names:
            outputs = Outputs(("y",), np.full((len(values), 1), np.nan), True)
        self.output_names = [
            f"{name} (output)" if name in self.input_names else name for name in outputs.names
        ]
        self.outputs = outputs.values  # always (n, k)
        self.Y = outputs.values[:, 0] if outputs.is_scalar else outputs.values
        is_finite = np.isfinite(outputs.values)
        self.succeeded: Flags = np.asarray(is_finite.all(axis=1))
        self.errors = {
            row: errors.get(row)
            or f"No finite value for {self.output_names[is_finite[row].argmin()]}"
            for row in np.flatnonzero(~self.succeeded).tolist()
        }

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
        values = np.column_stack(list(outputs.values())).astype(float)
        return cls(
            Space(bounds), np.column_stack(columns), Outputs(tuple(outputs), values, False), {}
        )

    @functools.cached_property
    def X(self) -> Any:
        return self.space.points(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> np.ndarray:
        columns = self.columns()
        if name not in columns:
            raise KeyError(f"No column is named {name!r}; there are {list(columns)}")
        return columns[name]

    def __repr__(self) -> str:
        return (
            f"Runs({len(self):,} rows, {len(self.errors):,} failed; "
            f"inputs {self.input_names}, outputs {self.output_names})"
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
        columns = self.columns()
        with replacing(path) as file:
            file.write(format_csv(list(columns), []).encode())
            for first in range(0, len(self), _ROWS_AT_ONCE):
                cells = [
                    column[first : first + _ROWS_AT_ONCE].tolist() for column in columns.values()
                ]
                file.write(format_csv(None, zip(*cells)).encode())

    @functools.cached_property
    def surrogate(self) -> Model:
        from fastsurr.surrogates.tabular.columns import Columns, label_of
        from fastsurr.surrogates.tabular.functions import fit_coded

        if not self.succeeded.any():
            raise ValueError("No evaluation succeeded, so there is nothing to model")
        variables = self.space.variables
        columns = Columns(
            names=self.input_names if self.space.names else [],
            categories=[
                list(map(label_of, each.options)) if isinstance(each, Choice) else None
                for each in variables
            ],
            log_scales=tuple(k for k, each in enumerate(variables) if getattr(each, "log", False)),
        )
        is_huge = np.any([are_huge(column) for column in self.outputs.T], axis=0) & self.succeeded
        rows = self.succeeded & ~is_huge
        if not rows.any():
            raise ValueError("Every row has a huge value, so there is nothing to model")
        if is_huge.any():
            warnings.warn(
                f"The surrogate leaves out {is_huge.sum():,} rows with huge values, "
                f"such as row {is_huge.argmax()}",
                stacklevel=3,
            )
        model = fit_coded(columns, self.values[rows], self.Y[rows])
        model.output_names = tuple(self.output_names)
        return model
