"""A disk cache for kernels that cannot go stale.

Numba's own cache watches only the file that defines a function, and numbers its data files through
an index that concurrent writers can mix up. Here each entry is one file, written atomically, whose
name is a hash of everything that decides the machine code.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


# A kernel contains its callees from other files, so an edit to any file renames every entry.
_FILES = sorted(Path(__file__).parents[1].rglob("*.py"))
_SOURCES = _digest(*(path.read_bytes() for path in _FILES))
_announced = False


class _Entries:
    """The compiled forms of one function, in the shape of Numba's `IndexDataCacheFile`."""

    def __init__(self, folder: str, name: str) -> None:
        self.folder = Path(folder)
        self.name = name

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor = key[:2]
        toolchain = (numba.__version__, llvmlite.__version__, sys.version, numba.config.BOUNDSCHECK)
        variant = _digest(str(signature), processor, toolchain)
        return self.folder / f"{self.name}.{_SOURCES}.{variant}.kernel"

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        draft = self.folder / f"{self.name}.{uuid.uuid4().hex}.draft"
        # A full disk costs the next start a compile, nothing more.
        with contextlib.suppress(OSError):
            draft.write_bytes(serialize.dumps(data))
            os.replace(draft, self._path(key))
            self._remove_stale()

    def is_empty(self) -> bool:
        return not any(self.folder.glob(f"{self.name}.{_SOURCES}.*.kernel"))

    def _remove_stale(self) -> None:
        for entry in self.folder.glob(f"{self.name}.*.kernel"):
            if _SOURCES not in entry.name:
                entry.unlink()


class _Cache(caching.FunctionCache):
    """Numba's cache and its choice of folder, with our files."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self.cache_path, f"{function.__module__}.{function.__name__}")

    def is_empty(self) -> bool:
        return self._cache_file.is_empty()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, a third of a warm start. Loaded code needs
        # only the allocator.
        rtsys.initialize(target_context)
        compiled = self._load_overload(sig, target_context)
        if compiled is None:
            _announce("once: they are cached for later runs")
        return compiled


class _NoCache(caching.NullCache):
    """Keeps nothing, and says so."""

    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("for this run only: set NUMBA_CACHE_DIR to a writable folder to keep them")


def _announce(how_long: str) -> None:
    """Explain the wait for the first compile, if someone is at a terminal to see it."""
    global _announced
    if not _announced and sys.stderr is not None and sys.stderr.isatty():
        print(f"\rfastsurr: compiling kernels, {how_long}", file=sys.stderr)
    _announced = True


def attach(dispatcher: Any) -> Any:
    """Give a Numba dispatcher the disk cache, or none where no folder is writable."""
    if not hasattr(dispatcher, "py_func"):  # kernels are written in part in LLVM's own language
        raise RuntimeError(
            "fastsurr's kernels cannot run as plain Python. Unset NUMBA_DISABLE_JIT, or set it to 0"
        )
    try:
        cache = _Cache(dispatcher.py_func)
    except RuntimeError:
        cache = _NoCache()
    dispatcher._cache = cache  # noqa: SLF001  (Numba has no public way to replace it)
    return dispatcher


def can_keep(kernel: Any) -> bool:
    """Whether there is a folder for it."""
    return isinstance(getattr(kernel, "_cache", None), _Cache)


def is_missing(kernel: Any) -> bool:
    """Whether a kernel that can be kept has yet to be compiled."""
    return not kernel.overloads and kernel._cache.is_empty()  # noqa: SLF001
