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

_Saved = list[tuple[Any, int]]  # each library that was limited, and its threads before


@functools.cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """Those with one limit for the process, and those with one for each thread.

    Finding the libraries takes milliseconds; setting their thread counts, microseconds.
    """
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    per_thread = [library for library in found if _is_per_thread(library)]
    return [library for library in found if library not in per_thread], per_thread


def _is_per_thread(library: Any) -> bool:
    if library.internal_api == "openblas":
        return getattr(library, "threading_layer", None) == "openmp"
    return "MKL_Set_Num_Threads_Local" in getattr(library, "check_symbols", ())


def _set_threads(library: Any, count: int) -> None:
    # From threadpoolctl 3.8 the public method makes its first caller the owner of OpenBLAS, and
    # silently ignores all other threads: the one that is to restore the count, and the user's.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


def _limit(libraries: list[Any]) -> _Saved:
    saved = [(each, count) for each in libraries if (count := each.num_threads) not in (1, None)]
    for library, _ in saved:
        _set_threads(library, 1)
    return saved


def _restore(saved: _Saved) -> None:
    for library, count in saved:
        if library.num_threads == 1:  # otherwise the user has set another meanwhile
            _set_threads(library, count)


class _Holder(threading.local):
    """One thread's part in the limit."""

    def __init__(self) -> None:
        self.depth = 0
        self.saved: _Saved = []


class _OneThread:
    """A re-entrant limit. Where it is per process, the last thread to leave restores the user's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holder = _Holder()
        self._holders = 0
        self._saved: _Saved = []

    def __enter__(self) -> None:
        holder = self._holder
        if holder.depth == 0:
            per_process, per_thread = _libraries()
            with self._lock:
                if self._holders == 0:
                    self._saved = _limit(per_process)
                holder.saved = _limit(per_thread)
                self._holders += 1
        holder.depth += 1

    def __exit__(self, *exception: object) -> None:
        holder = self._holder
        holder.depth -= 1
        if holder.depth == 0:
            with self._lock:
                self._holders -= 1
                _restore(holder.saved)
                if self._holders == 0:
                    _restore(self._saved)

    def forget_other_threads(self) -> None:
        """A forked child has none of them, so they would never leave, nor release the lock."""
        self._lock = threading.Lock()
        if self._holders and not self._holder.depth:
            _restore(self._saved)
        self._holders = min(self._holder.depth, 1)


one_thread = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_thread.forget_other_threads)


def threads_for(rows: int) -> contextlib.AbstractContextManager[None]:
    """The right limit for work on a square matrix of this many rows."""
    return one_thread if rows < THREADED_FROM else contextlib.nullcontext()


def threads_for_product(multiplications: int) -> contextlib.AbstractContextManager[None]:
    """Likewise for a product of matrices."""
    return one_thread if multiplications < _THREADED_PRODUCT else contextlib.nullcontext()
