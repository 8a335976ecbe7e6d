"""Reading what the user's function returns: a number, a sequence, or a dict of named outputs."""

import functools
import math
import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.truth import truth_values

_CACHED_LAYOUTS = 32  # a study has one or two; the names of a large field take megabytes


class Layout(NamedTuple):
    """The names and shapes of some outputs, whose entries lie end to end in a row of numbers.

    A number or a sequence is the one output "y". An array has a *column* for each entry.
    """

    names: tuple[str, ...] = ()
    shapes: tuple[tuple[int, ...], ...] = ()
    form: Literal["dict", "number", "sequence"] = "dict"
    f_size: int = 0  # for a tuple of two parts, such as (f, g): the entries of the first part
    g_has_truths: bool = False  # whether the second part had True or False

    def parts(self) -> Iterator[tuple[str, tuple[int, ...], slice]]:
        """The name, the shape and the columns of each output."""
        start = 0
        for name, shape in zip(self.names, self.shapes):
            yield name, shape, slice(start, start := start + math.prod(shape))


class Reported(dict[str, float]):
    """Outputs with the `error` and the `origin` that their `Evaluation` is to have."""

    def __init__(self, *outputs: Any, error: str | None = None, origin: Any = None) -> None:
        super().__init__(*outputs)
        self.error = error
        self.origin = origin


NUMBER = Layout(("y",), ((),), "number")


@functools.lru_cache(_CACHED_LAYOUTS)
def column_names(layout: Layout) -> tuple[str, ...]:
    """Such as mass, T[0] and T[1]; or y0 and y1 for a sequence."""
    pattern = "{}{}" if layout.form == "sequence" else "{}[{}]"
    names: list[str] = []
    for name, shape in zip(layout.names, layout.shapes):
        names += [pattern.format(name, k) for k in range(math.prod(shape))] if shape else [name]
    return tuple(names)


@functools.lru_cache(_CACHED_LAYOUTS)
def places(layout: Layout) -> dict[str, slice]:
    """The columns that each name of an output or of a column stands for."""
    entries = {name: slice(k, k + 1) for k, name in enumerate(column_names(layout))}
    for name, column in list(entries.items()):  # a table has an array only as T[0], T[1], ...
        if entry := re.fullmatch(r"(.+)\[(\d+)\]", name):
            start = column.start - int(entry[2])
            if entries.get(f"{entry[1]}[0]") == slice(start, start + 1):
                entries[entry[1]] = slice(start, column.stop)
    return entries | {name: columns for name, _, columns in layout.parts()}


def read_one(returned: Any, source: str = "fun") -> tuple[Layout, Sequence[float]]:
    """The outputs of one point. An error names `source` as where they came from."""
    if isinstance(returned, float):  # the usual case, quickly
        return NUMBER, (returned,)
    if isinstance(returned, tuple) and len(returned) == 2 and returned[1] is None:  # (f, None)
        return read_one(returned[0], source)
    entries: list[float] = []
    shapes: list[tuple[int, ...]] = []
    is_named = hasattr(returned, "keys")
    for part in _parts(returned, is_named):
        if isinstance(part, float):
            entries.append(part)
            shapes.append(())
        else:
            array = _numbers(part, returned, source)
            entries += array.ravel().tolist()
            shapes.append(array.shape)
    if not entries and not isinstance(returned, Reported):
        raise _no_output(returned, source)
    return _layout(returned, is_named, shapes), entries


def read_many(returned: Any, count: int) -> tuple[Layout, Floats]:
    """From an array with a row for each point, or a tuple or a dict of such arrays."""
    is_named = isinstance(returned, Mapping) or hasattr(returned, "columns")
    arrays = [_numbers(part, returned, "fun") for part in _parts(returned, is_named)]
    if not any(array.size for array in arrays) and not isinstance(returned, Reported):
        raise _no_output(returned, "fun")
    for array in arrays:
        if array.shape[:1] != (count,):
            raise ValueError(
                f"With vectorized=True, fun must give a row for each of its {count} points, "
                f"not the shape {array.shape}"
            )
    values = np.hstack([np.empty((count, 0)), *(array.reshape(count, -1) for array in arrays)])
    return _layout(returned, is_named, [array.shape[1:] for array in arrays]), values


def _parts(returned: Any, is_named: bool) -> Sequence[Any]:
    if is_named:
        return [part for _, part in returned.items()]
    return returned if isinstance(returned, tuple) else [returned]


def _layout(returned: Any, is_named: bool, shapes: list[tuple[int, ...]]) -> Layout:
    if is_named:
        return Layout(tuple(map(str, returned.keys())), tuple(shapes))
    if shapes == [()] and not isinstance(returned, tuple):
        return NUMBER
    sizes = list(map(math.prod, shapes))
    sequence = Layout(("y",), ((sum(sizes),),), "sequence")
    if len(sizes) != 2:
        return sequence
    has_truths = not isinstance(returned[1], float) and bool(truth_values(returned[1]).any())
    return sequence._replace(f_size=sizes[0], g_has_truths=has_truths)


def _numbers(value: Any, returned: object, source: str) -> Floats:
    """`returned` is what `value` is a part of."""
    try:
        is_masked = isinstance(value, np.ma.MaskedArray)
        array = np.ma.filled(value.astype(float), np.nan) if is_masked else np.asarray(value)
    except ValueError:  # ragged
        array = np.array(None)
    # Fraction and Decimal are objects to NumPy.
    is_exact = array.dtype == object and all(isinstance(x, numbers.Number) for x in array.flat)
    if not (array.dtype.kind in "biuf" or is_exact):
        parts = returned.items() if hasattr(returned, "items") else ()
        name = next((key for key, part in parts if part is value), None)
        raise _no_output(returned if name is None else {name: value}, source)
    return array.astype(float)


def _no_output(returned: object, source: str) -> TypeError:
    return TypeError(
        f"{source} must give one real number, a sequence of them, or a dict of them, "
        f"not {returned!r:.200}"
    )
