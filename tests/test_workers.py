"""Parallel evaluation, timeouts and the journal."""

import errno
import json
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal
from support import DATA, METHODS, Counted, bowl, environment

import fastsurr as fs

BOX = [(0, 1)] * 2
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != "zombie"
    except psutil.NoSuchProcess:
        return False


def test_a_count_takes_lambdas():
    result = fs.minimize(
        lambda x, a: (float(((x - a) ** 2).sum()), -os.getpid()),
        BOX,
        args=0.3,
        workers=2,
        max_evals=40,
        rng=0,
    )
    assert (
        result.nfev == 40
        and result.fun < 1e-6
        and -os.getpid() not in result.G
        and len(np.unique(result.G)) == 2
    )


@pytest.mark.parametrize("kind", ["threads", "processes", "map"])
def test_executors_and_maps(kind):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context) if kind == "processes" else ThreadPoolExecutor(3) as pool:
        result = fs.minimize(
            bowl, BOX, workers=pool.map if kind == "map" else pool, max_evals=41, rng=0
        )
        assert pool.submit(abs, -1).result() == 1
    assert result.nfev == 41 and result.fun < 1e-6


def test_auto_does_not_wait_for_a_slow_evaluation():
    calls, released = iter(range(99)), threading.Event()

    def fun(x):
        number = next(calls)
        if number == 29:
            released.set()
        return bowl(x) if number != 8 or released.wait(120) else np.nan

    with ThreadPoolExecutor(2) as pool:
        assert np.isfinite(fs.minimize(fun, BOX, workers=pool, max_evals=30, rng=0).F).all()


def test_a_batch_method_evaluates_its_batch_together_and_gives_the_serial_points():
    barrier = threading.Barrier(5, timeout=120)
    with ThreadPoolExecutor(5) as pool:
        result = fs.minimize(
            lambda x: 0 * barrier.wait() + bowl(x),
            BOX,
            method="es",
            workers=pool,
            max_evals=40,
            rng=0,
        )
    assert sorted(result.F) == sorted(fs.minimize(bowl, BOX, method="es", max_evals=40, rng=0).F)


def test_an_error_waits_for_the_evaluations_that_are_running():
    class Awkward(Exception):
        def __init__(self, a, b):
            super().__init__(f"{a} {b}")

    def fun(x):
        if (x == 0.5).all():
            raise Awkward("no", "mesh")
        time.sleep(0.5)
        return 1.0

    with pytest.raises(RuntimeError, match="Awkward: no mesh") as caught:
        fs.minimize(fun, BOX, workers=3, max_evals=3)
    assert sorted(np.nan_to_num(caught.value.result.F)) == [0, 1, 1]


def test_a_function_that_cannot_be_sent_is_an_error():
    lock = threading.Lock()
    with pytest.raises(RuntimeError, match="could not be sent"):
        fs.minimize(lambda x: lock.locked(), BOX, workers=2)


def test_a_dead_worker_costs_only_its_own_evaluation():
    result = fs.minimize(
        lambda x: os._exit(1) if (x == 0.5).all() else time.sleep(0.1) or 1.0,
        BOX,
        workers=2,
        max_evals=8,
    )
    assert result.nfev == 8 and result.X[np.isnan(result.F)].tolist() == [[0.5, 0.5]]


@posix
def test_a_timeout_ends_the_evaluation_and_its_children(tmp_path):
    def fun(x):
        if (x == 0.5).all():
            subprocess.run(["sh", "-c", "sleep 600 & echo $! > pid; wait"], cwd=tmp_path)
        return 1.0

    assert_array_equal(fs.minimize(fun, BOX, timeout=3, max_evals=3).F, [np.nan, 1, 1])
    assert not is_alive(int((tmp_path / "pid").read_text()))


@posix
def test_workers_do_not_outlive_a_run_that_is_killed_while_they_start():
    script = "import time, fastsurr as fs; fs.minimize(lambda x: time.sleep(600), [(0, 1)] * 2, workers=3)"
    run = psutil.Popen([sys.executable, "-c", script], env=environment(), stderr=subprocess.DEVNULL)
    while (
        len(children := run.children()) < 4 and run.poll() is None
    ):  # two resource trackers, then workers
        time.sleep(0.001)
    run.kill()
    for _ in range(600):
        if not (alive := [child for child in children if is_alive(child.pid)]):
            break
        time.sleep(0.1)
    assert len(children) >= 4 and not alive


def test_dask_runs_evaluations_and_studies():
    import joblib
    from distributed import Client, LocalCluster

    fs.minimize(bowl, BOX, max_evals=9)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "threads_per_worker": 1,
        "env": environment(),
    }
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert fs.minimize(bowl, BOX, workers=client.get_executor(), max_evals=30, rng=0).fun < 1e-4
        with joblib.parallel_config(backend="dask"):
            remote = fs.study("branin", seeds=3, max_evals=20)
    assert [run.fun for run in remote] == [
        run.fun for run in fs.study("branin", seeds=3, max_evals=20, n_jobs=1)
    ]


@posix
@pytest.mark.parametrize("workers", [1, 4])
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
    journal, calls, chance, kept = tmp_path / "journal", tmp_path / "calls", random.Random(0), []
    calls.touch()
    for _ in range(3):
        before, process = (
            len(calls.read_text().splitlines()),
            subprocess.Popen(
                [sys.executable, "-c", script],
                cwd=tmp_path,
                env=environment(),
                stderr=subprocess.DEVNULL,
            ),
        )
        while len(calls.read_text().splitlines()) < before + 5 and process.poll() is None:
            time.sleep(0.005)
        time.sleep(chance.uniform(0, 0.05))
        process.send_signal(signal.SIGKILL)
        process.wait()
        assert not {str(record["x"]) for record in kept} & set(
            calls.read_text().splitlines()[before:]
        )
        records = [json.loads(line) for line in journal.read_text().splitlines()[1:]]
        assert records[: len(kept)] == kept
        kept = records
    result = fs.minimize(bowl, BOX, max_evals=40, rng=0, checkpoint=journal)
    assert result.nfev == 40 and {str(record["x"]) for record in kept} <= set(
        map(str, result.X.tolist())
    )
    assert workers > 1 or np.array_equal(result.X, fs.minimize(bowl, BOX, max_evals=40, rng=0).X)


@pytest.mark.parametrize(("cut", "lost"), [(1, 0), (9, 1), (10_000, 6)])
def test_a_torn_last_line_is_survived(tmp_path, cut, lost):
    options, counted = {"rng": 0, "checkpoint": tmp_path / "j"}, Counted()
    whole = fs.minimize(bowl, BOX, max_evals=6, **options)
    content = (tmp_path / "j").read_bytes()
    (tmp_path / "j").write_bytes(content[: max(12, len(content) - cut)])
    assert_array_equal(fs.minimize(counted, BOX, max_evals=8, **options).X[:6], whole.X)
    assert len(counted.points) == 2 + lost
    assert len([json.loads(line) for line in (tmp_path / "j").read_text().splitlines()]) == 9


def test_journals_that_must_not_be_touched_are_refused(tmp_path):
    path = tmp_path / "j"
    fs.minimize(lambda x, a: bowl(x), BOX, args=1, max_evals=3, checkpoint=path)
    content = path.read_text()
    for optimise, bounds, args in (
        (fs.minimize, [(0, 2)] * 2, 1),
        (fs.maximize, BOX, 1),
        (fs.minimize, BOX, 2),
    ):
        with pytest.raises(ValueError, match="another problem"):
            optimise(bowl, bounds, args=args, checkpoint=path)
    for text, message in (
        ("a,b\n", "is not a"),
        (content.replace('"x"', "x", 1), "line 2"),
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
    space, counted = (
        {"a": (0, 1), "n": fs.Integer(1, 9), "c": fs.Choice(["u", "v", "w"])},
        Counted(lambda x: (9.0, [0.0])),
    )
    result = fs.minimize(
        counted, space, method=METHODS[method], max_evals=len(stored) + 2, checkpoint=path
    )
    assert len(counted.points) == 2
    assert_array_equal(np.sort(result.F[:-2]), np.sort([float(record["f"]) for record in stored]))
