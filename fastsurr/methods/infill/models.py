"""The surrogates of Juliani & Gomes (2020), and the costs that the searches minimise on them."""

import functools
from collections.abc import Callable

import numpy as np

from fastsurr._typing import Floats
from fastsurr.history import History
from fastsurr.kernels.models.surface import predict
from fastsurr.kernels.numerics.distances import nearest_distance
from fastsurr.methods.infill import equations
from fastsurr.search.acquisition import Posterior
from fastsurr.surrogates.base import Surrogate, refit, surface_of
from fastsurr.surrogates.kriging import Kriging

# Samples this near in the unit cube are those of finite differences, or repeats.
_NEAR = 1e-6
# In ranges of the values for each side of the cube. A function so steep would cross its range
# between two samples at their usual least distance, so no model could follow it.
_STEEPEST = 1e3


class Models:
    """The surrogates of f and of the largest g, and the augmented Lagrangian on them."""

    def __init__(
        self,
        history: History,
        surrogate: Callable[[], Surrogate],
        rho: float,
        distance: float,
        scales_penalty: bool,
        looks_for_noise: bool,
    ) -> None:
        self.history = history
        self.distance = distance
        self.rho = rho
        self.scales_penalty = scales_penalty
        self.looks_for_noise = looks_for_noise
        self.objective = surrogate()
        self.constraint = surrogate()
        self.rows: list[int] = []  # of the history, that the surrogates are fitted to
        self._rows_seen = 0
        # The units of the penalty, as of the last fit.
        self._f_size = 1.0
        self._g_size = 1.0
        self._y_max = 0.0
        self._incumbent: float | None = None  # on the scale of that fit

    def fit(self) -> None:
        """Step 3."""
        self._take_new_rows()
        f, g = self._samples()
        self._f_size, self._g_size = equations.penalty_sizes(f[self.rows], g)
        self._y_max = f.max()
        self._incumbent = None if self.history.incumbent is None else float(f[self.history.best])
        self.objective = self._fitted(self.objective, f)
        if self.history.has_constraints:
            self.constraint = self._fitted(self.constraint, g)

    def _fitted(self, model: Surrogate, values: Floats) -> Surrogate:
        """Given the `values` of every row. Once they show noise, Kriging learns its nugget."""
        points = self.history.U
        is_usable = self.history.is_usable
        may_switch = self.looks_for_noise and isinstance(model, Kriging) and model.nugget == 0
        if may_switch and shows_noise(points[is_usable], values[is_usable]):
            model = type(model)()  # a new one: the lengths that threaded the noise are a poor start
        return refit(model, points[self.rows], values[self.rows])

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
        return f, equations.largest_constraint(G)

    def _lagrangian(self, f: Floats, g: Floats) -> Floats:
        if self.scales_penalty:
            return equations.augmented_lagrangian(f, g, self.rho, self._f_size, self._g_size)
        return equations.paper_lagrangian(f, g, self.rho, self._y_max)

    def penalised_samples(self) -> Floats:
        """The augmented Lagrangian of every row. A failure costs the range of f on top.

        A row outside the space costs infinity, so that no search starts from it or must beat it.
        """
        f, g = self._samples()
        costs = self._lagrangian(f, g) + ~self.history.is_usable * self._f_size
        return np.where(self.history.is_inside, costs, np.inf)

    def lowest_row(self) -> int:
        """By the augmented Lagrangian, as step 4c has it, and so not always a feasible one."""
        return int(self.penalised_samples().argmin())

    def penalised(self, points: Floats) -> Floats:
        """The augmented Lagrangian of the predictions."""
        f = predict(surface_of(self.objective), points)
        if not self.history.has_constraints:
            return f
        g = predict(surface_of(self.constraint), points)
        return self._lagrangian(f, g)

    def lowest_of(self, points: Floats) -> tuple[float, Floats]:
        """The least of those, and its point."""
        costs = self.penalised(points)
        return costs.min(), points[costs.argmin()]

    def negative_log_improvement(self, points: Floats) -> Floats:
        """Step 4b, the second type: constrained expected improvement, as a cost."""
        objective = _posterior(self.objective)
        constraints = [_posterior(self.constraint)] if self.history.has_constraints else []
        return equations.improvement_cost(points, objective, constraints, self._incumbent)

    def raise_penalty(self, first_new_row: int) -> None:
        _, g = self._samples()
        infeasible = equations.infeasible_count(g[first_new_row:])
        self.rho = equations.doubled_penalty(self.rho, infeasible)


def shows_noise(points: Floats, values: Floats) -> bool:
    """Whether most successive samples that nearly coincide differ by more than a slope explains.

    Most, since a function without noise may have a jump between a few of them.
    """
    distances = np.linalg.norm(np.diff(points, axis=0), axis=1)
    is_near = distances < _NEAR
    if not is_near.any():
        return False
    differences = np.abs(np.diff(values))[is_near]
    explained = _STEEPEST * np.ptp(values) * distances[is_near]
    return bool(np.mean(differences > explained) > 0.5)


def _posterior(model: Surrogate) -> Posterior:
    assert isinstance(model, Kriging)
    return functools.partial(model.predict, return_std=True)
