"""The models of all outputs near one centre, and what they make of a point."""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels import newton
from fastsurr.methods.auto.constrained import Subproblem
from fastsurr.methods.auto.local import LocalModel
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import constrained_improvement

FAILURES = -1  # among the constraints, the model of where evaluations fail


class Models:
    """A model of the objective, of each constraint that could be active, and of failure."""

    def __init__(self, task: Task) -> None:
        self.task, self.d = task, task.space.d
        self.objective = LocalModel(self.d, noisy=task.noisy)
        self.limits: dict[int, LocalModel] = {}
        self.active: list[LocalModel] = []
        self.metric = np.eye(self.d)

    def fit(self, centre: Floats, rows: Ints, steps: int) -> None:
        history = self.task.history
        ok = history.succeeded[rows]
        self.centre, self.rows = centre, rows[ok]
        offsets = history.U[self.rows] - centre
        self.objective.fit(offsets, history.F[self.rows], steps)
        self.active = []
        if history.G.shape[1]:
            g = history.G[self.rows]
            for j in np.flatnonzero(g.max(axis=0) + np.ptp(g, axis=0) > 0):
                self._limit(int(j)).fit(offsets, g[:, j], steps)
        if (
            not ok.all()
        ):  # the labels put the boundary nearer to the successes, since a failure teaches less
            self._limit(FAILURES).fit(history.U[rows] - centre, np.where(ok, -1.0, 4.0), steps)
        self.metric = self.objective.metric
        if self.active:  # trust only what all the models trust: the sum of their forms
            forms = [model.metric @ model.metric.T for model in (self.objective, *self.active)]
            values, vectors = np.linalg.eigh(np.mean(forms, axis=0))
            self.metric = vectors * np.sqrt(np.maximum(values, 1e-14 * values[-1]))

    def _limit(self, name: int) -> LocalModel:
        if name not in self.limits:
            self.limits[name] = LocalModel(self.d, signed=True, noisy=name == FAILURES)
        self.active.append(self.limits[name])
        return self.limits[name]

    def expect(self, pending: Floats, best: float | None) -> float | None:
        """Believe the models at the pending points. Returns the value to beat, which they may have lowered."""
        if not len(pending):
            return best
        means, *limits = (
            model.believe(pending - self.centre) for model in (self.objective, *self.active)
        )
        feasible = np.all(np.array(limits).reshape(-1, len(means)) <= 0, axis=0)
        return min([*means[feasible], *([] if best is None else [best])], default=None)

    def score(self, points: Floats, best: float | None, doubt: float) -> Floats:
        """The logarithm of expected improvement on `best` times the chance of feasibility; of that alone if None."""
        limits = [model.moments for model in self.active]
        return constrained_improvement(self.objective.moments, limits, best, doubt)(
            points - self.centre
        )

    def seems_feasible(self, point: Floats) -> bool:
        return all(model.moments(point[None] - self.centre)[0, 0] <= 0 for model in self.active)

    def minimiser(self, radius: float) -> Floats:
        """Of the mean, within `radius` of the centre. Discrete variables move freely, are rounded, and then held."""
        space, box = self.task.space, np.array([-self.centre, 1 - self.centre])
        point = space.snap(self._descend(np.zeros(self.d), radius, box))
        if space.is_continuous or space.cell.all():
            return point
        offset = point - self.centre
        box = np.where(space.cell > 0, offset, box)
        radius = np.hypot(radius, np.linalg.norm(offset @ self.metric))
        return space.snap(self._descend(offset, radius, box))

    def _descend(self, offset: Floats, radius: float, box: Floats) -> Floats:
        to_ball = self.metric / radius
        if not self.active and self.task.region is None:
            newton.descend(self.objective.model, to_ball @ to_ball.T, box, offset)
            return self.centre + offset
        models, margins = (
            [each.model for each in (self.objective, *self.active)],
            np.zeros(len(self.active)),
        )
        for _ in range(
            2
        ):  # the second time, half a deviation inside the constraints, so that the point is feasible
            offset = Subproblem(models, offset, to_ball, box, margins).solve(
                self.centre, self.task.region
            )
            means, deviations = (
                np.array([each.moments(offset[None])[:, 0] for each in self.active])
                .reshape(-1, 2)
                .T
            )
            margins = 0.5 * deviations + 1e-9
            if (means + margins < 0).all():
                break
        return self.centre + offset
