"""The default method: trust-region searches on a Kriging model that learns its metric, restarted from a global view."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...designs import maximin_lhs
from ...kernels.runtime import Floats
from ..base import Method, Search, Task
from .explore import GlobalStep
from .step import LocalStep
from .tune import P


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method. It has no settings."""

    _takes = frozenset({"g", "constraints", "noisy"})

    def _start(self, task: Task) -> Search:
        return AutoSearch(task)


class Descent:
    """The search of one basin."""

    def __init__(self, task: Task, centre: int | None) -> None:
        self.step, self.centre = LocalStep(task), centre
        self.reach, self.failures, self.steps = P["R0"], 0, 0
        self.asked: set[bytes] = set()


class AutoSearch(Search):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.design: deque[Floats] | None = None
        self.descent: Descent | None = None
        self.explorer = GlobalStep(task)
        self.basins: list[int] = []
        self.seen = 0

    def propose(self) -> Floats:
        task, history, d = self.task, self.task.history, self.task.space.d
        if self.design is None:
            count = task.still_needed(int(P["init"] * d) + 1)
            self.design = deque([np.full(d, 0.5), *maximin_lhs(max(count - 1, 1), d, tries=20, rng=task.rng)][:count])
        while self.design:
            if len(found := task.admit(self.design.popleft()[None])):
                return found[0]
        if history.succeeded.sum() < min(d + 1, 3):
            return task.farthest()
        task.iterations += 1
        if self.descent is None:
            self.descent = Descent(task, history.ranked(np.arange(len(history)))[0])
            self.seen = len(history)
        descent = self.descent
        self._take_news(descent)
        point = None
        if descent.centre is not None:
            point = self._step(descent)
            if point is None:
                self.basins.append(descent.centre)
                descent = self.descent = Descent(task, None)
        if point is None:
            point = self.explorer.propose(self.basins)
        descent.asked.add(history.key(point))
        return point

    def _take_news(self, descent: Descent) -> None:
        history, d = self.task.history, self.task.space.d
        for row in range(self.seen, len(history)):
            is_own = history.keys[row] in descent.asked
            if not (is_own or row == history.best):
                continue
            if descent.centre is None:
                descent.centre = row if history.succeeded[row] else None
            elif history.ranked(np.array([descent.centre, row]))[0] == row:
                descent.centre, descent.failures = row, 0
                descent.reach = min(P["Rmax"], descent.reach * P["grow"])
            else:
                descent.failures += 1
                descent.reach = max(P["Rmin"], descent.reach * P["shrink"] ** (1 / d))
        self.seen = len(history)

    def _step(self, descent: Descent) -> Floats | None:
        history, d = self.task.history, self.task.space.d
        if descent.failures >= P["fails"] * d + P["fails0"]:
            return None
        descent.step.fit(descent.centre)
        point = descent.step.propose(descent.reach)
        descent.steps += 1
        values = history.F[descent.step.models.rows[: 2 * d + 1]]
        if descent.step.feasible and np.ptp(values) <= 1e-13 * np.abs(values).max():
            return None
        return point
