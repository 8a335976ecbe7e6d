"""The file in which a study keeps each run as it ends, and from which it resumes."""

import hashlib
from collections.abc import Sequence

from fastsurr._typing import FilePath
from fastsurr.evaluation.journal import Journal
from fastsurr.space import Space
from fastsurr.studies.arguments import describe_method
from fastsurr.studies.job import Job, Record
from fastsurr.studies.results import Run

_DIGEST_LENGTH = 12  # hexadecimal digits; part of the format


class Store:
    """A journal of records, each with the names of its job as "run" and a digest as "setup"."""

    def __init__(self, path: FilePath) -> None:
        self._journal = Journal(path, "study")

    def recall(self, jobs: Sequence[Job]) -> dict[int, Run]:
        """The stored runs, by their places in `jobs`. Call this once, before any `add`."""
        journal = self._journal
        journal.begin({})
        try:
            records = self._records_of(jobs)
            changed = [
                jobs[place]
                for place, record in records.items()
                if record["setup"] != _setup_digest(jobs[place])
            ]
            if not changed:
                journal.records.clear()  # a long study need not hold them twice
                return {place: jobs[place].to_run(record) for place, record in records.items()}
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{journal.path} holds a damaged run: {error!r}") from None
        raise ValueError(
            f"{journal.path} has runs of {changed[0].label} on {changed[0].problem.name} "
            "with other bounds, settings or max_evals. Use another file"
        )

    def add(self, job: Job, record: Record) -> None:
        self._journal.append({"run": list(_names(job)), "setup": _setup_digest(job), **record})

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
