"""Model files: a NumPy .npz archive of the data and scaling, with a JSON header of settings and hyperparameters.

Loading solves the linear system again, so a file holds nothing of the kernels' layout and runs no code.
"""

import importlib
import json
import os
import zipfile
from typing import Any

import numpy as np

from ..files import replacing
from .base import Surrogate
from .estimator import training_data
from .expansion import Scaling

VERSION = 1
_FORMAT = "fastsurr model"
_MODULES = {"RBF": "rbf", "Kriging": "kriging", "Polynomial": "polynomial", "MARS": "mars", "Mixture": "mixture"}


def _encode(value: Any) -> Any:
    if isinstance(value, Surrogate) and type(value).__name__ in _MODULES:
        return {"model": type(value).__name__, "settings": value.get_params()}
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be saved; only {', '.join(_MODULES)} and plain settings can")


def _decode(entry: dict[str, Any]) -> Any:
    if entry.keys() != {"model", "settings"}:
        return entry
    module = importlib.import_module(f".{_MODULES[entry['model']]}", __package__)
    return getattr(module, entry["model"])(**entry["settings"])


def save(model: Surrogate, path: str | os.PathLike[str]) -> None:
    header = {
        "format": _FORMAT,
        "version": VERSION,
        "estimator": model,
        "learned": [fit.learned for fit in model._fits],
        "names": list(getattr(model, "feature_names_in_", ())),
    }
    arrays = {"X": model.X_train_, "y": model.y_train_, **model._scaling._asdict()}
    with replacing(path) as file:
        np.savez(file, header=json.dumps(header, default=_encode), **arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """The model that `save` wrote to `path`."""
    with open(path, "rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not an .npz archive")
            file.seek(0)
            archive = np.load(file, allow_pickle=False)
            header = json.loads(str(archive["header"]))
            if header["format"] != _FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] > VERSION:
                raise ValueError(f"it has format version {header['version']}, which needs a newer fastsurr")
            model = json.loads(json.dumps(header["estimator"]), object_hook=_decode)
            scaling = Scaling._make(archive[name] for name in Scaling._fields)
            model._fit(*training_data(archive["X"], archive["y"]), header["learned"], hold=True, scaling=scaling)
        except (ValueError, KeyError, TypeError, IndexError, AttributeError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(f"{os.fspath(path)} cannot be read as a fastsurr model: {error}") from error
    if header["names"]:
        model.feature_names_in_ = np.array(header["names"], dtype=object)
    return model
