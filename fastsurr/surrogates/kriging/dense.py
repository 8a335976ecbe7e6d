"""Kriging's dense solver: one Cholesky factorisation of all the distinct points."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.assembly import lower_gram
from fastsurr.kernels.likelihood import sensitivities
from fastsurr.kernels.terms import term_matrix
from fastsurr.kernels.triangular import factorise, inverse
from fastsurr.kernels.variance import variance
from fastsurr.surrogates.algebra import add_to_diagonal, independent_terms, orthonormal, solve_lower
from fastsurr.surrogates.data import Data
from fastsurr.surrogates.expansion import Expansion
from fastsurr.surrogates.fitting import Fit, Learned
from fastsurr.surrogates.kriging.likelihood import NUGGET_PRICE
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import Process
from fastsurr.surrogates.scaling import Scaling
from fastsurr.surrogates.system import System


class DenseTrial(NamedTuple):
    parameters: Floats
    cost: float
    variance: float  # of the process
    factor: Floats
    trend: Floats  # an orthonormal basis of the whitened trend
    residual: Floats  # whitened


class DenseLikelihood:
    """The covariance is variance * (R + diag(floor + nugget * shares)).

    The variance is profiled out, unless the noise is known: then the nugget decides it.
    """

    def __init__(self, process: Process, observed: Observations) -> None:
        self.points = observed.points
        self._process = process
        self._observed = observed
        self._typical_noise = observed.typical_variance
        self._shares = observed.variances / self._typical_noise
        self._floor = process.floor(observed)
        trend, _ = independent_terms(term_matrix(process.terms, observed.points))
        self._columns = np.asfortranarray(np.hstack([trend, observed.values]))

    @property
    def has_freedom(self) -> bool:
        """Whether the data are more than the trend and the variance alone can match."""
        return len(self.points) + self._observed.freedom > self._columns.shape[1]

    def _scatter(self, nugget: float) -> float:
        """That of the repeats, whitened."""
        return self._observed.scatter * self._typical_noise / nugget

    def at(self, parameters: Floats) -> DenseTrial:
        log_nugget = parameters[-1]
        nugget = math.exp(log_nugget)
        stretched = self.points * np.exp(parameters[:-1])
        factor = lower_gram(self._process.kind, self._process.shape, stretched)
        add_to_diagonal(factor, self._floor + nugget * self._shares)
        if not factorise(factor):
            return DenseTrial(parameters, math.inf, math.inf, factor, factor, factor)
        whitened = solve_lower(factor, self._columns)
        trend = orthonormal(whitened[:, :-1])
        residual = whitened[:, -1] - trend @ (whitened[:, -1] @ trend)

        square = float(residual @ residual) + self._scatter(nugget) + 1e-300
        freedom = self._observed.freedom
        count = len(residual) + freedom
        cost = np.log(factor.diagonal()).sum() + 0.5 * freedom * log_nugget
        if self._observed.noise_is_known:
            variance = self._typical_noise / nugget
        else:
            variance = square / count
            cost += NUGGET_PRICE * log_nugget
        cost += 0.5 * (count * math.log(variance) + square / variance)
        return DenseTrial(parameters, cost, variance, factor, trend, residual)

    def slopes(self, trial: DenseTrial) -> tuple[Floats, Floats]:
        """The gradient of the cost, and the average information (Gilmour, Thompson & Cullis 1995).

        With R_k the derivative of the correlations R by parameter k, and w = R^-1 (y - trend), the
        gradient is (tr(R^-1 R_k) - w' R_k w / variance) / 2. The information needs only the
        vectors R_k w, and so costs O(n^2 d) more.
        """
        nugget = math.exp(trial.parameters[-1])
        ridge = nugget * self._shares
        stretched = self.points * np.exp(trial.parameters[:-1])
        weights = solve_lower(trial.factor, trial.residual, transposed=True)
        precision = inverse(trial.factor)
        products, traces = sensitivities(
            self._process.kind, self._process.shape, stretched, weights, precision
        )
        traces = np.append(traces, ridge @ precision.diagonal())
        whitened = solve_lower(trial.factor, np.vstack([products, ridge * weights]).T)
        whitened -= trial.trend @ (trial.trend.T @ whitened)

        if self._observed.noise_is_known:  # the variance falls as the nugget rises
            whitened[:, -1] -= trial.residual
            traces[-1] -= len(weights)
        else:
            traces[-1] += self._observed.freedom + 2 * NUGGET_PRICE
        scatter = self._scatter(nugget)
        along_residual = trial.residual @ whitened
        along_residual[-1] += scatter
        information = whitened.T @ whitened
        information[-1, -1] += scatter
        if not self._observed.noise_is_known:  # the part that the profiled variance takes up
            square = trial.residual @ trial.residual + scatter + 1e-300
            information -= along_residual[:, None] * (along_residual / square)
        return 0.5 * (traces - along_residual / trial.variance), 0.5 / trial.variance * information

    def innovation(self, trial: DenseTrial) -> float:
        """The typical variance of a point given half of the others or more."""
        later = trial.factor.diagonal()[len(self.points) // 2 :]
        return trial.variance * math.exp(2 * np.log(later).mean())

    def noise_estimates(self, trial: DenseTrial) -> Floats:
        """What the trial takes for noise at each point, up to a factor."""
        weights = solve_lower(trial.factor, trial.residual, transposed=True)
        return np.sqrt(self._shares) * weights


class DenseFit(Fit):
    """The posterior. Its variances are shares of the process variance, and leave out the noise."""

    def __init__(
        self,
        process: Process,
        observed: Observations,
        learned: Learned,
        system: System | None = None,
    ) -> None:
        self.process = process
        self.observed = observed
        self.learned = learned
        self.system = system or System(
            kind=process.kind,
            shape=process.shape,
            stretch=np.array(learned["stretch"]),
            terms=process.terms,
            smoothing=self._ridge(observed.variances),
            points=observed.points,
            values=observed.values,
        )

    def _ridge(self, variances: Floats) -> float | Floats:
        """The noise as shares of the process variance."""
        if self.observed.noise_is_known:
            return self.learned["nugget"] + variances / self.learned["variance"]
        is_plain = (variances == 1).all()  # one number also serves points that are added later
        return self.learned["nugget"] * (1.0 if is_plain else variances)

    def parts(self) -> list[Expansion]:
        return [self.system.expansion()]

    def extended(self, points: Floats, values: Floats) -> Self:
        observed = Observations.of(Data(points, values))
        grown = self.system.extended(points, values) if observed.repeats is None else None
        return type(self)(self.process, observed, self.learned, grown)

    def loo_errors(self) -> Floats:
        """A row with repeats is predicted from their mean, weighed against the other points."""
        observed = self.observed
        errors = self.system.loo_errors()
        if observed.repeats is None:
            return errors
        places = observed.repeats.places
        noise = self._ridge(observed.variances) + self.system.jitter
        uncertainty = np.maximum(1 / self.system.inverse_diagonal() - noise, 1e-300)[places]
        from_others = (observed.values - errors)[places]

        whole = 1 / observed.variances[places]
        own = 1 / observed.row_variances
        has_repeats = np.bincount(places)[places] > 1
        rest = np.where(has_repeats, np.maximum(whole - own, 1e-16 * whole), np.nan)
        means = observed.values[places]
        from_repeats = means + (own / rest)[:, None] * (means - observed.row_values)
        trust = uncertainty / (uncertainty + self._ridge(1 / rest))
        shift = np.where(has_repeats[:, None], trust[:, None] * (from_repeats - from_others), 0)
        return observed.row_values - (from_others + shift)

    def fold_errors(self, folds: Sequence[Ints]) -> Floats:
        observed = self.observed
        if observed.repeats is None:
            return self.system.fold_errors(folds)
        places = observed.repeats.places
        if len(folds) == len(observed.points):
            errors = self.system.loo_errors()
        else:
            errors = self.system.fold_errors([np.unique(places[fold]) for fold in folds])
        return observed.row_values - (observed.values - errors)[places]

    def conflicts(self) -> list[tuple[int, int]]:
        """As `System.conflicts`, by the rows of the data."""
        rows = self.observed.rows.tolist()
        return [(rows[first], rows[second]) for first, second in self.system.conflicts()]

    @property
    def nugget(self) -> float:
        return self.learned["nugget"] + self.system.jitter

    @property
    def freedom(self) -> int:
        """Of the estimate of the process variance."""
        return len(self.system.whitened) + self.process.pooled(self.observed).freedom

    @property
    def process_deviation(self) -> float:
        """From the residuals; where the trend leaves none, that of the scaled data."""
        if self.observed.noise_is_known:
            return math.sqrt(self.learned["variance"])
        residuals = self.system.whitened
        square = np.square(residuals).sum() / residuals.shape[1]
        if scatter := self.process.pooled(self.observed).scatter:
            square += scatter / self.learned["nugget"]
        return math.sqrt(square / self.freedom) if self.freedom else 1.0

    @property
    def noise_variance(self) -> float:
        """Of a new measurement, in scaled units. Weights below 1 are no counts of such."""
        observed = self.observed
        typical = max(observed.row_variances.mean(), 1.0)
        if observed.noise_is_known:
            return observed.stated_noise + self.nugget * self.learned["variance"]
        modelled = (
            self.learned["nugget"] * typical + self.system.jitter
        ) * self.process_deviation**2
        # Repeats that were too few for the likelihood still show that there is noise.
        return max(modelled, typical * observed.scatter / max(observed.freedom, 1))

    def influence(self, scaling: Scaling, queries: Floats) -> Floats:
        """The kriging weights (m, points): how each prediction depends on each observation."""
        return self.system.cardinal_functions()(scaling.inputs(queries))

    def variance(self, scaling: Scaling, queries: Floats) -> Floats:
        """At queries in the user's units, which the kernel scales a tile at a time."""
        posterior = self.system.posterior(scaling.shift, scaling.scale)
        return variance(self.system.kind, self.system.shape, posterior, queries)

    def covariance(self, scaling: Scaling, queries: Floats) -> Floats:
        return self.system.covariance(scaling.inputs(queries))
