"""What Kriging's solvers have in common once the hyperparameters are known."""

import abc
import functools

import numpy as np

from fastsurr._typing import Floats
from fastsurr.surrogates.core.fitting import Fit, Learned
from fastsurr.surrogates.core.scaling import Scaling
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import Process


class Posterior(Fit):
    """Its variances are shares of the process variance, and leave out the noise."""

    def __init__(self, process: Process, observed: Observations, learned: Learned) -> None:
        self.process = process
        self.observed = observed
        self.learned = learned

    @abc.abstractmethod
    def moments(self, scaling: Scaling, queries: Floats) -> tuple[Floats | None, Floats]:
        """The means (m, k), if they come free, and the variances. Queries are in user's units."""

    @abc.abstractmethod
    def covariance(self, scaling: Scaling, queries: Floats) -> Floats: ...

    @abc.abstractmethod
    def _left_out(self) -> tuple[Floats, Floats]:
        """The errors (n, k) and the variances (n,) at each point, from all the others."""

    @abc.abstractmethod
    def _residual_squares(self) -> tuple[Floats, int]:
        """The sums (k,) of squares of standardised residuals, and their degrees of freedom."""

    @property
    def jitter(self) -> float:
        """What the solver had to add to the nugget."""
        return 0.0

    def conflicts(self) -> list[tuple[int, int]]:
        """As `System.conflicts`, by the rows of the data."""
        return []

    def _ridge(self, variances: Floats) -> float | Floats:
        """The noise as shares of the process variance."""
        if self.observed.noise_is_known:
            return self.learned["nugget"] + variances / self.learned["variance"]
        is_plain = (variances == 1).all()  # one number also serves points that are added later
        return self.learned["nugget"] * (1.0 if is_plain else variances)

    def loo_errors(self) -> Floats:
        """A row with repeats is predicted from their mean, weighed against the other points."""
        observed = self.observed
        errors, variances = self._left_out()
        if observed.repeats is None:
            return errors
        places = observed.repeats.places
        uncertainty = np.maximum(variances, 1e-300)[places]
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

    @property
    def nugget(self) -> float:
        return self.learned["nugget"] + self.jitter

    @property
    def freedom(self) -> float:
        """Of the estimate of the process variance."""
        return self._residual_squares()[1] + self.process.pooled(self.observed).freedom

    @functools.cached_property
    def process_variance(self) -> Floats:
        """(k,), from the residuals; where the trend leaves none, that of the scaled data."""
        ones = np.ones(self.observed.values.shape[1])
        if self.observed.noise_is_known:
            return self.learned["variance"] * ones
        squares, _ = self._residual_squares()
        if scatter := self.process.pooled(self.observed).scatter:
            squares = squares + scatter / self.learned["nugget"]
        return squares / self.freedom if self.freedom else ones

    @functools.cached_property
    def noise_variance(self) -> Floats:
        """(k,), of a new measurement, in scaled units. Weights below 1 are no counts of such."""
        observed = self.observed
        if observed.noise_is_known:
            return observed.stated_noise + self.nugget * self.process_variance
        typical = max(observed.row_variances.mean(), 1.0)
        modelled = (self.learned["nugget"] * typical + self.jitter) * self.process_variance
        # Repeats that were too few for the likelihood still show that there is noise.
        return np.maximum(modelled, typical * observed.scatter / max(observed.freedom, 1))
