"""The files of one optimisation or sweep, and the check that they still fit the problem file.

Beside the journal NAME.jsonl, NAME.outputs has the `Record`s, and NAME.definition says what made
them. Its version is that of both. A journal from before there were such files is taken to fit.
"""

import contextlib
import json
import math
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.files import replacing, require_writable
from fastsurr.cli.output import warn
from fastsurr.evaluation.chunks import Outputs
from fastsurr.evaluation.journal import Journal
from fastsurr.programs.problem_file import ProblemFile
from fastsurr.programs.program import NeverWorked, Program
from fastsurr.programs.records import Record, key_of, read_records
from fastsurr.programs.setup import digest
from fastsurr.space import Space
from fastsurr.sweeps import Runs

VERSION = 1


class Store:
    def __init__(self, problem: ProblemFile, kind: Literal["journal", "sweep"]) -> None:
        self._problem = problem
        self._kind = kind
        self.journal = problem.journal
        if kind == "sweep":
            self.journal = self.journal.with_name(f"{self.journal.stem}.sweep.jsonl")
        stem = self.journal.name.removesuffix(".jsonl")
        self._records = self.journal.with_name(f"{stem}.outputs")
        self._definition = self.journal.with_name(f"{stem}.definition")

    def require_writable(self, path: str) -> None:
        """Of a table or a report, which must not take the place of what it is made from."""
        problem = self._problem
        sources = [template.source for template in problem.setup.templates]
        ours = [problem.path, problem.journal, self.journal, self._records, self._definition]
        require_writable(path, [*ours, *sources, *problem.setup.copies])

    # Evaluating

    @contextlib.contextmanager
    def program(self, keep_results: bool) -> Iterator[Program]:
        """For a study with this journal. If it never worked, its failures are not kept."""
        problem = self._problem
        problem.runs.mkdir(parents=True, exist_ok=True)
        current = self._current()
        with self._locked() as journal:
            has_worked = any(map(_is_success, journal.records))
            if has_worked:
                self.require_unchanged(keep_results)
            elif not journal.records or self._changes("results", current):
                self._clear()
            with replacing(self._definition) as file:
                file.write(json.dumps({"version": VERSION, **current}, indent=1).encode())
        try:
            yield Program(
                setup=problem.setup,
                relations=problem.relations,
                outputs=problem.outputs,
                runs=problem.runs,
                records=self._records,
                timeout=problem.timeout,
                patience=None if has_worked else problem.patience,
                stops_on_crashes=problem.stops_on_crashes,
            )
        except NeverWorked:
            if not self.forget_if_all_failed():  # another worker was still running
                raise RuntimeError(
                    "stopped after the first evaluations failed, but then one succeeded. "
                    "All are kept; run the command again to go on"
                ) from None
            raise

    def forget_if_all_failed(self) -> bool:
        with self._locked() as journal:
            has_worked = any(map(_is_success, journal.records))
            if not has_worked:
                self._clear()
        return not has_worked

    def _locked(self) -> contextlib.closing[Journal]:
        return contextlib.closing(Journal(self.journal, self._kind))

    def _clear(self) -> None:
        self.journal.write_bytes(b"")
        self._records.unlink(missing_ok=True)

    # Whether the results still hold

    def _current(self) -> dict[str, dict[str, Any]]:
        problem = self._problem
        results = problem.setup.definition()
        results |= {f"the output {name}": str(each) for name, each in problem.outputs.items()}
        # The journal's numbers mean something else after a change of these, whatever the user says.
        meaning = dict(problem.coding)
        if self._kind == "journal":
            meaning["the objective"] = [objective.name for objective in problem.goal.objectives]
            meaning["the limits"] = list(map(str, problem.goal.limits))
        named = problem.setup.named_files().items()
        files = {word: digest(path) for word, path in named if f"the program {word}" not in results}
        parts = {"results": results | meaning, "meaning": meaning, "files": files}
        return json.loads(json.dumps(parts))

    def _changes(self, part: str, current: Mapping[str, dict[str, Any]]) -> list[str]:
        if not self._definition.exists():
            return []
        try:
            stored = json.loads(self._definition.read_bytes())
            is_newer = stored["version"] > VERSION
            old = {} if is_newer else dict(stored[part])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise ValueError(
                f"{self._definition} is damaged. If the problem has not changed, remove it; "
                f"if it has, remove {self.journal} too"
            ) from None
        if is_newer:
            raise ValueError(f"{self._definition} needs a newer fastsurr")
        new = current[part]
        return [name for name in old | new if old.get(name) != new.get(name)]

    def require_unchanged(self, keep_results: bool = False) -> None:
        if self._records.exists() and not self._definition.exists():
            warn(f"warning: without {self._definition}, the results are taken to fit the problem")
        current = self._current()
        decisive = self._changes("meaning", current)
        if changes := decisive if keep_results else self._changes("results", current):
            override = "" if decisive else ", or pass --keep-results if they still hold"
            raise ValueError(
                f"since the results in {self.journal} were made, this has changed: "
                f"{', '.join(changes)}. Undo that, or remove that file to start afresh{override}"
            )
        if not keep_results and (files := self._changes("files", current)):
            warn(
                f"warning: {', '.join(files)} changed. If the program reads that, "
                f"remove {self.journal} to start afresh"
            )

    # Reading

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[Path]:
        """A copy of the journal, which can be read while its study is alive."""
        with tempfile.TemporaryDirectory() as folder:
            yield Path(shutil.copyfile(self.journal, Path(folder, self.journal.name)))

    def has_results(self) -> bool:
        if not self.journal.exists():
            return False
        with self.snapshot() as path, contextlib.closing(Journal(path, self._kind)) as journal:
            return any(map(_is_success, journal.records))

    def table_of_sweep(self, runs: Runs) -> Runs:
        """In the user's values, and with the reasons of the failures."""
        # `Runs` marks an output that has the name of a variable, as that of [output] may.
        marked = {f"{name} (output)": name for name in runs.input_names}
        names = [marked.get(name, name) for name in runs.output_names]
        known = [dict(zip(names, row)) for row in runs.outputs.tolist()]
        return self._table(runs.X, known, runs.errors)

    def table_of_search(
        self,
        points: Sequence[Mapping[str, Any]],
        objectives: Iterable[Floats],
        constraints: Iterable[Floats],
    ) -> Runs:
        """With all the outputs, and not only those of the goal."""
        goal = self._problem.goal
        known = [
            {limit.name: limit.value(excess) for limit, excess in zip(goal.limits, excesses)}
            | {each.name: value for each, value in zip(goal.objectives, np.atleast_1d(values))}
            for values, excesses in zip(objectives, constraints)
        ]
        return self._table(points, known, {})

    def _table(
        self,
        points: Sequence[Mapping[str, Any]],
        known: list[dict[str, float]],
        errors: Mapping[int, str],
    ) -> Runs:
        """`known` are the outputs that the journal has; the records add to them."""
        problem = self._problem
        records = defaultdict(list)
        for each in read_records(self._records):
            records[key_of(each.values)].append(each)
        values = [problem.relations.values(point) for point in points]
        reasons = dict(errors)
        outputs: Floats = np.empty((len(values), len(problem.outputs)))
        for row, found in enumerate(known):
            if record := _take_match(records[key_of(values[row])], found):
                found = found | record.outputs
                if record.error is not None:
                    reasons[row] = record.error
            outputs[row] = [found.get(name, math.nan) for name in problem.outputs]
        space = Space(problem.relations.variables)
        rows = space.read("the journal", values)[0] if values else np.empty((0, len(space.lower)))
        return Runs(space, rows, Outputs(tuple(problem.outputs), outputs, False), reasons)


def _is_success(entry: Mapping[str, Any]) -> bool:
    """Of a line of either kind of journal."""
    try:
        numbers = np.array(entry["y"] if "y" in entry else [np.ravel(entry.get("f", "nan"))], float)
        return bool(np.isfinite(numbers).all(axis=1).any())
    except (TypeError, ValueError, OverflowError):
        return True  # damaged: it is kept, for the journal's reader to report


def _take_match(records: list[Record], known: Mapping[str, float]) -> Record | None:
    """A point has several records if it was repeated, or its result never reached the journal."""
    has_failed = not all(map(math.isfinite, known.values())) or not known

    def distance(record: Record) -> float:
        shared = [name for name in record.outputs if math.isfinite(known.get(name, math.nan))]
        return sum(abs(record.outputs[name] - known[name]) for name in shared)

    fitting = [record for record in records if (record.error is not None) == has_failed]
    if not fitting:
        return None
    match = min(reversed(fitting), key=distance)
    records.remove(match)
    return match
