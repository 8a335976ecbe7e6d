"""The steps of section 3 of Juliani & Gomes (2020), in order."""

import functools
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.designs import farthest_point
from fastsurr.methods.base import Scripted, Search, Steps, first_design, spaced
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.infill import equations
from fastsurr.methods.infill.models import Models
from fastsurr.methods.infill.variants import SwarmKriging, TaillessRBF
from fastsurr.methods.task import Task
from fastsurr.search.interior import interior_point
from fastsurr.search.population import Cost, genetic
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.rbf import RBF

# The paper gives no sizes for its inner searches.
_POPULATION = 32  # of the genetic algorithm, in each box
_GENERATIONS = 30
_INTERIOR_ITERATIONS = 30  # and more for each variable, whose curvature BFGS must learn
_INTERIOR_ITERATIONS_PER_VARIABLE = 10

# At a stall. With 2 or fewer the gaps of Cross-in-tray fill too slowly; 10 finds no more than 5.
_FAR_POINTS_PER_VARIABLE = 5
_FAR_CANDIDATES = 4096  # many times the samples of a run, so that the widest gaps are found
# Iterations in a row with nothing to evaluate: two of the interior-point search's periods.
_MOST_IDLE = 20
_MOST_GRID_VARIABLES = 30  # for the paper's grid, whose corners alone are then a billion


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
    nugget
        Kriging's, as a share of the process variance. 0 interpolates, as in the paper, and None
        learns it. "auto" interpolates until the finite differences show noise, and then learns it.
    tail
        The RBF's polynomial: "linear" or, as in the paper, "none".
    penalty
        "scaled" does not depend on the units of f and g. "paper" is rho (y_max + g^2).
    boxes
        A subspace that crosses the bounds is "moved" inside them or, as in the paper, stays
        "centred" on its sample.
    restart
        The interior-point search starts only from a "new" point, which no such search has been
        through, or "always", as in the paper. It never starts twice from one sample.
    grid
        "capped" takes at most 16,384 nodes, and is also refined when its best node is a sample.
        "paper" does neither, so its time grows exponentially with d.
    explore
        When points far from all samples are added. "idle" adds one in an iteration with nothing
        else to evaluate. "stalled" also adds 5 d at a stall that the interior-point search cannot
        end. With "never", as in the paper, a run that finds no new point stops.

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
    nugget: float | Literal["auto"] | None = "auto"
    tail: Literal["linear", "none"] = "linear"
    penalty: Literal["scaled", "paper"] = "scaled"
    boxes: Literal["moved", "centred"] = "moved"
    restart: Literal["new", "always"] = "new"
    grid: Literal["capped", "paper"] = "capped"
    explore: Literal["stalled", "idle", "never"] = "stalled"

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
        if not is_kriging:
            checks.one_of(f"{given} nugget", self.nugget, ["auto"])
        elif isinstance(self.nugget, str):
            checks.one_of("If not a number or None, nugget", self.nugget, ["auto"])
        elif self.nugget is not None:
            checks.real("nugget", self.nugget, 0)
        checks.one_of(f"{given} tail", self.tail, ["linear"] if is_kriging else ["linear", "none"])
        checks.one_of("penalty", self.penalty, ["scaled", "paper"])
        checks.one_of("boxes", self.boxes, ["moved", "centred"])
        checks.one_of("restart", self.restart, ["new", "always"])
        checks.one_of("grid", self.grid, ["capped", "paper"])
        checks.one_of("explore", self.explore, ["stalled", "idle", "never"])

    def start(self, task: Task) -> Search:
        if self.grid == "paper" and task.space.d > _MOST_GRID_VARIABLES:
            raise ValueError(
                f"grid='paper' would have 2^{task.space.d} nodes or more; "
                f"use grid='capped' with over {_MOST_GRID_VARIABLES} variables"
            )
        return super().start(task)

    def default_budget(self, d: int) -> int:
        return equations.evaluation_budget(max(d, 1))

    def _steps(self, task: Task) -> Steps:
        history = task.history
        # Steps 1 and 2.
        count = self.initial or equations.design_size(task.space.d)
        plan = functools.partial(farthest_point, candidates=max(self.candidates, count))
        yield from first_design(task, plan, count)

        models = Models(
            history,
            self._surrogate,
            self.rho,
            self.distance,
            scales_penalty=self.penalty == "scaled",
            looks_for_noise=self.nugget == "auto",
        )
        has_real_variables = not task.space.cell.all()
        grid_side = equations.FIRST_GRID_SIDE
        stalled = 0  # iterations without a new minimum
        idle = 0  # iterations without a new sample
        refined: set[int] = set()  # the rows that no interior-point search is to start from
        while idle < _MOST_IDLE:
            task.iterations += 1
            first_new_row = len(history)

            # Step 3.
            models.fit()
            lowest_before = models.penalised_samples().min()

            # Steps 4a and 4b.
            infill = self._local_and_global_points(task, models)

            # Step 4c.
            refines_true_function = (
                equations.is_interior_point_due(task.iterations, stalled, self.stall)
                and has_real_variables
                and models.lowest_row() not in refined
            )
            if not refines_true_function:
                nodes, grid_side = self._grid_point(task, models, grid_side)
                infill += nodes

            # Not in the paper. One sample on a narrow spike makes a model shun a wide region, so
            # a stall that the interior-point search cannot end calls for points chosen without it.
            is_stuck = stalled >= self.stall and not refines_true_function
            explores = is_stuck and self.explore == "stalled"
            if explores:
                infill += self._far_points(task)

            infill = spaced(task, infill, self.distance)
            if not infill and self.explore != "never":
                infill = [task.farthest()]
            if infill:
                yield infill
            models.raise_penalty(first_new_row)

            if refines_true_function:
                start = models.lowest_row()
                yield from self._interior_point_search(task, start)
                refined.add(start)  # from there, even the paper's would only repeat itself
                if self.restart == "new":
                    refined.update(range(first_new_row, len(history)))

            # Step 5. The budget, which is the paper's only stop, belongs to the caller.
            new_costs = models.penalised_samples()[first_new_row:]
            stalled = equations.stalled_iterations(stalled, lowest_before, new_costs)
            if refines_true_function or explores:
                stalled = 0
            idle = 0 if infill or len(history) > first_new_row else idle + 1
        return f"No search found a new point in {_MOST_IDLE} iterations."

    def _far_points(self, task: Task) -> list[Floats]:
        """More of step 1's design, in the widest gaps between the samples."""
        pool = task.space.random(task.rng, _FAR_CANDIDATES)
        count = _FAR_POINTS_PER_VARIABLE * task.space.d
        return list(equations.continued_design(task.history.U, pool, count))

    def _surrogate(self) -> Surrogate:
        """Section 2: equation 1 or equation 2."""
        if self.surrogate == "rbf":
            return RBF("hybrid") if self.tail == "linear" else TaillessRBF("hybrid")
        kind = SwarmKriging if self.likelihood == "pso" else Kriging
        # "auto" does not learn it from the start: the likelihood takes a sharp feature for noise.
        return kind(nugget=0 if self.nugget == "auto" else self.nugget)

    def _local_and_global_points(self, task: Task, models: Models) -> list[Floats]:
        """Steps 4a and 4b: the best point in each subspace, and then in the whole cube."""

        def search(cost: Cost, boxes: Floats) -> list[Floats]:
            return list(genetic(cost, boxes, _POPULATION, _GENERATIONS, task.rng))

        points = task.history.U[models.rows]
        first = int(task.rng.integers(len(points)))
        centres = equations.subspace_centres(points, first, self.subspaces)
        boxes_about = equations.subspace_boxes if self.boxes == "moved" else equations.centred_boxes
        local_boxes = boxes_about(centres, self.subspaces)
        global_box = task.cube()[None]
        if self.global_search == "mean":  # one cost, so all the searches can run together
            return search(models.penalised, np.concatenate([local_boxes, global_box]))
        local_points = search(models.penalised, local_boxes)
        return local_points + search(models.negative_log_improvement, global_box)

    def _grid_point(self, task: Task, models: Models, side: int) -> tuple[list[Floats], int]:
        """Step 4c, the second refinement: the best node if it is accepted, and the next side."""
        if self.grid == "paper":
            blocks = equations.whole_grid(side, task.space.d)
        else:
            blocks = iter([equations.grid_nodes(side, task.space.d, task.rng)])
        cost, node = min(map(models.lowest_of, blocks), key=lambda found: found[0])
        inside = [row for row in models.rows if task.history.is_inside[row]]
        is_accepted = equations.accepts_node(cost, models.penalised_samples()[inside])
        nodes = spaced(task, [node], self.distance) if is_accepted else []
        if self.grid == "capped":  # or a node that is a sample would win again and again
            is_accepted = bool(nodes)
        return nodes, equations.next_grid_side(side, is_accepted)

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
