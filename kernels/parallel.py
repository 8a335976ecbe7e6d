"""The parallel driver, and the dispatcher that decides whether to use it.

A kernel is a `@serial` block function `block(first, last, *args)` over a range of independent items. The driver calls
it by address. Linked into a `prange` loop instead, each block would be optimised four more times (4.6 s against 0.3 s
for prediction); this way serial and parallel runs also share their machine code, and so give the same bits.
"""

import contextlib
import multiprocessing
import os
import threading
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.ufunc import parallel as numba_threads

from . import cache

PARALLEL_FROM = 40_000  # ns of work; waking the threads costs about a quarter of this
_LONGEST_CALL = 2e8  # ns; Ctrl-C is seen only between calls
_RANGES_PER_THREAD = (
    8  # threads take ranges as they come free, so a slow core or a long item holds up nobody
)

_WORD = ir.IntType(64)
_ENTRY = ir.FunctionType(_WORD, [_WORD] * 4)  # (block, arguments, first, last) -> whether it raised


@intrinsic
def _bind(typing: Any, args: Any) -> Any:
    """The addresses of a copy of `args` on the stack, and of an `_ENTRY` function that calls a block with them."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = cgutils.alloca_once_value(builder, values[0])
        entry = ir.Function(builder.module, _ENTRY, builder.module.get_unique_name("entry"))
        entry.linkage = "internal"
        body = ir.IRBuilder(entry.append_basic_block())
        block, arguments, first, last = entry.args
        kinds = (types.int64, types.int64, *args)
        callee = body.inttoptr(
            block, context.call_conv.get_function_type(types.none, kinds).as_pointer()
        )
        unpacked = cgutils.unpack_tuple(
            body, body.load(body.inttoptr(arguments, stored.type)), len(args)
        )
        status, _ = context.call_conv.call_function(
            body, callee, types.none, kinds, [first, last, *unpacked]
        )
        body.ret(body.zext(status.is_error, _WORD))
        addresses = [builder.ptrtoint(pointer, _WORD) for pointer in (entry, stored)]
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.int64, 2)(args), lower


@intrinsic
def _call(typing: Any, entry: Any, block: Any, arguments: Any, first: Any, last: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _ENTRY.as_pointer()), values[1:])

    return types.int64(*[types.int64] * 5), lower


@intrinsic
def _fetch_add(typing: Any, counters: Any, index: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(counters)(context, builder, values[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), values[2], "monotonic")

    return types.int64(counters, types.int64, types.int64), lower


@cache.attach
@njit(parallel=True, nogil=True, fastmath=False, error_model="numpy", no_cfunc_wrapper=True)
def _drive(block: int, threads: int, counters: Any, last: int, step: int, args: Any) -> None:
    """`counters` holds the next item to take, and the number of ranges that raised."""
    entry, arguments = _bind(args)
    for _ in prange(threads):
        first = _fetch_add(counters, 0, step)
        while first < last:
            _fetch_add(counters, 1, _call(entry, block, arguments, first, min(first + step, last)))
            first = _fetch_add(counters, 0, step)


# Held while the driver runs, because Numba's workqueue layer aborts when two threads enter it. A forked child holds it
# for good, because GNU OpenMP kills a child that uses its parent's thread pool.
_pool = threading.Lock()


def _close_pool() -> None:
    _pool.acquire(blocking=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_pool)
if multiprocessing.parent_process() is not None and getattr(
    numba_threads, "_is_initialized", False
):
    _close_pool()  # first imported in a child, which may have inherited a pool


@contextlib.contextmanager
def serially() -> Iterator[None]:
    """Keep kernels on one thread, for a caller that is itself one of many."""
    has_pool = _pool.acquire(blocking=False)
    try:
        yield
    finally:
        if has_pool:
            _pool.release()


_addresses: dict[int, int] = {}


def _address(block: Any, args: tuple[Any, ...]) -> int:
    block(0, 0, *args)  # an empty range: loads or compiles the block for these arguments
    forms = list(block.overloads.values())
    form = forms[0] if len(forms) == 1 else block.overloads[tuple(map(numba.typeof, (0, 0, *args)))]
    if id(form) not in _addresses:
        _addresses[id(form)] = form.library.get_pointer_to_function(form.fndesc.llvm_func_name)
    return _addresses[id(form)]


def run(block: Any, items: int, cost: float, *args: Any) -> None:
    """Do `block(0, items, *args)`, on all of Numba's threads if that is safe and pays. An item takes `cost` ns."""
    if items * cost < PARALLEL_FROM or items == 1:
        block(0, items, *args)
        return
    has_pool = _pool.acquire(blocking=False)
    try:
        threads = min(numba.get_num_threads(), items) if has_pool else 1
        per_call = threads * max(1, int(_LONGEST_CALL / cost))
        for first in range(0, items, per_call):
            last = min(first + per_call, items)
            counters = np.array([first, 0], np.int64)
            if threads > 1:
                step = max(1, (last - first) // (threads * _RANGES_PER_THREAD))
                _drive(_address(block, args), threads, counters, last, step, args)
            if (
                threads == 1 or counters[1]
            ):  # an exception cannot leave the driver: meet it again here
                block(first, last, *args)
    finally:
        if has_pool:
            _pool.release()
