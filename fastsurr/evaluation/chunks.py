"""Several points as one job, and the reading of named outputs. This runs inside a worker."""

import numbers
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from fastsurr._typing import Floats

# Seconds. A chunk hands back what it has after so long, since a crash would lose it.
LONGEST_CHUNK = 0.5


class Outputs(NamedTuple):
    """Of successive points that gave the same form."""

    names: tuple[str, ...]
    values: Floats  # (points, outputs)
    is_scalar: bool  # whether the function gave a bare number


class Finished(NamedTuple):
    """Of a chunk's first points. `error` is that of the next one, or of a whole vectorised call."""

    parts: list[Outputs]
    seconds: float
    error: Exception | None = None
    is_fatal: bool = False  # the function gave something that is no output, or Ctrl-C came


class ChunkCall(NamedTuple):
    """The user's function as one of several points."""

    fun: Callable[..., Any]
    is_vectorised: bool
    make_portable: Callable[[Exception], Exception]

    def __call__(self, points: Any, *args: Any) -> Finished:
        start = time.perf_counter()
        forms: list[tuple[tuple[str, ...], bool]] = []
        rows: list[list[Any]] = []  # for each form
        error = None
        is_fatal = False
        for point in [points] if self.is_vectorised else points:
            try:
                returned = self.fun(point, *args)
                is_fatal = True  # if the next statement fails
                names, values, is_scalar = self._read(returned, point)
                is_fatal = False
            except Exception as raised:
                error = self.make_portable(raised)
                break
            except KeyboardInterrupt as raised:  # the rows so far are paid for
                error, is_fatal = cast(Exception, raised), True
                break
            if not forms or forms[-1] != (names, is_scalar):
                forms.append((names, is_scalar))
                rows.append([])
            rows[-1].append(values)
            if time.perf_counter() - start > LONGEST_CHUNK:
                break
        parts = [
            Outputs(names, np.array(values, float).reshape(-1, len(names)), is_scalar)
            for (names, is_scalar), values in zip(forms, rows)
        ]
        return Finished(parts, time.perf_counter() - start, error, is_fatal)

    def _read(self, returned: Any, point: Any) -> tuple[tuple[str, ...], Any, bool]:
        if not self.is_vectorised:
            return _read_one(returned)
        count = len(next(iter(point.values())) if isinstance(point, dict) else point)
        return _read_many(returned, count)


def _read_one(returned: Any) -> tuple[tuple[str, ...], Sequence[float], bool]:
    """From a number, a sequence or a dict of outputs, in which an array counts entry by entry."""
    if isinstance(returned, float):  # the usual case, quickly
        return ("y",), (returned,), True
    if not hasattr(returned, "keys"):
        parts = returned if isinstance(returned, tuple) else [returned]
        values = np.concatenate([_numbers(part, returned).ravel() for part in parts or [()]])
        is_scalar = not isinstance(returned, tuple) and np.ndim(returned) == 0
        return ("y",) if is_scalar else _numbered("y{}", len(values)), values.tolist(), is_scalar
    names: list[str] = []
    entries: list[float] = []
    for name, value in returned.items():
        if isinstance(value, float) or np.ndim(value := _numbers(value, returned)) == 0:
            names.append(str(name))
            entries.append(float(value))
        else:
            names += _numbered(f"{name}[{{}}]", value.size)
            entries += value.ravel().tolist()
    _numbers(entries, returned)
    return tuple(names), entries, False


def _read_many(returned: Any, count: int) -> tuple[tuple[str, ...], Floats, bool]:
    """From an array with a row for each point, or a tuple or a dict of such arrays."""
    is_named = isinstance(returned, Mapping) or hasattr(returned, "columns")
    parts = returned if isinstance(returned, tuple) else [returned]
    named = returned.items() if is_named else (("y", part) for part in parts)
    names: list[str] = []
    columns = []
    for name, part in named:
        column = _numbers(part, returned)
        if column.shape[:1] != (count,):
            raise ValueError(
                f"With vectorized=True, fun must give a row for each of its {count} points, "
                f"not the shape {column.shape}"
            )
        columns.append(column.reshape(count, -1))
        names += [str(name)] if column.ndim == 1 else _numbered(f"{name}[{{}}]", column[0].size)
    values = np.hstack(columns or [_numbers((), returned)])
    is_scalar = not is_named and names == ["y"] and not isinstance(returned, tuple)
    return (
        tuple(names) if is_named or is_scalar else _numbered("y{}", len(names)),
        values,
        is_scalar,
    )


def _numbered(pattern: str, count: int) -> tuple[str, ...]:
    before, _, after = pattern.rpartition("{}")
    return tuple(f"{before}{k}{after}" for k in range(count))


def _numbers(value: Any, returned: object) -> Floats:
    """`returned` is what `value` is a part of."""
    try:
        array = (
            np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.asarray(value)
        )
    except ValueError:  # ragged
        array = np.array(None)
    is_exact = array.dtype == object and all(isinstance(x, numbers.Number) for x in array.flat)
    if array.size == 0 or not (array.dtype.kind in "biuf" or is_exact):
        raise TypeError(
            "fun must give a real number, a sequence of them, or a dict of them, "
            f"not {returned!r:.200}"
        )
    return array.astype(float)
