"""The default method: trust-region searches on a Kriging model that learns its metric, restarted from a global view."""

import copy
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...designs import maximin_lhs
from ...kernels.runtime import Floats
from ..base import Method, Search, Task
from .descent import Descent
from .explore import GlobalStep, thinned, trend_minimum
from .tune import P


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method. It has no settings."""

    _takes = frozenset({"g", "constraints", "noisy"})

    def _start(self, task: Task) -> Search:
        return AutoSearch(task)


class AutoSearch(Search):
    """A *leader* descends from the best point. When it has little left to gain, a *rival* tries another basin."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.design: deque[Floats] | None = None
        self.leader: Descent | None = None
        self.rival: Descent | None = None
        self.explorer = GlobalStep(task)
        self.basins: list[int] = []  # the rows at which descents ended
        self.trend_key, self.trend_wait, self.trend_due = b"", task.space.d + 2, P["tfirst"] * task.space.d + P["tfirst0"]
        self.trodden: list[int] = []  # the rows that descents asked for
        self.seen, self.credit, self.scouts = 0, 0.0, 0

    def propose(self) -> Floats:
        task, history, d = self.task, self.task.history, self.task.space.d
        if self.design is None:
            count = task.still_needed(int(P["init"] * d + P["init0"]))
            self.design = deque([np.full(d, 0.5), *maximin_lhs(max(count - 1, 1), d, tries=20, rng=task.rng)][:count])
        while self.design:
            if len(found := task.admit(self.design.popleft()[None])):
                return found[0]
        if history.succeeded.sum() < min(d + 1, 3):
            return task.farthest()
        task.iterations += 1
        self._take_news()
        if P["trend"] and task.iterations >= self.trend_due:
            self.trend_wait = d + 2 if history.rows.get(self.trend_key) == history.best else self.trend_wait * P["tback"]
            self.trend_due = task.iterations + self.trend_wait
            if (point := trend_minimum(task)) is not None:
                self.trend_key = history.key(point)
                return point
        self.credit += self._rival_share()
        if self.leader is not None and self.credit < 1:
            if (point := self._ask(self.leader)) is not None:
                return point
            self.leader = None
        self.credit = max(0.0, self.credit - 1)
        rival = self.rival
        if rival is not None and rival.centre is not None and self.scouts <= 0:
            if self._is_hopeless(rival):
                self.basins.append(rival.centre)
            elif (point := self._ask(rival)) is not None:
                return point
            rival = None
        if rival is None:
            hidden = np.setdiff1d(self.trodden, thinned(task) if P["hide"] < 2 else []).astype(np.int64)
            rival = self.rival = Descent(task, None, hidden)
            self.scouts = int(P["ginit"] + P["ginitd"] * d)
        self.scouts -= 1
        point = self.explorer.propose([*self.basins, task.best()])
        rival.asked.add(history.key(point))
        return point

    def recommend(self) -> tuple[int, float] | None:
        history = self.task.history
        if not self.task.noisy or history.succeeded.sum() < 3:
            return super().recommend()
        judge = copy.copy(self.leader or Descent(self.task, history.best, np.empty(0, np.int64)))
        judge.models = copy.deepcopy(judge.models, {id(self.task): self.task})
        return judge.estimate(10)

    def _ask(self, descent: Descent) -> Floats | None:
        if (point := descent.propose()) is None:
            self.basins.append(descent.centre)
        else:
            descent.asked.add(self.task.history.key(point))
        return point

    def _take_news(self) -> None:
        history = self.task.history
        if not self.seen:
            self.leader = Descent(self.task, history.ranked(np.arange(len(history)))[0], np.empty(0, np.int64))
            self.seen, self.first = len(history), np.sort(history.F[history.succeeded])
        for row in range(self.seen, len(history)):
            owner = next((each for each in (self.leader, self.rival) if each and history.keys[row] in each.asked), None)
            if owner is not None:
                owner.take(row)
                self.trodden += [row] * (owner.steps > 0)
            if self.task.noisy and self.leader is not None:
                continue
            if row == history.best and owner is not self.leader or (row == history.best and owner is None):
                if self.leader is not None and owner is None:
                    self.leader.take(row)
                    continue
                if self.leader is not None:
                    self.basins.append(self.leader.centre)
                self.leader = owner or Descent(self.task, row, np.empty(0, np.int64))
                self.rival = None if owner is self.rival else self.rival
        self.seen = len(history)

    def _rival_share(self) -> float:
        if self.leader is None:
            return 0.0
        median = self.first[len(self.first) // 2]
        depth = median - self.task.history.F[self.task.best()]
        if self.task.noisy:
            return 0.0
        if self.task.history.G.shape[1] and self.leader.promise < P["cpause"] * np.ptp(self.first):
            return P["cshare"]
        if self.first[-1] - median < P["plat"] * depth and self.leader.promise < P["pause"] * depth:
            return P["share"]
        return P["share2"] if self.leader.promise < P["pause2"] * depth else 0.0

    def _is_hopeless(self, rival: Descent) -> bool:
        history = self.task.history
        ends = [row for row in (*self.basins, self.task.best()) if history.F[row] <= history.F[rival.centre]]
        if len(ends) and np.linalg.norm(history.U[ends] - history.U[rival.centre], axis=1).min() < P["same"] * np.sqrt(self.task.space.d):
            return True
        return rival.steps > self.task.space.d and rival.promise < P["giveup"] * (history.F[rival.centre] - history.F[self.task.best()])
