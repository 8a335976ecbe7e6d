"""The loop of a run: ask the core, hand the point to the evaluator, record, decide when to stop."""

import contextlib
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.progress import progress_bar
from fastsurr.evaluation.evaluator import Evaluator
from fastsurr.history.evaluation import Evaluation
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core
from fastsurr.optimize.result import Result, Status


@dataclass(frozen=True, kw_only=True)
class StoppingRules:
    max_evals: int
    target: float | None = None
    max_time: float | None = None
    callback: Callable[[Result], object] | None = None


class _Stop(NamedTuple):
    status: Status
    message: str = ""


class Loop:
    """Once it is to stop, it starts no evaluation, but still collects those that are running."""

    def __init__(
        self,
        core: Core,
        evaluator: Evaluator,
        rules: StoppingRules,
        first: Iterable[Floats],
        stored: list[Evaluation],
        progress: bool | None,
    ) -> None:
        """`first` are the points to evaluate before the method starts.

        `stored` are the optimiser's own earlier evaluations, of one row each.
        """
        self._core = core
        self._evaluator = evaluator
        self._rules = rules
        self._first = deque(first)
        self._stored = stored
        self._bar = progress_bar(progress, rules.max_evals, "eval")
        self._started = time.monotonic()
        self._nfev = 0
        self._stop: _Stop | None = None
        self._own_error: Exception | None = None  # of the method or the callback

    @property
    def _error(self) -> BaseException | None:
        return self._own_error or self._evaluator.fault

    def run(self) -> Result:
        try:
            self._replay()
            self._evaluator.left = self._rules.max_evals - self._nfev
            self._check_target()
            self._fill()
            while self._evaluator.is_busy:
                for evaluation in self._evaluator.collect():
                    self._record(evaluation)
                    self._react()
                self._fill()
            if self._error is not None:
                raise self._error
        except BaseException as error:
            with contextlib.suppress(Exception):  # a broken pool would only repeat itself
                for evaluation in self._evaluator.collect(wait=False):
                    self._record(evaluation)
            error.result = self._result(Status.INTERRUPTED)  # type: ignore[attr-defined]
            raise
        finally:
            if self._bar is not None:
                self._bar.close()
        return self._result(*self._stop or _Stop(Status.BUDGET))

    def _result(self, status: Status, message: str = "") -> Result:
        return self._core.result(status, message, nfev=self._nfev)

    def _next_point(self) -> Floats | None:
        """None if there is none for now."""
        if self._first:
            values = self._first.popleft()
            self._core.reserve(values)
            return values
        try:
            return self._core.propose()
        except Finished as end:
            self._stop = _Stop(Status.CONVERGED, str(end))
            return None

    def _replay(self) -> None:
        """Follow the store while the method proposes its points again. The rest is then data."""
        history = self._core.history
        self._skip_known_starts()
        unused = dict(enumerate(self._stored))
        places: dict[bytes, deque[int]] = defaultdict(deque)  # a noisy run repeats points
        for place, evaluation in unused.items():
            if self._core.goal.scores(evaluation) is not None:
                places[evaluation.points.tobytes()].append(place)
        while any(places.values()) and (values := self._next_point()) is not None:
            if not places[values.tobytes()]:
                history.withdraw(values)
                self._first.appendleft(values)
                break
            self._record(unused.pop(places[values.tobytes()].popleft()))
        for evaluation in unused.values():
            self._record(evaluation)
        if self._stored:
            self._skip_known_starts()

    def _skip_known_starts(self) -> None:
        known = self._core.history.rows
        self._first = deque(values for values in self._first if values.tobytes() not in known)

    def _fill(self) -> None:
        """Give every free worker a point."""
        while self._evaluator.has_room and self._may_start_another():
            try:
                values = self._next_point()
            except Exception as error:
                self._own_error = error
                return
            if values is None:
                return
            self._evaluator.submit(values[None])

    def _may_start_another(self) -> bool:
        if self._stop is not None or self._error is not None:
            return False
        if self._nfev + self._evaluator.running >= self._rules.max_evals:
            return False
        max_time = self._rules.max_time
        has_result = len(self._core.history) > 0
        if has_result and max_time and time.monotonic() - self._started >= max_time:
            self._stop = _Stop(Status.TIME)
        return self._stop is None

    def _record(self, evaluation: Evaluation) -> None:
        self._core.record(evaluation)
        self._nfev += 1
        if self._bar is not None:
            history = self._core.history
            if history.objectives > 1:
                self._bar.set_postfix_str(f"{len(history.front)} on the front", refresh=False)
            elif history.best is not None:
                best = self._core.task.sign * self._core.task.best_value()
                self._bar.set_postfix_str(f"best {best:.6g}", refresh=False)
            self._bar.update()

    def _react(self) -> None:
        """Stop if the latest evaluation, or the callback, gives a reason to."""
        if self._error is not None:
            return
        try:
            self._core.check_constraint_values()
            if self._stop != _Stop(Status.CALLBACK) and self._callback_stops():
                self._stop = _Stop(Status.CALLBACK)
        except Exception as error:
            self._own_error = error
        self._check_target()

    def _check_target(self) -> None:
        if self._rules.target is not None and self._core.has_reached(self._rules.target):
            self._stop = _Stop(Status.TARGET)

    def _callback_stops(self) -> bool:
        if self._rules.callback is None:
            return False
        try:
            answer = self._rules.callback(self._result(Status.RUNNING))
        except StopIteration:
            return True
        # Not any true value: `lambda result: file.write(...)` returns a count.
        if isinstance(answer, np.bool_ | np.ndarray):
            return answer.dtype == bool and bool(answer.all())
        return answer is True
