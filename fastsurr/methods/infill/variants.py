"""Section 2 of Juliani & Gomes (2020), where its models differ from `RBF` and `Kriging`."""

import functools
from typing import Self

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.kriging.search import RATE, Optimum
from fastsurr.kernels.models import basis
from fastsurr.kernels.models.assembly import cross_matrix
from fastsurr.kernels.terms import monomials
from fastsurr.methods.infill.equations import rippa_errors
from fastsurr.search.population import swarm
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.core.fitting import Fit, Learned
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.kriging.likelihood import Likelihood
from fastsurr.surrogates.rbf import RBF

# The paper gives no size for its swarm.
_PARTICLES = 12  # few, since each factorises the correlations at every move
_SWARM_MOVES = 15


class SwarmKriging(Kriging):
    """Section 2: a particle swarm maximises the likelihood."""

    def _maximise(self, likelihood: Likelihood, box: Floats, starts: Floats) -> Optimum:
        costs = functools.partial(likelihood.costs, box)
        rng = np.random.default_rng(len(likelihood.points))  # a fit depends on its data alone
        best = swarm(costs, box, starts, _PARTICLES, _SWARM_MOVES, rng)
        return likelihood.maximise(box, best[None], RATE)


class TaillessRBF(RBF):
    """Equation 1 with the hybrid kernel and no polynomial, on values less their mean.

    It is for `refit` alone: the warnings of `RBF.fit` read a `System`, which this has not.
    """

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> "_TaillessFit":  # type: ignore[override]
        return _TaillessFit(points, values, learned)

    def _loo_cost(self, points: Floats, values: Floats, learned: Learned) -> float:
        """With a charge for missing the data, as a nearly singular system does."""
        fit = self._solve(points, values, learned)
        with np.errstate(divide="ignore"):  # a 0 on the inverse's diagonal rules the shape out
            errors = fit.loo_errors()
        return float(np.sum(errors**2) + len(points) * fit.misfit**2)


class _TaillessFit(Fit):
    """Without a tail the matrix is indefinite, so the Cholesky factor of `System` will not do."""

    def __init__(self, points: Floats, values: Floats, learned: Learned) -> None:
        self.learned = learned
        d = points.shape[1]
        epsilon = learned["epsilon"]
        shape = learned["gamma"] / epsilon**3  # the kernel sees distances times epsilon
        centres = points * epsilon
        matrix = cross_matrix(basis.HYBRID, shape, centres, centres)
        try:
            self._inverse = np.linalg.inv(matrix).astype(float)
            self._coefficients = np.linalg.solve(matrix, values).astype(float)
        except np.linalg.LinAlgError:
            self._inverse = np.linalg.pinv(matrix).astype(float)
            self._coefficients = self._inverse @ values
        self.misfit = float(np.abs(matrix @ self._coefficients - values).max())
        self._expansion = Expansion(
            kind=basis.HYBRID,
            shape=shape,
            stretch=np.full(d, epsilon),
            centres=centres,
            weights=self._coefficients,
            terms=monomials(d, -1),
            coefficients=np.empty((0, values.shape[1])),
        )

    def parts(self) -> list[Expansion]:
        return [self._expansion]

    def loo_errors(self) -> Floats:
        return rippa_errors(self._inverse, self._coefficients)

    def extended(self, points: Floats, values: Floats) -> Self:
        return type(self)(points, values, self.learned)
