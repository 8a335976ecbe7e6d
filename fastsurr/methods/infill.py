"""The RBF and Kriging infill framework of Juliani & Gomes (2020): the steps of their section 3.

Their equations 1 and 2 are `RBF` and `Kriging`. docs/infill.md lists the departures.
"""

import functools
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.designs import farthest_point
from fastsurr.kernels.distances import farthest_points, nearest_distance
from fastsurr.kernels.surface import predict
from fastsurr.methods.base import Scripted, Steps, first_design, spaced
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import Posterior, constrained_improvement
from fastsurr.search.interior import interior_point
from fastsurr.search.population import Cost, genetic, swarm
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.kriging.likelihood import Likelihood, Trial
from fastsurr.surrogates.rbf import RBF

# The paper's.
_SAMPLES_PER_VARIABLE = 10  # n_ED
_EVALUATIONS_PER_VARIABLE = 100  # n_OFE
_INTERIOR_POINT_PERIOD = 10  # iterations
_FIRST_GRID_SIDE = 2  # n_grid

_LARGEST_GRID = 2**14  # nodes; a side of 5 in ten variables would have ten million
_MOST_DOUBLINGS = 60  # of rho at once, so that the power cannot overflow

# The paper gives no sizes for its inner searches.
_POPULATION = 32  # of the genetic algorithm, in each box
_GENERATIONS = 30
_PARTICLES = 12  # of the swarm; few, since each factorises the correlations at every move
_SWARM_MOVES = 15
_INTERIOR_ITERATIONS = 30  # and more for each variable, whose curvature BFGS must learn
_INTERIOR_ITERATIONS_PER_VARIABLE = 10


@dataclass(frozen=True, kw_only=True)
class Infill(Scripted):
    """Each iteration adds points from local searches, a global search and a refinement.

    Parameters
    ----------
    surrogate
        "rbf", with the hybrid Gaussian-cubic kernel, or "kriging".
    global_search
        "mean" minimises the surrogate. "ei" maximises constrained expected improvement, and needs
        Kriging.
    likelihood
        How Kriging's is maximised: by "gradient" or, as in the paper, by "pso".
    initial
        The size of the first design. None is 10 d.
    candidates
        The random points that the first design is chosen from.
    subspaces
        The number of local searches.
    stall
        The iterations without a new minimum after which the true function is searched by interior
        points.
    rho
        The first penalty. It doubles with each infeasible point, up to 1.
    distance
        The least distance between samples, in the unit cube.
    step
        Of the finite differences of the interior-point search, in the unit cube.

    Examples
    --------
    >>> import fastsurr as fs
    >>> def fun(x):
    ...     return x @ x, 1 - x.sum()  # subject to x[0] + x[1] >= 1
    >>> method = fs.methods.Infill(initial=10, candidates=1000)
    >>> result = fs.minimize(fun, [(0, 1)] * 2, method=method, max_evals=80, rng=0)
    >>> round(float(result.fun), 1)
    0.5
    """

    surrogate: Literal["rbf", "kriging"] = "rbf"
    global_search: Literal["mean", "ei"] = "mean"
    likelihood: Literal["gradient", "pso"] = "gradient"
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
        is_kriging = self.surrogate == "kriging"
        searches = ["mean", "ei"] if is_kriging else ["mean"]
        likelihoods = ["gradient", "pso"] if is_kriging else ["gradient"]
        given = f"With surrogate={self.surrogate!r},"
        checks.one_of(f"{given} global_search", self.global_search, searches)
        checks.one_of(f"{given} likelihood", self.likelihood, likelihoods)
        checks.counts(self, initial=2, candidates=1, subspaces=1, stall=1)
        checks.real("rho", self.rho, 0, 1, above=True)
        checks.real("distance", self.distance, 0, 0.5, above=True)
        checks.real("step", self.step, 0, 0.01, above=True)

    def default_budget(self, d: int) -> int:
        return _EVALUATIONS_PER_VARIABLE * max(d, 1)

    def _steps(self, task: Task) -> Steps:
        history = task.history
        # Steps 1 and 2.
        count = self.initial or _SAMPLES_PER_VARIABLE * task.space.d
        plan = functools.partial(farthest_point, candidates=max(self.candidates, count))
        yield from first_design(task, plan, count)

        models = _Models(self, task)
        has_real_variables = not task.space.cell.all()
        grid_side = _FIRST_GRID_SIDE
        stalled = 0  # iterations without a new minimum
        refined: set[int] = set()  # the rows that an interior-point search has been through
        while True:
            task.iterations += 1
            first_new_row = len(history)

            # Step 3.
            models.fit()
            lowest_before = models.penalised_samples().min()

            # Steps 4a and 4b.
            infill = self._local_and_global_points(task, models)

            # Step 4c. Unlike the paper's, the interior-point search never starts where it has been.
            refines_true_function = (
                is_interior_point_due(task.iterations, stalled, self.stall)
                and has_real_variables
                and models.lowest_row() not in refined
            )
            if not refines_true_function:
                nodes = self._grid_point(task, models, grid_side)
                infill += nodes
                if not nodes:
                    grid_side += 1

            yield spaced(task, infill, self.distance) or [task.farthest()]
            models.raise_penalty(first_new_row)

            if refines_true_function:
                start = models.lowest_row()
                yield from self._interior_point_search(task, start)
                refined |= {start, *range(first_new_row, len(history))}

            # Step 5. The budget, which is the only stop, belongs to the caller.
            lowest_new = models.penalised_samples()[first_new_row:].min(initial=np.inf)
            has_improved = lowest_new < lowest_before
            stalled = 0 if refines_true_function or has_improved else stalled + 1

    def _local_and_global_points(self, task: Task, models: "_Models") -> list[Floats]:
        """Steps 4a and 4b: the best point in each subspace, and then in the whole cube."""

        def search(cost: Cost, boxes: Floats) -> list[Floats]:
            return list(genetic(cost, boxes, _POPULATION, _GENERATIONS, task.rng))

        points = task.history.U[models.rows]
        first = int(task.rng.integers(len(points)))
        centres = points[farthest_points(points, first, min(self.subspaces, len(points)))]
        local_boxes = subspace_boxes(centres, self.subspaces)
        global_box = task.cube()[None]
        if self.global_search == "mean":  # one cost, so all the searches can run together
            return search(models.penalised, np.concatenate([local_boxes, global_box]))
        local_points = search(models.penalised, local_boxes)
        return local_points + search(models.negative_log_improvement, global_box)

    def _grid_point(self, task: Task, models: "_Models", side: int) -> list[Floats]:
        """Step 4c, the second refinement: the grid's best node if it is accepted, or nothing.

        A node that is already sampled is refused too, so that the grid is refined.
        """
        nodes = grid_nodes(side, task.space.d, task.rng)
        costs = models.penalised(nodes)
        if not accepts_node(costs.min(), models.penalised_samples()[models.rows]):
            return []
        return spaced(task, [nodes[costs.argmin()]], self.distance)

    def _interior_point_search(self, task: Task, start: int) -> Generator[Floats, Ints, None]:
        """Step 4c, the first refinement: on the true function, along the real variables."""
        history = task.history
        origin = history.U[start]
        is_real = task.space.cell == 0
        iterations = _INTERIOR_ITERATIONS + _INTERIOR_ITERATIONS_PER_VARIABLE * int(is_real.sum())
        search = interior_point(origin[is_real], self.step, iterations=iterations)
        try:
            wanted = next(search)
            while True:
                points = np.tile(origin, (len(wanted), 1))
                points[:, is_real] = wanted
                rows = yield points
                outputs = np.column_stack(history.filled())[rows]
                outputs[~history.can_model(rows)] = np.nan
                wanted = search.send(outputs)
        except StopIteration:
            return


# The rules of section 3


def largest_constraint(G: Floats) -> Floats:
    """Step 2: y^g, the largest of each row's constraint values; 0 if there are none."""
    return G.max(axis=1) if G.shape[1] else np.zeros(len(G))


def augmented_lagrangian(f: Floats, g: Floats, rho: float, f_size: float, g_size: float) -> Floats:
    """Step 4: f, plus rho f_size (1 + (g / g_size)^2) where g > 0.

    The paper adds rho (y_max + g^2), which depends on the units, and rewards infeasibility when
    the largest value y_max is negative.
    """
    is_infeasible = g > 0
    return f + is_infeasible * rho * f_size * (1 + (g / g_size) ** 2)


def subspace_boxes(centres: Floats, count: int) -> Floats:
    """Step 4a: a cube (2, d) of volume 1 / `count` about each centre, moved to fit the bounds."""
    side = count ** (-1 / centres.shape[1])
    lower = (centres - side / 2).clip(0, 1 - side)
    return np.stack([lower, lower + side], axis=1)


def is_interior_point_due(iteration: int, stalled: int, stall: int) -> bool:
    """Step 4c: after `stall` iterations without a new minimum, and in every tenth."""
    return stalled >= stall or iteration % _INTERIOR_POINT_PERIOD == 0


def grid_nodes(side: int, d: int, rng: np.random.Generator) -> Floats:
    """Step 4c: the side^d nodes of an even grid; unlike the paper, a random sample of too many."""
    if side**d <= _LARGEST_GRID:
        indices = np.indices([side] * d).reshape(d, -1).T
    else:
        indices = rng.integers(side, size=(_LARGEST_GRID, d))
    return np.ascontiguousarray(indices / (side - 1))


def accepts_node(cost: float, sample_costs: Floats) -> bool:
    """Step 4c: a node must have a lower augmented Lagrangian than the samples' mean."""
    return cost < sample_costs.mean()


def doubled_penalty(rho: float, infeasible: int) -> float:
    """The end of step 4: rho doubles with each infeasible sample, up to 1."""
    return min(1.0, rho * 2.0 ** min(_MOST_DOUBLINGS, infeasible))


class _Models:
    """The surrogates of f and of the largest g, and the augmented Lagrangian on them."""

    def __init__(self, settings: Infill, task: Task) -> None:
        self.history = task.history
        self.distance = settings.distance
        self.rho = settings.rho
        self.objective = _surrogate(settings)
        self.constraint = _surrogate(settings)
        self.rows: list[int] = []  # of the history, that the surrogates are fitted to
        self._rows_seen = 0
        # The units of the penalty, as of the last fit.
        self._f_size = 1.0
        self._g_size = 1.0
        self._incumbent: float | None = None  # on the scale of that fit

    def fit(self) -> None:
        """Step 3."""
        self._take_new_rows()
        f, g = self._samples()
        self._f_size = np.ptp(f[self.rows]) or 1.0
        self._g_size = np.median(np.abs(g)) or 1.0
        self._incumbent = None if self.history.incumbent is None else float(f[self.history.best])
        points = self.history.U[self.rows]
        refit(self.objective, points, f[self.rows])
        if self.history.has_constraints:
            refit(self.constraint, points, g[self.rows])

    def _take_new_rows(self) -> None:
        """Best first, but none close to one already taken, as those of finite differences are."""
        points = self.history.U
        for row in self.history.ranked(np.arange(self._rows_seen, len(points))):
            if nearest_distance(points[self.rows], points[[row]])[0] > self.distance:
                self.rows.append(row)
        self._rows_seen = len(points)

    def _samples(self) -> tuple[Floats, Floats]:
        """y^f and y^g of every row."""
        f, G = self.history.filled()
        return f, largest_constraint(G)

    def penalised_samples(self) -> Floats:
        """The augmented Lagrangian of every row. A failure costs the range of f on top."""
        f, g = self._samples()
        costs = augmented_lagrangian(f, g, self.rho, self._f_size, self._g_size)
        return costs + ~self.history.is_usable * self._f_size

    def lowest_row(self) -> int:
        """By the augmented Lagrangian, as step 4c has it, and so not always a feasible one."""
        return int(self.penalised_samples().argmin())

    def penalised(self, points: Floats) -> Floats:
        """The augmented Lagrangian of the predictions."""
        f = predict(surface_of(self.objective), points)
        if not self.history.has_constraints:
            return f
        g = predict(surface_of(self.constraint), points)
        return augmented_lagrangian(f, g, self.rho, self._f_size, self._g_size)

    def negative_log_improvement(self, points: Floats) -> Floats:
        """Step 4b, the second type: constrained expected improvement, as a cost."""
        objective = _posterior(self.objective)
        constraints = [_posterior(self.constraint)] if self.history.has_constraints else []
        return -constrained_improvement(objective, constraints, self._incumbent)(points)

    def raise_penalty(self, first_new_row: int) -> None:
        _, g = self._samples()
        self.rho = doubled_penalty(self.rho, int((g[first_new_row:] > 0).sum()))


def _surrogate(settings: Infill) -> Surrogate:
    """Section 2. The RBF has a linear tail too, without which its system may be singular."""
    if settings.surrogate == "rbf":
        return RBF("hybrid")
    return _SwarmKriging() if settings.likelihood == "pso" else Kriging()


def _posterior(model: Surrogate) -> Posterior:
    assert isinstance(model, Kriging)
    return functools.partial(model.predict, return_std=True)


class _SwarmKriging(Kriging):
    """Section 2: a particle swarm maximises the likelihood."""

    def _maximise(self, likelihood: Likelihood, box: Floats, starts: list[Floats]) -> Trial:
        def costs(particles: Floats) -> Floats:
            return np.array([likelihood.at(particle).cost for particle in particles])

        rng = np.random.default_rng(len(likelihood.points))  # a fit depends on its data alone
        return likelihood.at(swarm(costs, box, np.array(starts), _PARTICLES, _SWARM_MOVES, rng))
