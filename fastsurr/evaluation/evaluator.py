"""Points in, evaluations out. It owns the workers and the journal, and knows no optimiser."""

import math
import os
from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self

import numpy as np

from fastsurr._typing import FilePath, Floats, Objective, Sense, Workers
from fastsurr._util import checks
from fastsurr.evaluation.checkpoint import Checkpoint
from fastsurr.evaluation.pools import ExecutorPool, Lost, MapPool, Pool, Reply
from fastsurr.evaluation.processes import ProcessPool
from fastsurr.evaluation.termination import FailureHold
from fastsurr.evaluation.worker import Call, Raised
from fastsurr.history.evaluation import ConstraintCount, Evaluation, read_evaluation
from fastsurr.space import Space

_MOST_WORKERS = 1024  # more is surely a slip, and would exhaust the machine's processes


class Evaluator:
    """`submit` points while it `has_room`, and `collect` what they gave. Close it afterwards.

    No process starts before the first point. An error that must end the run is kept as `fault`
    rather than raised, so that the evaluations that are still running can be collected first.
    """

    def __init__(
        self,
        fun: Objective,
        space: Space,
        *,
        args: tuple[Any, ...] = (),
        workers: Workers = 1,
        timeout: float | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        checkpoint: FilePath | None = None,
        senses: Sequence[Sense] = ("min",),
        constraint_count: int | None = None,
    ) -> None:
        self._space = space
        self._objectives = len(senses)
        self._skip_errors = on_error == "skip"
        self._constraint_count = ConstraintCount(constraint_count)
        self._pool = open_pool(Call(fun, args, os.getpid()), workers, timeout)
        self._checkpoint = (
            None if checkpoint is None else Checkpoint(checkpoint, space, senses, fun, args)
        )
        self._hold = FailureHold()
        self.running = 0
        self.fault: Exception | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._pool.close()
        finally:
            if self._checkpoint is not None:
                self._checkpoint.close()

    # What earlier runs paid for

    @property
    def stored_seed(self) -> int | None:
        """The seed with which a run that has none of its own can be resumed."""
        return None if self._checkpoint is None else self._checkpoint.seed

    @property
    def has_stored(self) -> bool:
        """Whether the journal has evaluations that were not recalled yet."""
        return self._checkpoint is not None and len(self._checkpoint) > 0

    def recall(self, values: Floats) -> Evaluation | None:
        """The stored evaluation of this point, if there is one."""
        evaluation = None if self._checkpoint is None else self._checkpoint.take(values)
        if evaluation is not None:
            self._constraint_count.note(evaluation)
        return evaluation

    def recall_rest(self) -> Iterator[Evaluation]:
        for evaluation in [] if self._checkpoint is None else self._checkpoint.take_rest():
            self._constraint_count.note(evaluation)
            yield evaluation

    # New evaluations

    @property
    def has_room(self) -> bool:
        return self.running < self._pool.size

    def submit(self, values: Floats) -> None:
        self._pool.submit(values, self._space.point(values))
        self.running += 1

    def collect(self, wait: bool = True) -> Iterator[Evaluation]:
        """The evaluations that have ended, each once it is on disk.

        Not to `wait` is for a run that is interrupted. Failures are then left out of the journal,
        since the same signal may have caused them.
        """
        for reply in self._pool.collect(wait):
            self.running -= 1
            try:
                evaluation = self._read(reply)
            except Exception as error:
                # Kept out of the journal, so that a mended function gets this point again.
                self.fault = self.fault or error
                yield Evaluation.failure(reply.values, error, reply.seconds)
                continue
            try:
                self._store(evaluation, isinstance(reply.returned, Lost), is_interrupted=not wait)
            except OSError as error:
                self.fault = self.fault or error
            finally:  # it is paid for, even if Ctrl-C came during the write
                yield evaluation

    def _store(self, evaluation: Evaluation, is_lost: bool, is_interrupted: bool) -> None:
        if self._checkpoint is None:
            return
        if not np.isfinite(evaluation.outputs).all() or np.isnan(evaluation.constraints).any():
            if is_interrupted:
                return
            self._hold.wait(math.inf if is_lost else evaluation.seconds)
        self._checkpoint.write(evaluation)

    def _read(self, reply: Reply) -> Evaluation:
        values, returned, seconds = reply
        if isinstance(returned, Lost):
            return Evaluation.failure(values, returned.reason, seconds)
        if isinstance(returned, Raised):
            if not self._skip_errors:
                raise returned.error
            return Evaluation.failure(values, returned.error, seconds)
        evaluation = read_evaluation(values, returned, seconds=seconds, objectives=self._objectives)
        self._constraint_count.note(evaluation)
        return evaluation


def open_pool(call: Call, workers: Any, timeout: float | None) -> Pool:
    """The pool that `workers` and `timeout` ask for."""
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    is_executor = hasattr(workers, "submit")
    if is_executor or callable(workers):
        if timeout is not None:
            raise ValueError(
                "timeout needs workers to be a count: only our own processes can be ended"
            )
        return ExecutorPool(call, workers) if is_executor else MapPool(call, workers)
    if isinstance(workers, int) and workers == -1:
        from joblib import cpu_count

        workers = cpu_count()
    name = "workers, unless it is -1, a map or an executor,"
    count = checks.whole(name, workers, 1, _MOST_WORKERS)
    if timeout is not None:
        return ProcessPool(call, count, checks.real("timeout", timeout, 0, above=True))
    return MapPool(call, map) if count == 1 else ProcessPool(call, count, None)
