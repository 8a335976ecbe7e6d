"""Our own worker processes: the only pool that can end an evaluation at a timeout."""

import contextlib
import os
import signal
import time
from collections.abc import Iterator
from concurrent import futures
from typing import Any, NamedTuple

from fastsurr._typing import Floats
from fastsurr.evaluation import worker
from fastsurr.evaluation.pools import Lost, Pool, Reply
from fastsurr.evaluation.worker import Call, Raised

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class _Job(NamedTuple):
    values: Floats
    result: futures.Future[Any]


class _Process:
    """A loky executor of one worker: a death in a shared one would take every evaluation along."""

    def __init__(self, call: Call, threads: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        limits = {name: os.environ.get(name, str(threads)) for name in _THREAD_VARIABLES}
        self._executor = ProcessPoolExecutor(
            1, initializer=worker.start, initargs=(os.getpid(),), env=limits
        )
        self.ready: futures.Future[int] = self._executor.submit(worker.install, call)  # its id
        self.job: _Job | None = None
        self.started: float | None = None  # the job's clock, which waits for the worker to start

    def begin(self, values: Floats, point: object) -> None:
        self.job = _Job(values, self._executor.submit(worker.call_installed, point))
        self.started = None

    def check_start(self) -> None:
        if error := self.ready.exception():
            message = f"fun and args could not be sent to a worker process: {error}"
            raise RuntimeError(message) from error

    def end(self) -> None:
        """With the programs that its evaluation started."""
        is_busy = self.job is not None
        has_started = self.ready.done() and not self.ready.exception()
        if is_busy and has_started and hasattr(os, "killpg"):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.ready.result(), signal.SIGKILL)
        self._executor.shutdown(wait=is_busy, kill_workers=is_busy)


class ProcessPool(Pool):
    """Processes are started as they are needed, and replaced when they die."""

    def __init__(self, call: Call, size: int, timeout: float | None) -> None:
        self.size = size
        self._call = call
        self._timeout = timeout
        self._processes: list[_Process] = []

    def submit(self, values: Floats, point: object) -> None:
        process = self._idle_process()
        try:
            process.begin(values, point)
        except futures.BrokenExecutor:  # it died while idle
            process.check_start()
            self._discard(process)
            self.submit(values, point)

    def _idle_process(self) -> _Process:
        from joblib import cpu_count

        for process in self._processes:
            if process.job is None:
                return process
        self._processes.append(_Process(self._call, threads=max(1, cpu_count() // self.size)))
        return self._processes[-1]

    def collect(self, wait: bool) -> Iterator[Reply]:
        while True:
            for process, job in self._busy():
                if (reply := self._poll(process, job)) is not None:
                    process.job = None
                    wait = False
                    yield reply
            if not wait:
                return
            self._await_news()

    def _busy(self) -> list[tuple[_Process, _Job]]:
        return [(process, process.job) for process in self._processes if process.job is not None]

    def _await_news(self) -> None:
        """Until a worker has started, an evaluation has ended, or the nearest timeout."""
        awaited: list[futures.Future[Any]] = []
        seconds_left = []
        for process, job in self._busy():
            awaited.append(process.ready if process.started is None else job.result)
            if self._timeout and process.started is not None:
                seconds_left.append(process.started + self._timeout - time.monotonic())
        futures.wait(awaited, min(seconds_left, default=None), futures.FIRST_COMPLETED)

    def _poll(self, process: _Process, job: _Job) -> Reply | None:
        if not process.ready.done():
            return None
        process.check_start()
        process.started = process.started or time.monotonic()
        seconds = time.monotonic() - process.started
        if job.result.done():
            error = job.result.exception()
            if error is None:
                return Reply(job.values, *job.result.result())
            if not isinstance(error, futures.BrokenExecutor):
                unanswered = RuntimeError(f"The worker could not answer: {error!r}")
                return Reply(job.values, Raised(unanswered), seconds)
            lost = Lost.with_its_worker()
        elif self._timeout and seconds >= self._timeout:
            lost = Lost(TimeoutError(f"The evaluation was ended after {self._timeout:g} s"))
        else:
            return None
        self._discard(process)
        return Reply(job.values, lost, seconds)

    def _discard(self, process: _Process) -> None:
        self._processes.remove(process)
        process.end()

    def close(self) -> None:
        for process in list(self._processes):
            self._discard(process)
