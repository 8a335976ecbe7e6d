"""The first design."""

from collections import deque

import numpy as np

from fastsurr._typing import Floats
from fastsurr.designs import maximin_lhs
from fastsurr.kernels.numerics.distances import nearest_distance
from fastsurr.methods.auto.compass import Compass
from fastsurr.methods.task import Task

FEWEST_VALUES = 3  # that are worth a model
_TRIES = 20  # Latin hypercubes, of which the design is the most spread out
_WHOLE_UP_TO = 2  # variables; with more, the design keeps the diameter that it has then
_LEAST_SHRINK = 0.45  # but this share of the cube at least
# Further points are drawn in the cube shrunk by a random factor. The farthest ones would all lie
# on its faces, and leave nothing inside to model.
_DRAWS = 8
# A lone success may lie on an island. Points are tried at this share of its distance to the nearest
# failure, which falls with each further one, down to a limit.
_WITHIN_ISLAND = 0.5
_SMALLEST_ISLAND = 1e-4


class FirstDesign:
    """The cube's centre; a `Compass` or a Latin hypercube; more, until there is enough to model."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._plan: deque[Floats] | None = None  # its points that are still to be handed out
        self._compass: Compass | None = None  # in place of that plan
        self._anchor: Floats | None = None

    def propose(self) -> Floats | None:
        """None once it is over."""
        task = self._task
        d = task.space.d
        if self._plan is None:  # not sooner: the user's own points count towards it
            needed = task.still_needed(2 * d + 2)
            hypercube = maximin_lhs(2 * d + 1, d, tries=_TRIES, rng=task.rng)
            self._plan = deque(hypercube[: max(0, needed - 1)])
            if len(entry := task.entry_point()):
                return entry[0]
            if needed and len(admitted := task.admit(self._inside(np.full(d, 0.5)))):
                return admitted[0]
        is_at_start = len(self._plan) >= 2 * d > 0  # the user has brought at most one point
        if is_at_start and self._suits_compass():
            self._plan.clear()
            self._compass = Compass(task)
        if self._compass is not None and (point := self._compass.propose()) is not None:
            return point
        while self._plan:
            admitted = task.admit(self._inside(self._drawn_in(self._plan.popleft())))
            if len(admitted):
                return admitted[0]
        can_model = task.has_values(min(d + 1, FEWEST_VALUES))
        return None if can_model else self._further_point()

    def _inside(self, point: Floats) -> Floats:
        """(1, d): `point`, or one of the region in its place."""
        return self._task.inside(point[None], expected=1 + len(self._plan or ()))

    def _suits_compass(self) -> bool:
        """It must wait for each result, and ranks points by one exact value.

        With constraints, integers or batches it did no better than the hypercube on our tests.
        """
        task = self._task
        history = task.history
        is_serial = history.out == 0
        has_constraints = history.has_constraints or task.region is not None
        is_plain = history.objectives == 1 and task.space.is_continuous and not task.noisy
        has_start = history.best is not None and history.succeeded.all()
        return bool(is_serial and is_plain and has_start and not has_constraints)

    def _drawn_in(self, point: Floats) -> Floats:
        """Towards the best start. With many variables the whole cube is too wide to show slopes."""
        task = self._task
        history = task.history
        if history.objectives > 1 or not history.succeeded.all():
            return point
        if task.region is not None and task.region.gap(task.space.snap(np.full(len(point), 0.5))):
            return point  # the region is at most about half of the cube, and so is narrower already
        if self._anchor is None:
            self._anchor = np.full(len(point), 0.5) if history.best is None else task.best_point()
        shrink = np.clip(np.sqrt(_WHOLE_UP_TO / len(point)), _LEAST_SHRINK, 1)
        return np.where(task.space.cell > 0, point, self._anchor + shrink * (point - self._anchor))

    def _further_point(self) -> Floats:
        """For a worker that would be idle; or after failures, near a success or far from them."""
        task = self._task
        if task.history.succeeded.all():
            shrinks = task.rng.uniform(_LEAST_SHRINK, 1, (_DRAWS, 1))
            draws = 0.5 + shrinks * (task.rng.random((_DRAWS, task.space.d)) - 0.5)
            admitted = task.admit(np.vstack([task.inside(draws[:1]), draws]))
            if len(admitted):
                return admitted[0]
        elif task.history.best is not None and len(admitted := task.admit(self._near_success())):
            return admitted[0]
        return task.farthest()

    def _near_success(self) -> Floats:
        """Candidates (m, d); none once the failures have come too near."""
        task = self._task
        history = task.history
        best = task.best_point()
        radius = _WITHIN_ISLAND * nearest_distance(history.U[~history.succeeded], best[None])[0]
        count = _DRAWS if radius > _SMALLEST_ISLAND else 0
        directions = task.rng.standard_normal((count, task.space.d))
        return best + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
