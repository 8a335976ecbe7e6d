"""The first design."""

from collections import deque

import numpy as np

from fastsurr._typing import Floats
from fastsurr.designs import maximin_lhs
from fastsurr.methods.task import Task

FEWEST_VALUES = 3  # that are worth a model
_TRIES = 20  # Latin hypercubes, of which the design is the most spread out
# Further points are drawn in the cube shrunk by a random factor. The farthest ones would all lie
# on its faces, and leave nothing inside to model.
_LEAST_SHRINK = 0.5
_DRAWS = 8


class FirstDesign:
    """The cube's centre and a Latin hypercube; then more points, until there is enough to model."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._left: deque[Floats] | None = None  # to be handed out

    def propose(self) -> Floats | None:
        """None once it is over."""
        task = self._task
        d = task.space.d
        if self._left is None:  # not sooner: the user's own points count towards it
            plan = [np.full(d, 0.5), *maximin_lhs(2 * d + 1, d, tries=_TRIES, rng=task.rng)]
            self._left = deque(plan[: task.still_needed(len(plan))])
        while self._left:
            admitted = task.admit(self._left.popleft()[None])
            if len(admitted):
                return admitted[0]
        can_model = task.history.succeeded.sum() >= min(d + 1, FEWEST_VALUES)
        return None if can_model else self._further_point()

    def _further_point(self) -> Floats:
        """For a worker that would be idle; or after failures, far from them."""
        task = self._task
        if task.history.succeeded.all():
            shrinks = task.rng.uniform(_LEAST_SHRINK, 1, (_DRAWS, 1))
            admitted = task.admit(0.5 + shrinks * (task.rng.random((_DRAWS, task.space.d)) - 0.5))
            if len(admitted):
                return admitted[0]
        return task.farthest()
