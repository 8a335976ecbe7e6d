"""Journals on file systems that cannot lock, and through a power cut."""

import errno
import os
import stat
import sys
import types

import pytest

import fastsurr as fs
from fastsurr.evaluation.store import journal
from tests.support import BOX, Counted, bowl, posix

fcntl = pytest.importorskip("fcntl")
pytestmark = posix

JOBS = {
    "run": lambda fun, path: fs.minimize(fun, BOX, method="es", max_evals=3, checkpoint=path),
    "sweep": lambda fun, path: fs.sweep(fun, BOX, n=3, checkpoint=path),
    "study": lambda fun, path: fs.study({"bowl": (fun, BOX)}, "es", 1, 3, 1, path),
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_it_warns_and_goes_on(job, code, tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    counted = Counted()
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="cannot be locked"):
            JOBS[job](counted, tmp_path / "journal")
    assert len(counted.points) == 3


@pytest.mark.parametrize("job", JOBS)
def test_the_folder_of_a_new_journal_is_synced(job, tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(journal, "_sync", lambda descriptor: synced.append(os.fstat(descriptor)))
    JOBS[job](bowl, tmp_path / "journal")
    folders = [each.st_ino for each in synced if stat.S_ISDIR(each.st_mode)]
    assert folders == [tmp_path.stat().st_ino]


def test_on_macos_the_drive_is_told_to_empty_its_cache(tmp_path, monkeypatch):
    requests = []
    monkeypatch.setattr(journal, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, request: requests.append(request))
    JOBS["run"](bowl, tmp_path / "journal")
    assert requests == [51] * 5  # the header, the folder, and three records


def test_on_windows_the_locked_byte_is_past_the_end(tmp_path, monkeypatch):
    """Locks are mandatory there, so a report could not copy a journal with a locked byte in it."""
    places = []
    msvcrt = types.SimpleNamespace(
        LK_NBLCK=2,
        locking=lambda descriptor, *_: places.append(os.lseek(descriptor, 0, os.SEEK_CUR)),
    )
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(journal, "sys", types.SimpleNamespace(platform="win32"))
    counted = Counted()
    for _ in range(2):
        JOBS["sweep"](counted, tmp_path / "journal")
    journal.is_in_use(tmp_path / "journal")
    assert len(counted.points) == 3
    assert len(places) >= 3
    assert len(set(places)) == 1
    assert (tmp_path / "journal").stat().st_size < 10**6 < places[0]
