"""Performing the jobs of a study where joblib's settings say, even if some kill their workers."""

import contextlib
import dataclasses
import functools
import operator
import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

import joblib

from fastsurr import methods
from fastsurr._typing import Objective
from fastsurr.evaluation.pools.base import ExecutorPool, Lost, Pool
from fastsurr.evaluation.pools.processes import ProcessPool
from fastsurr.evaluation.pools.worker import Call, Raised
from fastsurr.optimize.warmup import warm_method
from fastsurr.studies.job import Job, Record

# Our own pools stand in for these, and for Dask's. At a worker's death they hang or lose every
# running job, and their workers outlive a study that is killed.
_PROCESS_BACKENDS = ("LokyBackend", "MultiprocessingBackend")
_DASK_SETTINGS = ("workers", "resources", "allow_other_workers", "retries")  # that executors take
_JOBS_PER_WORKER = 4  # in a batch, for a backend that gives nothing until the batch has ended


def execute(
    jobs: Mapping[int, Job], n_jobs: int | None
) -> Generator[tuple[int, Record], None, None]:
    """The key and the record of each job, as it ends. Close it, to end those that still run."""
    if not jobs:
        return
    backend, _ = joblib.parallel.get_active_backend()
    kind = type(backend).__name__
    is_dask = kind == "DaskDistributedBackend"  # whose workers may be yet to come
    workers = None if is_dask else joblib.effective_n_jobs(n_jobs)
    if len(jobs) > 1 and workers != 1:
        _compile_kernels(jobs.values())
    call = Call(operator.call, (), os.getpid())
    if workers is None:
        given = backend.submit_kwargs
        settings = {name: given[name] for name in _DASK_SETTINGS if name in given}
        executor = backend.client.get_executor(pure=False, **settings)
        cancellable = {key: _cancellable(job) for key, job in jobs.items()}
        yield from _on_pool(cancellable, ExecutorPool(call, executor))
    elif workers == 1:
        yield from (_perform(key, job) for key, job in jobs.items())
    elif kind in _PROCESS_BACKENDS:
        yield from _on_pool(jobs, ProcessPool(call, workers, None))
    else:
        yield from _on_backend(jobs, backend, n_jobs)


def _compile_kernels(jobs: Iterable[Job]) -> None:
    """So that the workers find the kernels on disk, instead of each compiling them."""
    names = {type(job.method).__name__.lower() for job in jobs}
    for name in names & methods.NAMES.keys():
        warm_method(name)


def _cancellable(job: Job) -> Job:
    """Dask cannot stop a task that has begun, so the run of a study that died would go on."""
    fun = functools.partial(_unless_cancelled, job.problem.fun)
    return job._replace(problem=dataclasses.replace(job.problem, fun=fun))


def _unless_cancelled(fun: Objective, x: Any) -> Any:
    """Evaluate on a Dask worker, if the task that this thread runs is still wanted."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is not None and task.state == "cancelled":
        raise CancelledError("The study has ended")
    return fun(x)


def _on_pool(jobs: Mapping[int, Job], pool: Pool) -> Iterator[tuple[int, Record]]:
    """A job whose worker died is tried again at the end, alone.

    Another may have been to blame: one in the same Dask worker, or one that took all the memory.
    """
    with contextlib.closing(pool):
        suspects = []
        for key, outcome in _outcomes(jobs, pool):
            if isinstance(outcome, Lost):
                suspects.append(key)
            else:
                yield key, outcome
        for key in suspects:
            [(_, outcome)] = _outcomes({key: jobs[key]}, pool)
            yield key, {"error": str(outcome.reason)} if isinstance(outcome, Lost) else outcome


def _outcomes(jobs: Mapping[int, Job], pool: Pool) -> Iterator[tuple[int, Record | Lost]]:
    waiting: deque[Any] = deque(jobs)
    running = 0
    while waiting or running:
        while waiting and running < pool.size:
            key = waiting.popleft()
            pool.submit(key, functools.partial(_perform_in_worker, jobs[key]))
            running += 1
        for reply in pool.collect(wait=True):
            running -= 1
            returned: Any = reply.returned
            if isinstance(returned, Raised):  # not by the run, but on the way to or from it
                raise returned.error
            yield int(reply.values), returned


def _perform_in_worker(job: Job) -> Record:
    try:
        return job.perform()
    except SystemExit as error:  # here it can only mean this run, and not the user's script
        return {"error": f"SystemExit: {error}"}


def _on_backend(
    jobs: Mapping[int, Job], backend: Any, n_jobs: int | None
) -> Iterator[tuple[int, Record]]:
    calls = [joblib.delayed(_perform)(key, job) for key, job in jobs.items()]
    # Without `max_nbytes`, a problem's large arrays would arrive as read-only memory maps.
    if backend.supports_return_generator:
        yield from joblib.Parallel(n_jobs, return_as="generator_unordered", max_nbytes=None)(calls)
        return
    size = _JOBS_PER_WORKER * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs, max_nbytes=None) as parallel:
        for first in range(0, len(calls), size):
            yield from parallel(calls[first : first + size])


def _perform(key: int, job: Job) -> tuple[int, Record]:
    return key, job.perform()
