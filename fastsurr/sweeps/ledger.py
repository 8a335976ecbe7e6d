"""All the evaluations of a sweep, in the order in which they ended, and their journal.

After its header the journal has these kinds of line: {"stage"} when a design is begun or extended;
{"x", "names", "y"} for some rows; {"x", "error"} for a row that failed; and {"restart"}, which sets
aside the lines before it, since all their rows failed.
"""

import secrets
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import FilePath, Floats, Ints
from fastsurr.evaluation.chunks import Outputs
from fastsurr.evaluation.identity import SEED_BITS, Identity
from fastsurr.evaluation.journal import Journal
from fastsurr.space import Space
from fastsurr.sweeps.plans import row_keys
from fastsurr.sweeps.runs import Runs

KIND = "sweep"


class Stage(NamedTuple):
    """A design, with the size that it has been asked for."""

    design: str
    seed: int
    n: int
    variables: list[dict[str, Any]]
    inherited: int  # the ledger's first rows, which another design paid for


class Ledger:
    """Without a `path` it is kept in memory only. Close it afterwards."""

    def __init__(
        self, space: Space, path: FilePath | None, fun: object = None, args: tuple[Any, ...] = ()
    ) -> None:
        self._width = len(space.variables)
        self._points: list[Floats] = []
        self._outputs: list[Outputs | None] = []
        self.errors: dict[int, str] = {}
        self.stages: list[Stage] = []
        self.seed = secrets.randbits(SEED_BITS)
        self._count = 0
        self._journal = None if path is None else Journal(path, KIND)
        if self._journal is not None:
            try:
                self._identity = Identity(self._journal, space, fun, args)
                self.seed = self._identity.seed
                self._read(self._journal)
            except BaseException:
                self.close()
                raise

    def __len__(self) -> int:
        return self._count

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()

    def _read(self, journal: Journal) -> None:
        for number, record in enumerate(journal.records, 2):
            try:
                self._take(record)
            except (KeyError, TypeError, ValueError, OverflowError) as error:
                raise ValueError(f"{journal.path} is damaged at line {number}: {error!r}") from None
        journal.records.clear()
        if self._count and not np.isfinite(self.outputs().values).any():
            self._forget()  # nothing ever worked, so the function was at fault
            journal.append({"restart": True})

    def _forget(self) -> None:
        self._points, self._outputs, self.errors, self.stages, self._count = [], [], {}, [], 0

    def _take(self, record: Mapping[str, Any]) -> None:
        if "restart" in record:
            self._forget()
            return
        if "stage" in record:
            self.stages.append(Stage(**record["stage"]))
            return
        points = np.array(record["x"], float).reshape(-1, self._width)
        if "error" in record:
            self._hold(points, None, str(record["error"]))
            return
        names = tuple(map(str, record["names"]))
        values = np.array(record["y"], float).reshape(len(points), len(names))
        self._hold(points, Outputs(names, values, bool(record.get("scalar"))), None)

    def _hold(self, points: Floats, outputs: Outputs | None, error: str | None) -> None:
        if error is not None:
            self.errors |= dict.fromkeys(range(self._count, self._count + len(points)), error)
        self._points.append(points)
        self._outputs.append(outputs)
        self._count += len(points)

    def begin(self, stage: Stage) -> None:
        self.stages.append(stage)
        if self._journal is not None:
            self._journal.append({"stage": stage._asdict()})

    def add(self, points: Floats, outputs: Outputs | None, error: str | None) -> None:
        """Returns once they are on the disk. They are held even if that fails."""
        self._hold(points, outputs, error)
        if self._journal is None:
            return
        record: dict[str, Any] = {"x": points}
        if outputs is None:
            record["error"] = error
        else:
            record |= {
                "names": list(outputs.names),
                "y": outputs.values,
                "scalar": outputs.is_scalar,
            }
        self._journal.append(record | self._identity.notes())

    @property
    def points(self) -> Floats:
        return np.concatenate([np.empty((0, self._width)), *self._points])

    def outputs(self) -> Outputs:
        """Every output that any row has, with NaN in the rows without it."""
        # A bare NaN may stand for a failure, and says nothing of which outputs there are.
        given = [part for part in self._outputs if part is not None]
        parts = [part for part in given if np.isfinite(part.values).any()] or given
        names = list(dict.fromkeys(name for part in parts for name in part.names))
        columns = {name: place for place, name in enumerate(names)}
        values = np.full((self._count, len(names)), np.nan)
        first = 0
        for points, part in zip(self._points, self._outputs):
            if part is not None and columns.keys() >= set(part.names):
                values[first : first + len(points), [columns[n] for n in part.names]] = part.values
            first += len(points)
        return Outputs(tuple(names), values, all(part.is_scalar for part in parts))

    def occasional_outputs(self) -> list[str]:
        """Those that some rows with values have, and others have not."""
        forms = {
            frozenset(part.names)
            for part in self._outputs
            if part is not None and np.isfinite(part.values).any()
        }
        return sorted(frozenset.union(*forms) - frozenset.intersection(*forms)) if forms else []

    def runs(self, space: Space, rows: Ints) -> Runs:
        outputs = self.outputs()
        failed = np.flatnonzero(np.isin(rows, list(self.errors))).tolist()
        errors = {place: self.errors[rows[place]] for place in failed}
        return Runs(space, self.points[rows], outputs._replace(values=outputs.values[rows]), errors)

    def find(self, values: Floats) -> Ints:
        """The row of each point, or -1. A point that is listed twice needs two rows."""
        if not self._count:
            return np.full(len(values), -1)
        keys = row_keys(np.vstack([self.points, values]))
        order = np.argsort(keys, kind="stable")  # in a run of equal points, ours come first
        is_first = np.append(True, keys[order[1:]] != keys[order[:-1]])
        run = is_first.cumsum() - 1
        starts = np.flatnonzero(is_first)[run]
        held = np.bincount(run, order < self._count)[run].astype(int)
        rank = np.arange(len(keys)) - starts - held  # among the wanted copies
        found = np.empty(len(keys), np.int64)
        found[order] = np.where(rank < held, order[starts + np.maximum(rank, 0)], -1)
        return found[self._count :]
