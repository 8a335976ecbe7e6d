"""The results of a study, and their tables."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastsurr._typing import FilePath, Floats
from fastsurr._util import checks
from fastsurr._util.files import replacing
from fastsurr._util.tables import format_csv, format_table
from fastsurr.studies.comparison import Comparison, compare

if TYPE_CHECKING:
    import pandas as pd


class Run(NamedTuple):
    """One optimisation.

    Attributes
    ----------
    problem, method, seed
        Which run it is.
    fun
        The best feasible value, or NaN without `success`.
    gap
        From `fun` to the problem's known optimum, or NaN.
    nfev, seconds
        The evaluations and the time that it took.
    success
        Whether it found a feasible value, and ended without an exception.
    error
        The exception that ended it, or "".
    x
        The best point: an array, a dict for named variables, or None.
    sense
        "min" or "max".
    trace
        (improvements, 2): the number of an evaluation, and the best feasible value from there on.
    """

    problem: str
    method: str
    seed: int
    fun: float
    gap: float
    nfev: int
    success: bool
    seconds: float
    error: str
    x: Any
    sense: str
    trace: Floats

    def curve(self) -> Floats:
        """The best feasible value after each evaluation; NaN before there is one."""
        evaluations = np.arange(1, self.nfev + 1)
        improvements_so_far = np.searchsorted(self.trace[:, 0], evaluations, side="right")
        best_values = np.append(np.nan, self.trace[:, 1])
        return best_values[improvements_so_far]


_EXPORTED = Run._fields[: Run._fields.index("x") + 1]  # the columns of CSV and of a DataFrame
_SUMMARY = ("problem", "method", "runs", "failed", "best", "median", "mean", "worst", "seconds")
_SUMMARY_DIGITS = 7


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
        """A table with a row for each problem and method. Its values are of the successful runs."""
        rows = [_summary_row(runs) for runs in self.groups().values()]
        table = format_table(_SUMMARY, rows, _SUMMARY_DIGITS)
        if first := next((run for run in self.runs if run.error), None):
            table += f"\nThe first error, of {first.method} on {first.problem}: {first.error}"
        return table

    def compare(self, first: str, second: str, *, tolerance: float = 0.0) -> dict[str, Comparison]:
        """Compare two methods on each problem.

        Parameters
        ----------
        first, second
            The labels of the methods.
        tolerance
            Final values within this of each other are level.

        Returns
        -------
        dict[str, Comparison]
            For each problem, the chances that a run of `first` beats, equals or loses to one of
            `second`.
        """
        groups = self.groups()
        labels = dict.fromkeys(method for _, method in groups)
        checks.one_of("A method", first, labels)
        checks.one_of("A method", second, labels)
        comparisons = {}
        for problem, method in groups:
            if method == first:
                ours = _minimised_values(groups[problem, first])
                theirs = _minimised_values(groups[problem, second])
                comparisons[problem] = compare(ours, theirs, tolerance=tolerance)
        return comparisons

    def to_csv(self, path: FilePath) -> None:
        """Write a row for each run. `x` is one cell."""
        plain_runs = (run._replace(x=np.asarray(run.x).tolist()) for run in self.runs)
        rows = (run[: len(_EXPORTED)] for run in plain_runs)
        with replacing(path) as file:
            file.write(format_csv(_EXPORTED, rows).encode())

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each run."""
        import pandas as pd

        return pd.DataFrame([run[: len(_EXPORTED)] for run in self.runs], columns=_EXPORTED)


def _summary_row(runs: list[Run]) -> list[object]:
    """For the runs of one method on one problem."""
    first = runs[0]
    values = [run.fun for run in runs if run.success]
    failed = len(runs) - len(values)
    best_first = sorted(values, reverse=first.sense == "max") or [np.nan]
    return [
        first.problem,
        first.method,
        len(runs),
        failed,
        float(best_first[0]),
        np.median(best_first),
        np.mean(best_first),
        float(best_first[-1]),
        round(np.mean([run.seconds for run in runs]), 3),
    ]


def _minimised_values(runs: list[Run]) -> list[float]:
    return [run.fun if run.sense == "min" else -run.fun for run in runs]
