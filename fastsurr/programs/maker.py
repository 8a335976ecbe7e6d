"""A problem file as the store of its study sees it."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._util.tables import format_values
from fastsurr.evaluation.store.contents import Contents
from fastsurr.evaluation.store.makers import Maker
from fastsurr.history.evaluation import Evaluation
from fastsurr.programs import migration, readings
from fastsurr.programs.folders import Folders
from fastsurr.programs.patience import Patience
from fastsurr.programs.problem_file import ProblemFile
from fastsurr.programs.setup import changes, require_same_code
from fastsurr.space import Space


class ProgramMaker(Maker):
    """Only a change to what the solver computes refuses the stored results."""

    def __init__(
        self,
        problem: ProblemFile,
        space: Space,
        folders: Folders,
        keeps_results: bool,
        is_verbose: bool,
    ) -> None:
        self._folders = folders
        self._problem = problem
        self._space = space
        self._keeps_results = keeps_results
        self._is_verbose = is_verbose
        self._definition = problem.setup.definition()
        self._has_changed = False
        self._patience = Patience(problem)
        self._warned: set[tuple[str, bool]] = set()  # of a rule, with a folder or without one

    def prepare(self, path: Path) -> None:
        if path.resolve().parent == self._problem.runs.resolve():
            self._problem.runs.mkdir(parents=True, exist_ok=True)

    def migrated(self, path: Path, old: Contents | None) -> Contents | None:
        code = None if self._keeps_results else self._definition["code"]
        return migration.migrated(self._problem, path, old, code)

    def accept(self, path: Path, contents: Contents) -> list[dict[str, Any]]:
        self._folders.avoid(each.origin["folder"] for each in contents.evaluations if each.origin)
        stored, current = contents.definition, self._definition
        if stored == current:
            return []
        self._has_changed = stored is not None and stored["code"] != current["code"]
        has_results = any(each.ever_had_values for each in contents.evaluations)
        if stored is not None and has_results and not self._keeps_results:
            require_same_code(path, stored["code"], current["code"])
            if files := changes(stored["files"], current["files"]):
                warnings.warn(
                    f"{', '.join(files)} changed. If the program reads that, "
                    f"remove {path} to start afresh",
                    stacklevel=2,
                )
        return [{"definition": current}]

    def revised(self, evaluation: Evaluation) -> Evaluation:
        """A new or changed rule is applied to the evaluation's folder, if that is still there."""
        if not (evaluation.origin and evaluation.origin["read"]):  # the program never finished
            return evaluation
        problem = self._problem
        name, known = evaluation.origin["folder"], evaluation.origin["read"]
        rules = [rule for rule in readings.rules_of(problem) if str(rule) not in known]
        folder = problem.runs / name
        is_kept = bool(rules and name) and self._is_folder_of(evaluation, folder)
        found = readings.read(rules, folder, problem.setup.copies) if is_kept else {}
        unchecked = [] if is_kept else [check for check in problem.fail_if if check in rules]
        for check in unchecked:
            if complaint := readings.earlier_complaint(known):
                found[str(check)] = complaint  # nothing shows that the new pattern would not match
            elif evaluation.error is None:
                self._warn_of_gap(f"a check of {check}", folder, None)
        for output, rule in problem.outputs.items():
            reading = found.get(str(rule))
            is_gap = reading is None or readings.is_unread(reading)
            if rule in rules and evaluation.error is None and is_gap:
                found.pop(str(rule), None)  # a success stays one, and lacks this output only
                if self._keeps_results and output in evaluation.layout.names:
                    found[str(rule)] = evaluation.outputs[output].item()
                else:
                    self._warn_of_gap(f"the output {output}, from {rule}", folder, reading)
        result = readings.reported(problem, name, known | found)
        outputs = {output: [value] for output, value in result.items()}
        fields = {"seconds": evaluation.seconds, "by": evaluation.by, "origin": result.origin}
        new = Evaluation.of(evaluation.points, outputs, error=result.error, **fields)
        is_same = (new.layout, new.error) == (evaluation.layout, evaluation.error) and not found
        return (
            evaluation if is_same and np.array_equal(new.values, evaluation.values, True) else new
        )

    def _is_folder_of(self, evaluation: Evaluation, folder: Path) -> bool:
        """After a folder is deleted, a study with another store may take its number."""
        point = self._space.point(evaluation.points[0])
        return folder.is_dir() and readings.logged_point(folder) in (None, point)

    def _warn_of_gap(self, what: str, folder: Path, reason: object) -> None:
        """`reason` is None if the folder is gone."""
        if (what, reason is None) not in self._warned:
            self._warned.add((what, reason is None))
            reason = reason or "that evaluation's folder is gone"
            warnings.warn(
                f"Some earlier evaluations lack {what}. In {folder}: {reason}", stacklevel=2
            )

    def starts_afresh(self, evaluations: list[Evaluation], was_finished: bool) -> bool:
        """If no number was ever read, unless the study was only interrupted."""
        endings = list(map(self._patience.note, evaluations))
        has_results = any(each.ever_had_values for each in evaluations)
        if has_results or not (was_finished or self._has_changed or any(endings)):
            return False
        self._patience = Patience(self._problem)
        return True

    def watch(self, evaluation: Evaluation) -> None:
        if self._is_verbose:
            self._announce(evaluation)
        if ending := self._patience.note(evaluation):
            raise ending

    def _announce(self, evaluation: Evaluation) -> None:
        outputs = dict(zip(evaluation.layout.names, evaluation.values[0].tolist()))
        outcome = f"failed: {evaluation.error}" if evaluation.error else format_values(outputs)
        folder = evaluation.origin["folder"] if evaluation.origin else "-----"
        point = format_values(self._space.point(evaluation.points[0]))
        with contextlib.suppress(OSError):  # a closed terminal must not end the study
            print(f"{folder}  {evaluation.seconds:.1f} s  {point}  ->  {outcome}", file=sys.stderr)
