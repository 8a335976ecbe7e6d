"""The journal: resuming, and what can go wrong with its file."""

import errno
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import BOX, DATA, METHODS, Counted, bowl, environment, posix


@posix
@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.slow
def test_killed_at_random_moments(tmp_path, workers):
    script = f"""
import time, fastsurr as fs
def fun(x):
    with open("calls", "a") as file:
        print(x.tolist(), file=file)
    time.sleep(0.03)
    return float(((x - 0.3) ** 2).sum())
fs.minimize(fun, [(0, 1)] * 2, max_evals=40, rng=0, checkpoint="journal", workers={workers})
"""
    journal = tmp_path / "journal"
    calls = tmp_path / "calls"
    chance = random.Random(0)
    kept = []
    calls.touch()
    for _ in range(3):
        before = len(calls.read_text().splitlines())
        process = subprocess.Popen(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=environment(),
            stderr=subprocess.DEVNULL,
        )
        while len(calls.read_text().splitlines()) < before + 5 and process.poll() is None:
            time.sleep(0.005)
        time.sleep(chance.uniform(0, 0.05))
        process.send_signal(signal.SIGKILL)
        process.wait()
        assert not set(kept) & set(calls.read_text().splitlines()[before:])
        records = list(map(str, fs.read_runs(journal).X.tolist()))
        assert records[: len(kept)] == kept
        kept = records
    result = fs.minimize(bowl, BOX, max_evals=40, rng=0, checkpoint=journal)
    assert result.nfev == 40
    assert set(kept) <= set(map(str, result.X.tolist()))
    assert workers > 1 or np.array_equal(result.X, fs.minimize(bowl, BOX, max_evals=40, rng=0).X)


@pytest.mark.parametrize(("cut", "lost"), [(1, 0), (9, 1), (10_000, 6)])
def test_a_torn_last_line_is_survived(tmp_path, cut, lost):
    options = {"rng": 0, "checkpoint": tmp_path / "j"}
    counted = Counted()
    whole = fs.minimize(bowl, BOX, max_evals=6, **options)
    content = (tmp_path / "j").read_bytes()
    (tmp_path / "j").write_bytes(content[: max(12, len(content) - cut)])
    assert_array_equal(fs.minimize(counted, BOX, max_evals=8, **options).X[:6], whole.X)
    assert len(counted.points) == 2 + lost
    assert len(fs.read_runs(tmp_path / "j")) == 8


def test_journals_that_must_not_be_touched_are_refused(tmp_path):
    path = tmp_path / "j"
    fs.minimize(lambda x, a: bowl(x), BOX, args=1, max_evals=3, checkpoint=path)
    content = path.read_text()
    for optimise, bounds, args in (
        (fs.minimize, [(0, 1)] * 3, 1),
        (fs.minimize, {"x0": (0, 1), "x1": fs.Choice([0, 1])}, 1),
        (fs.minimize, BOX, 2),
    ):
        with pytest.raises(ValueError, match="another problem"):
            optimise(bowl, bounds, args=args, checkpoint=path)
    for text, message in (
        ("a,b\n", "is not a"),
        (content.replace('"x"', "x", 1), "line 3"),
        (content.replace('"x": ', '"x": ' + "[" * 10_000, 1), "line 3"),
        (content.replace('"y": [', '"y": [0, ', 1), "damaged at line 3"),
        (content.replace('"y": [', f'"z": [{10**400}], "y": [', 1), "damaged at line 3"),
        (content.replace('"version": 1', '"version": 9'), "newer"),
    ):
        path.write_text(text)
        with pytest.raises(ValueError, match=message):
            fs.minimize(bowl, BOX, args=1, checkpoint=path)
        assert path.read_text() == text
    with pytest.raises(RuntimeError, match="still alive"):
        fs.minimize(
            lambda x: fs.minimize(bowl, BOX, checkpoint=tmp_path / "k").fun,
            BOX,
            checkpoint=tmp_path / "k",
        )


def test_a_full_disk_is_an_error_that_loses_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        if len(counted.points) == 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    counted = Counted()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left") as caught:
        fs.minimize(counted, BOX, checkpoint=tmp_path / "j")
    monkeypatch.undo()
    assert_array_equal(
        fs.minimize(bowl, BOX, max_evals=5, checkpoint=tmp_path / "j").X[:4], caught.value.result.X
    )


@pytest.mark.parametrize("method", ["auto", "kbim"])
def test_a_journal_of_format_1_opens_whole_under_any_method(tmp_path, method):
    path = shutil.copy(DATA / "formats/journal-1.jsonl", tmp_path)
    stored = [
        json.loads(line) for line in (DATA / "formats/journal-1.jsonl").read_text().splitlines()[1:]
    ]
    space = {"a": (0, 1), "n": fs.Integer(1, 9), "c": fs.Choice(["u", "v", "w"])}
    counted = Counted(lambda x: (9.0, [0.0]))
    result = fs.minimize(
        counted, space, method=METHODS[method], max_evals=len(stored) + 2, checkpoint=path
    )
    assert len(counted.points) == 2
    assert_array_equal(np.sort(result.F[:-2]), np.sort([float(record["f"]) for record in stored]))
