"""The trust-region search of one basin."""

import numpy as np
from scipy.linalg import lapack

from ...kernels.runtime import Floats, Ints
from ..base import Task
from .models import Models
from .tune import P


class Descent:
    """Each step models the points nearest the centre, and takes the most promising point within a radius of it.

    `hidden` are rows that it must not see: the clusters that other descents left would decide its scale.
    """

    def __init__(self, task: Task, centre: int | None, hidden: Ints) -> None:
        d = task.space.d
        self.task, self.centre, self.hidden, self.models = task, centre, hidden, Models(task)
        self.asked: set[bytes] = set()
        self.reach, self.failures, self.steps = P["R0"] if centre is not None else P["Rr"], 0, 0  # the radius is `reach` times the neighbours' spacing
        self.promise = np.inf  # how much lower the basin may yet go
        self.count = int(min(P["Kmax"], max(P["K0"] + P["K"] * d, P["Kq"] * (d + 1) * (d + 2) / 2)))
        self.least_count, self.noise = self.count, 0.0

    def take(self, row: int) -> None:
        """Move to a better point and reach farther, or reach less far."""
        history = self.task.history
        if self.centre is None:
            self.centre = row if history.succeeded[row] else None
        elif self.noise > P["nlev"]:
            self.reach, self.failures = P["nreach"], 0
        elif history.ranked(np.array([self.centre, row]))[0] == row:
            self.centre, self.failures, self.reach = row, 0, min(P["Rmax"], self.reach * P["grow"])
        elif self.steps:
            self.failures += 1
            self.reach = max(P["Rmin"], self.reach * P["shrink"] ** (1 / self.task.space.d**P["shd"]))

    def propose(self) -> Floats | None:
        """The next point, or None if the basin is used up."""
        assert self.centre is not None
        task, models, d = self.task, self.models, self.task.space.d
        if self.failures >= P["fails"] * d + P["fails0"]:
            return None
        self.steps += 1
        models.fit(task.history.U[self.centre], self._neighbours(), int(P["steps"]) + int(P["first"]) * (self.steps == 1))
        targets, is_feasible = models.objective.targets, task.history.violation[self.centre] == 0
        level = targets[0]
        if task.noisy:
            level = self._judge()[1]
            model = models.objective
            self.noise = model.model.deviation * np.exp(model.knobs[2] / 2) / (targets.std() + 1e-300)
            self.count = min(int(P["nK"]), self.count + 2) if self.noise > P["nlev"] else max(self.least_count, self.count - 1)
        values = task.history.F[models.rows[: 2 * d + 1]]
        if is_feasible and np.ptp(values) <= 1e-13 * np.abs(values).max():
            return None
        radius = self.reach * self._spacing()
        best = models.expect(task.history.awaited(), level if is_feasible else None)
        seed = models.minimiser(radius)
        if best is not None:
            mean, deviation = models.objective.moments(seed[None] - models.centre)[:, 0]
            hope = models.objective.unwarp(level) - models.objective.unwarp(mean - deviation)
            self.promise = max(hope, P["prs"] * np.ptp(values[: d + 1]))
            lead = np.sort(targets)[max(1, int(P["xiq"] * len(targets))) % len(targets)] - level
            if level - mean < P["sure"] * deviation:
                best -= max(0.0, P["xi"] * (d / 5) ** P["xie"] * lead * min(1, len(targets) / self.count) ** P["xid"] * self.reach ** P["xif"])
        elif P["inf"] and all(model.moments(seed[None] - models.centre)[0, 0] <= 0 for model in models.active):
            if len(found := task.admit(seed[None])):
                return found[0]
        return self._choose(seed, radius, best)

    def estimate(self, steps: int) -> tuple[int, float]:
        self.models.fit(self.task.history.U[self.centre], self._neighbours(), steps)
        row, level = self._judge()
        return row, self.models.objective.unwarp(level)

    def _judge(self) -> tuple[int, float]:
        models, history = self.models, self.task.history
        mean, deviation = models.objective.moments(models.objective.offsets)
        best = np.lexsort((mean + P["nsafe"] * deviation, history.violation[models.rows]))[0]
        self.centre = int(models.rows[best])
        return self.centre, mean[best]

    def _neighbours(self) -> Ints:
        """The centre, then the rows nearest to it in the models' metric, with the failures among them."""
        history = self.task.history
        z = (history.U - history.U[self.centre]) @ self.models.metric
        gaps = np.einsum("ij,ij->i", z, z)
        gaps[self.hidden], gaps[self.centre] = np.inf, -1
        rows = gaps.argsort(kind="stable")[: min(2 * self.count, np.count_nonzero(gaps < np.inf))]
        return rows[: np.searchsorted(history.succeeded[rows].cumsum(), self.count) + 1]

    def _spacing(self) -> float:
        z = self.models.objective.offsets @ self.models.metric
        gaps = np.sort(np.einsum("ij,ij->i", z, z))
        share = min(0.9, P["pct"] + P["pct2"] / self.task.space.d)
        return np.sqrt(gaps[min(len(gaps) - 1, max(1, int(share * len(gaps))))] or gaps[-1] or 0.01)

    def _choose(self, seed: Floats, radius: float, best: float | None) -> Floats | None:
        """The best new point by expected improvement, of random ones about the centre and the seed, then about their best."""
        task, models, rng, d = self.task, self.models, self.task.rng, self.task.space.d
        centre, doubt = models.centre, min(P["dev0"], P["dev"] / d**P["deve"])
        inverse = lapack.dgesv(models.metric, np.eye(d) * radius)[2]
        if task.region is not None and (tangent := task.region.tangent(centre)) is not None:
            inverse = inverse @ tangent
        points, scores, count = seed[None], np.empty(0), int(P["cand"])
        if not task.space.is_continuous:
            points = np.vstack([seed, task.space.neighbours(centre), task.space.neighbours(seed)])
        for round_ in range(int(P["rounds"])):
            steps, lengths = rng.standard_normal((count, d)), rng.random((count, 1))
            steps /= np.sqrt(np.einsum("ij,ij->i", steps, steps))[:, None]
            if round_ == 0:
                steps *= lengths ** P["len"]
                steps[::2] *= lengths[::2] ** 2
                steps[::2] += (seed - centre) @ models.metric / radius
            else:
                steps *= 0.5**round_ * lengths**2
                steps += (points[scores.argmax()] - centre) @ models.metric / radius
            steps /= np.sqrt(np.maximum(np.einsum("ij,ij->i", steps, steps), 1))[:, None]
            points = np.vstack([points, task.space.snap(centre + steps @ inverse)])
            scores = np.concatenate([scores, models.score(points[len(scores) :], best, doubt)])
        ranked = points[np.argsort(-scores, kind="stable")]
        if task.region is None:
            found = task.admit(ranked, 1, task.noisy)
        else:  # moving a point into the region changes its score
            found = np.vstack([task.admit(seed[None], 1, task.noisy), task.admit(ranked, 2, task.noisy)])
            found = found[np.argsort(-models.score(found, best, doubt), kind="stable")]
        return found[0] if len(found) else None
