"""Evaluation on workers, executors and maps."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import fastsurr as fs
from tests.support import BOX, bowl, environment


def test_a_count_takes_lambdas():
    result = fs.minimize(
        lambda x, a: (float(((x - a) ** 2).sum()), -os.getpid()),
        BOX,
        args=0.3,
        workers=2,
        max_evals=40,
        rng=0,
    )
    assert result.nfev == 40
    assert result.fun < 1e-6
    assert -os.getpid() not in result.G
    assert len(np.unique(result.G)) == 2


@pytest.mark.parametrize("kind", ["threads", "processes", "map"])
def test_executors_and_maps(kind):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context) if kind == "processes" else ThreadPoolExecutor(3) as pool:
        result = fs.minimize(
            bowl, BOX, workers=pool.map if kind == "map" else pool, max_evals=41, rng=0
        )
        assert pool.submit(abs, -1).result() == 1
    assert result.nfev == 41
    assert result.fun < 1e-6


def test_auto_does_not_wait_for_a_slow_evaluation():
    calls = iter(range(99))
    released = threading.Event()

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

    with pytest.raises(Awkward, match="no mesh") as caught:
        fs.minimize(fun, BOX, workers=3, max_evals=3)
    assert sorted(np.nan_to_num(caught.value.result.F)) == [0, 1, 1]


@pytest.mark.slow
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
