"""Worker processes that die, hang or are orphaned."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import BOX, environment, posix


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != "zombie"
    except psutil.NoSuchProcess:
        return False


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
    assert result.nfev == 8
    assert result.X[np.isnan(result.F)].tolist() == [[0.5, 0.5]]


@posix
def test_a_timeout_ends_the_evaluation_and_its_children(tmp_path):
    def fun(x):
        if (x == 0.5).all():
            subprocess.run(["sh", "-c", "sleep 600 & echo $! > pid; wait"], cwd=tmp_path)
        return 1.0

    assert_array_equal(fs.minimize(fun, BOX, timeout=3, max_evals=3).F, [np.nan, 1, 1])
    assert not is_alive(int((tmp_path / "pid").read_text()))


@posix
@pytest.mark.slow
def test_workers_do_not_outlive_a_run_that_is_killed_while_they_start():
    script = """
import time, fastsurr as fs
fs.minimize(lambda x: time.sleep(600), [(0, 1)] * 2, workers=3)
"""
    run = psutil.Popen([sys.executable, "-c", script], env=environment(), stderr=subprocess.DEVNULL)
    # Two resource trackers come first, then the workers.
    while len(children := run.children()) < 4 and run.poll() is None:
        time.sleep(0.001)
    run.kill()
    for _ in range(600):
        if not (alive := [child for child in children if is_alive(child.pid)]):
            break
        time.sleep(0.1)
    assert len(children) >= 4
    assert not alive


def ends_soon(pid):
    deadline = time.monotonic() + 30
    while is_alive(pid) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not is_alive(pid)


@posix
def test_a_worker_that_dies_is_noticed_though_its_fork_lives_on():
    def fun(x):
        if not os.fork():
            time.sleep(600)
        os._exit(1)

    with pytest.warns(RuntimeWarning, match="worker process died"):
        fs.sweep(fun, BOX, n=1, timeout=30)


@posix
def test_what_an_evaluation_leaves_behind_ends_with_the_run():
    def fun(x):
        pytest.MonkeyPatch().setattr("fastsurr.evaluation.pools.worker._THREAD_GRACE", 0.1)
        threading.Timer(600, print).start()
        return subprocess.Popen(["sleep", "600"]).pid, [os.getpid()]

    result = fs.minimize(fun, BOX, max_evals=1, workers=2)
    assert ends_soon(int(result.F[0]))
    assert ends_soon(int(result.G[0, 0]))


@posix
@pytest.mark.slow
def test_a_worker_in_native_code_does_not_outlive_a_run_that_is_killed():
    script = """
import ctypes, os, fastsurr as fs
def fun(x):
    print(os.getpid(), flush=True)
    ctypes.PyDLL(None).sleep(600)  # which keeps the interpreter's lock
fs.minimize(fun, [(0, 1)], max_evals=1, workers=2)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], env=environment(), **pipes) as run:
        worker = int(run.stdout.readline())
        run.kill()
    assert ends_soon(worker)


def test_a_run_of_a_study_that_calls_exit_is_recorded():
    study = fs.study({"p": (lambda x: sys.exit(3), BOX)}, "es", seeds=1, max_evals=1, n_jobs=2)
    assert study.runs[0].error == "SystemExit: 3"


def seem_to_leak(is_checked=False):
    """Make loky take this worker for one whose memory has grown, after each call."""
    from joblib.externals.loky import process_executor

    settings = vars(process_executor)
    settings.update(_MAX_MEMORY_LEAK_SIZE=-np.inf, _MEMORY_LEAK_CHECK_DELAY=-1)
    settings["_USE_PSUTIL"] |= is_checked


@pytest.mark.slow
def test_a_worker_whose_memory_grows_is_kept_and_a_timeout_ends_it(tmp_path):
    calls = []

    def fun(x):
        seem_to_leak()
        calls.append(x)
        if len(calls) == 4:
            time.sleep(600)
        return os.getpid()

    pids = fs.minimize(fun, BOX, timeout=3, max_evals=5, on_error="skip").F
    assert pids[0] == pids[1] == pids[2] != pids[4]
    assert np.isnan(pids).tolist() == [False, False, False, True, False]
    assert not is_alive(int(pids[0]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A worker stopped")
def test_a_worker_that_loky_replaces_all_the_same_costs_no_evaluation():
    def fun(x, rng):
        seem_to_leak(is_checked=True)
        return rng.random()

    options = {"args": np.random.default_rng(), "timeout": 600, "on_error": "skip"}
    values = fs.minimize(fun, BOX, max_evals=3, **options).F
    assert len(set(values[np.isfinite(values)])) == 3


class CannotBeLoaded:
    def __reduce__(self):
        return int, ("no number",)


class CannotBeDumped:
    def __reduce__(self):
        raise TypeError("it stays here")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [CannotBeLoaded, CannotBeDumped])
def test_a_point_that_cannot_reach_a_worker_is_no_failure_of_the_function(kind, tmp_path):
    bounds = {"x": (0, 1), "option": fs.Choice([kind(), kind()])}
    options = {"workers": 2, "on_error": "skip", "checkpoint": tmp_path / "store"}
    with pytest.raises(RuntimeError, match="could not answer") as caught:
        fs.minimize(lambda point: 1.0, bounds, max_evals=4, **options)
    assert caught.value.result.nfev == 0
    assert len(fs.read_runs(tmp_path / "store")) == 0
