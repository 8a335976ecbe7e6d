"""Digests of a function's further arguments, which tell the problems of a parameter study apart.

They are of contents alone, and so the same in every process: never of a pickle, an address or the
order of a set. What has no such content, as a file or a connection, counts as always the same.
"""

import array
import dataclasses
import datetime
import enum
import functools
import hashlib
import numbers
import os
import types
from collections import UserList, deque
from collections.abc import Collection, Iterable, Mapping, Set
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np

# From the place of a part, as in "args[0]['load']", to its digest. Journals depend on both.
Fingerprint: TypeAlias = dict[str, str]

# Ends the place of an ordinary object, whose attributes may be settings or mere state.
ATTRIBUTES = "'s attributes"
FUNCTION = "fun"  # begins the place of an argument that the function carries
_DIGEST_LENGTH = 16  # hexadecimal digits
_MOST_FIELDS = 30  # that get a place each, which keeps a header short
_NAMED_LEVELS = 2
_DEEPEST = 50  # levels of nesting; well within Python's limit on recursion
# Their attributes say nothing more about them.
_WHOLES = (str, bytes, numbers.Number, np.ndarray, PurePath, enum.Enum, type, types.ModuleType)


def fingerprint(name: str, value: object, levels: int = _NAMED_LEVELS) -> Fingerprint:
    fields = _fields(value)
    if fields is None and not isinstance(value, _WHOLES) and hasattr(value, "__dict__"):
        settings = {key: entry for key, entry in vars(value).items() if str(key)[:1] != "_"}
        attributes = {name + ATTRIBUTES: _digest(settings)} if settings else {}
        return {name: _digest(value)} | attributes
    if fields is None or len(fields) > _MOST_FIELDS or not levels:
        return {name: _digest(value)}
    if not all(isinstance(key, str) for key in fields):
        return {name: _digest(value)}
    places = {name: _digest(set(fields))}
    for key, entry in fields.items():
        places |= fingerprint(f"{name}[{str(key)!r}]", entry, levels - 1)
    return places


def carried_arguments(fun: object) -> Fingerprint:
    """Of a partial, a dataclass or a method of one. Any other function shows no arguments."""
    places = fingerprint(FUNCTION, getattr(fun, "__self__", fun))
    certain = {place: digest for place, digest in places.items() if not place.endswith(ATTRIBUTES)}
    return certain if len(certain) > 1 else {}


def differences(old: Fingerprint, new: Fingerprint, ignored: Collection[str] = ()) -> list[str]:
    """The places that both have, with other contents, but for those `ignored`.

    A dict's own place stands for its keys alone, so its entries count even if that is ignored.
    """
    return [
        place
        for place, digest in new.items()
        if old.get(place, digest) != digest and place not in ignored
    ]


def _fields(value: Any) -> Mapping[Any, Any] | None:
    """Of a container whose parts have names."""
    if isinstance(value, dict | types.MappingProxyType):
        return value
    if isinstance(value, types.SimpleNamespace) or type(value).__name__ == "Namespace":
        return vars(value)
    if isinstance(value, functools.partial):
        return {"args": value.args, **value.keywords}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        compared = (field.name for field in dataclasses.fields(value) if field.compare)
        return {name: getattr(value, name, None) for name in compared}
    if declared := getattr(type(value), "__attrs_attrs__", None):
        return {field.name: getattr(value, field.name, None) for field in declared if field.eq}
    if any(kind.__module__ == "pydantic.main" for kind in type(value).__mro__):
        return vars(value)
    # Other mappings may be the process's environment, or a database.
    is_plain = any(kind.__module__ == "collections" for kind in type(value).__mro__)
    return value if is_plain and isinstance(value, Mapping) else None


def _digest(value: Any, within: tuple[int, ...] = ()) -> str:
    """`within` are the identities of the containers around it, which it may refer back to."""
    if id(value) in within or len(within) > _DEEPEST:
        return "nested"
    digest = hashlib.sha256()
    for piece in _pieces(value, (*within, id(value))):
        digest.update(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
        digest.update(b"\0")
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _pieces(value: Any, within: tuple[int, ...]) -> Iterable[Any]:
    """Its kind, and then its content as text or buffers."""
    if (scalar := _scalar(value)) is not None:
        return scalar
    if (fields := _fields(value)) is not None:
        return ["fields", *sorted(_digest(item, within) for item in fields.items())]
    if isinstance(value, Set):
        return ["set", *sorted(_digest(entry, within) for entry in value)]
    if isinstance(value, list | tuple | deque | array.array | UserList):
        if all(type(entry) is float for entry in value):  # the usual long list, quickly
            return ["sequence", *map(repr, value)]
        return ["sequence", *(_entry(entry, within) for entry in value)]
    if isinstance(value, np.ndarray):
        return _array(value, within)
    library = type(value).__module__
    if library.startswith("scipy.sparse") and hasattr(value, "tocoo"):
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()  # which also sorts them
        return ["sparse", _digest([entries.shape, entries.coords, entries.data], within)]
    if library.startswith(("pandas", "polars", "xarray")) and hasattr(value, "to_numpy"):
        labels = [np.asarray(getattr(value, axis, ())) for axis in ("index", "columns")]
        return ["table", _digest([*labels, value.to_numpy()], within)]
    if library.startswith(("torch", "jax")) and hasattr(value, "tolist"):
        return ["tensor", _digest(value.tolist(), within)]
    return ["unknown"]


def _entry(value: Any, within: tuple[int, ...]) -> str:
    return _number(value) if isinstance(value, int | float | np.number) else _digest(value, within)


def _scalar(value: Any) -> list[Any] | None:
    if isinstance(value, enum.Enum):
        return ["member", str(value.name)]
    if isinstance(value, str | PurePath):
        return ["text", os.fspath(value)]
    if isinstance(value, bytes | bytearray):
        return ["bytes", value]
    if isinstance(value, numbers.Number | np.bool_):
        return ["number", _number(value)]
    moments = datetime.date | datetime.time | datetime.timedelta | np.datetime64
    if value is None or isinstance(value, moments | range | slice):
        return ["value", str(value)]
    return None


def _number(value: Any) -> str:
    """The same for 1, 1.0 and NumPy's."""
    if isinstance(value, np.timedelta64):  # which counts as an integer
        return str(value)
    if isinstance(value, int | np.integer) and abs(int(value)) > 2**53:  # a float would round it
        return hex(value)
    is_real = isinstance(value, int | float | np.integer | np.floating | np.bool_)
    return repr(float(value)) if is_real else str(value)


def _array(values: np.ndarray, within: tuple[int, ...]) -> list[Any]:
    if values.dtype.kind not in "biufc" or np.ma.isMA(values):
        return ["array", _digest(values.tolist(), within)]
    content = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    return ["array", f"{values.shape} {content.dtype.str}", content.ravel()]
