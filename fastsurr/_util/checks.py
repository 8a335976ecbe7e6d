"""Checks of what users pass in. Arrays leave here in the one form that kernels take."""

import math
import numbers
import os
from collections.abc import Collection, Sized
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import Floats


class ConditioningWarning(UserWarning):
    """A linear system was too ill-conditioned for the model to pass through its data."""


def floats(name: str, value: Any) -> Floats:
    """A C-ordered, writable float64 array; the argument itself if it is one."""
    if type(value) is not np.ndarray or value.dtype != np.float64:
        if hasattr(value, "toarray"):
            raise TypeError(f"{name} is sparse; pass a dense array, such as {name}.toarray()")
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        try:
            value = np.asarray(value)
            if value.dtype.kind == "c":
                raise ValueError("Complex data not supported")
            value = value.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name} must be an array of real numbers: {error}") from None
    return value if value.flags.carray else np.array(value, order="C")


def finite(name: str, array: Floats) -> Floats:
    if array.size and not (
        math.isfinite(array.min()) and math.isfinite(array.max())
    ):  # no array-sized temporary
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise ValueError(
            f"{name} has NaN or infinity in row {place[0]}; remove that row or fill it in"
        )
    return array


def matrix(name: str, value: Any) -> Floats:
    """A finite (rows, columns) array."""
    array = floats(name, value)
    if array.ndim != 2:
        raise ValueError(
            f"{name} must have shape (points, inputs), not {array.shape}. "
            "Reshape your data with .reshape(-1, 1) for one input, or .reshape(1, -1) for one point"
        )
    return finite(name, array)


def length(value: Any) -> int | None:
    """Of a list or an array; None for a single value or a text."""
    return (
        len(value)
        if np.iterable(value) and isinstance(value, Sized) and not isinstance(value, str)
        else None
    )


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not least <= float(value) <= most
        or value % 1
    ):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return round(float(value)) if not isinstance(value, numbers.Integral) else int(value)


def counts(settings: Any, **least: int) -> None:
    """Check the named whole-number fields of a frozen dataclass; those that default to None may be None."""
    for name, lowest in least.items():
        if (value := getattr(settings, name)) is not None or getattr(
            type(settings), name
        ) is not None:
            object.__setattr__(settings, name, whole(name, value, lowest, 10**9))


def real(
    name: str, value: Any, least: float = -math.inf, most: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `least` (or `above` it) to `most`."""
    number = (
        float(value)
        if isinstance(value, numbers.Real) and not isinstance(value, bool)
        else math.nan
    )
    if not (math.isfinite(number) and least <= number <= most) or (above and number == least):
        lower = (
            ""
            if least == -math.inf
            else f" above {least:g}"
            if above
            else f" of at least {least:g}"
        )
        upper = "" if most == math.inf else f" and at most {most:g}"
        raise ValueError(f"{name} must be a finite number{lower}{upper}, not {value!r}")
    return number


def one_of(name: str, value: Any, options: Collection[Any]) -> None:
    if not any(value is option or (np.isscalar(value) and value == option) for option in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def fits_in_memory(what: str, size: float, advice: str) -> None:
    """Refuse `size` bytes if they are more than half of the machine's memory."""
    if size > 2**28 and size > _memory() / 2:
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, over half of this machine's; {advice}"
        )


def _memory() -> int:
    """In bytes: a container's limit if there is one, and 16 GB where the system does not say."""
    total = (
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if hasattr(os, "sysconf")
        else 2**34
    )
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total
