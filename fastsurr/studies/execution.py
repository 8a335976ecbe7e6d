"""Performing the jobs of a study through joblib, even if some of them kill their workers."""

from collections.abc import Iterable, Iterator, Mapping

import joblib

from fastsurr import methods
from fastsurr.optimize.warmup import warm_method
from fastsurr.studies.job import Job, Record

# joblib sends out jobs ahead of their turn, so any of the first few for each worker may be the one
# that was running when a worker died.
_SUSPECTS_PER_WORKER = 4


def execute(jobs: Mapping[int, Job], n_jobs: int | None) -> Iterator[tuple[int, Record]]:
    """The key and the record of each job, as it ends.

    A worker's death ends the whole pool, and joblib does not say which job caused it. The jobs that
    may have are then run one at a time, until it happens again.
    """
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    if len(jobs) > 1 and joblib.effective_n_jobs(n_jobs) > 1:
        _compile_kernels(jobs.values())
    waiting = dict(jobs)
    suspects = 0
    while waiting:
        is_isolating = suspects > 0
        first = next(iter(waiting))
        batch = {first: waiting[first]} if is_isolating else dict(waiting)
        try:
            for key, record in _in_parallel(batch, n_jobs):
                del waiting[key]
                yield key, record
            if is_isolating:
                suspects -= 1
        except TerminatedWorkerError:
            if is_isolating:
                del waiting[first]
                yield first, {"error": "The worker process died"}
                suspects = 0
            else:
                suspects = _SUSPECTS_PER_WORKER * joblib.effective_n_jobs(n_jobs)


def _compile_kernels(jobs: Iterable[Job]) -> None:
    """So that the workers find the kernels on disk, instead of each compiling them."""
    names = {type(job.method).__name__.lower() for job in jobs}
    for name in names & methods.NAMES.keys():
        warm_method(name)


def _in_parallel(jobs: Mapping[int, Job], n_jobs: int | None) -> Iterator[tuple[int, Record]]:
    # Without `max_nbytes`, a problem's large arrays would arrive as read-only memory maps.
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", max_nbytes=None)
    return parallel(joblib.delayed(_perform)(key, job) for key, job in jobs.items())


def _perform(key: int, job: Job) -> tuple[int, Record]:
    return key, job.perform()
