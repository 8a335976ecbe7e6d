"""What runs inside a worker. It imports nothing heavy, so that workers start quickly."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from fastsurr.evaluation.pools.errors import portable, reason_of
from fastsurr.evaluation.pools.streams import Streams
from fastsurr.evaluation.pools.termination import end_worker
from fastsurr.history.outputs import Reported

_POLL = 0.2  # seconds; so long may a worker outlive a run that was killed
_THREAD_GRACE = 5.0  # seconds after the run, in which a thread can still write its files


class Raised(NamedTuple):
    """An exception from the user's function as a value, which cannot take a batch with it."""

    error: Exception
    reason: str = ""


@dataclass(frozen=True)
class Call:
    """The user's function with its further arguments."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    home: int  # the process that the run is in
    skips_errors: bool = False  # an exception is then a failure, and only its text is kept
    streams: Streams | None = None  # of the generators in `fun` and `args`

    def __call__(self, point: object) -> object:
        try:
            return self.fun(point, *self.args)
        except Exception as error:
            return self._failure(error)
        except SystemExit as ending:
            if os.getpid() == self.home:
                raise
            return self._failure(RuntimeError(f"fun called sys.exit({ending.code!r}) in a worker"))

    def _failure(self, error: Exception) -> object:
        if self.skips_errors:
            return Reported(error=reason_of(error))
        return Raised(portable(error, self.home), reason_of(error))


# What a pool runs: a `Call`, or one of a whole chunk.
Job: TypeAlias = Callable[[Any], object]


def timed(call: Job, point: object) -> tuple[object, float]:
    """What the call gives, and its seconds."""
    start = time.perf_counter()
    returned = call(point)
    return returned, time.perf_counter() - start


def start(parent: int) -> None:
    """Lead a session, by which the programs that an evaluation starts are found and ended."""
    from joblib.externals.loky import process_executor

    # With psutil, loky replaces a worker that has grown by 300 MB. That is usual for a function
    # that loads its data once, and each successor would have to load them again.
    process_executor._USE_PSUTIL = False  # noqa: SLF001  (if it is renamed, see `Replaced`)
    if sys.platform != "win32":
        os.setsid()
        _fork_guard(parent)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _fork_guard(parent: int) -> None:
    """A process that ends the session after the death of the run, or of this worker.

    A thread cannot do so once the worker is dead, nor while native code holds the interpreter's
    lock. And the pool learns of a worker's death only when the worker's forks are gone too.
    """
    worker = os.getpid()
    if os.fork():
        return
    try:
        os.closerange(0, os.sysconf("SC_OPEN_MAX"))  # or it would be such a fork itself
        with contextlib.suppress(OSError):
            while os.getppid() == worker:
                os.kill(parent, 0)  # raises once it is gone
                time.sleep(_POLL)
        end_worker(worker)
    finally:
        os._exit(0)


def _follow(parent: int) -> None:
    """End when nobody is left to hear a result, whatever threads the user's function has left."""
    try:
        while _is_running(parent) and threading.main_thread().is_alive():
            time.sleep(_POLL)
        if _is_running(parent):  # it has dismissed this worker, which is waiting for its threads
            time.sleep(_THREAD_GRACE)
            sys.stdout.flush()
        end_worker(os.getpid())
    finally:
        if hasattr(os, "killpg"):
            os.killpg(0, signal.SIGKILL)
        os._exit(1)


def _is_running(parent: int) -> bool:
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:  # it is gone already
            return False
        state = _winapi.WaitForSingleObject(handle, 0)
        _winapi.CloseHandle(handle)
        return state == _winapi.WAIT_TIMEOUT
    return os.getppid() == parent


class Replaced(Exception):
    """loky has put a new worker in the place of the one that had the call."""


_installed: list[Job] = []


def install(call: Job) -> int:
    """Keep the call, so that large `args` travel once. Returns the worker's process id."""
    _installed[:] = [call]
    return os.getpid()


def call_installed(point: object) -> tuple[object, float]:
    if not _installed:
        raise Replaced
    return timed(_installed[0], point)
