"""Global steps, from models of the whole history, thinned to be evenly spread."""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.distances import farthest_points, nearest_distance
from fastsurr.methods.auto.models import Models
from fastsurr.methods.task import Task

# Distances are shares of the cube's diagonal.
_SPACING, _KEEP_OUT = 0.02, 0.15
_MOST_POINTS = 120


def thinned(task: Task, most: int = _MOST_POINTS) -> Ints:
    """Rows of the history that keep their distance from each other, the best first."""
    return farthest_points(task.history.U, task.best(), most, _SPACING * np.sqrt(task.space.d))


class Scout:
    """Looks for a new basin by expected improvement, away from the ends and the paths of earlier descents."""

    def __init__(self, task: Task) -> None:
        self.task, self.models = task, Models(task)

    def propose(self, basins: list[int], trodden: list[int]) -> Floats:
        task, history, models, d = self.task, self.task.history, self.models, self.task.space.d
        rows = thinned(task)
        models.fit(history.U[rows[0]], rows, 6)
        targets = np.sort(models.objective.targets)
        rank = (
            int(0.3 * len(targets)) if history.G.shape[1] else 0
        )  # the lowest values may all be infeasible
        good = models.expect(
            history.awaited(), targets[rank] if history.violation[rows[0]] == 0 else None
        )
        parents = history.U[task.rng.choice(history.ranked(rows)[: max(3, len(rows) // 4)], 256)]
        near = parents + 0.2 * task.rng.random((256, 1)) * task.rng.standard_normal((256, d))
        points = task.space.snap(np.vstack([task.rng.random((256, d)), near]))
        room = np.minimum(
            nearest_distance(history.U[basins], points),
            2.5 * nearest_distance(history.U[trodden], points),
        )
        is_poor = (room < _KEEP_OUT * np.sqrt(d)) | ~task.seems_safe(points)
        found = task.admit(points[np.lexsort((-models.score(points, good, 1.0), is_poor))])
        return found[0] if len(found) else task.farthest()


class Trend:
    """Now and then proposes the bottom of a bowl fitted under the ripples; more rarely each time that this fails."""

    def __init__(self, task: Task) -> None:
        self.task, self.last = task, b""
        self.wait, self.due = task.space.d + 2.0, max(task.space.d + 8.0, 18)

    def propose(self) -> Floats | None:
        task, history, d = self.task, self.task.history, self.task.space.d
        if task.iterations < self.due or history.G.shape[1]:
            return None
        self.wait = d + 2 if history.rows.get(self.last) == history.best else 1.5 * self.wait
        self.due = task.iterations + self.wait
        rows = thinned(task, max(_MOST_POINTS, 6 * d))
        rows = rows[history.succeeded[rows]]
        bottom = _bowl_bottom(history.U[rows], history.F[rows])
        if bottom is None or nearest_distance(history.U, bottom[None])[
            0
        ] < 0.5 * _SPACING * np.sqrt(d):
            return None
        for point in task.admit(bottom[None][task.seems_safe(bottom[None])]):
            self.last = history.key(point)
            return point
        return None


def _bowl_bottom(points: Floats, values: Floats) -> Floats | None:
    """Of a round bowl or one along the axes, whichever fits better by generalised cross-validation."""
    (n, d), x = points.shape, points - 0.5
    y, fits = (values - values.min()) / (np.ptp(values) or 1), []
    for squares in (np.square(x).sum(axis=1, keepdims=True), np.square(x)):
        design = np.column_stack([np.ones(n), x, squares])
        if (
            n >= design.shape[1] + 3
            and ((c := np.linalg.lstsq(design, y, rcond=None)[0])[d + 1 :] > 1e-12).all()
        ):
            fits.append(
                (
                    np.square(design @ c - y).sum() / (n - len(c)) ** 2,
                    0.5 - c[1 : d + 1] / (2 * c[d + 1 :]),
                )
            )
    return min(fits, key=lambda fit: fit[0])[1].clip(0, 1) if fits else None
