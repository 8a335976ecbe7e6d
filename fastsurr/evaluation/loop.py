"""The loop of a run: ask, evaluate, record, and decide when to stop."""

import contextlib
import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..history import FAILURE, Outcome, read_outcome
from ..kernels.runtime import Floats
from ..methods.base import Finished
from ..optimizer import Optimizer
from ..result import Result, Status
from .checkpoint import Checkpoint
from .pools import Pool
from .worker import Raised


def progress_bar(wanted: bool | None, total: int, unit: str) -> Any:
    """A tqdm bar, or None. Unless asked for, there is one on a terminal only."""
    if not (sys.stderr is not None and sys.stderr.isatty() if wanted is None else wanted):
        return None
    from tqdm.auto import tqdm

    return tqdm(total=total, unit=unit, leave=False)


@dataclass
class Loop:
    optimizer: Optimizer
    pool: Pool
    max_evals: int
    first: deque[Floats]  # the values of points to evaluate before the method starts
    checkpoint: Checkpoint | None
    callback: Callable[[Result], Any] | None
    target: float | None
    max_time: float | None
    skip_errors: bool
    bar: Any

    nfev: int = 0
    running: int = 0
    stop: tuple[Status, str] | None = None
    error: BaseException | None = None  # raised once the running evaluations are in
    started: float = field(default_factory=time.monotonic)

    def run(self) -> Result:
        try:
            self._replay()
            while True:
                self._fill()
                if not self.running:
                    break
                self._collect(wait=True)
            if self.error is not None:
                raise self.error
        except BaseException as error:
            with contextlib.suppress(Exception):  # a broken pool would only repeat itself
                self._collect(wait=False)
            error.result = self._result(Status.INTERRUPTED)  # type: ignore[attr-defined]
            raise
        finally:
            self.pool.close()
            if self.bar is not None:
                self.bar.close()
        return self._result(*self.stop or (Status.BUDGET, ""))

    def _result(self, status: Status, message: str = "") -> Result:
        return self.optimizer._result(status, message, nfev=self.nfev)

    def _next(self) -> Floats | None:
        """The values of the next point, or None if there is none for now."""
        history = self.optimizer._history
        if self.first:
            values = self.first.popleft()
            history.request(history.space.unit(values), values)
            return values
        try:
            return self.optimizer._propose()
        except Finished as end:
            self.stop = Status.CONVERGED, str(end)
            return None

    def _replay(self) -> None:
        """Follow the journal while the method proposes its points again. The rest of it then counts as data."""
        if self.checkpoint is None:
            return
        history, unpaid = self.optimizer._history, None
        while len(self.checkpoint) and (values := self._next()) is not None:
            if (outcome := self.checkpoint.take(values)) is None:
                unpaid = values
                break
            self._record(values, outcome)
        if unpaid is not None:
            del history.pending[unpaid.tobytes()]
            self.first.appendleft(unpaid)
        for values, outcome in self.checkpoint.take_rest():
            self._record(values, outcome)
        self.first = deque(values for values in self.first if values.tobytes() not in history.rows)

    def _fill(self) -> None:
        while self.running < self.pool.size and self.nfev + self.running < self.max_evals and self._may_go_on():
            try:
                if (values := self._next()) is None:
                    return
            except Exception as error:
                self.error = error
                return
            self.pool.submit(values, self.optimizer._space.point(values))
            self.running += 1

    def _may_go_on(self) -> bool:
        self._check_target()
        has_result = len(self.optimizer._history) > 0
        if self.stop is None and has_result and self.max_time and time.monotonic() - self.started >= self.max_time:
            self.stop = Status.TIME, ""
        return self.stop is None and self.error is None

    def _check_target(self) -> None:
        history, sign = self.optimizer._history, self.optimizer._task.sign
        if self.target is None or history.best is None or history.violation[history.best] > 0:
            return
        if history.F[history.best] <= sign * self.target:
            estimate = self.optimizer._search.recommend()  # under noise, one lucky value is not enough
            if estimate is not None and estimate[1] <= sign * self.target:
                self.stop = Status.TARGET, ""

    def _collect(self, wait: bool) -> None:
        for values, returned in self.pool.collect(wait):
            self.running -= 1
            try:
                if isinstance(returned, Raised) and not self.skip_errors:
                    raise returned.error
                outcome = FAILURE if isinstance(returned, Raised) else read_outcome(returned)
                self.optimizer._history.check(outcome)
            except Exception as error:  # kept out of the journal, so that a mended function gets this point again
                self._record(values, FAILURE)
                self.error = self.error or error
                continue
            try:
                if self.checkpoint is not None:
                    self.checkpoint.write(values, outcome)
            except OSError as error:
                self.error = self.error or error
            finally:
                self._record(values, outcome)
            if wait and self.error is None:
                self._react(outcome)

    def _record(self, values: Floats, outcome: Outcome) -> None:
        self.optimizer._record(values, outcome)
        self.nfev += 1
        if self.bar is not None:
            history = self.optimizer._history
            if history.best is not None:
                self.bar.set_postfix_str(
                    f"best {self.optimizer._task.sign * history.F[history.best]:.6g}", refresh=False
                )
            self.bar.update()

    def _react(self, outcome: Outcome) -> None:
        self._check_target()
        try:
            if outcome.g is not None:
                self.optimizer._require("g", "constraint values g")
            if self.callback is not None and self.stop != (Status.CALLBACK, ""):
                answer = self.callback(self._result(Status.RUNNING))
                if answer is True or (getattr(answer, "dtype", None) == "bool" and answer.all()):
                    raise StopIteration
        except StopIteration:
            self.stop = Status.CALLBACK, ""
        except Exception as error:
            self.error = error
