"""Kriging's solver for large data: each prediction rests on points nearby.

As in scaled Vecchia approximations (Katzfuss, Guinness & Lawrence 2022), "nearest" is after the
inputs are divided by their length scales. The likelihood is that of some patches of neighbours.
"""

import functools
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from scipy import sparse

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.kernels.kriging.neighbour_kriging import weigh
from fastsurr.kernels.models.assembly import cross_matrix
from fastsurr.kernels.models.surface import gradient
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.expansion import Expansion, compose
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.core.scaling import Scaling
from fastsurr.surrogates.kriging.dense import DenseFit
from fastsurr.surrogates.kriging.neighbourhoods import Neighbourhoods
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.posterior import Posterior
from fastsurr.surrogates.kriging.process import LEAST_NUGGET, Process
from fastsurr.surrogates.polynomial import LeastSquares

_TREND_ROWS = 20_000  # of the points; the process takes up what the trend misses
_CALIBRATION_ROWS = 1000  # their errors fix the process variance to within about a tenth
_SPREAD_ROWS = 64  # of the skeleton, which give the same variance at the scale of the gaps
_SPREAD_SHARE = 0.7  # so few points are often out by this much, and should not then decide
_AT_ONCE = 2**21  # numbers that a block of queries may gather: 16 MB


def trend_of(process: Process, observed: Observations) -> Expansion:
    """By ordinary least squares."""
    some = observed.sample(_TREND_ROWS) if len(observed.points) > _TREND_ROWS else observed
    return LeastSquares(process.terms, some.points, some.values, {}).parts()[0]


class NeighbourFit(Posterior):
    """The trend, and simple Kriging of its residuals from `count` of the points."""

    has_surface = False

    def __init__(
        self, process: Process, observed: Observations, learned: Learned, count: int
    ) -> None:
        super().__init__(process, observed, learned)
        self.count = count
        self._stretch = np.array(learned["stretch"])
        self._trend = trend_of(process, observed)
        self._residuals = observed.values - self._trend(observed.points)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_index"}

    @functools.cached_property
    def _index(self) -> tuple[Floats, Floats, Neighbourhoods]:
        """The stretched points, the ridge of each, and their index."""
        points = self.observed.points * self._stretch
        ridge = np.full(len(points), self._ridge(self.observed.variances))
        return points, np.maximum(ridge, LEAST_NUGGET), Neighbourhoods(points, self.count)

    def _blocks(self, queries: int, slopes: int = 0) -> Iterator[slice]:
        step = 1 + _AT_ONCE // (self.count * (self._residuals.shape[1] + slopes + 2))
        return (slice(first, first + step) for first in range(0, queries, step))

    def _weigh(
        self, points: Floats, with_slopes: bool = False, own_rows: Ints | None = None
    ) -> tuple[Ints, Floats, Floats]:
        """The neighbours of scaled points, but for `own_rows`; their weights; and the variances."""
        stretched, ridge, index = self._index
        queries = checks.finite("X", points * self._stretch)
        rows = index.of(queries, own_rows)
        kind, shape = self.process[:2]
        return rows, *weigh(kind, shape, stretched, ridge, rows, queries, with_slopes)

    def _moments(self, points: Floats, own_rows: Ints | None = None) -> tuple[Floats, Floats]:
        means = self._trend(points)
        variances = np.empty(len(points))
        for block in self._blocks(len(points)):
            left_out = None if own_rows is None else own_rows[block]
            rows, weights, variances[block] = self._weigh(points[block], own_rows=left_out)
            means[block] += np.einsum("qn,qnk->qk", weights[:, 0], self._residuals[rows])
        return means, variances

    def __call__(self, points: Floats) -> Floats:
        return self._moments(points)[0]

    def moments(self, scaling: Scaling, queries: Floats) -> tuple[Floats, Floats]:
        return self._moments(scaling.inputs(queries))

    def slopes(self, points: Floats) -> Floats:
        """With the neighbours held. Where those change, the model has a tiny step."""
        d = points.shape[1]
        outputs = range(self._trend.outputs)
        trends = [compose([self._trend], k, np.zeros(d), np.ones(d), 0.0, 1.0) for k in outputs]
        slopes = np.stack([gradient(trend, points) for trend in trends], axis=1)
        for block in self._blocks(len(points), d):
            rows, weights, _ = self._weigh(points[block], with_slopes=True)
            by_stretched = np.einsum("qdn,qnk->qkd", weights[:, 1:], self._residuals[rows])
            slopes[block] += by_stretched * self._stretch
        return slopes

    def covariance(self, scaling: Scaling, queries: Floats) -> Floats:
        """Of the predictions' errors, each of which is a contrast of the process at some points."""
        points = scaling.inputs(queries)
        rows, weights, _ = self._weigh(points)
        used, places = np.unique(rows, return_inverse=True)
        m = len(points)
        checks.fits_in_memory("This covariance", 24.0 * m**2, "use return_std")
        columns = np.column_stack([np.arange(m), m + places.reshape(rows.shape)])
        entries = np.column_stack([np.ones(m), -weights[:, 0]])
        starts = np.arange(m + 1) * columns.shape[1]
        contrasts = sparse.csr_array((entries.ravel(), columns.ravel(), starts)).tocsc()
        stretched, ridge, _ = self._index
        everywhere = np.vstack([points * self._stretch, stretched[used]])
        noise = np.append(np.zeros(m), ridge[used])
        # The prior of all the neighbours may take gigabytes, so it is made in blocks of columns.
        covariance = np.zeros((m, m))
        step = 1 + _AT_ONCE // len(everywhere)
        for first in range(0, len(everywhere), step):
            block = slice(first, first + step)
            prior = cross_matrix(*self.process[:2], everywhere, everywhere[block])
            prior[block] += np.diag(noise[block])
            covariance += contrasts[:, block] @ (contrasts @ prior).T
        return covariance

    def _left_out(self, rows: Ints | None = None) -> tuple[Floats, Floats]:
        rows = np.arange(len(self._residuals)) if rows is None else rows
        means, variances = self._moments(self.observed.points[rows], own_rows=rows)
        return self.observed.values[rows] - means, variances

    @functools.cached_property
    def _calibration(self) -> tuple[Floats, int]:
        n = len(self._residuals)
        _, ridge, index = self._index
        typical = np.random.default_rng(0).choice(n, min(n, _CALIBRATION_ROWS), replace=False)
        errors, variances = self._left_out(typical)
        nearby = (np.square(errors) / (variances + ridge[typical])[:, None]).mean(axis=0)
        # Within a cluster or along a grid line all is easy, and that says nothing of the gaps.
        spread = self.observed._replace(values=self._residuals).take(index.skeleton[:_SPREAD_ROWS])
        far_apart = DenseFit(self.process, spread.without_scatter(), self.learned).process_variance
        return np.maximum(nearby, _SPREAD_SHARE * far_apart) * n, n

    def _residual_squares(self) -> tuple[Floats, int]:
        """From the errors at points left out, so that the deviations are true to those."""
        return self._calibration

    def extended(self, points: Floats, values: Floats) -> Self:
        observed = Observations.of(Data(points, values))
        return type(self)(self.process, observed, self.learned, self.count)

    def parts(self) -> list[Expansion]:
        """For searches and mixtures, which need a surface: the dense model, if there is room."""
        return DenseFit(self.process, self.observed, self.learned).parts()
