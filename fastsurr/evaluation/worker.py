"""What runs inside a worker. It imports nothing heavy, so that workers start quickly."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple


class Raised(NamedTuple):
    """An exception from the user's function, as a value, so that it does not take a whole batch with it."""

    error: Exception


class Objective(NamedTuple):
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    home: int  # the process that the run is in

    def __call__(self, point: Any) -> Any:
        try:
            return self.fun(point, *self.args)
        except Exception as error:
            return Raised(error if os.getpid() == self.home else _portable(error))


def _portable(error: Exception) -> Exception:
    """The error with its traceback as a note; a stand-in if it would not survive the journey."""
    trace = "".join(traceback.format_exception(error))
    try:
        type(error)(*error.args)  # as unpickling will
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


_installed: list[Objective] = []


def start(parent: int) -> None:
    """Lead a process group, so that the programs that an evaluation starts can be ended with this worker."""
    if hasattr(os, "setsid"):
        os.setsid()
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def install(objective: Objective) -> int:
    _installed[:] = [objective]
    return os.getpid()


def _follow(parent: int) -> None:
    """If the run is killed, nobody is left to hear the result."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os.killpg(0, signal.SIGKILL)


def call(point: Any) -> Any:
    return _installed[0](point)
