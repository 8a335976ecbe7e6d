"""Append-only files of JSON lines: a header, then one record for each piece of paid work."""

import json
import math
import os
import sys
import weakref
from pathlib import Path
from typing import Any

VERSION = 1
_open: "weakref.WeakSet[Journal]" = weakref.WeakSet()


class Journal:
    """An open, locked journal of a `kind`. `header` is None until `begin` if the file is new."""

    def __init__(self, path: str | os.PathLike[str], kind: str) -> None:
        self.path, self.format = Path(path), f"fastsurr {kind}"
        self.header: dict[str, Any] | None = None
        self.records: list[dict[str, Any]] = []
        self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        _open.add(self)
        try:
            self._lock()
            self._read()
        except BaseException:
            self.close()
            raise

    def _lock(self) -> None:
        """The system lifts the lock when its process ends, however it ends."""
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(0)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise RuntimeError(f"{self.path} is in use by a run that is still alive") from None

    def _read(self) -> None:
        self._file.seek(0)
        content = self._file.readall() if self.path.is_file() else b""
        opening, text = json.dumps({"format": self.format}).encode()[:-1], content.removeprefix(b"\xef\xbb\xbf")
        if not (text.startswith(opening) or opening.startswith(text)):
            raise ValueError(f"{self.path} is not a {self.format}; it is left as it is")
        self._end, self._needs_newline = len(content), False
        lines = text.split(b"\n")
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                entry = dict(json.loads(line))
            except (ValueError, TypeError):
                if any(later.strip() for later in lines[number:]):
                    raise ValueError(f"{self.path} is damaged at line {number}; mend or remove that line") from None
                self._end -= len(b"\n".join(lines[number - 1 :]))  # torn by a crash; the next record replaces it
                break
            self._needs_newline = number == len(lines)
            if self.header is not None:
                self.records.append(entry)
            elif entry.get("version") not in range(1, VERSION + 1):
                raise ValueError(f"{self.path} has format version {entry.get('version')}, which needs a newer fastsurr")
            else:
                self.header = entry

    def begin(self, identity: dict[str, Any], **notes: Any) -> dict[str, Any]:
        """Write the header of a new journal, or check `identity` against an old one's. Returns the header."""
        if self.header is None:
            self.header = {"format": self.format, "version": VERSION, **identity, **notes}
            self.append(self.header)
        for name, value in json.loads(json.dumps(identity)).items():
            if self.header.get(name) != value:
                stored = f"{self.header.get(name)!r:.300}, not {value!r:.300}"
                raise ValueError(f"{self.path} belongs to another problem: it has {name} {stored}. Use another file")
        return self.header

    def append(self, record: dict[str, Any]) -> None:
        """Returns once the record is on the disk."""
        line = b"\n" * self._needs_newline + json.dumps(_strict(record), allow_nan=False).encode() + b"\n"
        try:
            if os.fstat(self._file.fileno()).st_size > self._end:
                self._file.truncate(self._end)
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
            os.fsync(self._file.fileno())
        except OSError as error:
            raise OSError(
                error.errno, f"Cannot write to {self.path} ({error.strerror}); what it holds is safe"
            ) from error
        self._end, self._needs_newline = self._end + len(line), False

    def close(self) -> None:
        self._file.close()


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity; `float` reads these strings back."""
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _close_all() -> None:
    """A forked child shares its parent's lock, and would keep it after the parent's death."""
    for journal in list(_open):
        journal.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_all)
