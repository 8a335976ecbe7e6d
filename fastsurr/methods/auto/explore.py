"""Where `auto` looks when a basin is used up: a model of the whole history, thinned to be evenly spread."""

import numpy as np

from ...kernels.distances import farthest_points, nearest_distance
from ...kernels.runtime import Floats, Ints
from ..base import Task
from .models import Models
from .tune import P


def thinned(task: Task) -> Ints:
    """Rows of the history that keep their distance from each other, the best first."""
    points = task.history.U
    rows = farthest_points(points, task.best(), min(len(points), int(P["gK"])))
    low, high = min(len(rows), 3), len(rows)
    while low < high:  # the gaps fall along the rows
        middle = (low + high) // 2
        if nearest_distance(points[rows[:middle]], points[rows[middle : middle + 1]])[0] > P["thin"] * np.sqrt(task.space.d):
            low = middle + 1
        else:
            high = middle
    return rows[:low]


class GlobalStep:
    def __init__(self, task: Task) -> None:
        self.task, self.models = task, Models(task)
        self.models.objective.rules[0, 3] *= P["grate"]

    def propose(self, basins: list[int]) -> Floats:
        task, history, models, d = self.task, self.task.history, self.models, self.task.space.d
        if P["gp"] < 0:
            return task.farthest()
        rows = thinned(task)
        models.fit(history.U[rows[0]], rows, 6)
        best = models.objective.targets[0] if history.violation[rows[0]] == 0 else None
        if best is not None:
            best = np.quantile(models.objective.targets, P["gq"])
        best = models.expect(history.awaited(), best)
        parents = history.U[history.ranked(rows)[: max(3, len(rows) // 4)]]
        near = parents[task.rng.integers(len(parents), size=256)] + P["gs"] * task.rng.random((256, 1)) * task.rng.standard_normal((256, d))
        points = task.space.snap(np.vstack([task.rng.random((256, d)), near]))
        scores = models.score(points, best, P["gdev"])
        apart = nearest_distance(history.U[basins], points) > P["tabu"] * np.sqrt(d)
        found = task.admit(points[np.lexsort((-scores, ~apart))])
        return found[0] if len(found) else task.farthest()
