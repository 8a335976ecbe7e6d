"""Fitting, on data that is already checked: what a model is made of, without its user interface.

A `Learner` scales the data, chooses hyperparameters and solves for a `Fit` of each output. The
outcome is a `Solution`.
"""

import abc
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util.floating import allowing_underflow
from fastsurr.kernels.linalg.blas import one_thread, threads_for
from fastsurr.kernels.models import surface
from fastsurr.kernels.side_by_side import side_by_side
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.expansion import Expansion, compose
from fastsurr.surrogates.core.scaling import Scaling, varies

Learned: TypeAlias = dict[str, Any]  # what a fit chose by looking at the values, in JSON's types


class Fit(abc.ABC):
    """A model of scaled values (n, k) at scaled points (n, d)."""

    learned: Learned
    has_surface = True  # if not, it defines `__call__` and `slopes`, and `parts` is a last resort

    @abc.abstractmethod
    def parts(self) -> list[Expansion]:
        """The model is the sum of these."""

    @abc.abstractmethod
    def loo_errors(self) -> Floats:
        """Value minus leave-one-out prediction (n, k); NaN where there is no closed form."""

    @abc.abstractmethod
    def extended(self, points: Floats, values: Floats) -> "Fit":
        """The fit to the old data followed by new data, with `learned` held."""

    def fold_errors(self, folds: Sequence[Ints]) -> Floats:
        """As `loo_errors`, with the rows of each fold left out together. Repeats share a fold."""
        return np.full_like(self.loo_errors(), np.nan)

    def __call__(self, points: Floats) -> Floats:
        return np.sum([part(points) for part in self.parts()], axis=0)

    def slopes(self, points: Floats) -> Floats:
        """The gradients (m, k, d)."""
        raise NotImplementedError


class Solution:
    """The data in the user's units, the fits to it, and a compiled surface for each output."""

    def __init__(self, data: Data, scaling: Scaling, fits: list[Fit]) -> None:
        self.data = data
        self.scaling = scaling
        self.fits = fits

    @functools.cached_property
    def surfaces(self) -> list[surface.Surface]:
        shift, scale, means, spreads = self.scaling
        sums = [fit.parts() for fit in self.fits]
        outputs = [(parts, column) for parts in sums for column in range(parts[0].outputs)]
        return [
            compose(parts, column, shift, scale, mean, spread)
            for (parts, column), mean, spread in zip(outputs, means, spreads)
        ]

    def predict(self, queries: Floats) -> Floats:
        """(m, k), in the user's units."""
        scaling = self.scaling
        if not self.fits[0].has_surface:
            return scaling.restore(np.hstack([fit(scaling.inputs(queries)) for fit in self.fits]))
        if len(self.fits) < len(scaling.mean):  # the outputs share their basis functions
            (part,) = self.fits[0].parts()
            return scaling.restore(part(queries, scaling.shift, scaling.scale))
        outputs = [surface.predict(output, queries) for output in self.surfaces]
        return outputs[0][:, None] if len(outputs) == 1 else np.stack(outputs, axis=1)

    def like_values(self, queries: Floats) -> Floats:
        """`predict` at checked queries, without the axis of the outputs if the values have none."""
        if self.data.values.ndim == 2:
            return self.predict(queries)
        if self.fits[0].has_surface:
            return surface.predict_checked(self.surfaces[0], queries)
        return self.predict(queries)[:, 0]

    def gradient(self, queries: Floats) -> Floats:
        """(m, k, d) at checked queries, in the user's units."""
        if self.fits[0].has_surface:
            outputs = [surface.gradient_checked(output, queries) for output in self.surfaces]
            return outputs[0][:, None] if len(outputs) == 1 else np.stack(outputs, axis=1)
        slopes = np.hstack([fit.slopes(self.scaling.inputs(queries)) for fit in self.fits])
        return slopes * np.outer(self.scaling.spread, self.scaling.scale)

    @property
    def learned(self) -> list[Learned]:
        return [fit.learned for fit in self.fits]


@dataclass(frozen=True)
class Learner:
    """The three steps that define a model; `Surrogate` says what each does."""

    check: Callable[[int, int], None]
    learn_step: Callable[..., Learned]
    solve_step: Callable[..., Fit]
    one_fit_for_all_outputs: bool

    # On data in the user's units

    @allowing_underflow
    def fit(self, data: Data, starts: Sequence[Learned | None] = ()) -> Solution:
        """Learn and solve. `starts` are the hyperparameters for similar data, if there are any."""
        self.check(*data.points.shape)
        scaling = Scaling.of(data.points, data.columns)
        parts = self._scale(scaling, data)

        def fit_part(k: int) -> Fit:
            start = starts[k] if starts else None
            return self.solve(parts[k], self.learn(parts[k], scaling.scale, start))

        with threads_for(len(data.points)):
            fits = side_by_side(fit_part, range(len(parts)), len(data.points))
        return Solution(data, scaling, fits)

    @allowing_underflow
    def fit_held(
        self, data: Data, learned: Sequence[Learned], scaling: Scaling | None = None
    ) -> Solution:
        """Solve with the hyperparameters held, and the scaling too if it is given."""
        self.check(*data.points.shape)
        scaling = scaling or Scaling.of(data.points, data.columns)
        with threads_for(len(data.points)):
            pairs = zip(self._scale(scaling, data), learned, strict=True)
            return Solution(data, scaling, [self.solve(*pair) for pair in pairs])

    @allowing_underflow
    def extend(self, solution: Solution, new: Data, anew: bool = False) -> Solution:
        """Add samples with the scaling and hyperparameters held; `anew`, by a whole new solve."""
        data = solution.data.followed_by(new)
        self.check(*data.points.shape)
        was_constant = solution.scaling.scale == 0
        if varies(data.points)[was_constant].any():  # the scaling would ignore that input
            return self.fit(data)
        if anew or data.details:
            return self.fit_held(data, solution.learned, solution.scaling)
        with one_thread:
            fits = [
                fit.extended(part.points, part.values)
                for fit, part in zip(solution.fits, self._scale(solution.scaling, data))
            ]
        return Solution(data, solution.scaling, fits)

    @allowing_underflow
    def loo_predictions(self, solution: Solution) -> Floats:
        """Each value from all the others, with the scaling and hyperparameters held."""
        data = solution.data
        with threads_for(len(data.points)):
            pairs = zip(solution.fits, self._scale(solution.scaling, data))
            errors = np.hstack([self.loo_errors(*pair) for pair in pairs])
        return data.values - (errors * solution.scaling.spread).reshape(data.values.shape)

    def _scale(self, scaling: Scaling, data: Data) -> list[Data]:
        """The data for each fit."""
        scaled = scaling.data(data)
        if self.one_fit_for_all_outputs:
            return [scaled]
        outputs = map(scaled.output, range(scaled.values.shape[1]))
        return [output._replace(values=output.columns) for output in outputs]

    # On scaled data

    def learn(self, data: Data, scale: Floats, start: Learned | None = None) -> Learned:
        return self.learn_step(data.points, data.values, scale, start, **data.details)

    def solve(self, data: Data, learned: Learned) -> Fit:
        return self.solve_step(data.points, data.values, learned, **data.details)

    def loo_errors(self, fit: Fit, data: Data) -> Floats:
        """In closed form, and by a new solve for each row that has none."""
        errors = fit.loo_errors()
        for row in np.flatnonzero(~np.isfinite(errors).all(axis=1)):
            errors[[row]] = self._errors_in(np.array([row]), data, fit.learned)
        return errors

    def held_errors(self, learned: Learned, data: Data, folds: Sequence[Ints]) -> Floats:
        """Value minus prediction in each fold, by a solve on the others with `learned` held."""
        errors = np.empty(data.values.shape)
        for fold in folds:
            errors[fold] = self._errors_in(fold, data, learned)
        return errors

    def honest_errors(self, data: Data, scale: Floats, folds: Sequence[Ints]) -> Floats:
        """As `held_errors`, but everything is learned anew. Rows of no fold get 0."""
        errors = np.zeros(data.values.shape)
        for fold in folds:
            errors[fold] = self._errors_in(fold, data, self.learn(data.without(fold), scale))
        return errors

    def _errors_in(self, fold: Ints, data: Data, learned: Learned) -> Floats:
        return data.values[fold] - self.solve(data.without(fold), learned)(data.points[fold])
