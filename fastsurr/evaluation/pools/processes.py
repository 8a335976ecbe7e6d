"""Our own worker processes: the only pool that can end an evaluation at a timeout."""

import os
import time
from collections.abc import Iterator
from concurrent import futures
from typing import Any, NamedTuple

from fastsurr._typing import Floats
from fastsurr.evaluation.pools import worker
from fastsurr.evaluation.pools.base import Lost, Pool, Reply
from fastsurr.evaluation.pools.termination import SIGNAL_DELAY, end_worker
from fastsurr.evaluation.pools.worker import Raised

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class _Job(NamedTuple):
    values: Floats
    point: object
    result: futures.Future[Any]
    is_second_try: bool


def _is_death(error: BaseException | None) -> bool:
    """A pool also breaks if a point or a result cannot be unpickled, which is no worker's death."""
    return type(error).__name__ == "TerminatedWorkerError"


class _Process:
    """A loky executor of one worker: a death in a shared one would take every evaluation along."""

    def __init__(self, call: worker.Job, threads: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        limits = {name: os.environ.get(name, str(threads)) for name in _THREAD_VARIABLES}
        self._executor = ProcessPoolExecutor(
            1, initializer=worker.start, initargs=(os.getpid(),), env=limits
        )
        self.ready: futures.Future[int] = self._executor.submit(worker.install, call)  # its id
        self.job: _Job | None = None
        self.started: float | None = None  # the job's clock, which waits for the worker to start

    def begin(self, values: Floats, point: object, is_second_try: bool) -> None:
        try:
            result = self._executor.submit(worker.call_installed, point)
        except futures.BrokenExecutor as error:
            if self.has_started:
                raise
            result = futures.Future()  # it died as it started, which `collect` deals with
            result.set_exception(error)
        self.job = _Job(values, point, result, is_second_try)
        self.started = None

    @property
    def has_started(self) -> bool:
        return self.ready.done() and not self.ready.exception()

    def was_ended_from_outside(self, job: _Job) -> bool:
        """Whether it died before its job began, or of SIGTERM. The point is then not to blame."""
        error = self.ready.exception() or (job.result.exception() if job.result.done() else None)
        # loky gives the signal only in its message.
        return _is_death(error) and (not self.has_started or "SIGTERM" in str(error))

    def check_start(self) -> None:
        if error := self.ready.exception():
            message = f"fun and args could not be sent to a worker process: {error}"
            raise RuntimeError(message) from error

    def end(self) -> None:
        """With the programs that its evaluation started."""
        is_busy = self.job is not None
        if is_busy and self.has_started:
            end_worker(self.ready.result())
        self._executor.shutdown(wait=is_busy, kill_workers=is_busy)


class ProcessPool(Pool):
    """Processes are started as they are needed, and replaced when they die."""

    def __init__(self, call: worker.Job, size: int, timeout: float | None) -> None:
        self.size = size
        self._call = call
        self._timeout = timeout
        self._processes: list[_Process] = []

    def submit(self, values: Floats, point: object, is_second_try: bool = False) -> None:
        process = self._idle_process()
        try:
            process.begin(values, point, is_second_try)
        except futures.BrokenExecutor:  # it died while idle
            self._discard(process)
            self.submit(values, point, is_second_try)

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
                if (reply := self._poll(process, job, wait)) is not None:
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

    def _poll(self, process: _Process, job: _Job, may_retry: bool) -> Reply | None:
        if not process.ready.done():
            return None
        if not job.is_second_try and process.was_ended_from_outside(job):
            if may_retry:
                self._discard(process)
                time.sleep(SIGNAL_DELAY)
                self.submit(job.values, job.point, is_second_try=True)
            return None
        process.check_start()
        process.started = process.started or time.monotonic()
        seconds = time.monotonic() - process.started
        if job.result.done():
            error = job.result.exception()
            if error is None:
                return Reply(job.values, *job.result.result())
            if isinstance(error, worker.Replaced):  # the point was not begun
                if may_retry:
                    self._discard(process)
                    self.submit(job.values, job.point, job.is_second_try)
                return None
            if not _is_death(error):
                unanswered = RuntimeError(f"The worker could not answer: {error!r}")
                unanswered.__cause__ = error
                return Reply(job.values, Raised(unanswered), seconds)
            if not job.is_second_try and process.was_ended_from_outside(job):
                return None  # it died just now; the next poll tries again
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
