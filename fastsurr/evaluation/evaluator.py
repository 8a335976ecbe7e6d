"""Points in, evaluations out. It owns the workers and the store, and knows no optimiser."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from fastsurr._typing import FilePath, Floats, Objective, Workers
from fastsurr._util import checks
from fastsurr.evaluation.pools.base import ExecutorPool, Lost, MapPool, Pool, Reply
from fastsurr.evaluation.pools.chunks import LONGEST_CHUNK, Chunk, ChunkCall, Outcome
from fastsurr.evaluation.pools.errors import reason_of
from fastsurr.evaluation.pools.processes import ProcessPool
from fastsurr.evaluation.pools.streams import Streams
from fastsurr.evaluation.pools.termination import FailureHold
from fastsurr.evaluation.pools.worker import Call, Raised
from fastsurr.evaluation.store.makers import Solver, maker_of
from fastsurr.evaluation.store.store import Store
from fastsurr.history.evaluation import Chooser, Evaluation
from fastsurr.space import Space

_MOST_WORKERS = 1024  # more is surely a slip, and would exhaust the machine's processes
_USUAL_CHUNK = LONGEST_CHUNK / 2  # seconds; handing one over takes a millisecond or two
_GROWTH = 4  # at most, from one chunk to the next
_LARGEST_CHUNK = 100_000  # points
_ECONOMY = 0.7  # a vectorised call grows for as long as that cuts the time of a point to this share


class _Verdict(NamedTuple):
    given: Evaluation  # to the study
    stored: Evaluation | None  # None if a mended function is to get the point again


class Evaluator:
    """`submit` points, and `collect` what they gave while it `is_busy`. Close it afterwards.

    Short calls go to the workers in chunks. No process starts before the first point. An error that
    must end the study is kept as `fault` rather than raised, so that the evaluations that are still
    running can be collected first. After a fault, no evaluation starts.

    Attributes
    ----------
    screen
        Sees each evaluation first, and gives the one to keep. If it raises, that is a fault.
    left
        How many more evaluations the study means to make, for `fastsurr status`.
    """

    def __init__(
        self,
        fun: Objective,
        space: Space,
        by: Chooser,
        *,
        args: object = (),
        vectorized: bool = False,
        workers: Workers = 1,
        timeout: float | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        checkpoint: FilePath | None = None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {fun!r}")
        checks.one_of("on_error", on_error, ["raise", "skip"])
        checks.one_of("vectorized", vectorized, [False, True])
        args = args if isinstance(args, tuple) else (args,)
        is_solver = isinstance(fun, Solver)  # it raises only what is no fault of the point's
        if is_solver and (args or vectorized):
            raise ValueError("A Program takes one point at a time, and no args")
        self._skips_errors = on_error == "skip" and not is_solver
        job = ChunkCall(Call(fun, args, os.getpid(), self._skips_errors, Streams([fun, *args])))
        self._pool = _open_pool(job, workers, timeout)
        self._space = space
        self._by = by
        self._is_vectorised = vectorized
        # A timeout is for one call, and it could not be told which of a chunk's calls is late.
        is_one_by_one = is_solver or (timeout is not None and not vectorized)
        self._size = _ChunkSize(1 if is_one_by_one else _LARGEST_CHUNK, vectorized)
        self._hold = None if checkpoint is None else FailureHold()
        self._waiting: deque[Floats] = deque()  # runs of points, each of which is sent apart
        self._chunks = 0  # that are running
        self._reported = 0  # the last `running` that the store was told
        self.running = 0  # points
        self.left = 0
        self.screen: Callable[[Evaluation], Evaluation] = lambda evaluation: evaluation
        self.fault: BaseException | None = None
        self.store = Store(checkpoint, space, maker_of(fun, args, space))
        self._has_worked = any(each.has_values for each in self.store.contents.evaluations)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            if self._reported and self.left and exception[0] is None:  # it stopped early, as meant
                self.store.report_progress(0, 0, 0)
            self._pool.close()
        finally:
            self.store.close()

    @property
    def workers(self) -> int:
        return self._pool.size

    @property
    def has_room(self) -> bool:
        return self._chunks < self._pool.size

    @property
    def is_busy(self) -> bool:
        return self._chunks > 0

    def submit(self, points: Floats) -> None:
        if len(points):
            self._waiting.append(points)
        self._fill()

    def _fill(self) -> None:
        while self._waiting and self.has_room and self.fault is None:
            points = self._waiting.popleft()
            size = self._size.points
            if not self._waiting and self._pool.size > 1:  # all workers are to end together
                size = min(size, 1 + len(points) // self._pool.size)
            if len(points) > size:
                self._waiting.appendleft(points[size:])
            self._pool.submit(points[:size], self._chunk(points[:size]))
            self._chunks += 1
            self.running += len(points[:size])

    def _chunk(self, points: Floats) -> Chunk:
        space = self._space
        if not self._is_vectorised:
            return Chunk(space.points(points), None)
        return Chunk([space.columns(points) if space.names else points.copy()], len(points))

    def collect(self, wait: bool = True) -> Iterator[Evaluation]:
        """The evaluations that have ended, each once it is on disk.

        Pass `wait=False` after an interrupt. Failures are then left out of the store, since the
        same signal may have caused them.
        """
        if wait and self.running != self._reported:
            self._reported = self.running
            self.store.report_progress(self.running, self._chunks, self.left)
        for reply in self._pool.collect(wait):
            self._chunks -= 1
            self.running -= len(reply.values)
            judged = list(self._judged(reply))
            kept = [stored for _, stored in judged if stored is not None]
            try:
                self._keep(kept if wait else list(filter(len, map(_successes, kept))), reply)
            except Exception as error:
                self.fault = self.fault or error
            finally:  # they are paid for, even if Ctrl-C came during the write
                yield from (evaluation for evaluation, _ in judged)
        if wait and isinstance(self.fault, KeyboardInterrupt):
            raise self.fault
        if wait:
            self._fill()

    def _keep(self, evaluations: list[Evaluation], reply: Reply) -> None:
        failures = [each for each in evaluations if not each.succeeded.all()]
        if failures and self._hold is not None:
            self._hold.wait(math.inf if isinstance(reply.returned, Lost) else failures[0].seconds)
        self.left -= sum(map(len, evaluations))
        self.store.add(evaluations)
        for evaluation in evaluations:
            self.store.maker.watch(evaluation)

    def _judged(self, reply: Reply) -> Iterator[_Verdict]:
        """Of each evaluation. Points that were not begun, or are to be tried again, go back."""
        if isinstance(reply.returned, Raised):  # not by the function, but on the way to or from it
            self.fault = self.fault or reply.returned.error
            return
        points = reply.values
        for evaluation, raised in self._outcomes(reply):
            if isinstance(raised, KeyboardInterrupt):
                self.fault = raised
                return
            count = len(evaluation)
            evaluation = replace(evaluation, points=points[:count], by=self._by)
            points = points[count:]
            # An invalid return value is fatal, unless an earlier call succeeded.
            is_skipped = self._skips_errors and self._has_worked and isinstance(raised, TypeError)
            is_shared = self._is_vectorised or isinstance(reply.returned, Lost)
            if raised is not None and not is_skipped:
                self.fault = self.fault or raised
                yield _Verdict(evaluation, None)
            elif evaluation.error is not None and is_shared and count > 1:
                # One of these points caused the error, so each half is tried again.
                self._waiting.extendleft(np.array_split(evaluation.points, 2)[::-1])
            else:
                yield self._screened(evaluation)
        if len(points):
            self._waiting.appendleft(points)

    def _outcomes(self, reply: Reply) -> list[Outcome]:
        returned: Any = reply.returned
        if isinstance(returned, Lost):
            reason = reason_of(returned.reason)
            return [Outcome(Evaluation.of(reply.values, {}, error=reason, seconds=reply.seconds))]
        if not (self._is_vectorised and returned[0].evaluation.error):
            self._size.adapt(sum(len(each.evaluation) for each in returned), reply.seconds)
        return returned

    def _screened(self, evaluation: Evaluation) -> _Verdict:
        try:
            evaluation = self.screen(evaluation)
        except Exception as error:
            self.fault = self.fault or error
            failure = Evaluation.of(evaluation.points, {}, error=reason_of(error), by=self._by)
            # Named outputs are sound whatever the goal, so a mended goal can use them.
            return _Verdict(failure, evaluation if evaluation.layout.form == "dict" else None)
        self._has_worked = self._has_worked or evaluation.has_values
        return _Verdict(evaluation, evaluation)


def _successes(evaluation: Evaluation) -> Evaluation:
    return evaluation[evaluation.succeeded]


class _ChunkSize:
    """How many points to send at once."""

    def __init__(self, largest: int, is_vectorised: bool) -> None:
        self.points = 1
        self._largest = largest
        self._is_vectorised = is_vectorised
        self._best_pace = math.inf  # seconds for a point

    def adapt(self, count: int, seconds: float) -> None:
        """To a chunk that got through `count` points."""
        pace = max(seconds, 1e-9) / count
        size = min(_USUAL_CHUNK / pace, max(_GROWTH * count, self.points))
        if self._is_vectorised:  # a call may have a fixed cost, which only a larger one spreads
            size = _GROWTH * count if pace < _ECONOMY * self._best_pace else max(size, count)
        self._best_pace = min(self._best_pace, pace)
        self.points = int(min(max(size, 1), self._largest))


def _open_pool(job: ChunkCall, workers: Any, timeout: float | None) -> Pool:
    """The pool that `workers` and `timeout` ask for."""
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    is_executor = hasattr(workers, "submit")
    if is_executor or callable(workers):
        if timeout is not None:
            raise ValueError(
                "timeout needs workers to be a count: only our own processes can be ended"
            )
        return ExecutorPool(job, workers) if is_executor else MapPool(job, workers)
    if isinstance(workers, int) and workers == -1:
        from joblib import cpu_count

        workers = cpu_count()
    name = "workers, unless it is -1, a map or an executor,"
    count = checks.whole(name, workers, 1, _MOST_WORKERS)
    if timeout is not None:
        return ProcessPool(job, count, checks.real("timeout", timeout, 0, above=True))
    return MapPool(job, map) if count == 1 else ProcessPool(job, count, None)
