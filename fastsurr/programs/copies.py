"""The files that an evaluation's folder gets as they are, and what its program left of them.

A copied case often holds the results of an old run. Those must not be read as this run's.
"""

import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

# In an evaluation's folder: for each copied file, how many of its first bytes are still old.
_RECORD = ".copied.json"
_BLOCK = 2**20  # bytes that are compared at once; a mesh may not fit in memory


def copy_into(folder: Path, sources: Iterable[Path]) -> None:
    """The copies keep their old times, so that even a coarse clock shows a later write."""
    for source in sources:
        copy = shutil.copytree if source.is_dir() else shutil.copy2
        copy(source, folder / source.name)


class Copies:
    """The copied files of a folder, just before its program starts."""

    def __init__(self, folder: Path, sources: list[Path], templates: Iterable[str]) -> None:
        self._folder = folder
        self._sources = sources
        filled = {folder / target for target in templates}  # those are this run's own
        paths = (path for source in sources for path in _files(folder / source.name))
        self._stamps = {path: _stamp(path) for path in paths if path not in filled}

    def record(self) -> None:
        """Once the program has ended. Outputs that are added later need the record too."""
        if not self._sources:
            return
        sizes = {}
        for path, (size, time) in self._stamps.items():
            name = path.relative_to(self._folder).as_posix()
            if not path.is_file():
                continue
            is_untouched = _stamp(path) == (size, time)
            has_grown = path.stat().st_size > size
            if is_untouched or (has_grown and _shared_size(path, _source(name, self._sources))):
                sizes[name] = size
        (self._folder / _RECORD).write_text(json.dumps(sizes), "ascii")


def old_size(folder: Path, file: str, sources: list[Path]) -> int:
    """How many bytes at the start of the file were there before the run."""
    try:
        sizes = json.loads((folder / _RECORD).read_bytes())
    except FileNotFoundError:  # earlier releases kept no record, so the contents must tell
        return _shared_size(folder / file, _source(file, sources))
    return sizes.get(Path(file).as_posix(), 0)


def _files(path: Path) -> Iterator[Path]:
    return filter(Path.is_file, [path, *path.rglob("*")])


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _source(file: str, sources: list[Path]) -> Path | None:
    """What this file of an evaluation's folder was copied from."""
    first, *rest = Path(file).parts
    return next((source.joinpath(*rest) for source in sources if source.name == first), None)


def _shared_size(path: Path, source: Path | None) -> int:
    """The size of the source, if the file begins with all of it; or else 0."""
    if source is None or not source.is_file():
        return 0
    with open(source, "rb") as old, open(path, "rb") as new:
        while block := old.read(_BLOCK):
            if new.read(len(block)) != block:
                return 0
        return old.tell()
