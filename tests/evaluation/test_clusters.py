"""Dask clusters that grow, and joblib's backends."""

import os
import threading
import time
from concurrent.futures import CancelledError

import dask
import joblib
import pytest
from distributed import Client, LocalCluster

import fastsurr as fs
from tests.support import BOX, bowl, environment

LOCAL = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
started = threading.Event()
together = threading.Barrier(3)
calls = []


def meets_two_others(x):
    started.set()
    together.wait(30)
    return 1.0


@pytest.mark.parametrize("job", ["run", "sweep", "study"])
def test_workers_that_join_late_are_used(job):
    started.clear()
    together.reset()
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOCAL) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        threading.Thread(target=lambda: started.wait(60) and cluster.scale(3)).start()
        if job == "run":
            found = fs.minimize(meets_two_others, BOX, max_evals=3, workers=client).F
        elif job == "sweep":
            found = fs.sweep(meets_two_others, BOX, n=3, workers=client)["y"]
        else:
            found = [run.fun for run in fs.study({"p": (meets_two_others, BOX)}, "es", 3, 1)]
    assert list(found) == [1, 1, 1]


@pytest.mark.slow
def test_a_run_that_kills_its_dask_worker_is_recorded_and_its_neighbour_is_not_blamed():
    problems = {
        "fine": (lambda x: time.sleep(0.3) or 1.0, BOX),
        "dies": (lambda x: os._exit(1), BOX),
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=2, env=environment(), **LOCAL) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        runs = fs.study(problems, "es", seeds=1, max_evals=1).runs
    assert [run.error for run in runs] == ["", "The worker process died"]


def counted(x):
    calls.append(x)
    started.set()
    time.sleep(0.02)
    return 1.0


def test_the_run_of_a_study_that_has_lost_its_client_stops_paying():
    started.clear()
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOCAL) as cluster:
        with Client(cluster) as client, joblib.parallel_config(backend="dask"):
            threading.Thread(target=lambda: started.wait(60) and client.close()).start()
            with pytest.raises(CancelledError):
                fs.study({"long": (counted, BOX)}, "es", seeds=1, max_evals=1000)
        while cluster.workers[0].active_threads:
            time.sleep(0.01)
    assert 0 < len(calls) < 1000


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
@pytest.mark.slow
def test_a_study_on_another_of_joblibs_backends(backend):
    arguments = ({"bowl": (bowl, BOX)}, "es", 2, 5)
    with joblib.parallel_config(backend=backend):
        found = fs.study(*arguments, n_jobs=2)
    assert [run.fun for run in found] == [run.fun for run in fs.study(*arguments, n_jobs=1)]
