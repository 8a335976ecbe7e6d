"""What runs inside a worker. It imports nothing heavy, so that workers start quickly."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from fastsurr.evaluation.errors import portable
from fastsurr.evaluation.termination import end_worker

_PARENT_POLL = 0.2  # seconds; so long may a worker outlive a run that was killed


class Raised(NamedTuple):
    """An exception from the user's function as a value, which cannot take a batch with it."""

    error: Exception


class Call(NamedTuple):
    """The user's function with its further arguments."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    home: int  # the process that the run is in

    def __call__(self, point: object) -> object:
        try:
            return self.fun(point, *self.args)
        except Exception as error:
            return Raised(portable(error, self.home))


def timed(call: Call, point: object) -> tuple[object, float]:
    """What the call gives, and its seconds."""
    start = time.perf_counter()
    returned = call(point)
    return returned, time.perf_counter() - start


def start(parent: int) -> None:
    """Lead a session, by which the programs that an evaluation starts are found and ended."""
    if hasattr(os, "setsid"):
        os.setsid()
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """If the run is killed, nobody is left to hear the result."""
    try:
        _await_death(parent)
        end_worker(os.getpid())
    finally:
        if hasattr(os, "killpg"):
            os.killpg(0, signal.SIGKILL)
        os._exit(1)


def _await_death(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:  # it is gone already
            return
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL)


_installed: list[Call] = []


def install(call: Call) -> int:
    """Keep the call, so that large `args` travel once. Returns the worker's process id."""
    _installed[:] = [call]
    return os.getpid()


def call_installed(point: object) -> tuple[object, float]:
    return timed(_installed[0], point)
