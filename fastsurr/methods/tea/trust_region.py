"""The search phase of figure 2, which is also the loop of figure 1."""

import itertools
from collections.abc import Generator
from dataclasses import dataclass
from typing import get_args

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.methods.base import Scripted, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.methods.tea import equations
from fastsurr.methods.tea.escapes import Escape, follow_trend, hop
from fastsurr.methods.tea.subproblem import Solver, local_model, solve_subproblem

_BUDGET_PER_NEIGHBOUR = 5  # the paper has 1,000 evaluations for m = 200

# Radii, as shares of the bounds.
_COLLAPSED = 1e-3  # too small to be worth more evaluations, if there is an escape
_POLISH = 0.1  # a factor on that at the best point, whose digits are the result
_VANISHED = 1e-9  # without an escape, the search goes on until here


class TrustRegionMethod(Scripted):
    """What TEA and TRF have in common. Each declares these settings as its own fields."""

    m: int
    initial: int | None
    patience: int | None
    escape: Escape
    radius_floor: float
    tail: bool

    capabilities = Capabilities(most_evaluations=20_000)

    def __post_init__(self) -> None:
        checks.counts(self, m=2, initial=2, patience=1)
        checks.one_of("escape", self.escape, get_args(Escape))
        checks.real("radius_floor", self.radius_floor, 0, 1)
        checks.one_of("tail", self.tail, [True, False])

    def default_budget(self, d: int) -> int:
        return _BUDGET_PER_NEIGHBOUR * self.m

    def _begin_first_phase(self, task: Task) -> int:
        """Returns its size, which a usual budget may not reach."""
        size = self.initial or equations.first_phase_size(self.m, task.space.d)
        task.caveat = f"No surrogate was fitted, as that takes {size} samples or more."
        return size


@dataclass
class TrustRegion:
    centre: int  # the row of x_b
    radius: Floats  # (d,): Delta
    poor_steps: int = 0  # in a row, at this radius


def search_phase(task: Task, settings: TrustRegionMethod, solver: Solver) -> Steps:
    """Figure 2, from the first radius on; and then our escapes."""
    yield from first_design(task, maximin_lhs, 2)  # in case the first phase all but failed
    task.caveat = ""
    region = _first_region(task, settings)
    yield from _descend(task, region, settings, solver)
    if settings.escape == "none":
        return "The trust region has shrunk to a point."

    # A trend needs new samples and a bowl; a hop needs neither, and reuses the trend's samples.
    follows_trend = itertools.cycle([settings.escape == "trend", False])
    while True:
        if next(follows_trend):
            x, radius = yield from follow_trend(task)
        else:
            x, radius = hop(task, settings.m, solver)
        row = yield from _evaluate(task, x)
        region = TrustRegion(task.best() if row is None else row, radius)
        yield from _descend(task, region, settings, solver)


def _first_region(task: Task, settings: TrustRegionMethod) -> TrustRegion:
    best = task.best_point()
    neighbours = task.history.U[equations.nearest(task.history.U, best, settings.m)]
    radius = equations.first_radius(best, neighbours)
    if settings.radius_floor > 0:
        # A discrete variable must reach its next value, and one in which all agree must move.
        margin = task.space.cell + _VANISHED
        radius = equations.floored_radius(radius, neighbours, settings.radius_floor, margin)
    return TrustRegion(task.best(), radius)


def _descend(
    task: Task, region: TrustRegion, settings: TrustRegionMethod, solver: Solver
) -> Generator[Floats, Ints, None]:
    """The loop of figure 2, until the region has collapsed."""
    history = task.history
    patience = settings.patience or equations.default_patience(task.space.d)
    while True:
        task.iterations += 1
        origin = history.U[region.centre]

        # Equation 9, on the m nearest points.
        values, _ = history.filled()
        near = equations.nearest(history.U, origin, settings.m)
        model = local_model(history.U[near], values[near], settings.tail)

        # Equation 3, and the true value there.
        x, predicted_gain = solve_subproblem(task, model, origin, region.radius, solver)
        row = yield from _evaluate(task, x)
        values, _ = history.filled()
        gain = -np.inf if row is None else values[region.centre] - values[row]

        # Equations 4 and 5. The paper shrinks at every poor step, which stalls among ripples.
        merit = equations.figure_of_merit(gain, predicted_gain)
        region.poor_steps = region.poor_steps + 1 if equations.is_poor(merit) else 0
        puts_off_shrinking = 0 < region.poor_steps < patience
        if not puts_off_shrinking:
            at_boundary = equations.is_at_boundary(x - origin, region.radius, solver.boundary)
            region.radius = equations.updated_radius(region.radius, merit, at_boundary)
            region.poor_steps = 0

        # Equation 6.
        if row is not None and equations.moves_centre(gain):
            region.centre = row

        if region.radius.max() < _least_radius(settings.escape, region.centre == task.best()):
            return


def _least_radius(escape: Escape, is_at_best: bool) -> float:
    if escape == "none":
        return _VANISHED
    return _COLLAPSED * _POLISH if is_at_best else _COLLAPSED


def _evaluate(task: Task, x: Floats) -> Generator[Floats, Ints, int | None]:
    """The row of `x`, or None if it got no value."""
    rows = yield x
    return int(rows[0]) if task.history.can_model(rows)[0] else None
