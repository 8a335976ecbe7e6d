"""The results of a study, and their tables."""

import os
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr._util.files import replacing
from fastsurr._util.tables import format_csv, format_table
from fastsurr.studies.comparison import Comparison, compare


class Run(NamedTuple):
    """One optimisation. `fun` is NaN unless it found a feasible value; `error` is any exception that ended it."""

    problem: str
    method: str
    seed: int
    fun: float
    gap: float  # to the problem's known optimum, or NaN
    nfev: int
    success: bool
    seconds: float
    error: str
    x: Any
    sense: str
    trace: Floats  # (improvements, 2): the number of the evaluation, and the best feasible value from there on

    def curve(self) -> Floats:
        """The best feasible value after each evaluation; NaN before there is one."""
        return np.append(np.nan, self.trace[:, 1])[
            np.searchsorted(self.trace[:, 0], np.arange(self.nfev) + 1, "right")
        ]


_COLUMNS = Run._fields[:10]


class Study:
    """`runs` in the order problem, method, seed. Printing it shows the summary."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs = runs

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __repr__(self) -> str:
        return self.summary()

    def groups(self) -> dict[tuple[str, str], list[Run]]:
        """The runs of each (problem, method)."""
        groups = defaultdict(list)
        for run in self.runs:
            groups[run.problem, run.method].append(run)
        return dict(groups)

    def summary(self) -> str:
        """A table with a row for each problem and method. Its figures are of the runs that succeeded."""
        rows = []
        for (problem, method), runs in self.groups().items():
            values = sorted(
                (run.fun for run in runs if run.success), reverse=runs[0].sense == "max"
            ) or [np.nan]
            seconds = round(np.mean([run.seconds for run in runs]), 3)
            figures = values[0], np.median(values), np.mean(values), values[-1], seconds
            rows.append(
                [
                    problem,
                    method,
                    len(runs),
                    sum(not run.success for run in runs),
                    *np.array(figures),
                ]
            )
        return format_table(
            ["problem", "method", "runs", "failed", "best", "median", "mean", "worst", "seconds"],
            rows,
            7,
        )

    def compare(self, first: str, second: str, *, tolerance: float = 0.0) -> dict[str, Comparison]:
        """For each problem, the chances that a run of `first` beats, equals or loses to one of `second`."""
        values = {
            key: [run.fun if run.sense == "min" else -run.fun for run in runs]
            for key, runs in self.groups().items()
        }
        for name in (first, second):
            checks.one_of("A method", name, dict.fromkeys(method for _, method in values))
        return {
            p: compare(values[p, first], values[p, second], tolerance=tolerance)
            for p, method in values
            if method == first
        }

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each run. `x` is one cell."""
        rows = ([*run[:9], np.asarray(run.x).tolist()] for run in self.runs)
        with replacing(path) as file:
            file.write(format_csv(_COLUMNS, rows).encode())

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each run."""
        import pandas as pd

        return pd.DataFrame([run[:10] for run in self.runs], columns=_COLUMNS)
