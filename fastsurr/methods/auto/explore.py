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
    return farthest_points(points, task.best(), min(len(points), int(P["gK"])), P["thin"] * np.sqrt(task.space.d))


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
        if P["scr"]:
            from ...surrogates.interval import IntervalModel
            ok = rows[history.succeeded[rows]]
            apart &= IntervalModel(alpha=0).fit(history.U[ok], history.F[ok]).plausible(points, history.F[rows[0]])
        found = task.admit(points[np.lexsort((-scores, ~apart))])
        return found[0] if len(found) else task.farthest()


def trend_minimum(task: Task) -> Floats | None:
    history, d = task.history, task.space.d
    rows = thinned(task)
    rows = rows[history.succeeded[rows]]
    x, y = history.U[rows] - 0.5, history.F[rows] - history.F[rows].min()
    best, found = np.inf, None
    w = 1 / (y / (np.median(y) + 1e-300) + P["tw"])
    for squares in ((x * x).sum(axis=1, keepdims=True), x * x):
        A = np.column_stack([np.ones(len(x)), x, squares]) * w[:, None]
        if len(x) < A.shape[1] + 3:
            continue
        c = np.linalg.lstsq(A, y * w, rcond=None)[0]
        gcv = np.square(A @ c - y * w).sum() / (len(x) - A.shape[1]) ** 2
        if gcv < best and (c[d + 1 :] > 0).all():
            best, found = gcv, (0.5 - c[1 : d + 1] / (2 * c[d + 1 :])).clip(0, 1)
    if found is None or nearest_distance(history.U, found[None])[0] < P["tgap"] * np.sqrt(d):
        return None
    found = task.admit(found[None])
    return found[0] if len(found) else None
