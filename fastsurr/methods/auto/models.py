"""One step of `auto`: model the points near a centre, and choose the next point within a trust region."""

import numpy as np
from scipy.linalg import lapack

from ...kernels import newton
from ...kernels.runtime import Floats, Ints
from ...region import slsqp
from ...search.improvement import log_feasibility, log_improvement
from ..base import Task
from .local import LocalModel
from .tune import P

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
        if not ok.all():
            self._limit(FAILURES).fit(history.U[rows] - centre, np.where(ok, -1.0, 1.0), steps)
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
        means, *limits = (model.believe(pending - self.centre) for model in (self.objective, *self.active))
        feasible = np.all(np.array(limits).reshape(-1, len(means)) <= 0, axis=0)
        return min(means[feasible].min(), np.inf if best is None else best) if feasible.any() else best

    def score(self, points: Floats, best: float | None, doubt: float) -> Floats:
        """The logarithm of expected improvement on `best` times the chance of feasibility; of that alone if None."""
        offsets = points - self.centre
        score = np.zeros(len(points))
        if best is not None:
            mean, deviation = self.objective.moments(offsets)
            score = log_improvement(best - mean, doubt * deviation)
        for model in self.active:
            score += log_feasibility(*model.moments(offsets))
        return score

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
        stretch = self.metric / radius
        if not self.active and self.task.region is None:
            newton.descend(self.objective.model, stretch @ stretch.T, box, offset)
            return self.centre + offset
        margins = np.zeros(len(self.active))
        for _ in range(2):
            offset = self._constrained(offset, stretch, box, margins)
            moments = np.array([model.moments(offset[None])[:, 0] for model in self.active]).reshape(-1, 2)
            margins = P["margin"] * moments[:, 1] + 1e-9
            if (moments[:, 0] + margins < 0).all():
                break
        return self.centre + offset

    def _constrained(self, start: Floats, stretch: Floats, box: Floats, margins: Floats) -> Floats:
        """SLSQP on the means, in coordinates where the trust region is the unit ball.

        A last variable loosens the modelled constraints at a high price, so that there is always a solution.
        """
        free = box[0] < box[1]
        inverse = np.zeros((free.sum(), self.d))
        inverse[:, free] = np.linalg.inv(np.linalg.qr(stretch[free].T, "r").T)
        models = [self.objective, *self.active]
        means, slopes, seen = np.empty(len(models)), np.empty((len(models), self.d)), [b""]

        def offset(x: Floats) -> Floats:
            return start + x[:-1] @ inverse

        def update(x: Floats) -> None:
            if seen[0] != x.tobytes():
                seen[0], at = x.tobytes(), offset(x)
                means[:] = [newton.mean_and_gradient(m.model, at, slope) for m, slope in zip(models, slopes)]

        origin = np.zeros(len(inverse) + 1)
        update(origin)
        sizes = np.linalg.norm(slopes @ inverse.T, axis=1) + 0.01 * np.array([m.model.deviation for m in models]).clip(0, 1) + 1e-12
        level, price = means[0], 100.0
        walls = np.vstack([inverse.T[free], -inverse.T[free]])
        wall_sizes = np.linalg.norm(walls, axis=1)

        def objective(x: Floats) -> tuple[float, Floats]:
            update(x)
            return (means[0] - level) / sizes[0] + price * x[-1], np.append(inverse @ slopes[0] / sizes[0], price)

        def slack(x: Floats) -> Floats:
            update(x)
            at = offset(x)
            room = np.concatenate([(at - box[0])[free], (box[1] - at)[free]]) / wall_sizes
            return np.concatenate([x[-1] - (means[1:] + margins) / sizes[1:], [1 - np.square(at @ stretch).sum()], room])

        def slack_slopes(x: Floats) -> Floats:
            update(x)
            by_offset = np.vstack([-slopes[1:] / sizes[1:, None], -2 * offset(x) @ stretch @ stretch.T])
            out = np.zeros((len(models) + len(walls), len(x)))
            out[: len(models), :-1], out[len(models) :, :-1] = by_offset @ inverse.T, walls / wall_sizes[:, None]
            out[: len(self.active), -1] = 1
            return out

        constraints = [{"type": "ineq", "fun": slack, "jac": slack_slopes}]
        if self.task.region is not None:
            constraints += self.task.region.for_solver(lambda x: (self.centre + offset(x)).clip(0, 1))
        origin[-1] = max(0.0, ((means[1:] + margins) / sizes[1:]).max(initial=0))
        found = offset(slsqp(objective, origin, [(-2, 2)] * len(inverse) + [(0, None)], constraints, 1e-8))
        near = 1e-7 * np.abs(inverse).sum(axis=0)  # land on a bound, not a rounding error away from it
        return np.where(found < box[0] + near, box[0], np.where(found > box[1] - near, box[1], found))
