"""Model files: an .npz archive of the data and scaling, with a JSON header of the rest.

Loading solves the linear system again, so a file holds nothing of the kernels' layout, and it runs
no code.
"""

import contextlib
import json
import os
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import FilePath, Floats
from fastsurr._util.files import replacing
from fastsurr.surrogates.estimator import Estimator, training_data
from fastsurr.surrogates.fitting import Learned
from fastsurr.surrogates.registry import MODELS, model_class
from fastsurr.surrogates.scaling import Scaling

VERSION = 1
_FORMAT = "fastsurr model"
# What a damaged file makes NumPy, `json` and the solvers raise.
_DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    IndexError,
    AttributeError,
    EOFError,
    zipfile.BadZipFile,
)


class ModelFile(NamedTuple):
    estimator: Any  # only its class and settings are stored
    learned: list[Learned]
    names: list[str]  # of the inputs, if they have any
    points: Floats
    values: Floats
    scaling: Scaling


def write(path: FilePath, content: ModelFile) -> None:
    header = {
        "format": _FORMAT,
        "version": VERSION,
        "estimator": content.estimator,
        "learned": content.learned,
        "names": content.names,
    }
    arrays = {"X": content.points, "y": content.values, **content.scaling._asdict()}
    with replacing(path) as file:
        np.savez(file, header=json.dumps(header, default=_encode), **arrays)


@contextlib.contextmanager
def reading(path: FilePath) -> Iterator[ModelFile]:
    """The file's content. If it proves unusable within the block, the error names the file."""
    with open(path, "rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not an .npz archive")
            file.seek(0)
            yield _read(np.load(file, allow_pickle=False))
        except _DAMAGE as error:
            message = f"{os.fspath(path)} cannot be read as a fastsurr model: {error}"
            raise ValueError(message) from error


def _read(archive: np.lib.npyio.NpzFile) -> ModelFile:
    header = json.loads(str(archive["header"]))
    if header["format"] != _FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if header["version"] > VERSION:
        raise ValueError(f"it has format version {header['version']}, which needs a newer fastsurr")
    estimator = json.loads(json.dumps(header["estimator"]), object_hook=_decode)
    points, values = training_data(archive["X"], archive["y"])
    scaling = Scaling._make(archive[name] for name in Scaling._fields)
    return ModelFile(estimator, header["learned"], header["names"], points, values, scaling)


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
