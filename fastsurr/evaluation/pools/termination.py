"""Ending the programs that evaluations started, and telling a scheduler's signal from a failure."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

# Seconds. A scheduler signals a job's processes one by one, so an evaluation may die before the
# run does. Its failure is held back from the journal for so long, by when the run has ended too.
SIGNAL_DELAY = 0.25
_HELD_SHARE = 0.5  # at most, of the evaluation's own time, so that quick failures stay cheap
_SHARE_OF_RUN = 0.02  # at most, for all failures: where they are so frequent, one more is no harm
_FIRST_ALLOWANCE = 1.0  # seconds beyond that share, for a run that has just begun
_SHORTEST_HOLD = 1e-3  # seconds; an evaluation that quick has started no program
_LONGEST_WAIT = 2.0  # seconds; a process that waits for a dead disk cannot be killed
_POLL = 0.005  # seconds
_HAS_PROC = os.path.exists("/proc/self/stat")

_Parents = dict[int, int]  # of each living process


class FailureHold:
    """The wait before a failure is journalled. Free workers wait too, so there is a cap on it."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._held = 0.0  # seconds in all

    def wait(self, seconds: float) -> None:
        """For an evaluation that took `seconds`; NaN if that is unknown."""
        allowed = _FIRST_ALLOWANCE + _SHARE_OF_RUN * (time.monotonic() - self._started)
        hold = min(_HELD_SHARE * seconds, SIGNAL_DELAY)
        if hold >= _SHORTEST_HOLD and self._held + hold <= allowed:
            self._held += hold
            time.sleep(hold)


def end_worker(pid: int) -> None:
    """Kill a worker of ours and all that it started, except the caller.

    The worker leads a session. A program that makes its own process group, as `timeout` and
    `mpirun` do, stays in that session even as an orphan; one that leaves it is still a descendant.
    """
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        return

    def find(parents: _Parents) -> list[int]:
        is_within = _session(os.getpid()) == pid
        if pid in parents and parents[pid] != os.getpid() and not is_within:
            return []  # it died, and its number has gone to a stranger
        return [pid, *(each for each in parents if _session(each) == pid)]

    _kill_trees(find)


def end_program(pid: int, mark: str) -> None:
    """Kill a program and all that it started. Its orphans are known by `mark`.

    That is an entry NAME=VALUE of the environment that the program was given.
    """
    if sys.platform == "win32":
        end_worker(pid)
        return

    def find(parents: _Parents) -> list[int]:
        marked = [each for each in parents if mark.encode() in _from_proc(each, "environ")]
        return [pid, *marked]

    _kill_trees(find)


def end_children() -> None:
    """Kill all that this process started, but for the trackers that clean up after it."""

    def find(parents: _Parents) -> list[int]:
        children = [pid for pid, parent in parents.items() if parent == os.getpid()]
        return [pid for pid in children if b"resource_tracker" not in _command(pid)]

    if sys.platform != "win32":  # which has no SIGTERM to catch
        _kill_trees(find)


def _kill_trees(find_roots: Callable[[_Parents], list[int]]) -> None:
    """Again until none is left, since they may be starting more."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        # All are listed before any is killed: an orphan no longer shows whose it was.
        parents = _parents()
        family = _with_descendants(find_roots(parents), parents)
        has_killed = False
        for pid in family:
            if pid != os.getpid() and pid in parents:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.kill(pid, signal.SIGKILL)
                    has_killed = True
        if not has_killed:
            return
        time.sleep(_POLL)


def _with_descendants(roots: list[int], parents: _Parents) -> list[int]:
    children = defaultdict(list)
    for pid, parent in parents.items():
        children[parent].append(pid)
    family = list(roots)
    for pid in family:
        family += children.pop(pid, [])
    return family


def _parents() -> _Parents:
    rows = _rows_from_proc() if _HAS_PROC else _rows_from_ps()
    return {int(pid): int(parent) for pid, state, parent in rows if not state.startswith(b"Z")}


def _rows_from_proc() -> list[list[bytes]]:
    """The number, the state and the parent of each process."""
    rows = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError, ValueError):  # it has just ended
            after_name = Path("/proc", name, "stat").read_bytes().rpartition(b")")[2]
            state, parent, _ = after_name.split(maxsplit=2)
            rows.append([name.encode(), state, parent])
    return rows


def _rows_from_ps() -> list[list[bytes]]:
    lines = _ps("-A", "-o", "pid=", "-o", "stat=", "-o", "ppid=").splitlines()
    return [row for row in map(bytes.split, lines) if len(row) == 3]


def _ps(*options: str) -> bytes:
    try:
        return subprocess.run(["ps", *options], capture_output=True).stdout
    except OSError:
        return b""


def _command(pid: int) -> bytes:
    if not _HAS_PROC:
        return _ps("-ww", "-o", "command=", "-p", str(pid))
    return _from_proc(pid, "cmdline")


def _from_proc(pid: int, name: str) -> bytes:
    try:
        return Path("/proc", str(pid), name).read_bytes()
    except OSError:
        return b""


def _session(pid: int) -> int | None:
    try:
        return os.getsid(pid) if pid else None
    except OSError:
        return None
