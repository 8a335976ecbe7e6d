"""Stopping a study whose failures point to a fault in the problem file."""

from collections import Counter

from fastsurr.history.evaluation import Evaluation
from fastsurr.programs.outputs import LOG_FILE
from fastsurr.programs.problem_file import ProblemFile
from fastsurr.programs.readings import excerpt, is_unread

TIMED_OUT = "timed out after"  # begins the reason; a slow solver is no fault of the file's


class NeverWorked(RuntimeError):
    """The first evaluations all failed, so the fault is likely in the problem file."""


class Patience:
    """It ends once `patience` clean runs have lacked an output that no run has shown.

    With no success so far it also ends after twice as many failures of any kind. That takes more,
    since a solver may well crash in much of the space.
    """

    def __init__(self, problem: ProblemFile) -> None:
        self._problem = problem
        self._never_read = dict(problem.outputs)
        self._unread: Counter[str] = Counter()
        self._failures = 0
        self.has_worked = False

    def note(self, evaluation: Evaluation) -> NeverWorked | None:
        """Gives the error with which to stop, if this evaluation is one too many."""
        problem = self._problem
        found = (evaluation.origin or {}).get("read", {})
        for name, rule in list(self._never_read.items()):
            if isinstance(found.get(str(rule)), float):
                del self._never_read[name]
            self._unread[name] += is_unread(found.get(str(rule)))
        self.has_worked |= bool(evaluation.succeeded.any())
        if evaluation.error is None or evaluation.error.startswith(TIMED_OUT):
            return None
        self._failures += 1
        for name, rule in self._never_read.items():
            if self._unread[name] >= problem.patience:
                return self._ending(
                    f"{self._unread[name]} evaluations had no {name}", evaluation, rule.file
                )
        may_stop = problem.stops_on_crashes and not self.has_worked
        if may_stop and self._failures >= 2 * problem.patience:
            return self._ending(
                f"the first {self._failures} evaluations all failed", evaluation, LOG_FILE
            )
        return None

    def _ending(self, cause: str, last: Evaluation, file: str) -> NeverWorked:
        shown = (
            f"{excerpt(self._problem.runs / last.origin['folder'], file)}\n" if last.origin else ""
        )
        return NeverWorked(
            f"stopped, since {cause}.\nThe last: {last.error}\n{shown}"
            "Try the file with --dry-run. If so many failures are to be expected, "
            "raise patience in [program]."
        )
