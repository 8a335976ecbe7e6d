"""Kriging: Gaussian process regression with a polynomial trend."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any, Literal, Self, cast, overload

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Seed, Table
from fastsurr._util import checks
from fastsurr._util.labels import warn_if_shuffled
from fastsurr.kernels.kriging.search import Optimum
from fastsurr.kernels.linalg.blas import one_thread, threads_for
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core.data import Data, read_noise, with_details
from fastsurr.surrogates.core.estimator import training_data
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.core.repeats import warn_of_conflicts
from fastsurr.surrogates.core.system import refuse_if_huge
from fastsurr.surrogates.kriging import estimation
from fastsurr.surrogates.kriging.dense import DenseFit
from fastsurr.surrogates.kriging.likelihood import Likelihood
from fastsurr.surrogates.kriging.neighbourhoods import PATCH_FACTOR
from fastsurr.surrogates.kriging.neighbours import NeighbourFit
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.posterior import Posterior
from fastsurr.surrogates.kriging.process import CORRELATIONS, TRENDS, Correlation, Process, Trend
from fastsurr.surrogates.validation import LEVEL, Forecast, student_factor

_UNLIKE = 1e6  # times the usual process variance: an output's errors are 1,000 times the others'
_ROUNDING = 1e-10  # of the largest output; a smaller one is a zero that went through arithmetic
_MOST_NEIGHBOURS = 500  # a prediction then takes a tenth of a second


class Kriging(Surrogate):
    """A Gaussian process with a length scale for each input, fitted by maximum likelihood.

    Parameters
    ----------
    correlation
        "gaussian", "matern52", "matern32", "exponential", "generalized_exponential", "spherical",
        "spline", "product_matern52" or "product_matern32". "auto" takes the most likely of the
        first four.
    trend
        "constant", "linear" or "quadratic".
    nugget
        The noise variance as a share of the process variance. None learns it; 0 interpolates.
    length_scale
        One number or one for each input, in the inputs' units. None learns them.
    power
        The exponent of "generalized_exponential".
    neighbors
        For more than a few thousand rows; 30 is usual. Time and memory are then linear in the rows.
        A prediction rests on 4 x `neighbors` rows nearby, and the fit on patches of so many.
    shared
        One set of hyperparameters for all outputs, which then cost little more than one.

    Attributes
    ----------
    correlation_, length_scale_, nugget_
        The values used, with a first axis for several outputs.
    noise_
        The variance of one measurement's noise, in the units of `y` squared. Where the weights are
        below 1, it is that of a typical row.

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
        neighbors: int | None = None,
        shared: bool = False,
    ) -> None:
        self.correlation = correlation
        self.trend = trend
        self.nugget = nugget
        self.length_scale = length_scale
        self.power = power
        self.neighbors = neighbors
        self.shared = shared

    @property
    def posteriors(self) -> list[Posterior]:
        return cast(list[Posterior], self.solution_.fits)

    def _of_each_output(self, of_each_fit: Sequence[Any]) -> Any:
        """Outputs that share a fit share its entry."""
        copies = self.data_.columns.shape[1] // len(self.posteriors)
        return self._by_output(list(of_each_fit) * copies, axis=0)

    @property
    def length_scale_(self) -> Floats:
        scale = self.solution_.scaling.scale
        with np.errstate(divide="ignore"):  # a constant input has an infinite one
            lengths = [1 / (np.array(fit.learned["stretch"]) * scale) for fit in self.posteriors]
        return self._of_each_output(lengths)

    @property
    def nugget_(self) -> float | Floats:
        return self._of_each_output([fit.nugget for fit in self.posteriors])

    @property
    def correlation_(self) -> str | list[str]:
        names = [fit.learned.get("correlation", self.correlation) for fit in self.posteriors]
        return np.array(self._of_each_output(names)).tolist()

    @property
    def noise_(self) -> float | Floats:
        return self._noise_deviation**2

    @property
    def _noise_deviation(self) -> float | Floats:
        deviations = self._in_units([fit.noise_variance for fit in self.posteriors])
        return deviations[0] if self.y_train_.ndim == 1 else deviations

    def _in_units(self, variances: list[Floats]) -> Floats:
        """The standard deviations (k,) in the units of y, from each fit's scaled variances."""
        return np.sqrt(np.concatenate(variances)) * self.solution_.scaling.spread

    def fit(
        self,
        X: Table,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        noise: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. Rows with the same inputs cost no more than one.

        Parameters
        ----------
        X, y
            As for every model.
        sample_weight
            For each row, the number of measurements that it counts as: it divides the row's noise
            variance. A row of weight 0 is left out.
        noise
            The known noise variance, in the units of `y` squared: one number, or one for each row,
            or an array like `y`. No further noise is then learned.

        Returns
        -------
        self
            The model itself.
        """
        data = with_details(Data(*training_data(X, y)), sample_weight=sample_weight, noise=noise)
        warn_if_shuffled(X, sample_weight=sample_weight, noise=noise)
        self._fit(X, y, data)
        if self.shared:
            self._warn_of_unlike_outputs()
        warn_of_conflicts(self._conflicts(), "leave the nugget to be learned")
        return self

    def update(
        self,
        X: Table,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        noise: ArrayLike | None = None,
    ) -> Self:
        """Add samples with the hyperparameters held. `noise` defaults to the mean of the data's."""
        warn_if_shuffled(X, sample_weight=sample_weight, noise=noise)
        self._extend(with_details(self._new_rows(X, y), sample_weight=sample_weight, noise=noise))
        warn_of_conflicts(self._conflicts(), "leave the nugget to be learned")
        return self

    def _extend(self, new: Data) -> Self:
        may_change_solver = self.neighbors is not None
        return self.adopt(self.learner.extend(self.solution_, new, anew=may_change_solver))

    def _warn_of_unlike_outputs(self) -> None:
        (fit,) = self.posteriors
        spreads = self.solution_.scaling.spread
        counts = fit.observed.values.any(axis=0) & (spreads > _ROUNDING * spreads.max())
        if counts.sum() < 2:
            return
        variances = fit.process_variance
        unlike = np.flatnonzero(counts & (variances > _UNLIKE * np.median(variances[counts])))
        if len(unlike):
            warnings.warn(
                f"The shared length scales do not suit {len(unlike)} of the outputs, such as "
                f"{unlike[:5].tolist()}; fit those apart",
                stacklevel=3,
            )

    def _conflicts(self) -> list[tuple[int, int]]:
        if self.nugget is None:  # the likelihood has weighed such rows as noise
            return []
        return [pair for fit in self.posteriors for pair in fit.conflicts()]

    @overload
    def predict(
        self, X: Table, return_std: Literal[False] = ..., return_cov: Literal[False] = ...
    ) -> Floats: ...

    @overload
    def predict(
        self, X: Table, return_std: Literal[True], return_cov: Literal[False] = ...
    ) -> tuple[Floats, Floats]: ...

    @overload
    def predict(
        self, X: Table, return_std: Literal[False] = ..., *, return_cov: Literal[True]
    ) -> tuple[Floats, Floats]: ...

    @overload
    def predict(
        self, X: Table, return_std: bool = ..., return_cov: bool = ...
    ) -> Floats | tuple[Floats, Floats]: ...

    def predict(
        self, X: Table, return_std: bool = False, return_cov: bool = False
    ) -> Floats | tuple[Floats, Floats]:
        """The posterior at `X` (m, d).

        Returns
        -------
        ndarray or tuple of ndarray
            The means (m,). With `return_std` also their standard deviations (m,), or with
            `return_cov` their covariance (m, m); neither includes the noise. Several outputs add a
            last axis.
        """
        if return_std and return_cov:
            raise ValueError("Ask for return_std or return_cov, not both")
        queries = self._queries(X)
        if return_std:
            return self._moments(queries)
        mean = self.solution_.like_values(queries)
        if return_cov:
            return mean, self._covariances(queries)
        return mean

    def forecast(
        self, queries: Floats, level: float = LEVEL, noise: ArrayLike | None = None
    ) -> Forecast:
        mean, deviation = self.predict(queries, return_std=True)
        variances = None if noise is None else read_noise(noise, mean.shape)
        reach = self.reach(deviation, level, variances)
        return Forecast(mean, mean - reach, mean + reach)

    def forecast_rows(self, unseen: Data) -> Forecast:
        noise = unseen.noise
        if unseen.weights is not None:
            of_one = np.broadcast_to(self.noise_ if noise is None else noise, unseen.values.shape)
            noise = (of_one.T / np.maximum(unseen.weights, 1)).T
        return self.forecast(unseen.points, noise=noise)

    def reach(self, deviation: Floats, level: float, noise: Floats | None = None) -> Floats:
        # Half the width of the intervals around predictions with these standard deviations.
        factors = [student_factor(level, fit.freedom) for fit in self.posteriors]
        noise_deviation = self._noise_deviation if noise is None else np.sqrt(noise)
        return self._of_each_output(factors) * np.hypot(deviation, noise_deviation)

    def _moments(self, queries: Floats) -> tuple[Floats, Floats]:
        solution = self.solution_
        scaling, first = solution.scaling, solution.fits[0]
        if solution.data.values.ndim == 1 and isinstance(first, DenseFit):
            both = first.moments_with(solution.surfaces[0], scaling, queries)
            deviation = np.sqrt(both[0], out=both[0])
            deviation *= math.sqrt(first.process_variance.item()) * scaling.spread.item()
            return both[1], deviation
        means, shares = zip(*(fit.moments(scaling, queries) for fit in self.posteriors))
        has_means = means[0] is not None
        mean = scaling.restore(np.hstack(means)) if has_means else self.solution_.predict(queries)
        # In place where it can be: prediction needs no memory beyond its output.
        roots = shares[0][:, None] if len(shares) == 1 else np.stack(shares, axis=1)
        np.sqrt(roots, out=roots)
        out = roots if roots.shape == mean.shape else None
        deviation = np.multiply(roots, self._process_deviations, out=out)
        return self._like_y(mean), self._like_y(deviation)

    @property
    def _process_deviations(self) -> Floats:
        return self._in_units([fit.process_variance for fit in self.posteriors])

    def _covariances(self, queries: Floats) -> Floats:
        deviations = self._process_deviations
        size = 4 * 8.0 * len(queries) ** 2 * len(deviations)  # each is a sum of four
        checks.fits_in_memory("This covariance", size, "use return_std")
        shares = [fit.covariance(self.solution_.scaling, queries) for fit in self.posteriors]
        covariances = np.stack(shares, axis=2) * deviations**2
        return covariances[:, :, 0] if self.y_train_.ndim == 1 else covariances

    def sample_y(
        self, X: Table, n_samples: int = 1, random_state: Seed | np.random.RandomState = 0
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
        checks.one_of("correlation", self.correlation, [*CORRELATIONS, "auto"])
        checks.one_of("trend", self.trend, TRENDS)
        checks.real("power", self.power, 0, 2, above=True)
        checks.one_of("shared", self.shared, [True, False])
        if self.neighbors is not None:
            checks.whole("neighbors", self.neighbors, 1, _MOST_NEIGHBOURS)
        if self.nugget is not None:
            checks.real("nugget", self.nugget, 0)
        if self.length_scale is not None:
            lengths = checks.floats("length_scale", self.length_scale)
            if lengths.shape not in ((), (d,)) or not (lengths > 0).all():
                raise ValueError(
                    f"length_scale must be one positive number or {d} of them, "
                    f"not {self.length_scale!r}"
                )

    def _has_one_fit_for_all_outputs(self) -> bool:
        return bool(self.shared)

    def usable(self, data: Data) -> Data:
        return data._replace(groups=None)

    def _process(self, correlation: str, d: int) -> Process:
        nugget = None if self.nugget is None else float(self.nugget)
        return Process(
            CORRELATIONS[correlation], float(self.power), monomials(d, TRENDS[self.trend]), nugget
        )

    def _solve(self, points: Floats, values: Floats, learned: Learned, **details: Any) -> Posterior:
        process = self._process(learned.get("correlation", self.correlation), points.shape[1])
        observed = Observations.of(Data(points, values, **details))
        count = PATCH_FACTOR * int(self.neighbors or 0)
        if 0 < count < len(observed.points):
            return NeighbourFit(process, observed, learned, count)
        with threads_for(len(observed.points)):
            return DenseFit(process, observed, learned)

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None, **details: Any
    ) -> Learned:
        found = self.estimates(Data(points, values, **details), scale, start)
        return estimation.most_likely(found).learned

    def estimates(
        self, data: Data, scale: Floats, start: Learned | None = None
    ) -> list[estimation.Estimate]:
        # For scaled data: the hyperparameters of each correlation that is tried.
        observed = Observations.of(data)
        patch_size = None if self.neighbors is None else PATCH_FACTOR * int(self.neighbors)
        if patch_size is None:
            refuse_if_huge(len(observed.points))
        stretch = None
        if self.length_scale is not None:
            lengths = checks.floats("length_scale", self.length_scale)
            stretch = 1 / (np.where(scale > 0, scale, 1) * lengths)
        names = estimation.AUTO if self.correlation == "auto" else [self.correlation]
        d = data.points.shape[1]
        processes = {name: self._process(name, d)._replace(stretch=stretch) for name in names}
        with one_thread:
            return estimation.estimate_each(processes, observed, start, self._maximise, patch_size)

    def _maximise(self, likelihood: Likelihood, box: Floats, starts: Floats) -> Optimum:
        """The hook for another search."""
        return likelihood.maximise(box, starts)


def kriging_for(settings: int, correlation: Correlation, dense_up_to: int = 5000) -> Kriging:
    """Dense, which is several times more accurate on smooth data, while that takes only seconds."""
    return Kriging(correlation, neighbors=None if settings <= dense_up_to else 30)
