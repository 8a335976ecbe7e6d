"""Compiling on all cores. Numba compiles on one, so other processes fill the cache meanwhile."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Sequence

import numba
import numpy as np

from fastsurr.kernels.kriging import local
from fastsurr.kernels.numerics import distances, streams
from fastsurr.kernels.runtime import cache
from fastsurr.kernels.searches import newton, trials

Job = Callable[[], object]  # a function of a module, which calls some kernels on toy data

_CALL = """import pkgutil, sys
for name in sys.argv[1:]:
    pkgutil.resolve_name(name)()"""


def rehearse(jobs: Sequence[Job]) -> None:
    """Deal the jobs out to this process and to one for each other core, and wait for them all.

    It is only a head start: a kernel that another process fails to cache is compiled when needed.
    """
    can_share = (
        cache.can_keep(newton.descend) and sys.executable and not getattr(sys, "frozen", False)
    )
    processes = min(len(jobs), numba.config.NUMBA_NUM_THREADS) if can_share else 1
    children = []
    try:
        with contextlib.suppress(OSError):
            for first in range(1, processes):
                children.append(_start(jobs[first::processes]))
        for job in jobs[::processes]:
            job()
        for child in children:
            child.wait()
    finally:
        for child in children:
            child.kill()
            child.wait()


def _start(jobs: Sequence[Job]) -> subprocess.Popen[bytes]:
    names = [f"{job.__module__}:{job.__name__}" for job in jobs]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _CALL, *names],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _toy_model() -> local.Model:
    one = np.ones((1, 1))
    return local.Model(one, one, one, np.ones(1), 1.0, 1.0, 1.0)


def _learn() -> None:
    one = np.ones((1, 1))
    local.learn(one, one, np.zeros(1), one, np.zeros(4), np.zeros((4, 5)), 0)


def _descend() -> None:
    newton.descend(_toy_model(), np.ones((1, 1)), np.array([[-1.0], [1.0]]), np.zeros(1))


def _distances() -> None:
    points = np.eye(2)
    distances.separations(points[None])
    distances.nearest_distance(points, points)
    distances.farthest_points(points, 0, 2)


def _moments() -> None:
    local.moments(_toy_model(), np.zeros((200_000, 1)))  # enough for the parallel driver
    state = streams.seeds(np.random.default_rng(0), 1)
    trials.scatter_in_ball(np.zeros(1), np.zeros(1), np.ones((1, 1)), True, 1, state)
    trials.log_improvement(np.ones(1), np.ones(1))


LOCAL_MODEL_JOBS = (_learn, _descend, _distances, _moments)  # two cores end these together


def prepare_local_models() -> None:
    """Compile the kernels of the default method, if this is their first use."""
    if cache.can_keep(newton.descend) and cache.is_missing(newton.descend):
        rehearse(LOCAL_MODEL_JOBS)
