"""Kriging: Gaussian process regression with a polynomial trend."""

import math
from typing import Any

import numpy as np

from .. import checks
from ..kernels import basis
from ..kernels.runtime import Floats
from ..kernels.terms import monomials, term_matrix
from ..kernels.variance import variance
from .base import Learned, Surrogate
from .likelihood import LEAST_NUGGET, Likelihood
from .rbf import SystemFit
from .system import System, independent_terms, merge_repeats, refuse_if_huge

CORRELATIONS = {
    "gaussian": basis.GAUSSIAN,
    "matern52": basis.MATERN52,
    "matern32": basis.MATERN32,
    "exponential": basis.EXPONENTIAL,
    "generalized_exponential": basis.POWER_EXPONENTIAL,
    "spherical": basis.SPHERICAL,
    "spline": basis.SPLINE,
}
TRENDS = {"constant": 0, "linear": 1, "quadratic": 2}
_FEW_REPEATS = 4  # so few are averaged for the likelihood: one stray pair would have all the data explained as noise


class Kriging(Surrogate):
    """A Gaussian process with a length scale for each input, fitted by maximum likelihood.

    correlation: "gaussian", "matern52", "matern32", "exponential", "generalized_exponential" (with the exponent
        `power`), "spherical" or "spline".
    trend: "constant", "linear" or "quadratic".
    nugget: the noise variance as a share of the process variance. None learns it; 0 interpolates.
    length_scale: one number or one for each input, in the inputs' units. None learns them.

    After `fit`, `length_scale_` and `nugget_` hold the values used, with a first axis for several outputs.
    """

    def __init__(
        self,
        correlation: str = "gaussian",
        *,
        trend: str = "constant",
        nugget: float | None = None,
        length_scale: Any = None,
        power: float = 1.9,
    ) -> None:
        self.correlation, self.trend, self.nugget = correlation, trend, nugget
        self.length_scale, self.power = length_scale, power

    @property
    def length_scale_(self) -> Floats:
        with np.errstate(divide="ignore"):  # a constant input has an infinite one
            return self._by_output([1 / (system.stretch * self._scaling.scale) for system in self._systems()], 0)

    @property
    def nugget_(self) -> Any:
        return self._by_output([system.smoothing + system.jitter for system in self._systems()], 0)

    def _systems(self) -> list[System]:
        return [fit.system for fit in self._fits if isinstance(fit, SystemFit)]

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """Means at `X` (m, d); also their deviations, or their covariance (m, m). Neither includes the noise."""
        if return_std and return_cov:
            raise ValueError("Ask for return_std or return_cov, not both")
        queries = self._queries(X)
        mean = super().predict(queries)
        if not (return_std or return_cov):
            return mean
        shift, scale, _, spreads = self._scaling
        outputs = [(system, spread * _process_deviation(system)) for system, spread in zip(self._systems(), spreads)]
        if return_cov:
            checks.fits_in_memory("This covariance", 32.0 * len(queries) ** 2 * len(outputs), "use return_std")
            scaled = self._scaling.inputs(queries)
            return mean, self._by_output([size**2 * system.covariance(scaled) for system, size in outputs], 2)
        deviations = []
        for system, size in outputs:
            share = variance(system.kind, system.shape, system.posterior(shift, scale), queries)
            deviations.append(np.multiply(np.sqrt(share, out=share), size, out=share))
        return mean, self._by_output(deviations)

    def sample_y(self, X: Any, n_samples: int = 1, random_state: Any = 0) -> Floats:
        """Draws from the process at `X` (m, d): (m, n_samples), or (m, k, n_samples)."""
        mean, covariance = self.predict(X, return_cov=True)
        rng = random_state if isinstance(random_state, np.random.RandomState) else np.random.default_rng(random_state)
        m, count, draws = len(mean), checks.whole("n_samples", n_samples, 1), []
        for centre, matrix in zip(mean.reshape(m, -1).T, np.moveaxis(covariance.reshape(m, m, -1), 2, 0)):
            values, vectors = np.linalg.eigh(matrix)
            draws.append(centre[:, None] + vectors * np.sqrt(np.maximum(values, 0)) @ rng.standard_normal((m, count)))
        return self._by_output(draws)

    def _check(self, n: int, d: int) -> None:
        checks.one_of("correlation", self.correlation, CORRELATIONS)
        checks.one_of("trend", self.trend, TRENDS)
        checks.real("power", self.power, 0, 2, above=True)
        if self.nugget is not None:
            checks.real("nugget", self.nugget, 0)
        if self.length_scale is not None:
            lengths = checks.floats("length_scale", self.length_scale)
            if lengths.shape not in ((), (d,)) or not (lengths > 0).all():
                raise ValueError(f"length_scale must be one positive number or {d} of them, not {self.length_scale!r}")
        refuse_if_huge(n)

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> SystemFit:
        kind, trend = CORRELATIONS[self.correlation], monomials(points.shape[1], TRENDS[self.trend])
        system = System(kind, self.power, np.array(learned["stretch"]), trend, learned["nugget"], points, values)
        return SystemFit(system, learned)

    def _likelihood(self, points: Floats, values: Floats) -> Likelihood:
        trend = independent_terms(term_matrix(monomials(points.shape[1], TRENDS[self.trend]), points))[0]
        likelihood = Likelihood(CORRELATIONS[self.correlation], float(self.power), points, values, trend)
        if self.nugget is not None:
            likelihood.lower[-1] = likelihood.upper[-1] = math.log(max(self.nugget, LEAST_NUGGET))
        return likelihood

    def _learn(self, points: Floats, values: Floats, scale: Floats, start: Learned | None) -> Learned:
        inputs = int(points.any(axis=0).sum()) or 1
        stretch = np.full(points.shape[1], 2 / math.sqrt(inputs))
        nugget = LEAST_NUGGET if self.nugget is None else float(self.nugget)
        if self.length_scale is not None:
            stretch = 1 / (np.where(scale > 0, scale, 1) * checks.floats("length_scale", self.length_scale))
        if self.length_scale is None or self.nugget is None:
            likelihood = self._likelihood(*merge_repeats(points, values, _FEW_REPEATS))
            if self.length_scale is not None:
                likelihood.lower[:-1] = likelihood.upper[:-1] = np.log(np.maximum(stretch, 1e-300))
            if values.any() and len(likelihood.points) > likelihood.columns.shape[1]:  # else there is nothing to learn
                guesses = [(0.6 * stretch, 1e-8), (2.5 * stretch, 1e-8), (stretch, 1e-2)]
                if len(points) > 10**inputs:  # dense samples can resolve much shorter scales
                    guesses.append((8 * stretch, 1e-4))
                if start is not None:
                    guesses = [guesses[1], (np.array(start["stretch"]), start["nugget"])]
                best = np.exp(self._maximise(likelihood, [np.log(np.append(*guess) + 1e-300) for guess in guesses]))
                stretch, nugget = best[:-1], float(best[-1]) if self.nugget is None else nugget
        return {"stretch": stretch.tolist(), "nugget": nugget}

    def _maximise(self, likelihood: Likelihood, starts: list[Floats]) -> Floats:
        return likelihood.maximise(starts)


def _process_deviation(system: System) -> float:
    """From the residuals; where the trend leaves none, that of the scaled data."""
    return math.sqrt(np.square(system.whitened).mean()) if len(system.whitened) else 1.0
