"""The evaluations of a whole study. The store knows what made them, and not what they were for."""

import codecs
import contextlib
import secrets
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import FilePath
from fastsurr.evaluation.runs import Runs
from fastsurr.evaluation.store.coding import Description, describe, merged, recoded, space_of
from fastsurr.evaluation.store.contents import KINDS, Contents, Stage, record_of
from fastsurr.evaluation.store.journal import Journal, parse
from fastsurr.evaluation.store.makers import Maker
from fastsurr.history.evaluation import Evaluation
from fastsurr.space import Space

SEED_BITS = 52  # any reader of JSON holds such a number exactly


class Store:
    """Its points are the values of `space`. Close it afterwards.

    Without a `path` it is in memory only. With `is_copy` it is a copy in memory of a file, which
    another process may be writing.
    """

    def __init__(
        self, path: FilePath | None, space: Space, maker: Maker, *, is_copy: bool = False
    ) -> None:
        self.maker = maker
        self._variables = describe(space)
        self._journal: Journal | None = None
        header = {"variables": self._variables, "named": space.names is not None}
        self.contents = Contents(header | {"seed": secrets.randbits(SEED_BITS)}, self._variables)
        if path is None:
            return
        try:
            self._open(Path(path), is_copy)
            self._revise()
            was_finished = self.contents.left == 0
            if not is_copy and maker.starts_afresh(self.evaluations, was_finished):
                self.restart()
        except BaseException:
            self.close()
            raise

    def _open(self, path: Path, is_copy: bool) -> None:
        """Nothing is written to a file that is refused."""
        if is_copy:
            header, records, *_ = parse(path, path.read_bytes() if path.exists() else b"", KINDS)
        else:
            self.maker.prepare(path)
            self._journal = Journal(path, *KINDS)
            header, records = self._journal.header, self._journal.records
        stored = None if header is None else Contents.read(path, header, records)
        records.clear()  # a long sweep need not be held twice
        is_current = header is not None and header["format"] == f"fastsurr {KINDS[0]}"
        if not is_current:
            stored = self.maker.migrated(path, stored)
        if stored is not None and _is_void(stored, self._variables):
            stored, is_current = None, False
        if stored is None:
            self.contents.header |= {"contents": {}} | self.maker.identity()
        else:
            self.contents = stored
        variables = merged(self.contents.variables, self._variables, path)
        changes = self.maker.accept(path, self.contents)
        if variables != self.contents.variables:
            changes.append({"variables": variables})

        if self._journal is not None and header is None and stored is None:
            self._journal.begin(self.contents.header)
        elif self._journal is not None and not is_current:
            self._journal.migrate(self.contents.header, self.contents.records())
        self._note(*changes)

    def _revise(self) -> None:
        stored = self.contents.evaluations
        revisions = {}
        for place, evaluation in enumerate(stored):
            for old in in_coding([evaluation], self.contents.variables, self._variables):
                if (new := self.maker.revised(old)) is not old:
                    revisions[place] = new
        self.amend(revisions)

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()

    @property
    def seed(self) -> int:
        """With which a study that has no seed of its own can be resumed."""
        return self.contents.header["seed"]

    @property
    def evaluations(self) -> list[Evaluation]:
        """In the order in which they ended, without those of an option that the space lacks."""
        return in_coding(self.contents.evaluations, self.contents.variables, self._variables)

    def add(self, evaluations: Sequence[Evaluation]) -> None:
        """Returns once they are on the disk. They are held even if that fails."""
        coded = in_coding(evaluations, self._variables, self.contents.variables)
        self.contents.evaluations += coded
        if self._journal is not None and coded:
            records = [{"x": each.points} | record_of(each) for each in coded]
            records[0] |= self.maker.notes()
            self._journal.append(*records)

    def amend(self, revisions: dict[int, Evaluation]) -> None:
        """Give other outputs, or an error, to these places of `contents.evaluations`."""
        self._note(*({"replaces": place} | record_of(new) for place, new in revisions.items()))

    def begin(self, stage: Stage) -> None:
        self._note({"stage": stage._asdict()})

    def restart(self) -> None:
        """Set all the evaluations aside."""
        if self.contents.evaluations:
            self._note({"restart": True})

    def report_progress(self, running: int, workers: int, left: int) -> None:
        """For `fastsurr status`, which is not worth an error or a wait for the disk."""
        if self._journal is not None:
            with contextlib.suppress(OSError):
                record = {"running": running, "workers": workers, "left": left}
                self._journal.append(record, sync=False)

    def _note(self, *records: dict[str, Any]) -> None:
        for record in records:
            self.contents.take(record)
        if self._journal is not None and records:
            self._journal.append(*records)


def _is_void(stored: Contents, variables: Description) -> bool:
    """Whether it holds only the failures of a first attempt, with other variables."""
    names = [{entry["name"] for entry in each} for each in (stored.variables, variables)]
    return names[0] != names[1] and not any(each.ever_had_values for each in stored.evaluations)


def in_coding(
    evaluations: Sequence[Evaluation], old: Description, new: Description
) -> list[Evaluation]:
    """The rows that the `new` variables can describe."""
    if old == new:
        return list(evaluations)
    moved = [replace(each, points=recoded(each.points, old, new)) for each in evaluations]
    kept = (each[np.flatnonzero(~np.isnan(each.points).any(axis=1))] for each in moved)
    return list(filter(len, kept))


def is_store(path: FilePath) -> bool:
    """Whether the file begins as one of our journals does."""
    with open(path, "rb") as file:
        return file.read(100).removeprefix(codecs.BOM_UTF8).startswith(b'{"format": "fastsurr ')


def read_contents(path: FilePath) -> Contents:
    header, records, *_ = parse(Path(path), Path(path).read_bytes(), KINDS)
    if header is None:
        raise ValueError(f"{path} is empty")
    return Contents.read(Path(path), header, records)


def read_runs(path: FilePath) -> Runs:
    """Read every evaluation in a checkpoint file, also while another process writes to it.

    Parameters
    ----------
    path
        The `checkpoint` of `sweep`, `minimize` or `Optimizer`, or the journal of a problem file.
        The file is not changed.

    Returns
    -------
    Runs
        The table, in the order in which the evaluations ended. An option of a `Choice` that is not
        a number, a text or the like comes back as its name.

    Examples
    --------
    >>> _ = fs.sweep(lambda x: {"area": x[0] ** 2}, [(1, 2)], n=4, checkpoint="study.jsonl")
    >>> fs.read_runs("study.jsonl")
    Runs(4 rows, 0 failed; inputs ['x0'], outputs ['area'])
    """
    contents = read_contents(path)
    return Runs(space_of(contents.variables, contents.header.get("named")), contents.evaluations)
