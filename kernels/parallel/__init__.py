"""The parallel driver, and the dispatcher that decides whether to use it.

A kernel is a `@serial` block function `block(first, last, *args)` over a range of independent
items. The driver calls it by address. Linked into a `prange` loop instead, each block would be
optimised four more times (4.6 s against 0.3 s for prediction); this way serial and parallel runs
also share their machine code, and so give the same bits.
"""

import contextlib
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.ufunc import parallel as numba_threads

from fastsurr.kernels.parallel import forking
from fastsurr.kernels.parallel.atomics import fetch_add
from fastsurr.kernels.parallel.crowding import Crowding
from fastsurr.kernels.runtime import cache

PARALLEL_FROM = 40_000  # ns of work; waking the threads costs about a quarter of this
_LONGEST_CALL = 2e8  # ns; Ctrl-C is seen only between calls
# Threads take ranges as they come free, so a slow core or a long item holds up nobody.
_RANGES_PER_THREAD = 8

_NEXT_ITEM, _FAILURES = range(2)  # the counters that the threads share

_WORD = ir.IntType(64)
_ENTRY = ir.FunctionType(_WORD, [_WORD] * 4)  # (block, arguments, first, last) -> whether it raised


@intrinsic
def _bind(typing: Any, args: Any) -> Any:
    """The addresses of an `_ENTRY` function, and of a copy of `args` on the stack.

    Given that copy, the entry unpacks it and calls a block in Numba's calling convention.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = cgutils.alloca_once_value(builder, values[0])
        entry = ir.Function(builder.module, _ENTRY, builder.module.get_unique_name("entry"))
        entry.linkage = "internal"

        body = ir.IRBuilder(entry.append_basic_block())
        block, arguments, first, last = entry.args
        kinds = (types.int64, types.int64, *args)
        block_type = context.call_conv.get_function_type(types.none, kinds)
        callee = body.inttoptr(block, block_type.as_pointer())
        packed = body.load(body.inttoptr(arguments, stored.type))
        unpacked = cgutils.unpack_tuple(body, packed, len(args))
        status, _ = context.call_conv.call_function(
            body, callee, types.none, kinds, [first, last, *unpacked]
        )
        body.ret(body.zext(status.is_error, _WORD))

        addresses = [builder.ptrtoint(pointer, _WORD) for pointer in (entry, stored)]
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.int64, 2)(args), lower


@intrinsic
def _call(typing: Any, entry: Any, block: Any, arguments: Any, first: Any, last: Any) -> Any:
    """Call the `_ENTRY` function at the address `entry`. Returns 1 if the block raised, or 0."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _ENTRY.as_pointer()), values[1:])

    return types.int64(*[types.int64] * 5), lower


@cache.attach
@njit(parallel=True, nogil=True, fastmath=False, error_model="numpy", no_cfunc_wrapper=True)
def _drive(block: int, threads: int, counters: Any, last: int, step: int, args: Any) -> None:
    """Have each thread take `step` items at a time from `counters`, until `last` is reached."""
    entry, arguments = _bind(args)
    for _ in prange(threads):
        first = fetch_add(counters, _NEXT_ITEM, step)
        while first < last:
            raised = _call(entry, block, arguments, first, min(first + step, last))
            fetch_add(counters, _FAILURES, raised)
            first = fetch_add(counters, _NEXT_ITEM, step)


# Held while the driver runs, because Numba's workqueue layer aborts when two threads enter it. A
# forked child holds it for good: it is one of many, and an old GNU OpenMP would kill it.
_pool = threading.Lock()
_crowding = Crowding()  # used only by the holder of the pool


def _close_pool() -> None:
    _pool.acquire(blocking=False)


def _may_have_inherited_pool() -> bool:
    """Whether this module is first imported in a child, in which Numba's threads have started."""
    is_child = multiprocessing.parent_process() is not None
    return is_child and getattr(numba_threads, "_is_initialized", False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_pool)
if _may_have_inherited_pool():
    _close_pool()
forking.protect_children()


@contextlib.contextmanager
def serially() -> Iterator[bool]:
    """Keep kernels on one thread, for a caller that is one of many. False if they were already."""
    has_pool = _pool.acquire(blocking=False)
    try:
        yield has_pool
    finally:
        if has_pool:
            _pool.release()


_addresses: dict[int, int] = {}  # by the id of a compiled form


def _address(block: Any, args: tuple[Any, ...]) -> int:
    """Where the machine code of `block` for these arguments starts."""
    block(0, 0, *args)  # an empty range: loads or compiles the block
    forms = list(block.overloads.values())
    if len(forms) == 1:  # the usual case, which saves typing the arguments
        form = forms[0]
    else:
        signature = tuple(map(numba.typeof, (0, 0, *args)))
        form = block.overloads[signature]
    if id(form) not in _addresses:
        _addresses[id(form)] = form.library.get_pointer_to_function(form.fndesc.llvm_func_name)
    return _addresses[id(form)]


def run(block: Any, items: int, cost: float, *args: Any, step: int = 0) -> None:
    """Do `block(0, items, *args)`, on all of Numba's threads if that is safe and pays.

    `cost` is the rough time of one item, in ns. Threads take `step` items at a time, in order; so
    an item may wait for an earlier one, which is then sure to be running or done.
    """
    if items * cost < PARALLEL_FROM or items == 1:
        block(0, items, *args)
        return
    has_pool = _pool.acquire(blocking=False)
    try:
        threads = min(numba.get_num_threads(), items) if has_pool else 1
        per_call = threads * max(1, int(_LONGEST_CALL / cost))
        for first in range(0, items, per_call):
            last = min(first + per_call, items)
            if threads == 1:
                block(first, last, *args)
            else:
                _share(block, first, last, (last - first) * cost, threads, step, args)
    finally:
        if has_pool:
            _pool.release()


def run_as_one(
    block: Any, threads: int, cost: float, abandon: Callable[[], None], *args: Any
) -> None:
    """As `run`, for one job of `cost` ns whose items are threads that work together.

    Such a job cannot be cut into short calls. So a long one runs beside this thread, which can then
    see Ctrl-C, and calls `abandon` to make the job end soon.
    """

    def job() -> None:
        run(block, threads, cost / threads, *args, step=1)

    if cost < _LONGEST_CALL:
        job()
        return
    _address(block, args)  # compiles here, where that can be interrupted
    count = numba.get_num_threads()  # each thread has its own
    with ThreadPoolExecutor(1, initializer=numba.set_num_threads, initargs=(count,)) as beside:
        try:
            beside.submit(job).result()
        except BaseException:
            abandon()
            raise


def _share(
    block: Any, first: int, last: int, work: float, threads: int, step: int, args: tuple[Any, ...]
) -> None:
    """Do a range of items with the driver, unless the machine is too crowded for that to pay."""
    address = _address(block, args)
    start = time.perf_counter_ns()
    if _crowding.forbids(work):
        block(first, last, *args)
        _crowding.ran_serially(block, work, start)
        return
    counters = np.array([first, 0], np.int64)
    step = step or max(1, (last - first) // (threads * _RANGES_PER_THREAD))
    forms = len(_drive.overloads)
    _drive(address, threads, counters, last, step, args)
    if forms == len(_drive.overloads):  # otherwise the time went into loading the driver
        _crowding.ran_in_parallel(block, work, start)
    if counters[_FAILURES]:
        block(first, last, *args)  # an exception cannot leave the driver: meet it again
