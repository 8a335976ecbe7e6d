"""The contract between the ask-and-tell core and a method."""

import abc
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.history import ranking
from fastsurr.kernels.numerics.distances import nearest_distance
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Finished, Task

_STALE_BATCHES = 30  # in a row with no new point, after which a script is given a random one


class Recommendation(NamedTuple):
    row: int  # of the history
    value: float  # its own, or under noise a model's


class Front(NamedTuple):
    rows: Ints  # of the history
    values: Floats  # (rows, objectives): their own, or under noise the models'


class Search(abc.ABC):
    """A method at work on one task."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @abc.abstractmethod
    def propose(self) -> Floats | None:
        """The next point, or None if the pending ones must be told first. May raise `Finished`."""

    def recommend(self) -> Recommendation | None:
        """What the run returns if it ends now."""
        if self.task.history.best is None:
            return None
        return Recommendation(self.task.best(), self.task.best_value())

    def recommend_front(self) -> Front:
        """Likewise, with several objectives. It is empty while no point is feasible."""
        history = self.task.history
        rows = history.front
        if not history.is_usable[rows].all():  # a penalty in one objective is no trade-off
            others = np.flatnonzero(history.is_usable & (history.violation == 0))
            rows = others[ranking.non_dominated(history.Y[others])] if len(others) else rows
        return Front(rows, history.Y[rows])


class Method(abc.ABC):
    """The settings of a method, as a frozen dataclass."""

    capabilities: ClassVar[Capabilities] = Capabilities()

    @abc.abstractmethod
    def start(self, task: Task) -> Search:
        # Checks the settings against the task, and begins.
        ...

    def default_budget(self, d: int) -> int:
        # The default of `max_evals` for d free variables.
        return max(100, 30 * d)


# Yields a batch of points, is sent their rows in the history, and returns its reason for stopping.
Steps: TypeAlias = Generator[Floats | list[Floats], Ints, str | None]


class Script(Search):
    """Runs a method that is written as `Steps`, which `begin` makes from the history as it stands.

    A point that was evaluated before is not evaluated again; one never told gets the row -1.
    """

    def __init__(self, task: Task, begin: Callable[[Task], Steps]) -> None:
        super().__init__(task)
        self._begin = begin
        self._steps = begin(task)
        self._batch: list[bytes] | None = None  # the keys of the latest batch
        self._queue: deque[Floats] = deque()  # its points that are still to be handed out
        self._last_request = 0  # of the batch; 0 until the wait for it begins
        self._reason_to_stop = ""

    def propose(self) -> Floats | None:
        history = self.task.history
        for _ in range(_STALE_BATCHES):
            while self._queue:
                point = self._queue.popleft()
                if not history.is_taken(history.key(point)):
                    return point
            if self._must_wait():
                return None
            self._advance()
        return self.task.farthest()

    def _must_wait(self) -> bool:
        """For the batch, unless a later point has been told: then the rest of it may never be."""
        history = self.task.history
        if not any(key in history.pending for key in self._batch or ()):
            return False
        self._last_request = self._last_request or history.requests
        return history.last_answered <= self._last_request

    def _advance(self) -> None:
        history = self.task.history
        if self._reason_to_stop:
            raise Finished(self._reason_to_stop)
        try:
            if self._batch is None:
                points = next(self._steps)
            else:
                rows = np.array([history.rows.get(key, -1) for key in self._batch], np.int64)
                points = self._steps.send(rows)
        except StopIteration as stop:
            self._reason_to_stop = stop.value or "The method has stopped."
            raise Finished(self._reason_to_stop) from None
        except BaseException:
            # An exception, such as Ctrl-C during `ask`, ends a generator for good. The next call
            # would take that for convergence.
            self._steps = self._begin(self.task)
            self._batch = None
            raise
        self._queue = deque(self.task.space.snap(np.atleast_2d(points)))
        self._batch = [history.key(point) for point in self._queue]
        self._last_request = 0


class Scripted(Method):
    """A method that is its generator, and needs nothing set up before."""

    @abc.abstractmethod
    def _steps(self, task: Task) -> Steps: ...

    def start(self, task: Task) -> Search:
        return Script(task, self._steps)


def first_design(
    task: Task, plan: Callable[..., Floats], count: int
) -> Generator[Floats, Ints, None]:
    """Bring the data to `count` points by a plan, and go on until there are two values to model."""
    if needed := task.still_needed(count):
        yield plan(needed, task.space.d, rng=task.rng)
    if len(entry := task.entry_point()):
        yield entry
    while not task.has_values(2):
        yield task.farthest()


def spaced(task: Task, candidates: Iterable[Floats], distance: float = 1e-4) -> list[Floats]:
    """The candidates that keep `distance` from every sample, and from those kept before them.

    At the default distance an interpolating system is still well enough conditioned.
    """
    kept: list[Floats] = []
    for candidate in candidates:
        point = task.space.snap(candidate)
        if nearest_distance(np.vstack([task.history.U, *kept]), point[None])[0] > distance:
            kept.append(point)
    return kept
