"""Leave a forked child able to run the user's own parallel Numba code after our kernels have run.

GNU OpenMP would wait there for threads that the fork did not copy, so Numba ends such a child. With
those threads released before the fork, parent and child each start new ones when they need them.
"""

import ctypes
import functools
import os
import sys
import threading
from typing import Any

import numba

_PAUSE_SOFT = 1  # OpenMP's omp_pause_soft, which keeps its settings
_forker = threading.local()  # OpenMP has a pool for each thread, and a child has only this one


def _gnu_layer() -> Any:
    """Numba's threading layer, if it has started and is GNU OpenMP."""
    try:
        is_openmp = numba.threading_layer() == "omp"
    except ValueError:  # not started
        return None
    layer = sys.modules.get("numba.np.ufunc.omppool")
    return layer if is_openmp and getattr(layer, "openmp_vendor", "") == "GNU" else None


@functools.cache
def _pause(layer: Any) -> Any:
    """None before GCC 9."""
    return getattr(ctypes.CDLL(layer.__file__), "omp_pause_resource_all", None)


def _release_threads() -> None:
    layer = _gnu_layer()
    pause = None if layer is None else _pause(layer)
    _forker.has_released = pause is not None and pause(_PAUSE_SOFT) == 0


def _adopt_layer() -> None:
    """Started again, the layer takes this process for the one that it belongs to."""
    if getattr(_forker, "has_released", False):
        launch = ctypes.CFUNCTYPE(None, ctypes.c_int)(_gnu_layer().launch_threads)
        launch(numba.config.NUMBA_NUM_THREADS)


def protect_children() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_release_threads, after_in_child=_adopt_layer)
