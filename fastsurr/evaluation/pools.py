"""The ways of evaluating points: in this process, through a map, on an executor, or in our own worker processes."""

import abc
import concurrent.futures as futures
import contextlib
import os
import signal
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .. import checks
from . import worker
from .worker import Objective, Raised

Finished = Iterator[tuple[Any, Any]]  # (ticket, what the objective gave)
LOST = float("nan")  # the result of an evaluation that timed out, or whose worker died
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Pool(abc.ABC):
    """Holds up to `size` evaluations at once."""

    size = 1

    @abc.abstractmethod
    def submit(self, ticket: Any, point: Any) -> None: ...

    @abc.abstractmethod
    def collect(self, wait: bool = True) -> Finished:
        """The evaluations that have ended; with `wait`, at least one."""

    def close(self) -> None:  # noqa: B027
        """End whatever still runs."""


class Mapped(Pool):
    """Whole batches through a function like `map`."""

    def __init__(self, objective: Objective, mapper: Callable[..., Any], size: int) -> None:
        self.objective, self.mapper, self.size = objective, mapper, size
        self.batch: list[tuple[Any, Any]] = []

    def submit(self, ticket: Any, point: Any) -> None:
        self.batch.append((ticket, point))

    def collect(self, wait: bool = True) -> Finished:
        batch, self.batch = self.batch, []
        if wait:
            results = iter(self.mapper(self.objective, [point for _, point in batch]))
            for ticket, _ in batch:
                if (result := next(results, results)) is results:
                    raise ValueError("workers must act like map, and give one result for each point")
                yield ticket, result


class Executed(Pool):
    """On the user's executor, which stays open."""

    def __init__(self, objective: Objective, executor: Any) -> None:
        self.objective, self.executor = objective, executor
        client = getattr(executor, "_client", None)  # Dask's
        self.size = max(1, sum(client.nthreads().values())) if client else _width(executor)
        self.running: dict[futures.Future[Any], Any] = {}

    def submit(self, ticket: Any, point: Any) -> None:
        self.running[self.executor.submit(self.objective, point)] = ticket

    def collect(self, wait: bool = True) -> Finished:
        done, _ = futures.wait(self.running, None if wait else 0, futures.FIRST_COMPLETED)
        ended = [(future, future.exception()) for future in self.running if future in done]
        for future, error in sorted(ended, key=lambda entry: entry[1] is not None):  # results first: they are paid for
            ticket = self.running.pop(future)
            if error is not None and type(error).__name__ != "KilledWorker":  # Dask replaces a worker that died
                raise error
            yield ticket, future.result() if error is None else LOST

    def close(self) -> None:
        for future in self.running:
            future.cancel()


@dataclass
class _Slot:
    executor: Any
    ready: futures.Future[int]  # the worker's process id
    job: futures.Future[Any] | None = None
    ticket: Any = None
    started: float | None = None


class Processes(Pool):
    """One loky executor for each worker, because a death in a shared one would take every evaluation with it."""

    def __init__(self, objective: Objective, size: int, timeout: float | None) -> None:
        self.objective, self.size, self.timeout = objective, size, timeout
        self.slots: list[_Slot] = []

    def _open(self) -> _Slot:
        from joblib import cpu_count
        from joblib.externals.loky import ProcessPoolExecutor

        share = str(max(1, cpu_count() // self.size))
        env = {name: os.environ.get(name, share) for name in _THREAD_VARIABLES}
        executor = ProcessPoolExecutor(1, initializer=worker.start, initargs=(os.getpid(),), env=env)
        self.slots.append(_Slot(executor, executor.submit(worker.install, self.objective)))
        return self.slots[-1]

    def submit(self, ticket: Any, point: Any) -> None:
        slot = next((slot for slot in self.slots if slot.job is None), None) or self._open()
        try:
            slot.job, slot.ticket, slot.started = slot.executor.submit(worker.call, point), ticket, None
        except futures.BrokenExecutor:  # it died while idle
            self._check_start(slot)
            self._end(slot)
            self.submit(ticket, point)

    def collect(self, wait: bool = True) -> Finished:
        while True:
            ended = False
            for slot in [slot for slot in self.slots if slot.job is not None]:
                for result in self._poll(slot):
                    ended, slot.job = True, None
                    yield slot.ticket, result
            if ended or not wait:
                return
            busy = [slot for slot in self.slots if slot.job is not None]
            awaited = [slot.ready if slot.started is None else slot.job for slot in busy]
            left = [s.started + self.timeout - time.monotonic() for s in busy if self.timeout and s.started is not None]
            futures.wait([future for future in awaited if future], min(left, default=None), futures.FIRST_COMPLETED)

    def _poll(self, slot: _Slot) -> list[Any]:
        """The slot's result, if it has one. Its clock starts once the worker has started."""
        assert slot.job is not None
        if not slot.ready.done():
            return []
        self._check_start(slot)
        slot.started = slot.started or time.monotonic()
        if slot.job.done() and not isinstance(error := slot.job.exception(), futures.BrokenExecutor):
            return [
                slot.job.result() if error is None else Raised(RuntimeError(f"The worker could not answer: {error!r}"))
            ]
        if slot.job.done() or (self.timeout and time.monotonic() - slot.started >= self.timeout):
            self._end(slot)
            return [LOST]
        return []

    def _check_start(self, slot: _Slot) -> None:
        if error := slot.ready.exception():
            raise RuntimeError(f"fun and args could not be sent to a worker process: {error}") from error

    def _end(self, slot: _Slot) -> None:
        self.slots.remove(slot)
        if slot.job is not None and hasattr(os, "killpg") and slot.ready.done() and not slot.ready.exception():
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(slot.ready.result(), signal.SIGKILL)
        slot.executor.shutdown(wait=slot.job is not None, kill_workers=slot.job is not None)

    def close(self) -> None:
        for slot in list(self.slots):
            self._end(slot)


def _width(owner: Any) -> int:
    """How many workers a pool of the standard library has; for any other, the number of cores."""
    return getattr(owner, "_max_workers", None) or getattr(owner, "_processes", None) or max(2, os.cpu_count() or 1)


def open_pool(fun: Callable[..., Any], args: tuple[Any, ...], workers: Any, timeout: float | None) -> Pool:
    """The pool that `workers` and `timeout` ask for. No process starts before the first evaluation."""
    objective = Objective(fun, args, os.getpid())
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if hasattr(workers, "submit") or callable(workers):
        if timeout is not None:
            raise ValueError("timeout needs workers to be a count: only our own processes can be ended")
        if hasattr(workers, "submit"):
            return Executed(objective, workers)
        return Mapped(objective, workers, 1 if workers is map else _width(getattr(workers, "__self__", None)))
    if isinstance(workers, int) and workers == -1:
        from joblib import cpu_count

        workers = cpu_count()
    count = checks.whole("workers, unless it is -1, a map or an executor,", workers, 1, 1024)
    if timeout is None:
        return Mapped(objective, map, 1) if count == 1 else Processes(objective, count, None)
    return Processes(objective, count, checks.real("timeout", timeout, 0, above=True))
