"""Counters that threads share. What a thread wrote before it added is seen by one that reads."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from fastsurr.kernels.arrays import Ints
from fastsurr.kernels.runtime import inline


def _pointer(context: Any, builder: Any, kind: Any, counters: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, counters).data, [index])


@intrinsic
def fetch_add(typing: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add `amount` to `counters[index]`, and return what it held before."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, counters, *values[:2])
        return builder.atomic_rmw("add", pointer, values[2], "acq_rel")

    return types.int64(counters, types.int64, types.int64), lower


@intrinsic
def _read(typing: Any, counters: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_pointer(context, builder, counters, *values), "acquire", 8)

    return types.int64(counters, types.int64), lower


@intrinsic
def _swap(typing: Any, counters: Any, index: Any, old: Any, new: Any) -> Any:
    """Set `counters[index]` to `new` if it is `old`, and say whether it was."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, counters, *values[:2])
        return builder.extract_value(builder.cmpxchg(pointer, *values[2:], "acq_rel", "acquire"), 1)

    return types.boolean(counters, types.int64, types.int64, types.int64), lower


@inline
def claim(counters: Ints, index: int, limit: int) -> int:
    """Raise `counters[index]` by 1 and return what it was; or -1 if it is at `counters[limit]`."""
    while True:
        found = _read(counters, index)
        if found >= _read(counters, limit):
            return -1
        if _swap(counters, index, found, found + 1):
            return found


@inline
def wait_beyond(counters: Ints, index: int, value: int) -> int:
    """Spin until `counters[index]` exceeds `value`, and return it."""
    found = _read(counters, index)
    while found <= value:
        found = _read(counters, index)
    return found
