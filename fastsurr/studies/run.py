"""Running a study through joblib, and its store."""

import contextlib
import hashlib
import itertools
import os
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import joblib
import numpy as np

from fastsurr import methods as method_table
from fastsurr import problems as problem_table
from fastsurr._util import checks
from fastsurr._util.progress import progress_bar
from fastsurr.evaluation.journal import Journal
from fastsurr.kernels.parallel import serially
from fastsurr.methods.base import Method
from fastsurr.optimize import maximize, minimize
from fastsurr.optimize.optimizer import Optimizer
from fastsurr.optimize.warmup import warm_method
from fastsurr.problems import Problem
from fastsurr.space import Space
from fastsurr.studies.results import Run, Study


class _Job(NamedTuple):
    problem: Problem
    label: str
    method: Method
    seed: int
    max_evals: int

    def identity(self) -> list[Any]:
        return [self.problem.name, self.label, self.seed]


def study(
    problems: Any,
    methods: Any = "auto",
    seeds: Any = 20,
    max_evals: int = 150,
    n_jobs: int | None = -1,
    store: str | os.PathLike[str] | None = None,
    *,
    progress: bool | None = None,
) -> Study:
    """Run every method on every problem from every seed, in parallel.

    problems: names, `problems.Problem`s, or a dict of name -> (fun, bounds).
    methods: names, settings from `fastsurr.methods`, or a dict of label -> either.
    seeds: how many, or a list of them. A run's random stream depends on its problem's name and its seed alone.
    n_jobs: as in joblib, whose `parallel_config` chooses the backend.
    store: a file that receives each run as it ends. Runs that it holds are not repeated, unless they raised an error.
    """
    problem_list, labelled = _read_problems(problems), _read_methods(methods)
    given = seeds if np.iterable(seeds) else range(checks.whole("seeds", seeds, 1, 10**7))
    numbers = [checks.whole("A seed", seed, 0) for seed in given]
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(f"seeds must be a count, or a list of different seeds, not {seeds!r}")
    for problem, method in itertools.product(problem_list, labelled.values()):
        max_evals = checks.whole("max_evals", max_evals, 1, method.capabilities.most_evaluations)
        Optimizer(problem.bounds, method)
    jobs = [
        _Job(p, label, m, seed, max_evals)
        for p in problem_list
        for label, m in labelled.items()
        for seed in numbers
    ]
    with contextlib.ExitStack() as stack:
        journal = (
            None
            if store is None
            else stack.enter_context(contextlib.closing(Journal(store, "study")))
        )
        runs = {} if journal is None else _recall(journal, jobs)
        if (bar := progress_bar(progress, len(jobs), "run")) is not None:
            stack.enter_context(bar).update(len(runs))
        for place, record in _execute(
            {i: job for i, job in enumerate(jobs) if i not in runs}, n_jobs
        ):
            runs[place] = _run_of(jobs[place], record)
            if journal is not None:
                journal.append(
                    {"run": jobs[place].identity(), "setup": _setup(jobs[place]), **record}
                )
            if bar is not None:
                bar.update()
    return Study([runs[place] for place in range(len(jobs))])


def _execute(jobs: dict[int, _Job], n_jobs: int | None) -> Iterator[tuple[int, dict[str, Any]]]:
    """The records of `jobs`, as they end. If a run kills its worker, it is found by running suspects one at a time."""
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    if len(jobs) > 1 and joblib.effective_n_jobs(n_jobs) > 1:
        for name in {
            type(job.method).__name__.lower() for job in jobs.values()
        } & method_table.NAMES.keys():
            warm_method(
                name
            )  # so that the workers find the kernels on disk, instead of each compiling them
    suspects = 0
    while jobs:
        batch = dict(itertools.islice(jobs.items(), 1)) if suspects else dict(jobs)
        try:
            parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", max_nbytes=None)
            for place, record in parallel(
                joblib.delayed(_perform)(*item) for item in batch.items()
            ):
                del jobs[place]
                yield place, record
            suspects = max(0, suspects - 1)
        except TerminatedWorkerError:
            if suspects:
                del jobs[place := next(iter(batch))]
                yield place, {"error": "The worker process died"}
            suspects = 0 if suspects else 4 * joblib.effective_n_jobs(n_jobs)


def _perform(place: int, job: _Job) -> tuple[int, dict[str, Any]]:
    """One run, on one thread: the study's parallelism is across runs."""
    problem, sign = job.problem, 1 if job.problem.sense == "min" else -1
    stream = np.random.SeedSequence([job.seed, *hashlib.sha256(problem.name.encode()).digest()[:8]])
    start, record, optimise = time.perf_counter(), {}, minimize if sign > 0 else maximize
    try:
        with serially():
            result = optimise(
                problem.fun,
                problem.bounds,
                method=job.method,
                max_evals=job.max_evals,
                rng=stream,
                progress=False,
            )
    except Exception as error:
        result, record = (
            getattr(error, "result", None),
            {"error": f"{type(error).__name__}: {error}"},
        )
    if result is not None:
        best = np.nan_to_num(sign * result.curve(), nan=np.inf)
        steps = np.flatnonzero(best < np.append(np.inf, best[:-1]))
        record |= {
            "nfev": result.nfev,
            "trace": np.column_stack([steps + 1, sign * best[steps]]).tolist(),
        }
        if np.isfinite(result.fun):
            record["x"] = Space(problem.bounds).read("x", result.x)[0][0].tolist()
    return place, record | {"seconds": time.perf_counter() - start}


def _run_of(job: _Job, record: dict[str, Any]) -> Run:
    problem, error = job.problem, record.get("error", "")
    trace = np.array(record.get("trace", []), float).reshape(-1, 2)
    success = len(trace) > 0 and not error
    fun = float(trace[-1, 1]) if success else np.nan
    gap = (
        np.nan
        if problem.f_opt is None
        else (fun - problem.f_opt) * (1 if problem.sense == "min" else -1)
    )
    x = Space(problem.bounds).point(np.array(record["x"], float)) if "x" in record else None
    nfev, seconds = record.get("nfev", 0), record.get("seconds", 0.0)
    return Run(
        problem.name,
        job.label,
        job.seed,
        fun,
        gap,
        nfev,
        success,
        seconds,
        error,
        x,
        problem.sense,
        trace,
    )


def _setup(job: _Job) -> str:
    """A digest of what a stored run must share with this one, beyond its names."""
    variables = Space(job.problem.bounds).description()
    return hashlib.sha256(
        repr((variables, job.problem.sense, _label(job.method), job.max_evals)).encode()
    ).hexdigest()[:12]


def _recall(journal: Journal, jobs: list[_Job]) -> dict[int, Run]:
    journal.begin({})
    try:
        stored = {
            tuple(record["run"]): record for record in journal.records if "error" not in record
        }
        found = {
            place: stored[key]
            for place, job in enumerate(jobs)
            if (key := tuple(job.identity())) in stored
        }
        changed = [
            jobs[place] for place, record in found.items() if record["setup"] != _setup(jobs[place])
        ]
        runs = (
            {}
            if changed
            else {place: _run_of(jobs[place], record) for place, record in found.items()}
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{journal.path} holds a damaged run: {error!r}") from None
    if changed:
        what = f"{changed[0].label} on {changed[0].problem.name}"
        raise ValueError(
            f"{journal.path} has runs of {what} with other bounds, settings or max_evals. Use another file"
        )
    journal.records.clear()
    return runs


def _label(method: Method) -> str:
    """Its name, with the settings that are not the defaults."""
    defaults = vars(type(method)())
    changed = [
        f"{name}={value!r}"
        for name, value in vars(method).items()
        if repr(value) != repr(defaults[name])
    ]
    return type(method).__name__.lower() + (f"({', '.join(changed)})" if changed else "")


def _listed(name: str, given: Any) -> list[tuple[Any, Any]]:
    """(label or None, entry) from a dict, a list, or one entry."""
    entries: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        entries = [(str(label), entry) for label, entry in given.items()]
    else:
        entries = [
            (None, entry)
            for entry in ([given] if isinstance(given, str) or not np.iterable(given) else given)
        ]
    if not entries:
        raise ValueError(f"{name} is empty")
    return entries


def _read_problems(problems: Any) -> list[Problem]:
    found = []
    for name, entry in _listed("problems", problems):
        if isinstance(entry, tuple | list) and len(entry) == 2 and callable(entry[0]):
            entry = Problem(getattr(entry[0], "__name__", "problem"), *entry)
        problem = entry if hasattr(entry, "fun") else problem_table.get(entry)
        known = {
            field: getattr(problem, field)
            for field in ("f_opt", "sense")
            if hasattr(problem, field)
        }
        found.append(
            Problem(
                name or getattr(problem, "name", "problem"), problem.fun, problem.bounds, **known
            )
        )
    if len({problem.name for problem in found}) < len(found):
        raise ValueError(
            "problems must have different names; give them as a dict of name -> problem"
        )
    return found


def _read_methods(methods: Any) -> dict[str, Method]:
    entries = [(label, method_table.resolve(entry)) for label, entry in _listed("methods", methods)]
    labelled = {label or _label(method): method for label, method in entries}
    if len(labelled) < len(entries):
        raise ValueError("methods has the same method twice")
    return labelled
