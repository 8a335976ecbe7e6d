"""The file in which a study keeps each run as it ends, and from which it resumes."""

import contextlib
import hashlib
from collections import defaultdict
from collections.abc import Sequence

from fastsurr._typing import FilePath
from fastsurr.evaluation.store.fingerprint import Fingerprint, carried_arguments, differences
from fastsurr.evaluation.store.journal import Journal
from fastsurr.space import Space
from fastsurr.studies.arguments import describe_method
from fastsurr.studies.job import Job, Record
from fastsurr.studies.results import Run

_DIGEST_LENGTH = 12  # hexadecimal digits; part of the format


class Store:
    """A journal of records, each with the names of its job as "run" and a digest as "setup".

    Where the function carries arguments, as a `functools.partial` does, "contents" has their
    fingerprint, and "state" the parts that the function itself has changed.
    """

    def __init__(self, path: FilePath) -> None:
        self._journal = Journal(path, "study")
        self._contents: dict[str, Fingerprint] = {}  # by problem, before any run

    def recall(self, jobs: Sequence[Job]) -> dict[int, Run]:
        """The stored runs, by their places in `jobs`. Call this once, before any `add`."""
        journal = self._journal
        journal.begin({})
        problems = {job.problem.name: job.problem for job in jobs}
        self._contents = {
            name: carried_arguments(problem.fun) for name, problem in problems.items()
        }
        try:
            records = self._records_of(jobs)
            state = defaultdict(set)
            for record in journal.records:
                state[record["run"][0]].update(record.get("state", ()))
            changed = [
                jobs[place]
                for place, record in records.items()
                if record["setup"] != _setup_digest(jobs[place])
                or self._has_other_arguments(record, state[jobs[place].problem.name])
            ]
            if not changed:
                journal.records.clear()  # a long study need not hold them twice
                return {place: jobs[place].to_run(record) for place, record in records.items()}
        except (LookupError, TypeError, ValueError) as error:
            raise ValueError(f"{journal.path} holds a damaged run: {error!r}") from None
        raise ValueError(
            f"{journal.path} has runs of {changed[0].label} on {changed[0].problem.name} "
            "with other bounds, arguments, settings or max_evals. Use another file"
        )

    def _has_other_arguments(self, record: Record, state: set[str]) -> bool:
        stored = dict(record.get("contents", {}))  # the first stores have none
        return bool(differences(stored, self._contents[record["run"][0]], state))

    def add(self, job: Job, record: Record) -> None:
        entry = {"run": list(_names(job)), "setup": _setup_digest(job), **record}
        if contents := self._contents[job.problem.name]:
            entry["contents"] = contents
            with contextlib.suppress(RuntimeError):  # a run in another thread is changing them
                if state := differences(contents, carried_arguments(job.problem.fun)):
                    entry["state"] = state
        self._journal.append(entry)

    def close(self) -> None:
        self._journal.close()

    def _records_of(self, jobs: Sequence[Job]) -> dict[int, Record]:
        """Without the runs that raised an error, so that those are tried again."""
        stored = {
            tuple(record["run"]): record
            for record in self._journal.records
            if "error" not in record
        }
        return {
            place: stored[_names(job)] for place, job in enumerate(jobs) if _names(job) in stored
        }


def _names(job: Job) -> tuple[str, str, int]:
    return job.problem.name, job.label, job.seed


def _setup_digest(job: Job) -> str:
    """Of what a stored run must share with this job, beyond its names."""
    variables = Space(job.problem.bounds).description()
    setup = (variables, job.problem.sense, describe_method(job.method), job.max_evals)
    return hashlib.sha256(repr(setup).encode()).hexdigest()[:_DIGEST_LENGTH]
