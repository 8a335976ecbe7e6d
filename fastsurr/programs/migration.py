"""Joining the files that earlier releases kept for a problem file into one store.

An optimisation had NAME.jsonl, and a sweep NAME.sweep.jsonl. Their points count steps, and lack one
member of each sum. Beside each journal, `.outputs` has what each evaluation read, and `.definition`
what made them; the first release had neither. None of these files is changed here.
"""

import contextlib
import json
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr.evaluation.store.coding import Description, describe, merged, space_of
from fastsurr.evaluation.store.contents import Contents
from fastsurr.evaluation.store.journal import is_in_use
from fastsurr.evaluation.store.store import in_coding, read_contents
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.goal import parse_limit
from fastsurr.programs import readings
from fastsurr.programs.problem_file import ProblemFile
from fastsurr.programs.setup import require_same_code
from fastsurr.space import Space

_OUTPUT, _STEP = "the output ", "the step or the lower bound of "  # keys of a definition
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError)
_SAME = 1e-9  # of a variable's range or size; the members of a sum were rounded to 12 digits


def migrated(
    problem: ProblemFile, path: Path, old: Contents | None, code: Mapping[str, Any] | None
) -> Contents | None:
    """`old` is what `path` holds. Results that were not made by this `code` are refused."""
    parts = [] if old is None else [_OldStudy(problem, path, old)]
    if parts and code is not None:
        parts[0].require(code)
    sweep = path.with_name(f"{path.stem}.sweep.jsonl")
    if sweep.is_file() and sweep.stat().st_size:
        if is_in_use(sweep):
            raise RuntimeError(f"{sweep} is in use by a run that is still alive")
        try:
            swept = _OldStudy(problem, sweep, read_contents(sweep))
            if code is not None:
                swept.require(code)
            parts.insert(0, swept)
        except ValueError as error:
            if not parts:
                raise
            warnings.warn(f"The earlier sweep is left out: {error}", stacklevel=2)
    if not parts:
        return None

    variables = describe(Space(problem.bounds))
    for part in parts:
        variables = merged(part.variables, variables, part.path)
    header = {"variables": variables, "named": True, "seed": parts[-1].old.header["seed"]}
    contents = Contents(header | {"contents": {}}, variables, definition=parts[-1].definition)
    for part in parts:
        contents.evaluations += in_coding(list(part.evaluations()), part.variables, variables)
        contents.stages += part.old.stages
    return contents


class _OldStudy:
    """One journal, with the files beside it."""

    def __init__(self, problem: ProblemFile, path: Path, old: Contents) -> None:
        self.path = path
        self.old = old
        self._problem = problem
        stem = path.name.removesuffix(".jsonl")
        self._records = list(_records(path.with_name(f"{stem}.outputs")))
        self._rules = {name: str(rule) for name, rule in problem.outputs.items()}
        self._objectives, self._limits = problem.goal.names, problem.goal.limits
        current = {entry["name"]: entry for entry in describe(Space(problem.bounds))}
        self._steps = {k: (v["step"], v["lo"]) for k, v in current.items() if "step" in v}
        self.definition: dict[str, Any] | None = None
        self._read_definition(path.with_name(f"{stem}.definition"))

        # The member of a sum that took the rest goes last.
        names = [entry["name"] for entry in old.variables]
        self._remainders = {
            k: each for each in problem.bounds.sums for k in each.names if k not in names
        }
        self.variables: Description = [*old.variables, *(current[k] for k in self._remainders)]
        merged(self.variables, list(current.values()), path)  # refuses other variables
        self.variables = [v if "options" in v else current[v["name"]] for v in self.variables]
        self._space = space_of(self.variables, is_named=True)

    def _read_definition(self, path: Path) -> None:
        if not path.exists():
            if self._records:
                message = f"Without {path}, the results are taken to fit the problem"
                warnings.warn(message, stacklevel=2)
            return
        try:
            stored = json.loads(path.read_bytes())
            results, meaning = dict(stored["results"]), dict(stored["meaning"])
            self._rules = _with_prefix(_OUTPUT, results)
            self._steps = {
                k: (float(a), float(b)) for k, (a, b) in _with_prefix(_STEP, meaning).items()
            }
            self._objectives = list(map(str, meaning.get("the objective", ())))
            self._limits = list(map(parse_limit, meaning.get("the limits", ())))
            code = {
                k: v for k, v in results.items() if k not in meaning and not k.startswith(_OUTPUT)
            }
            self.definition = {"code": code, "files": dict(stored["files"])}
        except _DAMAGE:
            raise ValueError(
                f"{path} is damaged. If the problem has not changed, remove it; "
                f"if it has, remove {self.path} too"
            ) from None

    def require(self, code: Mapping[str, Any]) -> None:
        if self.definition is not None and any(each.has_values for each in self.old.evaluations):
            require_same_code(self.path, self.definition["code"], code)

    def evaluations(self) -> Iterator[Evaluation]:
        """The journal's rows, and then the successes that an interrupt kept from reaching it."""
        unused = list(self._records)
        folders = self._folders() if not unused else {}
        rows = [each[k : k + 1] for each in self.old.evaluations for k in range(len(each))]
        for row in rows:
            point = self._space.point(self._values(row.points[0]))
            outputs = self._outputs(row)
            record = next((each for each in unused if self._is_of(each, point, outputs)), None)
            if record is not None:
                unused.remove(record)
            else:
                own = folders.get(repr(sorted(point.items())), [])
                error = None if outputs else row.error or "no reason was kept"
                folder = own[0] if len(own) == 1 else ""
                record = {"folder": folder, "values": point, "outputs": outputs, "error": error}
            yield replace(self._evaluation(record), by=row.by)
        for record in unused:
            if rows and record["error"] is None:
                with contextlib.suppress(ValueError):  # it is of other variables
                    yield replace(self._evaluation(record), by=rows[0].by)

    def _values(self, searched: Floats) -> Floats:
        values = dict(zip((entry["name"] for entry in self.old.variables), searched.tolist()))
        for name in values.keys() & self._steps.keys():
            step, lower = (Decimal(repr(float(each))) for each in self._steps[name])
            values[name] = float(lower + int(values[name]) * step)
        for name, entry in self._remainders.items():
            others = sum(Decimal(repr(values.get(other, 0))) for other in entry.names)
            values[name] = float(Decimal(repr(float(entry.total))) - others)
        return np.array(list(values.values()))

    def _outputs(self, row: Evaluation) -> dict[str, float]:
        """Those that the journal has; none for a failure."""
        values = row.values[0].tolist()
        if not row.succeeded[0]:
            return {}
        if row.by == "sweep":
            return dict(zip(row.layout.names if row.layout.form == "dict" else self._rules, values))
        if len(values) != len(self._objectives) + len(self._limits):
            raise ValueError(f"{self.path} was made for another goal. Run it once with that goal")
        excesses = zip(self._limits, values[len(self._objectives) :])
        limited = {each.name: each.bound + (g if each.is_upper else -g) for each, g in excesses}
        return limited | dict(zip(self._objectives, values))

    def _is_of(
        self, record: Mapping[str, Any], point: Mapping[str, Any], outputs: Mapping[str, float]
    ) -> bool:
        ranges = dict(zip(point, self._space.upper - self._space.lower))
        bounds = {limit.name: abs(limit.bound) for limit in self._limits}
        return (
            (record["error"] is None) == bool(outputs)
            and all(_is_near(record["values"].get(k), v, ranges[k]) for k, v in point.items())
            and all(
                _is_near(record["outputs"].get(k, v), v, bounds.get(k, 0))
                for k, v in outputs.items()
            )
        )

    def _evaluation(self, record: Mapping[str, Any]) -> Evaluation:
        points = self._space.read("an old point", [record["values"]], inside=False)[0]
        outputs = {name: record["outputs"].get(name, math.nan) for name in self._rules}
        found: readings.Readings = {
            self._rules[k]: v for k, v in outputs.items() if not math.isnan(v)
        }
        if record["error"] is None:
            outputs = {name: value for name, value in outputs.items() if not math.isnan(value)}
        elif record.get("unread") is not None:  # it ran to its end
            found = dict.fromkeys(self._rules.values(), "it could not be read") | found
        return Evaluation.of(
            points,
            {name: [value] for name, value in outputs.items()},
            error=record["error"],
            origin=readings.origin(record["folder"], found),
        )

    def _folders(self) -> dict[str, list[str]]:
        """Of each point, by the logs."""
        folders = defaultdict(list)
        for folder in self._problem.runs.glob("[0-9]*"):
            if point := readings.logged_point(folder):
                folders[repr(sorted(point.items()))].append(folder.name)
        return folders


def _is_near(stored: Any, value: Any, scale: float) -> bool:
    if isinstance(value, float) and isinstance(stored, float | int):
        return math.isclose(stored, value, rel_tol=_SAME, abs_tol=_SAME * scale)
    return bool(stored == value)


def _with_prefix(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(prefix): v for key, v in entries.items() if key.startswith(prefix)}


def _records(path: Path) -> Iterator[dict[str, Any]]:
    """Of a file `.outputs`. A line that a crash tore harms no other."""
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with contextlib.suppress(*_DAMAGE):
            record = json.loads(line)
            yield {
                "folder": str(record["folder"]),
                "values": dict(record["values"]),
                "outputs": {name: float(value) for name, value in record["outputs"].items()},
                "error": record["error"] and str(record["error"]),
                "unread": record.get("unread"),
            }
