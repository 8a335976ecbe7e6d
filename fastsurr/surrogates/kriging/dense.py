"""Kriging's dense solver: one Cholesky factorisation of all the points."""

import math
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.assembly import lower_gram
from fastsurr.kernels.likelihood import sensitivities
from fastsurr.kernels.triangular import factorise, inverse
from fastsurr.kernels.variance import variance
from fastsurr.surrogates.algebra import add_to_diagonal, orthonormal, solve_lower
from fastsurr.surrogates.kriging.likelihood import NUGGET_PRICE
from fastsurr.surrogates.scaling import Scaling
from fastsurr.surrogates.system import SystemFit


class DenseTrial(NamedTuple):
    parameters: Floats
    cost: float
    factor: Floats
    trend: Floats  # an orthonormal basis of the whitened trend
    residual: Floats  # whitened


class DenseLikelihood:
    """Of `values` (n, 1) at `points` (n, d), with a trend in the span of the columns of `trend`."""

    def __init__(
        self, kind: int, shape: float, points: Floats, values: Floats, trend: Floats
    ) -> None:
        self.points = points
        self._kind = kind
        self._shape = shape
        self._columns = np.asfortranarray(np.hstack([trend, values]))

    @property
    def has_freedom(self) -> bool:
        """Whether the data are more than the trend and the variance alone can match."""
        return len(self.points) > self._columns.shape[1]

    def at(self, parameters: Floats) -> DenseTrial:
        log_nugget = parameters[-1]
        factor = lower_gram(self._kind, self._shape, self.points * np.exp(parameters[:-1]))
        add_to_diagonal(factor, math.exp(log_nugget))
        if not factorise(factor):
            return DenseTrial(parameters, math.inf, factor, factor, factor)
        whitened = solve_lower(factor, self._columns)
        trend = orthonormal(whitened[:, :-1])
        residual = whitened[:, -1] - trend @ (whitened[:, -1] @ trend)
        misfit = 0.5 * len(residual) * math.log(residual @ residual + 1e-300)
        cost = misfit + np.log(factor.diagonal()).sum() + NUGGET_PRICE * log_nugget
        return DenseTrial(parameters, cost, factor, trend, residual)

    def slopes(self, trial: DenseTrial) -> tuple[Floats, Floats]:
        """The gradient of the cost, and the average information (Gilmour, Thompson & Cullis 1995).

        With R_k the derivative of the correlations R by parameter k, and w = R^-1 (y - trend), the
        gradient is (tr(R^-1 R_k) - w' R_k w / variance) / 2. The information needs only the
        vectors R_k w, and so costs O(n^2 d) more.
        """
        nugget = math.exp(trial.parameters[-1])
        stretched = self.points * np.exp(trial.parameters[:-1])
        weights = solve_lower(trial.factor, trial.residual, transposed=True)
        precision = inverse(trial.factor)
        products, traces = sensitivities(self._kind, self._shape, stretched, weights, precision)
        traces = np.append(traces, nugget * precision.trace() + 2 * NUGGET_PRICE)

        whitened = solve_lower(trial.factor, np.vstack([products, nugget * weights]).T)
        whitened -= trial.trend @ (trial.trend.T @ whitened)
        along_residual = trial.residual @ whitened
        square = trial.residual @ trial.residual + 1e-300
        half_precision = 0.5 * len(weights) / square
        gradient = 0.5 * traces - half_precision * along_residual
        taken_by_variance = along_residual[:, None] * (along_residual / square)
        return gradient, half_precision * (whitened.T @ whitened - taken_by_variance)


class DenseFit(SystemFit):
    """The posterior. Its variances are shares of the process variance, and leave out the noise."""

    @property
    def stretch(self) -> Floats:
        return self.system.stretch

    @property
    def nugget(self) -> float:
        return float(self.system.smoothing + self.system.jitter)

    @property
    def process_deviation(self) -> float:
        """From the residuals; where the trend leaves none, that of the scaled data."""
        residuals = self.system.whitened
        return math.sqrt(np.square(residuals).mean()) if len(residuals) else 1.0

    def variance(self, scaling: Scaling, queries: Floats) -> Floats:
        """At queries in the user's units, which the kernel scales a tile at a time."""
        posterior = self.system.posterior(scaling.shift, scaling.scale)
        return variance(self.system.kind, self.system.shape, posterior, queries)

    def covariance(self, scaling: Scaling, queries: Floats) -> Floats:
        return self.system.covariance(scaling.inputs(queries))
