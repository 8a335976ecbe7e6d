"""Checks of what users pass in. Arrays leave here in the one form that kernels take.

`name` is always the argument as the user knows it, for the error message.
"""

import math
import numbers
import os
import sys
from collections.abc import Collection, Sized
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import Floats

_LARGEST_COUNT = 10**9  # of any setting: more can only be a mistake
_FEW_NUMBERS = 64  # Python looks at so many sooner than NumPy starts a reduction
_ALWAYS_FITS = 2**28  # bytes; up to here the system is not asked for its memory
_ASSUMED_MEMORY = 2**34  # bytes, where the system does not say
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


class ConditioningWarning(UserWarning):
    """A linear system was too ill-conditioned for the model to pass through its data."""


def floats(name: str, value: Any) -> Floats:
    """A C-ordered, writable float64 array; the argument itself if it is one."""
    if type(value) is not np.ndarray or value.dtype != np.float64:
        value = _as_float64(name, value)
    return value if value.flags.carray else np.array(value, order="C")


def _as_float64(name: str, value: Any) -> Floats:
    if hasattr(value, "toarray"):
        raise TypeError(f"{name} is sparse; pass a dense array, such as {name}.toarray()")
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise ValueError("Complex data not supported")  # scikit-learn's checks match on this
        return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} must be an array of real numbers: {error}") from None


def is_finite(array: Floats) -> bool:
    """Whether it has neither NaN nor infinity."""
    if array.size <= _FEW_NUMBERS:
        return all(map(math.isfinite, array.ravel().tolist()))
    # The extremes show both, and unlike `np.isfinite` need no temporary of the array's size.
    return math.isfinite(array.min()) and math.isfinite(array.max())


def finite(name: str, array: Floats) -> Floats:
    """`array` itself, if it has no NaN or infinity."""
    if is_finite(array):
        return array
    row = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0, 0]
    raise ValueError(f"{name} has NaN or infinity in row {row}; remove that row or fill it in")


def matrix(name: str, value: Any) -> Floats:
    """A finite (rows, columns) array."""
    array = floats(name, value)
    if array.ndim != 2:
        raise not_a_matrix(name, array.shape)
    return finite(name, array)


def not_a_matrix(name: str, shape: tuple[int, ...]) -> ValueError:
    return ValueError(
        f"{name} must have shape (points, inputs), not {shape}. "
        "Reshape your data with .reshape(-1, 1) for one input, or .reshape(1, -1) for one point; "
        "from a DataFrame, select with double brackets"
    )


def length(value: Any) -> int | None:
    """Of a list or an array; None for a single value or a text."""
    # An array of no dimensions is `Sized` by its type, but not iterable.
    if np.iterable(value) and isinstance(value, Sized) and not isinstance(value, str):
        return len(value)
    return None


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _as_float(value: Any) -> float:
    """NaN, which is in no range, for what is not a number or is too large for a float."""
    try:
        return float(value) if _is_number(value) else math.nan
    except OverflowError:
        return math.nan


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """An int from `least` to `most`. A float with no fraction, such as 1e3, will do."""
    is_in_range = least <= _as_float(value) <= most
    if not is_in_range or value % 1:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value) if isinstance(value, numbers.Integral) else round(float(value))


def counts(settings: Any, **least: int) -> None:
    """Check the named whole-number fields of a frozen dataclass, and make them ints.

    A field whose default is None may be None.
    """
    for name, lowest in least.items():
        value = getattr(settings, name)
        is_left_unset = value is None and getattr(type(settings), name) is None
        if not is_left_unset:
            object.__setattr__(settings, name, whole(name, value, lowest, _LARGEST_COUNT))


def real(
    name: str, value: Any, least: float = -math.inf, most: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `least` (or `above` it) to `most`."""
    number = _as_float(value)
    is_high_enough = number > least if above else number >= least
    if math.isfinite(number) and is_high_enough and number <= most:
        return number
    span = ""
    if least != -math.inf:
        span += f" above {least:g}" if above else f" of at least {least:g}"
    if most != math.inf:
        span += f" and at most {most:g}"
    raise ValueError(f"{name} must be a finite number{span}, not {value!r}")


def one_of(name: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a value that is not among `options`."""
    # `value in options` would raise an error of its own for an array or a list.
    if not any(value is option or (np.isscalar(value) and value == option) for option in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def fits_in_memory(what: str, size: float, advice: str) -> None:
    """Refuse `size` bytes if they are more than half of the machine's memory, or than `ulimit`."""
    if size <= _ALWAYS_FITS:
        return
    if size > _memory() / 2:
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, over half of this machine's; {advice}"
        )
    if size > (allowed := _address_space()):
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, "
            f"and this process is limited to {allowed / 1e9:,.1f}; {advice}"
        )


def _address_space() -> float:
    """In bytes, as `ulimit -v` or a batch scheduler sets it."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if limit == resource.RLIM_INFINITY else limit


def _memory() -> int:
    """In bytes: the machine's, or a container's limit if that is lower."""
    total = _ASSUMED_MEMORY
    if hasattr(os, "sysconf"):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(total, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):  # there is no such file, or it says "max"
        return total
