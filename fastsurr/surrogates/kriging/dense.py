"""Kriging's dense solver: one Cholesky factorisation of all the distinct points."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.kriging import variance
from fastsurr.kernels.models.surface import Surface
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.core.scaling import Scaling
from fastsurr.surrogates.core.system import System, refuse_if_huge
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.posterior import Posterior
from fastsurr.surrogates.kriging.process import Process


class DenseFit(Posterior):
    """The exact posterior."""

    # The kernel's arguments, which the first query makes. A fit has one scaling and one surface.
    _posterior: variance.Posterior | None = None
    _mean: variance.Mean | None = None

    def __init__(
        self,
        process: Process,
        observed: Observations,
        learned: Learned,
        system: System | None = None,
    ) -> None:
        super().__init__(process, observed, learned)
        refuse_if_huge(len(observed.points))
        self.system = system or System(
            kind=process.kind,
            shape=process.shape,
            stretch=np.array(learned["stretch"]),
            terms=process.terms,
            smoothing=self._ridge(observed.variances),
            points=observed.points,
            values=observed.values,
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_posterior": None, "_mean": None}

    def parts(self) -> list[Expansion]:
        return [self.system.expansion()]

    def extended(self, points: Floats, values: Floats) -> Self:
        observed = Observations.of(Data(points, values))
        grown = self.system.extended(points, values) if observed.repeats is None else None
        return type(self)(self.process, observed, self.learned, grown)

    def _left_out(self) -> tuple[Floats, Floats]:
        diagonal = self.system.inverse_diagonal()
        noise = self._ridge(self.observed.variances) + self.jitter
        return self.system.loo_errors(diagonal), 1 / diagonal - noise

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
        rows = self.observed.rows.tolist()
        return [(rows[first], rows[second]) for first, second in self.system.conflicts()]

    @property
    def jitter(self) -> float:
        return self.system.jitter

    def _residual_squares(self) -> tuple[Floats, int]:
        residuals = self.system.whitened
        return np.einsum("ij,ij->j", residuals, residuals), len(residuals)

    def influence(self, scaling: Scaling, queries: Floats) -> Floats:
        """The kriging weights (m, points): how each prediction depends on each observation."""
        return self.system.cardinal_functions()(scaling.inputs(queries))

    def moments(self, scaling: Scaling, queries: Floats) -> tuple[None, Floats]:
        posterior = self._compiled(scaling)
        return None, variance.variance(self.system.kind, self.system.shape, posterior, queries)

    def moments_with(self, surface: Surface, scaling: Scaling, queries: Floats) -> Floats:
        """The variances and the values of its one `surface`, (2, m), in one pass."""
        system = self.system
        if self._mean is None:
            places = np.argsort(np.concatenate([system.others, system.anchors])).astype(np.int64)
            self._mean = variance.Mean(places, surface.weights, surface.coefficients)
        posterior = self._compiled(scaling)
        return variance.moments(system.kind, system.shape, posterior, self._mean, queries)

    def _compiled(self, scaling: Scaling) -> variance.Posterior:
        if self._posterior is None:
            self._posterior = self.system.posterior(scaling.shift, scaling.scale)
        return self._posterior

    def covariance(self, scaling: Scaling, queries: Floats) -> Floats:
        return self.system.covariance(scaling.inputs(queries))
