"""The mixture surrogate algorithm of Müller & Piché (2011), Algorithm 2. docs/dst.md has the readings taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.vq import ClusterError, kmeans2, vq
from scipy.spatial import KDTree

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.kernels.ars import Goal
from fastsurr.kernels.distances import farthest_points
from fastsurr.kernels.surface import Surface
from fastsurr.methods.base import Method, Script, Search, Steps, first_design, spaced
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.search import ars
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.mars import MARS
from fastsurr.surrogates.mixture import Mixture

# How far below the surface's minimum the targets lie, in ranges of the values.
_ALPHAS = np.array(
    [0, 1e-4, 1e-3, *np.arange(1, 14) / 100, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3]
)
_PENALTY = 100.0  # a factor on the auxiliary function; a misplaced point that is this much better is let through
_CLOSE, _NARROW = (
    0.05,
    0.2,
)  # of a dense area: the distance between neighbours, and the spread of a bounded variable
_STALL = 30  # evaluations without improvement after which version 1 stops mixing


@dataclass(frozen=True, kw_only=True)
class DST(Method):
    """Sampling on a mixture of surrogates that Dempster-Shafer theory chooses anew as data come in.

    rule: "dempster", "yager", "inagaki" or "pcr5".
    version: 2 uses the best mixture, 3 the best single model, and 1 the first until it stalls, then the second.
    strategy: "A" samples the surface's minimum when the surface is wild or the search is local, "B" always.
    initial: the size of the first design; None is 2 (d + 1).
    batch: the most points from the target values in an iteration.
    starts, iterations: of each accelerated random search.
    members, folds, every: as in `Mixture`; `every` counts iterations, and the default MARS has pairs of hinges.
    """

    rule: str = "dempster"
    version: int = 3
    strategy: str = "A"
    initial: int | None = None
    batch: int = 2
    starts: int = 16
    iterations: int = 300
    members: Sequence[Any] | None = None
    folds: int | None = None
    every: int = 1

    capabilities = Capabilities(most_evaluations=2000)

    def __post_init__(self) -> None:
        checks.one_of("version", self.version, [1, 2, 3])
        checks.one_of("strategy", self.strategy, ["A", "B"])
        checks.counts(self, initial=2, batch=1, starts=1, iterations=1)
        self._mixture().learner.check(1, 1)

    def _mixture(self) -> Mixture:
        choose = "single" if self.version == 3 else "best"
        members = (
            ["polynomial", "rbf", "kriging", MARS(max_degree=2)]
            if self.members is None
            else self.members
        )
        return Mixture(
            self.rule, members=members, choose=choose, folds=self.folds, every=self.every
        )

    def default_budget(self, d: int) -> int:
        return max(150, super().default_budget(d))

    def start(self, task: Task) -> Search:
        self._mixture().learner.check(1, max(1, task.space.d))
        task.report["models"] = []
        return Script(task, self._steps(task))

    def _steps(self, task: Task) -> Steps:
        history, d = task.history, task.space.d
        yield from first_design(task, maximin_lhs, self.initial or 2 * (d + 1))  # step 1
        model, is_local = self._mixture(), False
        while True:
            if self.version == 1 and len(history) - task.best() > _STALL:
                model.choose = "single"
            values = history.filled()[0]
            refit(
                model, history.U, values, hold=task.iterations % self.every > 0
            )  # steps 2 to 4, and 7
            task.iterations += 1
            weights = {name: weight for name, weight in model.weights_.items() if weight > 0}
            task.report["models"].append(
                {
                    "nfev": len(history),
                    "phase": "local" if is_local else "global",
                    "weights": weights,
                }
            )

            surface = surface_of(model)
            points, lows = self._search(task, surface, self.starts)
            minimiser, low = points[lows.argmin()], lows.min()
            is_wild = low < values.min() - 0.1 * (np.median(values) - values.min())
            candidates = (
                [minimiser] if is_wild or is_local or self.strategy == "B" else []
            )  # step 5a
            if not (is_wild and self.strategy == "A"):
                targets = low - _ALPHAS * (
                    np.median(values) - values.min() or np.ptp(values) or 1.0
                )
                candidates += self._aim(task, surface, targets, is_local)  # steps 5b and 5c
            yield spaced(task, candidates) or task.farthest()  # step 6
            gain = values.min() - history.F[task.best()]
            if gain <= 1e-3 * (np.median(values) - values.min()):
                is_local = not is_local

    def _search(
        self, task: Task, surface: Surface, starts: int, goal: Goal | None = None
    ) -> tuple[Floats, Floats]:
        schedule = self.iterations, ars.CONTRACTION, ars.PRECISION
        return ars.search(surface, task.cube(), starts, schedule, task.rng, goal)

    def _aim(self, task: Task, surface: Surface, targets: Floats, is_local: bool) -> list[Floats]:
        """The target-value search, within the dense areas if it is local, and outside them otherwise."""
        boxes = dense_areas(task.history.U, task.rng)
        repeats = -(-self.starts // 16)
        penalty = (-_PENALTY if is_local else _PENALTY) * bool(len(boxes))
        goal = Goal(
            task.history.U,
            boxes,
            np.array([np.tile(targets, repeats), np.full(repeats * len(targets), penalty)]),
        )
        points, scores = self._search(task, surface, goal.starts.shape[1], goal)
        groups = _cluster(points, self.batch, task.rng)
        return [
            points[groups == group][scores[groups == group].argmin()] for group in np.unique(groups)
        ]


def _cluster(points: Floats, count: int, rng: np.random.Generator) -> Ints:
    """k-means labels, from centres that are spread out."""
    first = int(rng.integers(len(points)))
    centres = points[np.sort(farthest_points(points, first, count, 1e-12))]
    try:
        return kmeans2(
            points, centres, iter=4, minit="matrix", missing="raise", check_finite=False
        )[1]
    except ClusterError:
        return vq(points, centres)[0]


def dense_areas(points: Floats, rng: np.random.Generator) -> Floats:
    """Boxes (areas, 2, d) around the clusters of at least d + 3 points that each have a close neighbour.

    A variable in which a cluster is spread out, as along a valley, is left unbounded.
    """
    n, d = points.shape
    crowded = (
        points[KDTree(points).query(points, 2)[0][:, 1] < _CLOSE * np.sqrt(d / 2)]
        if n > 1
        else points[:0]
    )
    boxes = []
    for count in range(
        1, min(len(crowded) // (d + 3), 8) + 1
    ):  # the fewest clusters that are all narrow somewhere
        groups = _cluster(crowded, count, rng)
        clusters = [
            crowded[groups == group] for group in np.flatnonzero(np.bincount(groups) >= d + 3)
        ]
        narrow = [np.ptp(cluster, axis=0) < _NARROW for cluster in clusters]
        ends = [
            np.where(bounded, [c.min(axis=0), c.max(axis=0)], [[0], [1]])
            for c, bounded in zip(clusters, narrow)
        ]
        boxes = [box for box, bounded in zip(ends, narrow) if bounded.any()]
        if len(boxes) == len(clusters):
            break
    return np.array(boxes).reshape(len(boxes), 2, d)
