"""The RBF and Kriging infill framework of Juliani & Gomes (2020), section 3. See docs/infill.md."""

import functools
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.designs import farthest_point
from fastsurr.kernels.distances import farthest_points, nearest_distance
from fastsurr.kernels.surface import predict
from fastsurr.methods.base import Scripted, Steps, first_design, spaced
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import constrained_improvement
from fastsurr.search.interior import interior_point
from fastsurr.search.population import Cost, genetic, swarm
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.kriging.likelihood import Likelihood
from fastsurr.surrogates.rbf import RBF

_LARGEST_GRID = 2**14
_POPULATION, _GENERATIONS = 32, 30


@dataclass(frozen=True, kw_only=True)
class Infill(Scripted):
    """Each iteration adds points from local searches, a global search and a refinement.

    surrogate: "rbf" (the hybrid Gaussian-cubic kernel) or "kriging".
    global_search: "mean" minimises the surrogate; "ei" maximises constrained expected improvement, and needs Kriging.
    likelihood: how Kriging's is maximised, by "gradient" or, as in the paper, by "pso".
    initial: the size of the first design; None is 10 d.
    candidates: the random points that the first design is chosen from.
    subspaces: the number of local searches.
    stall: the iterations without a new minimum after which the true function is searched by interior points.
    rho: the first penalty; it doubles with each infeasible point, up to 1.
    distance: the least distance between samples, in the unit cube.
    step: of the finite differences of the interior-point search, in the unit cube.
    """

    surrogate: str = "rbf"
    global_search: str = "mean"
    likelihood: str = "gradient"
    initial: int | None = None
    candidates: int = 1_000_000
    subspaces: int = 3
    stall: int = 3
    rho: float = 1e-5
    distance: float = 1e-3
    step: float = 1e-8

    capabilities = Capabilities(constraint_values=True)

    def __post_init__(self) -> None:
        checks.one_of("surrogate", self.surrogate, ["rbf", "kriging"])
        is_kriging, given = self.surrogate == "kriging", f"With surrogate={self.surrogate!r},"
        checks.one_of(
            f"{given} global_search", self.global_search, ["mean", "ei"][: 1 + is_kriging]
        )
        checks.one_of(f"{given} likelihood", self.likelihood, ["gradient", "pso"][: 1 + is_kriging])
        checks.counts(self, initial=2, candidates=1, subspaces=1, stall=1)
        for name, most in (("rho", 1), ("distance", 0.5), ("step", 0.01)):
            checks.real(name, getattr(self, name), 0, most, above=True)

    def default_budget(self, d: int) -> int:
        return 100 * max(d, 1)

    def _steps(self, task: Task) -> Steps:
        history, d = task.history, task.space.d
        count = self.initial or 10 * d
        plan = functools.partial(farthest_point, candidates=max(self.candidates, count))
        yield from first_design(task, plan, count)  # steps 1 and 2
        models, stalled, grid, refined = _Models(self, task), 0, 2, set()
        while True:
            task.iterations += 1
            models.fit()  # step 3
            record, known = models.penalised_samples().min(), len(history)
            boxes = np.concatenate(
                [_subspaces(task, models.points, self.subspaces), task.cube()[None]]
            )  # 4a and 4b
            if self.global_search == "mean":
                candidates = list(models.search(models.penalised, boxes))
            else:
                candidates = [
                    *models.search(models.penalised, boxes[:-1]),
                    *models.search(models.lost_hope, boxes[-1:]),
                ]
            start = int(models.penalised_samples().argmin())
            is_due = stalled >= self.stall or task.iterations % 10 == 0
            on_true_function = is_due and start not in refined and not task.space.cell.all()  # 4c
            if not on_true_function:
                nodes = _grid(task, grid)
                costs = models.penalised(nodes)
                is_good = costs.min() < models.penalised_samples()[models.rows].mean()
                accepted = spaced(task, [nodes[costs.argmin()]] * int(is_good), self.distance)
                candidates, grid = candidates + accepted, grid + (not accepted)
            yield spaced(task, candidates, self.distance) or task.farthest()
            models.raise_penalty(known)
            if on_true_function:
                yield from self._refine(task, start := int(models.penalised_samples().argmin()))
                refined |= {start, *range(known, len(history))}
            has_improved = models.penalised_samples()[known:].min(initial=np.inf) < record
            stalled = 0 if on_true_function or has_improved else stalled + 1

    def _refine(self, task: Task, start: int) -> Generator[Floats, Ints, None]:
        """The interior-point search of the true function, along the continuous variables."""
        history, free, origin = task.history, task.space.cell == 0, task.history.U[start]
        search = interior_point(origin[free], self.step, iterations=30 + 10 * int(free.sum()))
        try:
            wanted = next(search)
            while True:
                points = np.tile(origin, (len(wanted), 1))
                points[:, free] = wanted
                rows = yield points
                answers = np.column_stack([history.F[rows], history.G[rows]])
                wanted = search.send(np.where(history.has_value(rows)[:, None], answers, np.nan))
        except StopIteration:
            return


class _Models:
    """The surrogates of f and of the largest g, and the augmented Lagrangian."""

    def __init__(self, settings: Infill, task: Task) -> None:
        self.settings, self.task, self.rho = settings, task, settings.rho
        self.objective, self.constraint = self._model(), self._model()
        self.rows: list[
            int
        ] = []  # the history, less the points that are too close to an earlier one
        self.seen = 0

    def _model(self) -> Surrogate:
        if self.settings.surrogate == "rbf":
            return RBF("hybrid")
        return _SwarmKriging() if self.settings.likelihood == "pso" else Kriging()

    def fit(self) -> None:
        history, g = self.task.history, self._largest_g()
        for row in history.ranked(np.arange(self.seen, len(history))):
            if nearest_distance(history.U[self.rows], history.U[[row]])[0] > self.settings.distance:
                self.rows.append(row)
        self.seen, self.points, f = (
            len(history),
            history.U[self.rows],
            history.filled()[0][self.rows],
        )
        self.f_size, self.g_size = np.ptp(f) or 1.0, np.median(np.abs(g)) or 1.0
        refit(self.objective, self.points, f)
        if history.G.shape[1]:
            refit(self.constraint, self.points, g[self.rows])

    def _largest_g(self) -> Floats:
        g = self.task.history.filled()[1]
        return g.max(axis=1) if g.shape[1] else np.zeros(len(g))

    def _penalise(self, f: Floats, g: Floats) -> Floats:
        return f + (g > 0) * self.rho * self.f_size * (1 + (g / self.g_size) ** 2)

    def penalised_samples(self) -> Floats:
        history = self.task.history
        return (
            self._penalise(history.filled()[0], self._largest_g())
            + ~history.succeeded * self.f_size
        )

    def penalised(self, points: Floats) -> Floats:
        f = predict(surface_of(self.objective), points)
        return (
            self._penalise(f, predict(surface_of(self.constraint), points))
            if self.task.history.G.shape[1]
            else f
        )

    def lost_hope(self, points: Floats) -> Floats:
        """Minus the logarithm of constrained expected improvement; of the chance of feasibility until that is found."""
        assert isinstance(self.objective, Kriging) and isinstance(self.constraint, Kriging)
        history = self.task.history
        objective = functools.partial(self.objective.predict, return_std=True)
        constraints = [
            functools.partial(self.constraint.predict, return_std=True)
        ] * history.has_constraints
        return -constrained_improvement(objective, constraints, history.incumbent)(points)

    def search(self, cost: Cost, boxes: Floats) -> Floats:
        return genetic(cost, boxes, _POPULATION, _GENERATIONS, self.task.rng)

    def raise_penalty(self, first_row: int) -> None:
        self.rho = min(
            1.0, self.rho * 2.0 ** min(60, int((self._largest_g()[first_row:] > 0).sum()))
        )


class _SwarmKriging(Kriging):
    def _maximise(self, likelihood: Likelihood, box: Floats, starts: list[Floats]) -> Floats:
        def costs(particles: Floats) -> Floats:
            return np.array([likelihood.at(particle).cost for particle in particles])

        return swarm(
            costs, box, np.array(starts), 12, 15, np.random.default_rng(len(likelihood.points))
        )


def _subspaces(task: Task, points: Floats, count: int) -> Floats:
    """Boxes of 1 / `count` of the cube each, centred on samples that are far apart, or as near to them as fits."""
    centres = points[
        farthest_points(points, int(task.rng.integers(len(points))), min(count, len(points)))
    ]
    side = count ** (-1 / task.space.d)
    lower = (centres - side / 2).clip(0, 1 - side)
    return np.stack([lower, lower + side], axis=1)


def _grid(task: Task, side: int) -> Floats:
    """The nodes of an even grid, or a random sample of them if they are too many."""
    d = task.space.d
    if side**d <= _LARGEST_GRID:
        return np.ascontiguousarray(np.indices([side] * d).reshape(d, -1).T / (side - 1))
    return task.rng.integers(side, size=(_LARGEST_GRID, d)) / (side - 1)
