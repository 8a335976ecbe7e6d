"""The likelihood of independent blocks of observations. With one block of all, it is exact."""

import math
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.kriging import likelihood, likelihood_slopes
from fastsurr.kernels.simd import MOST_LANES
from fastsurr.kernels.terms import term_matrix
from fastsurr.surrogates.core.algebra import independent_terms
from fastsurr.surrogates.kriging.likelihood import NUGGET_PRICE
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import Process

_MOST_OUTPUTS = 12  # of those that share their hyperparameters, so many stand for all
_PROBES_PER_PARAMETER = 3  # their noise then costs under 1/6 in log-likelihood


class BlockTrial(NamedTuple):
    parameters: Floats
    cost: float
    variances: list[float]  # of the process of each output
    stretched: Floats  # the points
    factored: likelihood.Factored

    @property
    def variance(self) -> float:
        return self.variances[0]


class BlockLikelihood:
    """The covariance of a block is variance * (R + diag(floor + nugget * shares)).

    The variance is profiled out, unless the noise is known: then the nugget decides it. Several
    outputs count as one, by their mean cost. `rows` (blocks, n) are those of each block; by
    default there is one of all the rows, and only that has a trend: the process's, unless its
    terms (n, t) are given.
    """

    def __init__(
        self,
        process: Process,
        observed: Observations,
        rows: Ints | None = None,
        trend: Floats | None = None,
    ) -> None:
        self.setting_count, d = observed.points.shape
        self._process = process
        self._typical_noise = observed.typical_variance
        self._noise_is_known = observed.noise_is_known
        self._floor = process.floor(observed)

        values = observed.values
        if values.shape[1] > 1:
            values = _some_outputs(values)
        self._outputs = values.shape[1]
        if rows is None:
            trend = _independent(
                term_matrix(process.terms, observed.points) if trend is None else trend
            )
            self._blocks = observed.points[None]
            self._shares = observed.variances[None] / self._typical_noise
            self._data = likelihood.padded(np.hstack([trend, values]).T[None])
        else:
            self._blocks = observed.points[rows]
            self._shares = observed.variances[rows] / self._typical_noise
            self._data = likelihood.padded(values[rows].transpose(0, 2, 1))
        self._terms = self._data.shape[1] - self._outputs
        self.points = self._blocks.reshape(-1, d)

        share = len(self.points) / self.setting_count  # of the repeats' evidence that is counted
        self._freedom = share * observed.freedom
        self._scatter = share * observed.scatter * self._typical_noise
        self._count = len(self.points) + self._freedom
        needed = self._outputs + _PROBES_PER_PARAMETER * (d + 1)
        self._vector_count = MOST_LANES * max(2, math.ceil(needed / MOST_LANES))

    @property
    def has_freedom(self) -> bool:
        """Whether the data are more than the trend and the variance alone can match."""
        return self._count > self._terms + 1

    def at(self, parameters: Floats) -> BlockTrial:
        log_nugget = float(parameters[-1])
        nugget = math.exp(log_nugget)
        stretched = self._blocks * np.exp(parameters[:-1])
        ridge = self._floor + nugget * self._shares
        kind, shape = self._process[:2]
        factored = likelihood.factorise(kind, shape, stretched, ridge, self._data, self._terms)
        squares = self._squares(factored, nugget)
        if not math.isfinite(factored.half_log_determinant + sum(squares)):
            return BlockTrial(parameters, math.inf, [math.inf], stretched, factored)

        cost = factored.half_log_determinant + 0.5 * self._freedom * log_nugget
        if self._noise_is_known:
            variances = [self._typical_noise / nugget] * self._outputs
        else:
            variances = [square / self._count for square in squares]
            cost += NUGGET_PRICE * log_nugget
        for square, variance in zip(squares, variances):
            cost += 0.5 * (self._count * math.log(variance) + square / variance) / self._outputs
        return BlockTrial(parameters, cost, variances, stretched, factored)

    def _squares(self, factored: likelihood.Factored, nugget: float) -> list[float]:
        """Of the whitened residuals, with those of the repeats about their means."""
        squares = factored.squares
        if self._process.has_one_variance:
            squares = [sum(squares) / len(squares)] * len(squares)
        return [square + self._scatter / nugget + 1e-300 for square in squares]

    def slopes(self, trial: BlockTrial) -> tuple[Floats, Floats]:
        """The gradient of the cost, and the average information (Gilmour, Thompson & Cullis 1995).

        That needs only the inner products of the whitened vectors K_j w; see `likelihood_slopes`.
        """
        nugget = math.exp(trial.parameters[-1])
        sums, inner = likelihood_slopes.slopes(
            *self._process[:2],
            trial.stretched,
            nugget * self._shares,
            trial.factored,
            self._terms,
            trial.variances,
            self._vector_count,
        )
        if self._noise_is_known:  # the variance falls as the nugget rises
            square = sum(self._squares(trial.factored, nugget)) / self._outputs
            sums[-1] += square / trial.variance - self._count
            inner[-2] -= inner[-1]
            inner[:, -2] -= inner[:, -1]
            return 0.5 * sums, 0.5 / trial.variance * inner[:-1, :-1]

        scatter = self._scatter / nugget
        precision = sum(1 / variance for variance in trial.variances) / self._outputs
        sums[-1] += self._freedom - scatter * precision + 2 * NUGGET_PRICE
        if scatter:
            inner[-2:, -2:] += scatter
        along_residual = inner[-1, :-1]
        square = inner[-1, -1] + 1e-300
        # Less the part that the profiled variance takes up.
        information = inner[:-1, :-1] - along_residual[:, None] * (along_residual / square)
        return 0.5 * sums, 0.5 * self._count / square * information

    def innovation(self, trial: BlockTrial) -> float:
        """The typical variance of a point given half of its block or more."""
        pivots = trial.factored.factors.diagonal(axis1=1, axis2=2)
        later = pivots[:, pivots.shape[1] // 2 :]
        return trial.variance * math.exp(2 * np.log(later).sum() / later.size)

    def noise_estimates(self, trial: BlockTrial) -> Floats:
        """What the trial takes for noise at each point, up to a factor."""
        weights = trial.factored.whitened[:, [self._terms]].copy()
        likelihood_slopes.unwhiten(trial.factored.factors, weights)
        return (np.sqrt(self._shares) * weights[:, 0, : self._shares.shape[1]]).ravel()


def _independent(terms: Floats) -> Floats:
    return terms if terms.shape[1] == 1 else independent_terms(terms)[0]


def _some_outputs(values: Floats) -> Floats:
    """Evenly spread over those that vary, starting in the middle."""
    varying = np.flatnonzero(values.any(axis=0))
    if len(varying) == 0:
        return values[:, :1]
    count = min(len(varying), _MOST_OUTPUTS)
    chosen = varying[((np.arange(count) + 0.5) * len(varying) / count).astype(int)]
    return values[:, np.roll(chosen, -(count // 2))]
