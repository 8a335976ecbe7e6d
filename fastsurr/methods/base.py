"""The contract between the ask/tell core and a method."""

import abc
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..history import History
from ..kernels.distances import nearest_distance
from ..kernels.runtime import Flags, Floats, Ints
from ..region import Region
from ..space import Space

_LISTED_UP_TO = 200_000  # points of a finite space


class Finished(Exception):
    """A search has nothing more to try. The message says why."""


@dataclass
class Task:
    """All that a method knows of a run. Points are in unit coordinates."""

    space: Space
    history: History
    rng: np.random.Generator
    region: Region | None = None
    noisy: bool = False
    sign: float = 1.0  # -1 if the history holds the negated values of a maximisation
    iterations: int = 0
    report: dict[str, Any] = field(default_factory=dict)  # further fields of the result

    def cube(self) -> Floats:
        """The bounds (2, d)."""
        return np.array([np.zeros(self.space.d), np.ones(self.space.d)])

    def best(self) -> int:
        """The best row, once an evaluation has succeeded."""
        assert self.history.best is not None
        return self.history.best

    def still_needed(self, count: int) -> int:
        """How many points a first design of `count` lacks, given those that the user brought."""
        return max(0, count - len(self.history) - len(self.history.pending))

    def admit(self, candidates: Floats, count: int = 1, repeats: bool = False) -> Floats:
        """The first `count` candidates that are new, once snapped to the space and moved into the region."""
        admitted: dict[bytes, Floats] = {}
        projections = count + 4  # they are slow
        for unit in candidates:
            point: Floats | None = self.space.snap(unit)
            if self.region is not None and self.region.gap(self.space.snap(unit)) > 0:
                projections -= 1
                point = self.region.project(unit) if projections >= 0 else None
            if point is not None:
                key = self.history.key(point)
                if not self.history.is_taken(key) or (repeats and key not in self.history.pending):
                    admitted[key] = point
            if len(admitted) == count:
                break
        return np.array(list(admitted.values())).reshape(len(admitted), self.space.d)

    def seems_safe(self, candidates: Floats) -> Flags:
        """Whether each candidate is nearer to a success than to any failure."""
        points, ok = self.history.U, self.history.succeeded
        if ok.all():
            return np.ones(len(candidates), bool)
        return nearest_distance(points[ok], candidates) <= nearest_distance(points[~ok], candidates)

    def farthest(self) -> Floats:
        """A new point far from all others: the maximin fallback."""
        taken = self.history.occupied()
        for count in (256, 4096, 0):
            if count:
                candidates = self.space.random(self.rng, int(min(count, 4 * self.space.size)))
            elif self.space.size <= _LISTED_UP_TO:
                candidates = self.space.everything()
            elif self.region is not None:  # a region too small to hit by chance
                shrink = np.geomspace(1, 2**-12, len(candidates))[:, None]
                candidates = self.region.anchor + shrink * (candidates - self.region.anchor)
            gaps = nearest_distance(taken, candidates) if self.space.d else np.zeros(len(candidates))
            found = self.admit(candidates[np.argsort(-gaps, kind="stable")], 1 if self.region is None else 4)
            if len(found):
                return found[nearest_distance(taken, found).argmax() if self.space.d else 0]
        if self.noisy and len(self.history.occupied()):
            return taken[self.rng.integers(len(taken))]
        raise Finished("Every point of the space has been tried.")


class Search(abc.ABC):
    """A method at work on one task."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @abc.abstractmethod
    def propose(self) -> Floats | None:
        """The next point, or None if the pending ones must be told first. May raise `Finished`."""

    def recommend(self) -> tuple[int, float] | None:
        """The row of the history to return, and its value."""
        best = self.task.history.best
        return None if best is None else (best, self.task.history.F[best])


class Method(abc.ABC):
    """The settings of a method, as a frozen dataclass."""

    _takes: ClassVar[frozenset[str]] = frozenset()  # of "g", "constraints" and "noisy"
    _most_variables: ClassVar[int] = 50
    _most_evaluations: ClassVar[int] = 5000

    @abc.abstractmethod
    def _start(self, task: Task) -> Search:
        """Check the settings against the task, and begin."""

    def _budget(self, d: int) -> int:
        """The default of `max_evals`."""
        return max(100, 30 * d)


Steps = Generator[Floats | list[Floats], Ints, str | None]


class Script(Search):
    """Runs a method written as a generator, which yields a batch of points and gets their rows in the history.

    A point that was evaluated before is not evaluated again; one that is never told gets the row -1. The generator
    returns its reason for stopping.
    """

    _PATIENCE = 30  # batches in a row with no new point

    def __init__(self, task: Task, steps: Steps) -> None:
        super().__init__(task)
        self._steps = steps
        self._batch: list[bytes] | None = None
        self._queue: deque[Floats] = deque()
        self._last_request = 0  # of the batch; 0 until the wait for it begins
        self._reason = ""

    def propose(self) -> Floats | None:
        history = self.task.history
        for _ in range(self._PATIENCE):
            while self._queue:
                if not history.is_taken(history.key(unit := self._queue.popleft())):
                    return unit
            if self._must_wait():
                return None
            self._advance()
        return self.task.farthest()

    def _must_wait(self) -> bool:
        """Wait for the batch, unless a point that was asked for after it has been told: then the rest may never be."""
        history = self.task.history
        if not any(key in history.pending for key in self._batch or ()):
            return False
        self._last_request = self._last_request or history.requests
        return history.last_answered <= self._last_request

    def _advance(self) -> None:
        history = self.task.history
        if self._reason:
            raise Finished(self._reason)
        try:
            if self._batch is None:
                points = next(self._steps)
            else:
                points = self._steps.send(np.array([history.rows.get(key, -1) for key in self._batch], np.int64))
        except StopIteration as stop:
            self._reason = stop.value or "The method has stopped."
            raise Finished(self._reason) from None
        self._queue = deque(self.task.space.snap(np.atleast_2d(points)))
        self._batch, self._last_request = [history.key(unit) for unit in self._queue], 0


class Scripted(Method):
    """A method that is its generator, and needs nothing set up before."""

    @abc.abstractmethod
    def _steps(self, task: Task) -> Steps: ...

    def _start(self, task: Task) -> Search:
        return Script(task, self._steps(task))


def first_design(task: Task, plan: Callable[..., Floats], count: int) -> Generator[Floats, Ints, None]:
    """Evaluate a plan that brings the data to `count` points, and go on until there are two values to model."""
    if needed := task.still_needed(count):
        yield plan(needed, task.space.d, rng=task.rng)
    while task.history.succeeded.sum() < 2:
        yield task.farthest()


def spaced(task: Task, candidates: Iterable[Floats], distance: float = 1e-4) -> list[Floats]:
    """The candidates that keep `distance` from every sample, and from the candidates kept before them."""
    kept: list[Floats] = []
    for candidate in candidates:
        point = task.space.snap(candidate)
        if nearest_distance(np.vstack([task.history.U, *kept]), point[None])[0] > distance:
            kept.append(point)
    return kept
