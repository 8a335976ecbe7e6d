"""What runs inside a worker. It imports nothing heavy, so that workers start quickly."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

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


def portable(error: Exception, home: int) -> Exception:
    """For the process `home`: with its traceback as a note, or a stand-in if it cannot travel."""
    if os.getpid() == home:
        return error
    trace = "".join(traceback.format_exception(error))
    try:
        type(error)(*error.args)  # as unpickling will
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


def start(parent: int) -> None:
    """Lead a process group, so that the programs that an evaluation starts end with this worker."""
    if hasattr(os, "setsid"):
        os.setsid()
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """If the run is killed, nobody is left to hear the result."""
    while os.getppid() == parent:
        time.sleep(_PARENT_POLL)
    os.killpg(0, signal.SIGKILL)


_installed: list[Call] = []


def install(call: Call) -> int:
    """Keep the call, so that large `args` travel once. Returns the worker's process id."""
    _installed[:] = [call]
    return os.getpid()


def call_installed(point: object) -> tuple[object, float]:
    return timed(_installed[0], point)
