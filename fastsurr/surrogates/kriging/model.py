"""Kriging: Gaussian process regression with a polynomial trend."""

import math
from typing import Literal, TypeAlias, cast, overload

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Seed
from fastsurr._util import checks
from fastsurr.kernels import basis
from fastsurr.kernels.terms import monomials, term_matrix
from fastsurr.surrogates.algebra import independent_terms
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.fitting import Learned
from fastsurr.surrogates.kriging import search
from fastsurr.surrogates.kriging.dense import DenseFit, DenseLikelihood
from fastsurr.surrogates.kriging.likelihood import LEAST_NUGGET, Likelihood, parameter_box
from fastsurr.surrogates.repeats import merge_repeats
from fastsurr.surrogates.scaling import varying_inputs
from fastsurr.surrogates.system import System, refuse_if_huge

Correlation: TypeAlias = Literal[
    "gaussian",
    "matern52",
    "matern32",
    "exponential",
    "generalized_exponential",
    "spherical",
    "spline",
]
Trend: TypeAlias = Literal["constant", "linear", "quadratic"]

CORRELATIONS = {
    "gaussian": basis.GAUSSIAN,
    "matern52": basis.MATERN52,
    "matern32": basis.MATERN32,
    "exponential": basis.EXPONENTIAL,
    "generalized_exponential": basis.POWER_EXPONENTIAL,
    "spherical": basis.SPHERICAL,
    "spline": basis.SPLINE,
}
TRENDS = {"constant": 0, "linear": 1, "quadratic": 2}  # -> the degree

# So few are averaged for the likelihood: one stray pair would have all the data explained as noise.
_FEW_REPEATS = 4
# Starts of the search: (the factor on the typical stretch, the nugget).
_SMOOTH = (0.6, 1e-8)
_ROUGH = (2.5, 1e-8)
_NOISY = (1.0, 1e-2)
_FINE = (8.0, 1e-4)  # for ten or more points along each input, which can resolve short scales


class Kriging(Surrogate):
    """A Gaussian process with a length scale for each input, fitted by maximum likelihood.

    Parameters
    ----------
    correlation
        "gaussian", "matern52", "matern32", "exponential", "generalized_exponential", "spherical"
        or "spline".
    trend
        "constant", "linear" or "quadratic".
    nugget
        The noise variance as a share of the process variance. None learns it; 0 interpolates.
    length_scale
        One number or one for each input, in the inputs' units. None learns them.
    power
        The exponent of "generalized_exponential".

    Attributes
    ----------
    length_scale_, nugget_
        The values used, with a first axis for several outputs.

    Examples
    --------
    >>> X = np.linspace(0, 3, 8)[:, None]
    >>> mean, deviation = fs.Kriging().fit(X, np.sin(X[:, 0])).predict([[1.0]], return_std=True)
    >>> mean.round(3), deviation < 1e-3
    (array([0.841]), array([ True]))
    """

    def __init__(
        self,
        correlation: Correlation = "gaussian",
        *,
        trend: Trend = "constant",
        nugget: float | None = None,
        length_scale: ArrayLike | None = None,
        power: float = 1.9,
    ) -> None:
        self.correlation = correlation
        self.trend = trend
        self.nugget = nugget
        self.length_scale = length_scale
        self.power = power

    @property
    def _posteriors(self) -> list[DenseFit]:
        return cast(list[DenseFit], self.solution_.fits)

    @property
    def length_scale_(self) -> Floats:
        scale = self.solution_.scaling.scale
        with np.errstate(divide="ignore"):  # a constant input has an infinite one
            return self._by_output([1 / (fit.stretch * scale) for fit in self._posteriors], axis=0)

    @property
    def nugget_(self) -> float | Floats:
        return self._by_output([fit.nugget for fit in self._posteriors], axis=0)

    @overload
    def predict(
        self, X: ArrayLike, return_std: Literal[False] = ..., return_cov: Literal[False] = ...
    ) -> Floats: ...

    @overload
    def predict(
        self, X: ArrayLike, return_std: Literal[True], return_cov: Literal[False] = ...
    ) -> tuple[Floats, Floats]: ...

    @overload
    def predict(
        self, X: ArrayLike, return_std: Literal[False] = ..., *, return_cov: Literal[True]
    ) -> tuple[Floats, Floats]: ...

    @overload
    def predict(
        self, X: ArrayLike, return_std: bool = ..., return_cov: bool = ...
    ) -> Floats | tuple[Floats, Floats]: ...

    def predict(
        self, X: ArrayLike, return_std: bool = False, return_cov: bool = False
    ) -> Floats | tuple[Floats, Floats]:
        """The posterior at `X` (m, d).

        Returns
        -------
        The means (m,). With `return_std` also their standard deviations (m,), or with `return_cov`
        their covariance (m, m); neither includes the noise. Several outputs add a last axis.
        """
        if return_std and return_cov:
            raise ValueError("Ask for return_std or return_cov, not both")
        queries = self._queries(X)
        mean = super().predict(queries)
        if return_std:
            return mean, self._deviations(queries)
        if return_cov:
            return mean, self._covariances(queries)
        return mean

    def _deviations(self, queries: Floats) -> Floats:
        scaling = self.solution_.scaling
        deviations = []
        for fit, spread in zip(self._posteriors, scaling.spread):
            share = fit.variance(scaling, queries)
            np.sqrt(share, out=share)  # in place: prediction needs no memory beyond its output
            share *= spread * fit.process_deviation
            deviations.append(share)
        return self._by_output(deviations)

    def _covariances(self, queries: Floats) -> Floats:
        scaling = self.solution_.scaling
        size = 4 * 8.0 * len(queries) ** 2 * len(self._posteriors)  # each is a sum of four
        checks.fits_in_memory("This covariance", size, "use return_std")
        covariances = [
            (spread * fit.process_deviation) ** 2 * fit.covariance(scaling, queries)
            for fit, spread in zip(self._posteriors, scaling.spread)
        ]
        return self._by_output(covariances, axis=2)

    def sample_y(
        self, X: ArrayLike, n_samples: int = 1, random_state: Seed | np.random.RandomState = 0
    ) -> Floats:
        """Draws from the posterior at `X` (m, d): (m, n_samples), or (m, k, n_samples)."""
        mean, covariance = self.predict(X, return_cov=True)
        m = len(mean)
        count = checks.whole("n_samples", n_samples, 1)
        rng = (
            random_state
            if isinstance(random_state, np.random.RandomState)
            else np.random.default_rng(random_state)
        )
        means = mean.reshape(m, -1).T
        covariances = np.moveaxis(covariance.reshape(m, m, -1), 2, 0)
        draws = []
        for centre, matrix in zip(means, covariances):
            variances, axes = np.linalg.eigh(matrix)  # often singular, so not Cholesky
            root = axes * np.sqrt(np.maximum(variances, 0))
            draws.append(centre[:, None] + root @ rng.standard_normal((m, count)))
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
                raise ValueError(
                    f"length_scale must be one positive number or {d} of them, "
                    f"not {self.length_scale!r}"
                )
        refuse_if_huge(n)

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> DenseFit:
        system = System(
            kind=CORRELATIONS[self.correlation],
            shape=self.power,
            stretch=np.array(learned["stretch"]),
            terms=monomials(points.shape[1], TRENDS[self.trend]),
            smoothing=learned["nugget"],
            points=points,
            values=values,
        )
        return DenseFit(system, learned)

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        d = points.shape[1]
        box = parameter_box(d)
        # At this stretch, two typical points of the cube have a correlation of about a half.
        stretch = np.full(d, 2 / math.sqrt(varying_inputs(points)))
        nugget = LEAST_NUGGET
        if self.length_scale is not None:
            lengths = checks.floats("length_scale", self.length_scale)
            stretch = 1 / (np.where(scale > 0, scale, 1) * lengths)
            box[:, :-1] = np.log(np.maximum(stretch, 1e-300))
        if self.nugget is not None:
            nugget = float(self.nugget)
            box[:, -1] = math.log(max(nugget, LEAST_NUGGET))

        if (self.length_scale is None or self.nugget is None) and values.any():
            likelihood = self._likelihood(*merge_repeats(points, values, _FEW_REPEATS))
            if likelihood.has_freedom:
                best = np.exp(self._maximise(likelihood, box, _starts(points, stretch, start)))
                stretch = best[:-1]
                nugget = float(best[-1]) if self.nugget is None else nugget
        return {"stretch": stretch.tolist(), "nugget": nugget}

    def _likelihood(self, points: Floats, values: Floats) -> DenseLikelihood:
        terms = monomials(points.shape[1], TRENDS[self.trend])
        trend, _ = independent_terms(term_matrix(terms, points))
        kind = CORRELATIONS[self.correlation]
        return DenseLikelihood(kind, float(self.power), points, values, trend)

    def _maximise(self, likelihood: Likelihood, box: Floats, starts: list[Floats]) -> Floats:
        """The hook for another search."""
        return search.maximise(likelihood, box, starts)


def _starts(points: Floats, typical: Floats, earlier: Learned | None) -> list[Floats]:
    """Parameters to begin the search from: fixed ones, so that a fit is repeatable."""
    if earlier is not None:
        kinds = [_ROUGH]
    elif len(points) > 10 ** varying_inputs(points):
        kinds = [_SMOOTH, _ROUGH, _NOISY, _FINE]
    else:
        kinds = [_SMOOTH, _ROUGH, _NOISY]
    guesses = [np.append(factor * typical, nugget) for factor, nugget in kinds]
    if earlier is not None:
        guesses.append(np.append(earlier["stretch"], earlier["nugget"]))
    return [np.log(guess + 1e-300) for guess in guesses]
