"""Append-only files of JSON lines: a header, then a record for each piece of paid work."""

import codecs
import contextlib
import errno
import json
import math
import os
import sys
import warnings
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import FilePath

VERSION = 1
# What a file system without locks answers: Lustre, or NFS without its lock daemon.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_open: "weakref.WeakSet[Journal]" = weakref.WeakSet()


class Journal:
    """An open, locked journal of a `kind`. `header` is None until `begin` if the file is new."""

    def __init__(self, path: FilePath, kind: str) -> None:
        self.path = Path(path)
        self.format = f"fastsurr {kind}"
        self.header: dict[str, Any] | None = None
        self.records: list[dict[str, Any]] = []
        self._end = 0  # of the last whole line
        self._needs_newline = False  # whether that line lacks its line end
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
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            warnings.warn(
                f"{self.path} cannot be locked ({error.strerror}). "
                "Make sure that no other run uses it at the same time",
                RuntimeWarning,
                stacklevel=2,
            )

    def _read(self) -> None:
        self._file.seek(0)
        content = self._file.readall() if self.path.is_file() else b""
        text = content.removeprefix(codecs.BOM_UTF8)
        opening = json.dumps({"format": self.format}).encode().removesuffix(b"}")
        is_torn_header = opening.startswith(text)
        if not (text.startswith(opening) or is_torn_header):
            raise ValueError(f"{self.path} is not a {self.format}; it is left as it is")
        self._end = len(content)
        lines = text.split(b"\n")
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                entry = dict(json.loads(line))
            except (ValueError, TypeError, RecursionError):
                if any(later.strip() for later in lines[number:]):
                    message = f"{self.path} is damaged at line {number}; mend or remove that line"
                    raise ValueError(message) from None
                # The last line was torn by a crash. The next record replaces it.
                self._end -= len(b"\n".join(lines[number - 1 :]))
                break
            self._needs_newline = number == len(lines)
            self._take(entry)

    def _take(self, entry: dict[str, Any]) -> None:
        if self.header is not None:
            self.records.append(entry)
            return
        if (version := entry.get("version")) not in range(1, VERSION + 1):
            raise ValueError(
                f"{self.path} has format version {version}, which needs a newer fastsurr"
            )
        self.header = entry

    def begin(self, identity: dict[str, Any], **notes: Any) -> dict[str, Any]:
        """The header: written to a new journal, or checked against `identity` in an old one."""
        if self.header is None:
            self.header = {"format": self.format, "version": VERSION, **identity, **notes}
            self.append(self.header)
            _sync_folder(self.path.resolve().parent)
        as_stored = json.loads(json.dumps(identity))
        for name, value in as_stored.items():
            if (stored := self.header.get(name)) != value:
                raise ValueError(
                    f"{self.path} belongs to another problem: it has {name} {stored!r:.300}, "
                    f"not {value!r:.300}. Use another file"
                )
        return self.header

    def append(self, record: dict[str, Any]) -> None:
        """Returns once the record is on the disk."""
        line = json.dumps(_strict(record), allow_nan=False).encode() + b"\n"
        if self._needs_newline:
            line = b"\n" + line
        written = 0
        try:
            if os.fstat(self._file.fileno()).st_size > self._end:  # a torn line
                self._file.truncate(self._end)
            while written < len(line):
                written += self._file.write(line[written:])
            _sync(self._file.fileno())
        except OSError as error:
            message = f"Cannot write to {self.path} ({error.strerror}); what it holds is safe"
            raise OSError(error.errno, message) from error
        finally:
            # Also after Ctrl-C during the sync, or the next record would replace this whole one.
            if written == len(line):
                self._end += written
                self._needs_newline = False

    def close(self) -> None:
        self._file.close()


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # where `fsync` leaves the data in the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """A new file's name is in its folder, and a power cut could lose that."""
    with contextlib.suppress(OSError):  # Windows and some file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity; `float` reads these strings back."""
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _strict(value.tolist())
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _close_all() -> None:
    """A forked child shares its parent's lock, and would keep it after the parent's death."""
    for journal in list(_open):
        journal.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_all)
