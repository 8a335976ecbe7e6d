"""Which descent, or global step, gets the next evaluation."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.numerics.distances import nearest_distance
from fastsurr.methods.auto.descent import WIDE_FROM, Descent
from fastsurr.methods.auto.design import FEWEST_VALUES, FirstDesign
from fastsurr.methods.auto.explore import Scout, Trend, thinned
from fastsurr.methods.base import Recommendation, Search
from fastsurr.methods.task import Task

_SCOUTS = 4  # global points, from the best of which a restart descends
_RESTART_SHARE = 0.85  # of the evaluations, while the leader can wait; it still converges, slowly

# In a wide run a descent has at most so many points out, and the rest go to further descents.
_SHARE_PER_TERM = 2.0  # of a quadratic
_LEAST_SHARE = 12
_MOST_SHARE = 96

# A well's depth is from the median of the first design down to the best value. As shares of it:
_PLATEAU_HEIGHT = 0.15  # the design's worst value is this near its median if the function is flat
_CONVERGED_IN_WELL = 0.01  # the leader can wait once it has less than this to gain
# With constraints it can wait at this share, to the power d, of the spread of the first design.
_CONVERGED_WITH_CONSTRAINTS = 0.1

# A restart is given up...
_SAME_BASIN = 0.05  # this near to a known minimum, as a share of the cube's diagonal
_LEAST_CATCH_UP = 0.2  # or if it may gain less than this share of its gap to the best value


class AutoSearch(Search):
    """The *leader* descends from the best point; a *restart* tries another basin.

    The restart gets evaluations when the leader has ended or has little left to gain, and becomes
    the leader if it finds the best point.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._design = FirstDesign(task)
        self._design_values: Floats = np.empty(0)  # sorted
        self._leader: Descent | None = None
        self._restarts: list[Descent] = []  # only a wide run has more than one
        self._restart_credit = 0.0  # evaluations that the restart is owed
        self._scout = Scout(task)
        self._trend = Trend(task)
        self._minima: list[int] = []  # the rows at which descents ended
        self._abandoned: set[bytes] = set()  # the points that they still had out
        self._visited: list[int] = []  # the rows of the descents' steps
        self._unexplored: list[int] = []  # rows of global points, where no descent has begun
        self._rows_read = 0

    def propose(self) -> Floats:
        task = self.task
        if (point := self._design.propose()) is not None:
            return point
        task.iterations += 1
        self._read_results()
        return self._allocate()

    def recommend(self) -> Recommendation | None:
        task = self.task
        succeeded = task.history.succeeded
        if not task.noisy or not task.has_values(FEWEST_VALUES):
            return super().recommend()
        if task.space.d == 0:  # repeats of the only point
            return Recommendation(task.best(), task.history.F[succeeded].mean())
        descent = self._leader or Descent(task, task.best())
        return descent.recommend()

    # Results

    def _read_results(self) -> None:
        """Give each new row to the descent that asked for it."""
        history = self.task.history
        if not self._rows_read:
            self._start_leader()
        for row in range(self._rows_read, len(history)):
            owner = self._owner_of(row)
            if owner is not None:
                owner.record(row)
                if owner.steps:  # before its first step it has only scouts
                    self._visited.append(row)
            elif not self._is_of_retired(row):
                self._unexplored.append(row)
            if row == history.best:
                self._follow_best(row, owner)
        self._rows_read = len(history)

    def _start_leader(self) -> None:
        history = self.task.history
        start = history.ranked(np.arange(len(history)))[0]
        self._leader = Descent(self.task, int(start))
        self._unexplored = list(range(len(history)))
        self._design_values = np.sort(history.F[history.is_usable])
        self._rows_read = len(history)

    def _owner_of(self, row: int) -> Descent | None:
        for descent in (self._leader, *self._restarts):
            if descent is not None and descent.asked_for(row):
                return descent
        return None

    def _is_of_retired(self, row: int) -> bool:
        return self.task.history.keys[row] in self._abandoned

    def _follow_best(self, row: int, owner: Descent | None) -> None:
        """See to it that the leader is at the new best row."""
        leader = self._leader
        # Under noise the best value may be luck, and the leader's model chooses its centre.
        if leader is not None and (owner is leader or self.task.noisy):
            return
        if owner is not None:  # the restart has overtaken
            self._retire(leader)
            self._leader = owner
            self._restarts.remove(owner)
        elif leader is not None:  # a point of the trend's, or of the user's own
            leader.record(row)
        else:
            self._leader = Descent(self.task, row)

    # Sharing out the evaluations

    def _allocate(self) -> Floats:
        """The next point: the trend's if one is due, and otherwise the leader's or the restart's.

        A batch is one call of this for each point. Those before it are pending by then, and the
        models take them in as fantasies.
        """
        if (point := self._trend.propose()) is not None:
            return point
        if self.task.history.width >= WIDE_FROM:
            return self._point_of_round()
        if self._leader_can_wait():
            self._restart_credit += _RESTART_SHARE
        is_restarts_turn = self._restart_credit >= 1
        if not is_restarts_turn and (point := self._leader_point()) is not None:
            return point
        self._restart_credit = max(0.0, self._restart_credit - 1)
        return self._restart_point()

    def _leader_can_wait(self) -> bool:
        """Whether the leader has nearly converged, on a problem with signs of other basins."""
        task = self.task
        if self._leader is None or task.noisy:
            return False
        if self._leader.is_pinned:
            return True
        gain = self._leader.possible_gain
        values = self._design_values
        median = values[len(values) // 2]
        depth = median - task.best_value()
        # A function that levels off far from its best point hides other wells from the design.
        has_plateau = values[-1] - median < _PLATEAU_HEIGHT * depth
        if has_plateau:
            return gain < _CONVERGED_IN_WELL * depth
        # Constraints cut basins apart, but scouts find them only in few dimensions.
        if task.history.has_constraints:
            return gain < _CONVERGED_WITH_CONSTRAINTS**task.space.d * float(np.ptp(values))
        return False

    def _leader_point(self) -> Floats | None:
        if self._leader is None:
            return None
        point = self._leader.propose()
        if point is None:
            self._retire(self._leader)
            self._leader = None
        return point

    # Wide runs

    def _point_of_round(self) -> Floats:
        """That of the first descent that has less than its share out; or else of a new one."""
        task = self.task
        terms = (task.space.d + 1) * (task.space.d + 2) / 2
        share = np.clip(_SHARE_PER_TERM * terms, _LEAST_SHARE, _MOST_SHARE)
        leaders_share = share
        if self._leader_can_wait():
            leaders_share = min(share, max(2, (1 - _RESTART_SHARE) * task.history.width))
        has_room = self._leader is not None and self._leader.out < leaders_share
        if has_room and (point := self._leader_point()) is not None:
            return point
        for restart in [each for each in self._restarts if each.out < share]:
            if (point := self._step_of(restart)) is not None:
                return point
        start = self._unexplored_start()
        if start is not None and (point := self._step_of(self._new_restart(start))) is not None:
            return point
        return self._scout.propose(self._known_minima(), self._visited)

    def _step_of(self, restart: Descent) -> Floats | None:
        """None if that ends it."""
        goes_on = restart.centre is not None and not self._is_hopeless(restart, restart.centre)
        point = restart.propose() if goes_on else None
        if point is None:
            self._end_restart(restart)
        return point

    def _unexplored_start(self) -> int | None:
        """The best global point that is away from all descents, if it is a good one."""
        history = self.task.history
        rows = np.array(self._unexplored, int)
        centres = [each.centre for each in self._restarts if each.centre is not None]
        taken = [*self._known_minima(), *centres]
        is_explored = self._scout.is_explored(history.U[rows], taken, self._visited)
        is_open = history.succeeded[rows] & history.is_inside[rows] & ~is_explored
        self._unexplored = history.ranked(rows[is_open]).tolist()
        return self._unexplored.pop(0) if len(self._unexplored) >= _SCOUTS else None

    # Restarts

    def _restart_point(self) -> Floats:
        """First the restart's scouts, then its steps; and when it ends, the next one's scouts."""
        restart = self._restarts[0] if self._restarts else None
        if restart is not None and restart.centre is not None and restart.requests >= _SCOUTS:
            point = None if self._is_hopeless(restart, restart.centre) else restart.propose()
            if point is not None:
                return point
            self._end_restart(restart)
            restart = None
        if restart is None:
            restart = self._new_restart(None)
        point = self._scout.propose(self._known_minima(), self._visited)
        restart.claim(point)
        return point

    def _new_restart(self, centre: int | None) -> Descent:
        self._scout.rescale()
        spread = thinned(self.task, scale=self._scout.scale)
        clustered = np.setdiff1d(np.array(self._visited, int), spread)
        self._restarts.append(Descent(self.task, centre, hidden=clustered))
        return self._restarts[-1]

    def _end_restart(self, restart: Descent) -> None:
        self._restarts.remove(restart)
        self._retire(restart)

    def _is_hopeless(self, restart: Descent, centre: int) -> bool:
        """Whether it has come to a known basin, or has too little to gain to take the lead."""
        history = self.task.history
        d = self.task.space.d
        ranked = history.ranked(np.array([*self._known_minima(), centre]))
        deeper = ranked[: np.flatnonzero(ranked == centre)[-1]]
        distance = nearest_distance(history.U[deeper], history.U[[centre]])[0]
        is_in_known_basin = distance < self._scout.scale * _SAME_BASIN * np.sqrt(d)

        gap = history.F[centre] - self.task.best_value()
        cannot_catch_up = restart.results > d and restart.possible_gain < _LEAST_CATCH_UP * gap
        return is_in_known_basin or cannot_catch_up or restart.is_pinned

    def _known_minima(self) -> list[int]:
        return [*self._minima, self.task.best()]

    def _retire(self, descent: Descent | None) -> None:
        if descent is not None and descent.centre is not None:
            self._minima.append(descent.centre)
            self._abandoned.update(map(self.task.history.key, descent.pending()))
