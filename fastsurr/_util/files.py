"""Writing files so that a crash or a full disk leaves the old one whole."""

import contextlib
import os
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

_STDOUT, _STDERR = 1, 2


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write to, which takes the place and the mode of `path` once it is complete."""
    if (descriptor := _standard_stream(path)) is not None:
        # Even if it leads to a file: replacing that would lose what has been printed.
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        with open(descriptor, "wb", closefd=False) as file:
            yield file
        return
    if _is_special(path):
        with open(path, "wb") as file:
            yield file
        return
    target = _in_a_folder(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with open(draft, "wb", opener=lambda name, flags: _create(name, flags, target)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _create(name: str, flags: int, like: Path) -> int:
    """The draft of a private file is private from the start."""
    try:
        old = like.stat()
    except FileNotFoundError:
        return os.open(name, flags, 0o666)
    descriptor = os.open(name, flags, 0o600)
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):  # the second needs root
            with contextlib.suppress(OSError):
                os.chown(name, owner, group)
    with contextlib.suppress(OSError):  # some file systems have no modes
        os.chmod(name, stat.S_IMODE(old.st_mode))
    return descriptor


def _in_a_folder(path: str | os.PathLike[str]) -> Path:
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder of {os.fspath(path)} does not exist")
    return target


def _is_special(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device cannot be replaced, and its name may not even resolve."""
    return os.path.exists(path) and not os.path.isfile(path)


def _standard_stream(path: str | os.PathLike[str]) -> int | None:
    for descriptor in (_STDOUT, _STDERR):
        with contextlib.suppress(OSError):
            found = os.stat(path)
            # Windows gives every pipe and device the number 0.
            if found.st_ino and os.path.samestat(found, os.fstat(descriptor)):
                return descriptor
    return None


def require_writable(
    path: str | os.PathLike[str], sources: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Raise now what `replacing` would after hours of work. `path` must be none of `sources`."""
    if os.path.isdir(path):
        raise ValueError(f"{os.fspath(path)} is a folder, and not a file")
    if _is_special(path) or _standard_stream(path) is not None:
        return
    target = _in_a_folder(path)
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"The folder of {os.fspath(path)} may not be written to")
    if any(target == Path(source).resolve() for source in sources):
        raise ValueError(f"{os.fspath(path)} is needed as it is, and would be overwritten")


def printing_beside(path: str | None) -> contextlib.AbstractContextManager[object]:
    """Within it `print` goes to the standard error, if `path` has taken the standard output."""
    if path and path != os.devnull and _standard_stream(path) == _STDOUT:
        return contextlib.redirect_stdout(sys.stderr)
    return contextlib.nullcontext()
