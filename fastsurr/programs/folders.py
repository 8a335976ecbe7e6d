"""The numbered folders in which a program's evaluations run."""

import contextlib
from collections.abc import Iterable
from pathlib import Path


class Folders:
    def __init__(self, parent: Path) -> None:
        self._parent = parent
        self._last = 0  # the highest number that is known to be taken
        self._has_looked = False

    def avoid(self, names: Iterable[str]) -> None:
        """The folders of stored evaluations keep their numbers, even once they are deleted."""
        self._last = max([self._last, *(int(name) for name in names if name.isdecimal())])

    def new(self) -> Path:
        """Workers may race for a number: making the folder decides."""
        if not self._has_looked:
            self.avoid(entry.name for entry in self._parent.glob("*"))
            self._has_looked = True
        while True:
            self._last += 1
            folder = self._parent / f"{self._last:05d}"
            with contextlib.suppress(FileExistsError):
                folder.mkdir(parents=True)
                return folder
