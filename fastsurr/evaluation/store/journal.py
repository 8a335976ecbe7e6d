"""Append-only files of JSON lines: a header, then a record for each piece of paid work."""

import codecs
import contextlib
import errno
import json
import math
import os
import shutil
import sys
import time
import warnings
import weakref
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from fastsurr._typing import FilePath
from fastsurr._util.files import replacing

VERSION = 1
# What a file system without locks answers: Lustre, or NFS without its lock daemon.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_GLANCE = 0.1  # seconds; `is_in_use` holds the lock for far less
_LOCKED_BYTE = 2**31 - 2  # past the end, since on Windows no other process can read a locked byte
_open: "weakref.WeakSet[Journal]" = weakref.WeakSet()


class Lines(NamedTuple):
    """What a journal holds. `header` is None if it is new."""

    header: dict[str, Any] | None
    records: list[dict[str, Any]]
    end: int  # of the last whole line
    needs_newline: bool  # whether that line lacks its line end


def parse(path: Path, content: bytes, kinds: Sequence[str]) -> Lines:
    """A last line that a crash tore, or that is still being written, is left out."""
    text = content.removeprefix(codecs.BOM_UTF8)
    openings = [json.dumps({"format": f"fastsurr {kind}"}).encode()[:-1] for kind in kinds]
    if not any(text.startswith(each) or each.startswith(text) for each in openings):
        raise ValueError(f"{path} is not a fastsurr {kinds[0]}; it is left as it is")
    entries = []
    end, needs_newline = len(content), False
    lines = text.split(b"\n")
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entries.append(dict(json.loads(line)))
        except (ValueError, TypeError, RecursionError):
            if any(later.strip() for later in lines[number:]):
                message = f"{path} is damaged at line {number}; mend or remove that line"
                raise ValueError(message) from None
            end -= len(b"\n".join(lines[number - 1 :]))
            break
        needs_newline = number == len(lines)
    if entries and (version := entries[0].get("version")) not in range(1, VERSION + 1):
        raise ValueError(f"{path} has format version {version}, which needs a newer fastsurr")
    return Lines(entries[0] if entries else None, entries[1:], end, needs_newline)


class Journal:
    """An open, locked journal of one of these `kinds`. A new one is of the first kind."""

    def __init__(self, path: FilePath, *kinds: str) -> None:
        self.path = Path(path)
        self._kinds = kinds
        self._open()

    def _open(self) -> None:
        self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        _open.add(self)
        try:
            self._lock()
            self._file.seek(0)
            content = self._file.readall() if self.path.is_file() else b""
            lines = parse(self.path, content, self._kinds)
        except BaseException:
            self.close()
            raise
        self.header, self.records, self._end, self._needs_newline = lines

    def _lock(self) -> None:
        try:
            if not (is_ours := _try_lock(self._file)):
                time.sleep(_GLANCE)
                is_ours = _try_lock(self._file)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            warnings.warn(
                f"{self.path} cannot be locked ({error.strerror}). "
                "Make sure that no other run uses it at the same time",
                RuntimeWarning,
                stacklevel=2,
            )
            return
        was_replaced = not os.path.samestat(os.fstat(self._file.fileno()), self.path.stat())
        if not is_ours or was_replaced:
            raise RuntimeError(f"{self.path} is in use by a run that is still alive")

    def _first_line(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {"format": f"fastsurr {self._kinds[0]}", "version": VERSION, **fields}

    def begin(self, fields: Mapping[str, Any]) -> None:
        """Write the header, if the journal is new."""
        if self.header is None:
            self.header = self._first_line(fields)
            self.append(self.header)
            _sync_folder(self.path.resolve().parent)

    def migrate(self, fields: Mapping[str, Any], records: Iterable[dict[str, Any]]) -> None:
        """Replace the file at one stroke, once a copy of it is on the disk."""
        if self.header is not None:
            keep_copy(self.path)
        with replacing(self.path) as file:
            file.writelines(map(_line, [self._first_line(fields), *records]))
            if sys.platform == "win32":  # which cannot replace an open file
                self.close()
        _sync_folder(self.path.resolve().parent)
        self.close()
        self._open()

    def append(self, *records: dict[str, Any], sync: bool = True) -> None:
        """Returns once the records are on the disk; without `sync`, once others can read them."""
        text = b"\n" * self._needs_newline + b"".join(map(_line, records))
        written = 0
        try:
            if os.fstat(self._file.fileno()).st_size > self._end:  # a torn line
                self._file.truncate(self._end)
            while written < len(text):
                written += self._file.write(text[written:])
            if sync:
                _sync(self._file.fileno())
        except OSError as error:
            message = f"Cannot write to {self.path} ({error.strerror}); what it holds is safe"
            raise OSError(error.errno, message) from error
        finally:
            # Also after Ctrl-C during the sync, or the next record would replace these whole ones.
            if whole := text.rfind(b"\n", 0, written) + 1:
                self._end += whole
                self._needs_newline = False

    def close(self) -> None:
        self._file.close()


def keep_copy(path: Path) -> None:
    """Copy a file of an older format to NAME.old, or NAME.old.old if another file has that name."""
    content = path.read_bytes()
    copy = Path(f"{path}.old")
    while copy.exists() and copy.read_bytes() != content:
        copy = Path(f"{copy}.old")
    with replacing(copy) as file:
        file.write(content)
    shutil.copymode(path, copy)
    _sync_folder(copy.resolve().parent)


def is_in_use(path: Path) -> bool | None:
    """Whether a run that is alive holds the journal; None where there are no locks."""
    with open(path, "rb") as file:
        try:
            return not _try_lock(file, is_shared=True)
        except OSError:
            return None


def _try_lock(file: IO[bytes], is_shared: bool = False) -> bool:
    """The system lifts the lock when the file is closed or its process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(_strict(record), allow_nan=False).encode() + b"\n"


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
