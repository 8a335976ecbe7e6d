"""`study`: list the jobs, recall those that are stored, and perform the others."""

from __future__ import annotations

import contextlib
import itertools

from fastsurr._typing import FilePath
from fastsurr._util import checks
from fastsurr._util.progress import progress_bar
from fastsurr.methods.base import Method
from fastsurr.optimize.optimizer import Optimizer
from fastsurr.problems import Problem
from fastsurr.studies.arguments import (
    Methods,
    Problems,
    Seeds,
    read_methods,
    read_problems,
    read_seeds,
)
from fastsurr.studies.execution import execute
from fastsurr.studies.job import Job
from fastsurr.studies.results import Run, Study
from fastsurr.studies.store import Store


def study(
    problems: Problems,
    methods: Methods = "auto",
    seeds: Seeds = 20,
    max_evals: int = 150,
    n_jobs: int | None = -1,
    store: FilePath | None = None,
    *,
    progress: bool | None = None,
) -> Study:
    """Run every method on every problem from every seed, in parallel.

    Parameters
    ----------
    problems
        Names, `problems.Problem`s, or a dict of name -> (fun, bounds).
    methods
        Names, settings from `fastsurr.methods`, or a dict of label -> either.
    seeds
        How many, or a list of them. A run's random stream depends on its problem's name and its
        seed alone.
    max_evals
        The cap on evaluations in each run.
    n_jobs
        As in joblib, whose `parallel_config` chooses the backend.
    store
        A file that receives each run as it ends. Runs that it holds are not repeated, unless they
        raised an error.
    progress
        Whether to show a bar; by default on a terminal only.

    Returns
    -------
    Study
        A `Study`: its `runs`, and their `summary`, `compare`, `to_csv` and `to_dataframe`.

    Examples
    --------
    >>> import fastsurr as fs
    >>> results = fs.study("branin", seeds=2, max_evals=20, n_jobs=1)
    >>> [(run.problem, run.method, run.seed, run.nfev) for run in results]
    [('branin', 'auto', 0, 20), ('branin', 'auto', 1, 20)]
    """
    jobs = _list_jobs(read_problems(problems), read_methods(methods), read_seeds(seeds), max_evals)
    if store is None:
        return _complete(jobs, None, n_jobs, progress)
    with contextlib.closing(Store(store)) as opened:
        return _complete(jobs, opened, n_jobs, progress)


def _list_jobs(
    problems: list[Problem], methods: dict[str, Method], seeds: list[int], max_evals: int
) -> list[Job]:
    """A method that cannot take a problem or the budget is refused here, before any run."""
    jobs = []
    for problem, (label, method) in itertools.product(problems, methods.items()):
        budget = checks.whole("max_evals", max_evals, 1, method.capabilities.most_evaluations)
        Optimizer(problem.bounds, method)  # for its checks
        jobs += [Job(problem, label, method, seed, budget) for seed in seeds]
    return jobs


def _complete(
    jobs: list[Job], store: Store | None, n_jobs: int | None, progress: bool | None
) -> Study:
    runs: dict[int, Run] = {} if store is None else store.recall(jobs)
    waiting = {place: job for place, job in enumerate(jobs) if place not in runs}
    bar = progress_bar(progress, len(jobs), "run")
    records = execute(waiting, n_jobs)
    with contextlib.nullcontext() if bar is None else bar, contextlib.closing(records):
        if bar is not None:
            bar.update(len(runs))
        for place, record in records:
            runs[place] = jobs[place].to_run(record)
            if store is not None:
                store.add(jobs[place], record)
            if bar is not None:
                bar.update()
    return Study([runs[place] for place in range(len(jobs))])
