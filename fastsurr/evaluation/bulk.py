"""Many points that are known beforehand, through the same pools as an optimisation."""

import functools
import os
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats, Ints, Simulator, Workers
from fastsurr.evaluation.chunks import LONGEST_CHUNK, ChunkCall, Finished, Outputs
from fastsurr.evaluation.errors import portable
from fastsurr.evaluation.evaluator import open_pool
from fastsurr.evaluation.pools import Lost
from fastsurr.evaluation.termination import FailureHold
from fastsurr.evaluation.worker import Call, Raised
from fastsurr.space import Space

_USUAL_CHUNK = LONGEST_CHUNK / 2  # seconds; handing one over takes a millisecond or two
_GROWTH = 4  # at most, from one chunk to the next
_LARGEST_CHUNK = 100_000  # points
_ECONOMY = 0.7  # a vectorised call grows for as long as that cuts the time of a point to this share


class Outcome(NamedTuple):
    """Of some rows: their outputs, or why they have none."""

    rows: Ints
    outputs: Outputs | None
    error: Exception | None = None


def _succeeded(outcome: Outcome) -> np.ndarray:
    """For each of its rows."""
    if outcome.outputs is None:
        return np.zeros(len(outcome.rows), bool)
    return np.asarray(np.isfinite(outcome.outputs.values).all(axis=1))


class BulkEvaluator:
    """It sends short evaluations to the workers in chunks. Close it afterwards.

    As with `Evaluator`, an error that must end the run is kept as `fault`.
    """

    def __init__(
        self,
        fun: Simulator,
        space: Space,
        *,
        args: tuple[Any, ...],
        is_vectorised: bool,
        workers: Workers,
        timeout: float | None,
        skips_errors: bool,
        is_journalled: bool = False,
    ) -> None:
        home = os.getpid()
        chunked = ChunkCall(fun, is_vectorised, functools.partial(portable, home=home))
        self._pool = open_pool(Call(chunked.__call__, args, home), workers, timeout)
        self._space = space
        self._is_vectorised = is_vectorised
        self._skips_errors = skips_errors
        self._is_journalled = is_journalled
        self._hold = FailureHold()
        # A timeout is for one call, and it could not be told which of a chunk's calls is late.
        self._largest = 1 if timeout is not None and not is_vectorised else _LARGEST_CHUNK
        self._size = 1
        self._best_pace = np.inf  # seconds for a point
        self._waiting: deque[Ints] = deque()  # runs of rows, each of which is sent apart
        self._running = 0
        self._has_worked = False
        self.fault: Exception | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.close()

    @property
    def workers(self) -> int:
        return self._pool.size

    def evaluate(self, values: Floats, rows: Ints) -> Iterator[Outcome]:
        """The outcomes of `values[rows]` as they end. After a `fault`, no more are started."""
        self._waiting = deque([rows] if len(rows) else [])
        self._fill(values)
        while self._running:
            for chunk, returned, _ in self._pool.collect(wait=True):
                self._running -= 1
                for outcome in self._outcomes(np.asarray(chunk, np.int64), returned):
                    if self._is_journalled and not _succeeded(outcome).all():
                        self._hold.wait(self._seconds_of_call(returned))
                    yield outcome
            self._fill(values)

    def salvage(self) -> Iterator[Outcome]:
        """What has succeeded meanwhile, for an interrupted run. The signal may cause failures."""
        for chunk, returned, _ in self._pool.collect(wait=False):
            for outcome in self._outcomes(np.asarray(chunk, np.int64), returned):
                kept = _succeeded(outcome)
                if outcome.outputs is not None and kept.any():
                    values = outcome.outputs.values[kept]
                    yield Outcome(outcome.rows[kept], outcome.outputs._replace(values=values))

    def _seconds_of_call(self, returned: Any) -> float:
        if isinstance(returned, Lost):
            return np.inf
        calls = sum(len(part.values) for part in returned.parts) + (returned.error is not None)
        return returned.seconds / (1 if self._is_vectorised else calls)

    def _fill(self, values: Floats) -> None:
        while self._waiting and self._running < self._pool.size and self.fault is None:
            rows = self._waiting.popleft()
            size = self._size
            if not self._waiting and self._pool.size > 1:  # all workers are to end together
                size = min(size, 1 + len(rows) // self._pool.size)
            if len(rows) > size:
                self._waiting.appendleft(rows[size:])
            chunk: Any = rows[:size]
            self._pool.submit(chunk, self._points(values[chunk]))
            self._running += 1

    def _points(self, values: Floats) -> Any:
        space = self._space
        return (
            space.columns(values) if self._is_vectorised and space.names else space.points(values)
        )

    def _outcomes(self, rows: Ints, returned: Any) -> Iterator[Outcome]:
        if isinstance(returned, Lost):
            yield from self._blame(rows, returned.reason)
            return
        if isinstance(returned, Raised):  # not by the function, but on the way to or from it
            self.fault = self.fault or returned.error
            return
        finished: Finished = returned
        count = sum(len(part.values) for part in finished.parts)
        untouched = rows[count + (finished.error is not None) :]
        if len(untouched) and not self._is_vectorised:
            self._waiting.appendleft(untouched)
        if finished.error is None:
            self._resize(count, finished.seconds)
        for part in finished.parts:
            self._has_worked = True
            yield Outcome(rows[: len(part.values)], part)
            rows = rows[len(part.values) :]
        if finished.error is None:
            return
        # What is no output is a slip in the function, unless that has given outputs before.
        is_failure = self._has_worked and isinstance(finished.error, TypeError)
        if (finished.is_fatal and not is_failure) or not self._skips_errors:
            self.fault = self.fault or finished.error
        else:
            yield from self._blame(rows if self._is_vectorised else rows[:1], finished.error)

    def _blame(self, rows: Ints, error: Exception) -> Iterator[Outcome]:
        """One of these rows caused the error. If they are several, each half is tried again."""
        if len(rows) == 1:
            yield Outcome(rows, None, error)
        else:
            self._waiting.extendleft(np.array_split(rows, 2)[::-1])

    def _resize(self, count: int, seconds: float) -> None:
        pace = max(seconds, 1e-9) / count
        size = min(_USUAL_CHUNK / pace, _GROWTH * max(count, self._size / _GROWTH))
        if self._is_vectorised:  # a call may have a fixed cost, which only a larger one spreads
            size = _GROWTH * count if pace < _ECONOMY * self._best_pace else max(size, count)
        self._best_pace = min(self._best_pace, pace)
        self._size = int(min(max(size, 1), self._largest))
