"""Hold BLAS to one thread while kernels run: pools that take turns spin against each other."""

import contextlib
import functools
import os
import threading
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's copy of BLAS, so that it is found below)
from threadpoolctl import ThreadpoolController

# Rows. From here a factorisation gains more from threads than the spinning costs.
THREADED_FROM = 1500
_THREADED_PRODUCT = 10**8  # multiplications, or some milliseconds


@functools.cache
def _libraries() -> list[Any]:
    """Finding the libraries takes milliseconds; setting their thread counts, microseconds."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThread:
    """A re-entrant limit. It is per process, so the last thread to leave restores the user's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._saved: list[tuple[Any, int]] = []  # each library that was limited, and its threads

    def __enter__(self) -> None:
        with self._lock:
            if self._depth == 0:
                self._saved = []
                for library in _libraries():
                    count = library.num_threads
                    if count != 1:
                        self._saved.append((library, count))
                        library.set_num_threads(1)
            self._depth += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                for library, count in self._saved:
                    library.set_num_threads(count)

    def renew_lock(self) -> None:
        """A child must not wait for a lock that one of its parent's threads held at the fork."""
        self._lock = threading.Lock()


one_thread = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_thread.renew_lock)


def threads_for(rows: int) -> contextlib.AbstractContextManager[None]:
    """The right limit for work on a square matrix of this many rows."""
    return one_thread if rows < THREADED_FROM else contextlib.nullcontext()


def threads_for_product(multiplications: int) -> contextlib.AbstractContextManager[None]:
    """Likewise for a product of matrices."""
    return one_thread if multiplications < _THREADED_PRODUCT else contextlib.nullcontext()
