"""Which search gets the next evaluation."""

from collections import deque

import numpy as np

from fastsurr._typing import Floats
from fastsurr.designs import maximin_lhs
from fastsurr.kernels.distances import nearest_distance
from fastsurr.methods.auto.descent import Descent
from fastsurr.methods.auto.explore import Scout, Trend, thinned
from fastsurr.methods.base import Recommendation, Search
from fastsurr.methods.task import Task

_SCOUTS = 4  # global points, from the best of which a rival starts
_RIVAL_SHARE = 0.85  # of the evaluations, once the leader is paused; it still converges, slowly
_SAME_BASIN = 0.05  # a share of the cube's diagonal


class AutoSearch(Search):
    """A *leader* descends from the best point. When it has little left to gain, a *rival* tries another basin."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.design: deque[Floats] | None = None
        self.leader: Descent | None = None
        self.rival: Descent | None = None
        self.scout, self.trend = Scout(task), Trend(task)
        self.basins: list[int] = []  # the rows at which descents ended
        self.trodden: list[int] = []  # the rows that descents asked for
        self.seen, self.credit = 0, 0.0

    def propose(self) -> Floats:
        task, d = self.task, self.task.space.d
        if self.design is None:
            plan = [np.full(d, 0.5), *maximin_lhs(2 * d + 1, d, tries=20, rng=task.rng)]
            self.design = deque(plan[: task.still_needed(len(plan))])
        while self.design:
            if len(found := task.admit(self.design.popleft()[None])):
                return found[0]
        if task.history.succeeded.sum() < min(d + 1, 3):
            return task.farthest()
        task.iterations += 1
        self._take_news()
        if (point := self.trend.propose()) is not None:
            return point
        self.credit += _RIVAL_SHARE * self._leader_can_wait()
        if self.leader is not None and self.credit < 1:
            if (point := self._step(self.leader)) is not None:
                return point
            self.leader = None
        self.credit = max(0.0, self.credit - 1)
        return self._challenge()

    def recommend(self) -> Recommendation | None:
        if not self.task.noisy or self.task.history.succeeded.sum() < 3:
            return super().recommend()
        if self.task.space.d == 0:  # repeats of the only point
            return Recommendation(
                self.task.best(), self.task.history.F[self.task.history.succeeded].mean()
            )
        return Recommendation(*(self.leader or Descent(self.task, self.task.best())).estimate())

    def _take_news(self) -> None:
        """Tell each descent its results. Whoever has the best point leads."""
        history = self.task.history
        if not self.seen:
            self.leader = Descent(self.task, int(history.ranked(np.arange(len(history)))[0]))
            self.seen, self.first_values = len(history), np.sort(history.F[history.succeeded])
        for row in range(self.seen, len(history)):
            owner = next(
                (
                    each
                    for each in (self.leader, self.rival)
                    if each and history.keys[row] in each.asked
                ),
                None,
            )
            if owner is not None:
                owner.take(row)
                self.trodden += [row] * (owner.steps > 0)
            if row != history.best or (
                self.leader is not None and (owner is self.leader or self.task.noisy)
            ):
                continue
            if owner is None and self.leader is not None:
                self.leader.take(row)
            elif owner is None:
                self.leader = Descent(self.task, row)
            else:
                self._retire(self.leader)
                self.leader, self.rival = owner, None
        self.seen = len(history)

    def _leader_can_wait(self) -> bool:
        """Whether the leader has nearly converged on a problem that shows signs of having other basins.

        A function that levels off far from its best point hides any other well from the first design. Constraints cut
        basins apart, but scouting finds them only in few dimensions.
        """
        if self.leader is None or self.task.noisy:
            return False
        history, median = self.task.history, self.first_values[len(self.first_values) // 2]
        depth = median - history.F[self.task.best()]
        if self.first_values[-1] - median < 0.15 * depth:
            return self.leader.promise < 0.01 * depth
        spread = float(np.ptp(self.first_values))
        return history.G.shape[1] > 0 and self.leader.promise < 0.1**self.task.space.d * spread

    def _challenge(self) -> Floats:
        """The rival's next point: first its scouts, then its descent."""
        rival = self.rival
        if rival is not None and rival.centre is not None and len(rival.asked) >= _SCOUTS:
            if self._is_hopeless(rival, rival.centre):
                self._retire(rival)
            elif (point := self._step(rival)) is not None:
                return point
            rival = None
        if rival is None:
            rival = self.rival = Descent(
                self.task, None, np.setdiff1d(np.array(self.trodden, int), thinned(self.task))
            )
        return rival.claim(self.scout.propose([*self.basins, self.task.best()], self.trodden))

    def _is_hopeless(self, rival: Descent, centre: int) -> bool:
        """Whether it has come to a known basin, or promises too little to overtake the leader."""
        history, d = self.task.history, self.task.space.d
        known = np.array([*self.basins, self.task.best()])
        lower = known[history.F[known] <= history.F[centre]]
        is_known = nearest_distance(history.U[lower], history.U[[centre]])[
            0
        ] < _SAME_BASIN * np.sqrt(d)
        return is_known or (
            rival.steps > d
            and rival.promise < 0.2 * (history.F[centre] - history.F[self.task.best()])
        )

    def _step(self, descent: Descent) -> Floats | None:
        if (point := descent.propose()) is None:
            self._retire(descent)
        return None if point is None else descent.claim(point)

    def _retire(self, descent: Descent | None) -> None:
        if descent is not None and descent.centre is not None:
            self.basins.append(descent.centre)
