"""Fitting, on data that is already checked: what a model is made of, without its user interface.

A `Learner` scales the data, chooses hyperparameters and solves for a `Fit` of each output. The
outcome is a `Solution`.
"""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.blas import one_thread, threads_for
from fastsurr.surrogates.expansion import Expansion, compose
from fastsurr.surrogates.scaling import Scaling

Learned: TypeAlias = dict[str, Any]  # what a fit chose by looking at the values, in JSON's types


class Fit(abc.ABC):
    """A model of scaled values (n, k) at scaled points (n, d)."""

    learned: Learned

    @abc.abstractmethod
    def parts(self) -> list[Expansion]:
        """The model is the sum of these."""

    @abc.abstractmethod
    def loo_errors(self) -> Floats:
        """Value minus leave-one-out prediction (n, k); NaN where there is no closed form."""

    @abc.abstractmethod
    def extended(self, points: Floats, values: Floats) -> "Fit":
        """The fit to the old data followed by new data, with `learned` held."""

    def __call__(self, points: Floats) -> Floats:
        return np.sum([part(points) for part in self.parts()], axis=0)


class Solution:
    """The data in the user's units, the fits to it, and a compiled surface for each output."""

    def __init__(self, points: Floats, values: Floats, scaling: Scaling, fits: list[Fit]) -> None:
        self.points = points
        self.values = values
        self.scaling = scaling
        self.fits = fits
        sums = [fit.parts() for fit in fits]
        outputs = [(parts, column) for parts in sums for column in range(parts[0].outputs)]
        self.surfaces = [
            compose(parts, column, scaling.shift, scaling.scale, mean, spread)
            for (parts, column), mean, spread in zip(outputs, scaling.mean, scaling.spread)
        ]

    @property
    def learned(self) -> list[Learned]:
        return [fit.learned for fit in self.fits]


@dataclass(frozen=True)
class Learner:
    """The three steps that define a model; `Surrogate` says what each does."""

    check: Callable[[int, int], None]
    learn: Callable[[Floats, Floats, Floats, Learned | None], Learned]
    solve: Callable[[Floats, Floats, Learned], Fit]
    one_fit_for_all_outputs: bool

    def fit(
        self, points: Floats, values: Floats, starts: Sequence[Learned | None] = ()
    ) -> Solution:
        """Learn and solve. `starts` are the hyperparameters for similar data, if there are any."""
        self.check(*points.shape)
        scaling = Scaling.of(points, values.reshape(len(values), -1))
        scaled, groups = self._scale(scaling, points, values)
        with threads_for(len(points)):
            fits = []
            for group, start in zip(groups, starts or [None] * len(groups), strict=True):
                fits.append(
                    self.solve(scaled, group, self.learn(scaled, group, scaling.scale, start))
                )
        return Solution(points, values, scaling, fits)

    def fit_held(
        self,
        points: Floats,
        values: Floats,
        learned: Sequence[Learned],
        scaling: Scaling | None = None,
    ) -> Solution:
        """Solve with the hyperparameters held, and the scaling too if it is given."""
        self.check(*points.shape)
        scaling = scaling or Scaling.of(points, values.reshape(len(values), -1))
        scaled, groups = self._scale(scaling, points, values)
        with threads_for(len(points)):
            fits = [self.solve(scaled, *pair) for pair in zip(groups, learned, strict=True)]
        return Solution(points, values, scaling, fits)

    def extend(self, solution: Solution, new_points: Floats, new_values: Floats) -> Solution:
        """Add samples, with the scaling and hyperparameters held."""
        points = np.concatenate([solution.points, new_points])
        values = np.concatenate([solution.values, new_values])
        self.check(*points.shape)
        was_constant = solution.scaling.scale == 0
        if (np.ptp(points, axis=0) > 0)[was_constant].any():  # the scaling would ignore that input
            return self.fit(points, values)
        scaled, groups = self._scale(solution.scaling, points, values)
        with one_thread:
            fits = [fit.extended(scaled, group) for fit, group in zip(solution.fits, groups)]
        return Solution(points, values, solution.scaling, fits)

    def loo_predictions(self, solution: Solution) -> Floats:
        """Each value from all the others, with the scaling and hyperparameters held."""
        scaled, groups = self._scale(solution.scaling, solution.points, solution.values)
        with threads_for(len(scaled)):
            errors = [
                self.loo_errors(fit, scaled, group) for fit, group in zip(solution.fits, groups)
            ]
        in_user_units = np.hstack(errors) * solution.scaling.spread
        return solution.values - in_user_units.reshape(solution.values.shape)

    def loo_errors(self, fit: Fit, points: Floats, values: Floats) -> Floats:
        """Of scaled data: in closed form, and by a new solve for each row that has none."""
        errors = fit.loo_errors()
        for row in np.flatnonzero(~np.isfinite(errors).all(axis=1)):
            errors[[row]] = self.fold_errors(fit.learned, points, values, np.array([row]))
        return errors

    def fold_errors(self, learned: Learned, points: Floats, values: Floats, fold: Ints) -> Floats:
        """Value minus prediction in the rows `fold`, by a fit to the others with `learned` held."""
        fit = self.solve(np.delete(points, fold, 0), np.delete(values, fold, 0), learned)
        return values[fold] - fit(points[fold])

    def _scale(
        self, scaling: Scaling, points: Floats, values: Floats
    ) -> tuple[Floats, list[Floats]]:
        """The scaled points, and the scaled values for each fit."""
        outputs = scaling.outputs(values.reshape(len(values), -1))
        if self.one_fit_for_all_outputs:
            return scaling.inputs(points), [outputs]
        return scaling.inputs(points), [column[:, None].copy() for column in outputs.T]
