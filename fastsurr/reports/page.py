"""`report`: gather the parts, and fill the template."""

from __future__ import annotations

import collections
import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import ArrayLike, FilePath, Ints, Names, Sense
from fastsurr._util.files import replacing
from fastsurr.history.goal import read_limits
from fastsurr.optimize.result import Result
from fastsurr.reports import figures, findings
from fastsurr.reports.subject import Subject
from fastsurr.sweeps import Runs

_BEST_ROWS = 5
_FRONT_ROWS = 30
_MODELLED_OUTPUTS = 6
_TABLE_CELLS = 2_000_000  # some 20 MB of the file
_REASONS = 20  # the commonest kinds of failure
_DIGITS = 7


def report(
    runs: Runs | Result,
    path: FilePath,
    *,
    title: str | None = None,
    goal: Mapping[str, Sense] | None = None,
    subject_to: Names = (),
    feasible: ArrayLike | None = None,
) -> None:
    """Write one HTML file, which needs no network, about a sweep or an optimisation.

    It has the best points, the convergence, any Pareto front, parallel coordinates, the failures
    and the table; and for the first six outputs their sensitivities, main effects and validation.
    It needs the `report` extra.

    Parameters
    ----------
    runs
        What `sweep`, `minimize`, `maximize` or `read_runs` returned.
    path
        The file to write.
    title
        The page's heading.
    goal
        For a sweep, "min" or "max" by the names of outputs. With several there is a Pareto front.
    subject_to
        For a sweep, limits such as `["stress <= 200"]`. The page states them, and marks the runs
        that break them.
    feasible
        True for each row that may be among the best, such as `runs["stress"] <= 200`.

    Examples
    --------
    >>> runs = fs.sweep(lambda x: {"area": x["w"] * x["h"]}, {"w": (1, 2), "h": (1, 3)}, rng=0)
    >>> fs.report(runs, "report.html", goal={"area": "max"})
    """
    write_page(Subject.of(runs, goal, read_limits(subject_to), feasible), path, title)


def write_page(subject: Subject, path: FilePath, title: str | None) -> None:
    try:
        import jinja2
        from plotly.offline import get_plotlyjs
    except ImportError as error:
        raise ImportError(
            "A report needs plotly and jinja2: pip install 'fastsurr[report]'"
        ) from error
    with replacing(path) as file:  # a bad path is refused before any model is fitted
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
        )
        page = environment.get_template("page.html").render(
            title=title or ("Parameter study" if subject.message is None else "Optimisation"),
            plotly=get_plotlyjs(),
            **_content(subject),
        )
        file.write(page.encode("utf-8", "replace"))


def _content(subject: Subject) -> dict[str, Any]:
    runs = subject.runs
    columns = {"row": np.arange(len(runs))} if "row" not in runs.columns() else {}
    if any(each.origin for each in runs.evaluations) and "folder" not in runs.columns():
        folders = [(each.origin or {}).get("folder", "") for each in runs.evaluations]
        columns["folder"] = np.repeat(np.array(folders, object), list(map(len, runs.evaluations)))
    columns |= runs.columns()
    ranked = subject.ranked()
    best = {label: _table(columns, rows) for label, rows in _best_rows(subject).items()}
    if subject.conditions:
        columns["infeasible by"] = _broken_conditions(subject)
    shown = np.arange(min(len(runs), _TABLE_CELLS // len(columns)))
    failures = _failures(runs)
    finite = runs.outputs[np.isfinite(runs.outputs)]
    return {
        "runs": runs,
        "message": subject.message,
        "feasible": len(ranked),
        "too_large": np.count_nonzero(np.abs(finite) > figures.LARGEST_DRAWN),
        "largest_drawn": figures.LARGEST_DRAWN,
        "first_output": subject.outputs[0],
        "best": best,
        "goal": [
            f"{'highest' if way == 'max' else 'lowest'} {k}" for k, way in subject.goal.items()
        ],
        "conditions": {
            text: np.count_nonzero(runs.succeeded & ~rows)
            for text, rows in subject.conditions.items()
        },
        "progress": _progress(subject) if len(ranked) else [],
        "parallel": figures.parallel(subject) if runs.succeeded.any() else None,
        "findings": [
            findings.finding(subject, name) for name in subject.outputs[:_MODELLED_OUTPUTS]
        ],
        "failures": failures[:_REASONS],
        "other_failures": sum(count for count, *_ in failures[_REASONS:]),
        "table": _table(columns, shown),
    }


def _broken_conditions(subject: Subject) -> np.ndarray:
    """For each row that succeeded, the text of those that it breaks."""
    texts = np.full(len(subject.runs), "", object)
    for text, rows in subject.conditions.items():
        texts[subject.runs.succeeded & ~rows] += f"; {text}"
    return np.array([each.removeprefix("; ") for each in texts], object)


def _best_rows(subject: Subject) -> dict[str, Ints]:
    ranked = subject.ranked()
    first = subject.outputs[0]
    if not len(ranked):
        return {}
    if len(subject.goal) > 1:
        front = subject.front()
        some = np.unique(np.linspace(0, len(front) - 1, _FRONT_ROWS).astype(int))
        share = f"{len(some)} of the" if len(some) < len(front) else "The"
        return {f"{share} {len(front):,} points of the Pareto front": front[some]}
    if subject.goal:
        end = "Highest" if subject.goal[first] == "max" else "Lowest"
        return {f"{end} {first}": ranked[:_BEST_ROWS]}
    return {f"Lowest {first}": ranked[:_BEST_ROWS], f"Highest {first}": ranked[::-1][:_BEST_ROWS]}


def _progress(subject: Subject) -> list[figures.Figure]:
    if len(subject.goal) > 1:
        pairs = itertools.combinations(list(subject.goal)[:_MODELLED_OUTPUTS], 2)
        fronts = [figures.front(subject, *pair) for pair in pairs]
        return fronts if subject.message is None else [*fronts, figures.hypervolume(subject)]
    return [figures.convergence(subject)] if subject.message is not None else []


def _failures(runs: Runs) -> list[tuple[int, int, str]]:
    """For each kind of reason, which may differ in its numbers: its count, first row and text."""
    kinds: dict[str, list[int]] = collections.defaultdict(list)
    for row, reason in runs.errors.items():
        kinds[re.sub(r"\d+", "0", reason)].append(row)
    commonest = sorted(kinds.values(), key=len, reverse=True)
    return [(len(rows), rows[0], runs.errors[rows[0]]) for rows in commonest]


def _table(columns: dict[str, np.ndarray], rows: Ints) -> dict[str, Any]:
    cells = [list(map(_cell, column[rows].tolist())) for column in columns.values()]
    return {"names": list(columns), "rows": list(zip(*cells))}


def _cell(value: object) -> object:
    """In a type of JSON's."""
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else str(value)
    return value if type(value) is int else str(value)
