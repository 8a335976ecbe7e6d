"""A sweep's journal."""

import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import BOX, DATA, Counted, bowl, environment, posix


def interrupted(after):
    def fun(x):
        if len(counted.points) > after:
            raise KeyboardInterrupt
        return bowl(x)

    counted = Counted(fun)
    return counted


@pytest.mark.parametrize("design", ["sobol", "lhs", "maximin", "adaptive"])
def test_it_resumes_and_grows_and_pays_for_nothing_twice(design, tmp_path):
    settings = {"design": design, "checkpoint": tmp_path / "journal"}
    with pytest.raises(KeyboardInterrupt) as caught:
        fs.sweep(interrupted(13), BOX, n=30, **settings)
    first = caught.value.result
    assert len(first) == 13
    counted = Counted()
    whole = fs.sweep(counted, BOX, n=30, **settings)
    larger = fs.sweep(counted, BOX, n=50, **settings)
    assert_array_equal(fs.sweep(counted, BOX, n=30, **settings).X, whole.X)
    assert len(counted.points) == 50 - 13
    assert_array_equal(larger.X[:30], whole.X)
    assert_array_equal(larger.X[:13], first.X)
    assert_array_equal(larger.Y, list(map(bowl, larger.X)))


def test_a_grown_sobol_design_is_the_larger_one_and_a_finer_grid_reuses_the_coarser(tmp_path):
    for n in (10, 300):
        grown = fs.sweep(bowl, BOX, n=n, rng=0, checkpoint=tmp_path / "sobol")
    assert_array_equal(grown.X, fs.sweep(bowl, BOX, n=300, rng=0).X)
    counted = Counted()
    for n in (9, 25):
        fs.sweep(counted, BOX, n=n, design="grid", checkpoint=tmp_path / "grid")
    assert len(counted.points) == 25


def test_the_points_of_another_design_or_of_narrower_bounds_count(tmp_path):
    counted = Counted()
    fs.sweep(counted, BOX, n=10, design="lhs", checkpoint=tmp_path / "journal")
    fs.sweep(counted, BOX, n=15, checkpoint=tmp_path / "journal")
    runs = fs.sweep(counted, [(0, 2)] * 2, n=25, checkpoint=tmp_path / "journal")
    assert_array_equal(runs.X, counted.points)


def test_another_problem_is_refused_and_a_function_that_never_worked_is_tried_again(tmp_path):
    settings = {"n": 5, "checkpoint": tmp_path / "journal"}
    with pytest.warns(RuntimeWarning):
        fs.sweep(lambda x, a: 1 / 0, BOX, args=1, **settings)
    for calls in (5, 0):
        counted = Counted()
        assert not fs.sweep(
            lambda x, a, counted=counted: counted(x), BOX, args=1, **settings
        ).errors
        assert len(counted.points) == calls
    with pytest.raises(ValueError, match="another problem"):
        fs.sweep(lambda x, a: a, BOX, args=2, **settings)


@posix
@pytest.mark.slow
def test_a_kill_loses_about_a_second_at_most(tmp_path):
    code = """import time, fastsurr as fs
def fun(x):
    with open("calls", "a") as file:
        print(x[0], file=file)
    time.sleep(0.002)
    return x[0]
print(len(fs.sweep(fun, [(0, 1)], n=3000, workers=2, checkpoint="journal").Y))"""
    command = [sys.executable, "-c", code]
    calls = tmp_path / "calls"
    calls.touch()
    with subprocess.Popen(command, cwd=tmp_path, env=environment()) as process:
        while len(calls.read_text().split()) < 1500 and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert subprocess.check_output(command, cwd=tmp_path, env=environment()).strip() == b"3000"
    assert len(set(calls.read_text().split())) == 3000
    assert len(calls.read_text().split()) <= 3000 + 2 * 500


def test_on_a_dask_cluster_with_a_worker_killed(tmp_path):
    from distributed import Client, LocalCluster

    def fun(x, mark):
        if x[0] > 0.99 and not mark.exists():
            mark.touch()
            __import__("os").kill(__import__("os").getpid(), 9)
        return x[0]

    cluster = LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        runs = fs.sweep(fun, BOX, n=5000, args=tmp_path / "mark", workers=client)
    assert (tmp_path / "mark").exists()
    assert_array_equal(runs.Y, runs.X[:, 0])


def test_a_journal_of_format_1_still_opens(tmp_path):
    path = shutil.copy(DATA / "formats/sweep-1.jsonl", tmp_path)
    runs = fs.sweep(
        lambda x: 1 / 0, {"a": (0, 1), "b": fs.Choice(["p", "q", "r"])}, n=8, checkpoint=path
    )
    assert len(runs.errors) == 2
    assert_array_equal(runs["twice"], np.where(runs.succeeded, 2 * runs["a"], np.nan))
