"""How kernels are compiled.

There is no `fastmath`: loops are vectorised with `simd.Vec`, and sum in a stated order.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit, typeof

from fastsurr.kernels.runtime import cache
from fastsurr.kernels.runtime.linking import LinkCompact, LinkOnly

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba inherits these from the first caller unless they are set on every function.
_OPTIONS = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": LinkOnly}


def helper(function: Function) -> Function:
    """Compile a function for kernels to call. It cannot allocate, and so counts no references."""
    return njit(**_CALLEE, **_OPTIONS)(function)


def compact(function: Function) -> Function:
    """A `helper` for scalar bookkeeping. It is compiled for size, which takes far less time."""
    return njit(**_CALLEE | {"pipeline_class": LinkCompact}, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """A `helper` that is always merged into its caller, so that vectors stay in registers."""
    return njit(**_CALLEE, forceinline=True, **_OPTIONS)(function)


def serial(function: Function) -> Function:
    """Compile, and cache, a function that Python can call, directly or through `parallel.run`."""
    return cache.attach(njit(_nrt=True, nogil=True, **_OPTIONS)(function))


def for_users(function: Function) -> Function:
    """Compile a function that is made at run time, for Python and for users' own kernels."""
    return njit(_nrt=True, nogil=True, fastmath=False, error_model="numpy")(function)


class Direct:
    """Calls a `serial` kernel without Numba's look at the arguments, which takes 3 to 6 µs.

    Nothing then checks them: every call must have the very types and layouts of the first.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self.call: Callable[..., Any] = self._first_call

    def _first_call(self, *args: Any) -> Any:
        self.call = self._kernel.compile(tuple(map(typeof, args)))
        return self.call(*args)


# Numba compiles a callee again for each literal that it is passed, unless it goes through this.
integer: Callable[[Any], Any] = np.int64
