"""Model files: an .npz archive of the data and scaling, with a JSON header of the rest.

Loading solves the linear systems again, so a file holds nothing of the kernels' layout, and it runs
no code. Version 1 had no parts, and no arrays but the data and scaling, so it reads as version 2.
"""

import contextlib
import json
import math
import os
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from fastsurr._typing import FilePath
from fastsurr._util import checks
from fastsurr._util.archives import unpacked_size
from fastsurr._util.files import replacing
from fastsurr.surrogates.core.consistency import check_model
from fastsurr.surrogates.core.data import Data, with_details
from fastsurr.surrogates.core.estimator import Estimator, training_data
from fastsurr.surrogates.registry import MODELS, model_class

VERSION = 2
_FORMAT = "fastsurr model"
# What a damaged file makes NumPy, `json` and the solvers raise.
_DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    IndexError,
    AttributeError,
    EOFError,
    ArithmeticError,
    RuntimeError,  # also of JSON that is nested too deeply, and of an archive with a password
    OSError,  # of a place before the start of the file
    SyntaxError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass
class Record:
    """What is stored of one model."""

    estimator: Any  # only its class and settings
    notes: dict[str, Any] = field(default_factory=dict)  # in JSON's types
    arrays: dict[str, Any] = field(default_factory=dict)
    parts: list["Record"] = field(default_factory=list)  # of the models that it is made of

    def put_data(self, data: Data) -> None:
        self.arrays.update(X=data.points, y=data.values, **data.details)

    def data(self) -> Data:
        return with_details(
            Data(*training_data(self.arrays["X"], self.arrays["y"])),
            sample_weight=self.arrays.get("weights"),
            noise=self.arrays.get("noise"),
            groups=self.arrays.get("groups"),
        )


def write(path: FilePath, record: Record) -> None:
    header = json.dumps({"format": _FORMAT, "version": VERSION, **_header(record)}, default=_encode)
    with replacing(path) as file:
        np.savez(file, header=header, **_arrays(record, prefix=""))


def _header(record: Record) -> dict[str, Any]:
    return {
        "estimator": record.estimator,
        **record.notes,
        "parts": list(map(_header, record.parts)),
    }


def _arrays(record: Record, prefix: str) -> dict[str, Any]:
    """The array X of the first part is named "0.X"."""
    arrays = {prefix + name: array for name, array in record.arrays.items()}
    for place, part in enumerate(record.parts):
        arrays |= _arrays(part, f"{prefix}{place}.")
    return arrays


@contextlib.contextmanager
def reading(path: FilePath) -> Iterator[Record]:
    """The file's content. If it proves unusable within the block, the error names the file."""
    with open(path, "rb") as file:
        try:
            arrays = _read_arrays(file)
            record = _record(_checked_header(str(arrays["header"])), arrays, prefix="")
            check_model(record)
            yield record
        except _DAMAGE as error:
            message = f"{os.fspath(path)} cannot be read as a fastsurr model: {error}"
            raise ValueError(message) from error


def _read_arrays(file: IO[bytes]) -> dict[str, Any]:
    if not zipfile.is_zipfile(file):
        raise ValueError("it is not an .npz archive")
    with zipfile.ZipFile(file) as archive:
        size = unpacked_size(archive, os.fstat(file.fileno()).st_size)
        checks.fits_in_memory("it", size, "load it on a larger one")
        return {
            part.filename.removesuffix(".npy"): _read_array(archive, part)
            for part in archive.infolist()
            if part.filename.endswith(".npy")
        }


def _read_array(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Any:
    """NumPy would allocate whatever shape the array claims, before it reads a byte of it."""
    npy = np.lib.format
    with archive.open(part) as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if not dtype.itemsize or math.prod(shape) * dtype.itemsize != part.file_size - file.tell():
            raise ValueError(f"{part.filename} claims the shape {shape}, which it does not hold")
        if dtype.kind not in ("U" if part.filename == "header.npy" else "biuf"):
            raise ValueError(f"{part.filename} has the type {dtype}")
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), order="C", copy=False)


def _checked_header(text: str) -> dict[str, Any]:
    header = json.loads(text)
    if header["format"] != _FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if header["version"] > VERSION:
        raise ValueError(f"it has format version {header['version']}, which needs a newer fastsurr")
    return header


def _record(header: dict[str, Any], archive: Mapping[str, Any], prefix: str) -> Record:
    own_names = [name.removeprefix(prefix) for name in archive if name.startswith(prefix)]
    return Record(
        estimator=json.loads(json.dumps(header["estimator"]), object_hook=_decode),
        notes=header,
        arrays={name: archive[prefix + name] for name in own_names if "." not in name},
        parts=[
            _record(part, archive, f"{prefix}{place}.")
            for place, part in enumerate(header.get("parts", ()))
        ],
    )


def _encode(value: Any) -> object:
    name = type(value).__name__
    if isinstance(value, Estimator) and name in MODELS:
        return {"model": name, "settings": value.get_params()}
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A {name} cannot be saved; only {', '.join(MODELS)} and plain settings can")


def _decode(entry: dict[str, Any]) -> object:
    if entry.keys() != {"model", "settings"}:
        return entry
    return model_class(entry["model"])(**entry["settings"])
