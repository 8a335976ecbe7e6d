"""The trust-region search of one basin."""

import copy

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.streams import seeds
from fastsurr.kernels.trials import scatter_in_ball
from fastsurr.methods.auto.models import Models
from fastsurr.methods.task import Task

_MOST_NEIGHBOURS = 300  # which bounds the cost of a step
_NOISY_NEIGHBOURS = 200
_DROWNED = 0.4  # a share of noise in the data above which one comparison of values means nothing
_CANDIDATES = 96  # in each of two rounds
_NO_ROWS = np.empty(0, np.int64)


class Descent:
    """Each step models the points nearest the centre, and takes the most promising point within a radius of it.

    A rival starts without a centre. It must not see the rows `hidden`: the clusters that other descents left would
    decide its scale.
    """

    def __init__(self, task: Task, centre: int | None, hidden: Ints = _NO_ROWS) -> None:
        d = task.space.d
        self.task, self.centre, self.hidden, self.models = task, centre, hidden, Models(task)
        self.asked: dict[bytes, int] = {}  # key -> how many other points were out at the time
        self.reach = 0.4 if centre is None else 1.0  # the radius, in spacings of the neighbours
        self.failures, self.steps = 0.0, 0
        self.promise = np.inf  # how much lower the basin may yet go
        self.count = self.least_count = min(
            _MOST_NEIGHBOURS, max(8 * d, 3 * (d + 1) * (d + 2) // 4)
        )
        self.is_drowned = False

    def claim(self, point: Floats) -> Floats:
        """Note that the result at this point is ours."""
        self.asked[self.task.history.key(point)] = len(self.task.history.awaited())
        return point

    def take(self, row: int) -> None:
        """Move to a better point and reach farther, or reach less far."""
        history = self.task.history
        if self.centre is None:
            self.centre = row if history.succeeded[row] else None
        elif self.is_drowned:
            self.reach, self.failures = 1.0, 0
        elif history.ranked(np.array([self.centre, row]))[0] == row:
            self.centre, self.failures, self.reach = row, 0, min(1.5, 1.5 * self.reach)
        elif self.steps:
            weight = (
                1 + self.asked.get(history.keys[row], 0)
            ) ** -0.5  # most of a batch is bound to fail
            self.failures += weight
            self.reach = max(1e-3, self.reach * 0.52 ** (weight * self.task.space.d**-1.15))

    def propose(self) -> Floats | None:
        """The next point, or None if the basin is used up."""
        task, models, d = self.task, self.models, self.task.space.d
        if self.failures >= 6 * d + 10:
            return None
        self.steps += 1
        level = self._fit(5 if self.steps == 1 else 2)
        values, is_feasible = (
            task.history.F[models.rows[: 2 * d + 1]],
            task.history.violation[self.centre] == 0,
        )
        if is_feasible and np.ptp(values) <= 1e-13 * np.abs(values).max():
            return None
        radius = self.reach * self._spacing()
        pending = task.history.awaited()
        aim = models.expect(pending, level if is_feasible else None)
        seed = models.minimiser(radius)
        if aim is None and models.seems_feasible(seed) and len(found := task.admit(seed[None])):
            return found[0]
        if aim is not None:
            mean, deviation = models.objective.moments(seed[None] - models.centre)[:, 0]
            hope = models.objective.unwarp(level) - models.objective.unwarp(mean - deviation)
            self.promise = max(hope, 0.3 * np.ptp(values[: d + 1]))
            if level - mean < 2 * deviation and not len(pending):
                aim -= self._margin(level)
        return self._choose(seed, radius, aim)

    def estimate(self) -> tuple[int, float]:
        """Under noise: the best row by the model, and its value. The search itself is left as it was."""
        judge = copy.copy(self)
        judge.models = copy.deepcopy(self.models, {id(self.task): self.task})
        level = judge._fit(10)
        assert judge.centre is not None
        return judge.centre, judge.models.objective.unwarp(level)

    def _fit(self, steps: int) -> float:
        """Fit the models, and return the objective's at the centre. Under noise, they choose the centre."""
        history, model = self.task.history, self.models.objective
        self.models.fit(history.U[self.centre], self._neighbours(), steps)
        if not self.task.noisy:
            return model.targets[0]
        self.is_drowned = model.noise_share() > _DROWNED
        self.count = max(
            self.least_count, min(_NOISY_NEIGHBOURS, self.count + (2 if self.is_drowned else -1))
        )
        mean, deviation = model.moments(model.offsets)
        best = np.lexsort((mean + deviation, history.violation[self.models.rows]))[0]
        self.centre = int(self.models.rows[best])
        return mean[best]

    def _neighbours(self) -> Ints:
        """The centre, then the rows nearest to it in the models' metric, with the failures among them."""
        history = self.task.history
        z = (history.U - history.U[self.centre]) @ self.models.metric
        gaps = np.einsum("ij,ij->i", z, z)
        gaps[self.hidden], gaps[self.centre] = np.inf, -1
        rows = gaps.argsort(kind="stable")[: min(2 * self.count, np.count_nonzero(gaps < np.inf))]
        return rows[: np.searchsorted(history.succeeded[rows].cumsum(), self.count) + 1]

    def _spacing(self) -> float:
        """The distance to a neighbour: the median one for two variables, a nearer one for more."""
        z = self.models.objective.offsets @ self.models.metric
        gaps = np.sort(np.einsum("ij,ij->i", z, z))
        rank = max(1, int((0.1 + 0.8 / max(self.task.space.d, 2)) * len(gaps)))
        return np.sqrt(gaps[min(rank, len(gaps) - 1)] or gaps[-1] or 0.01)

    def _margin(self, level: float) -> float:
        """By how much to outdo the centre. Without it, tiny sure gains crowd out the samples that teach the metric."""
        targets = np.sort(self.models.objective.targets)
        lead = max(0.0, targets[min(len(targets) // 4 or 1, len(targets) - 1)] - level)
        return 0.17 * self.reach * lead * min(1, len(targets) / self.count) ** 2

    def _choose(self, seed: Floats, radius: float, aim: float | None) -> Floats | None:
        """The best new point by expected improvement, in two rounds: about the seed, then about the best so far."""
        task, models, d = self.task, self.models, self.task.space.d
        centre, doubt = (
            models.centre,
            min(1.3, 3.2 / d),
        )  # with many variables, full doubt would only ever explore
        to_ball = models.metric / radius
        from_ball = np.ascontiguousarray(lapack.dgesv(to_ball, np.eye(d))[2])
        if task.region is not None and (tangent := task.region.tangent(centre)) is not None:
            from_ball = from_ball @ tangent
        points, scores, focus, state = seed[None], np.empty(0), seed, seeds(task.rng, 1)
        if not task.space.is_continuous:
            points = np.vstack([seed, task.space.neighbours(centre), task.space.neighbours(seed)])
        for is_wide in (True, False):
            trials = scatter_in_ball(
                centre, (focus - centre) @ to_ball, from_ball, is_wide, _CANDIDATES, state
            )
            points = np.concatenate(
                [points, trials if task.space.is_continuous else task.space.snap(trials)]
            )
            scores = np.concatenate([scores, models.score(points[len(scores) :], aim, doubt)])
            focus = points[scores.argmax()]
        ranked = points[np.argsort(-scores, kind="stable")]
        if task.region is None:
            found = task.admit(ranked, 1, task.noisy)
        else:  # moving a point into the region changes its score
            found = np.vstack(
                [task.admit(seed[None], 1, task.noisy), task.admit(ranked, 2, task.noisy)]
            )
            found = found[np.argsort(-models.score(found, aim, doubt), kind="stable")]
        return found[0] if len(found) else None
