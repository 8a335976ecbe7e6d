"""Kriging's view of its rows: one observation for each distinct point.

Repeats are merged exactly. Their weighted mean has a smaller noise, and their scatter about it is
evidence about the noise alone.
"""

from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.repeats import Repeats, find_repeats

_LEAST_NOISE = 1e-30  # of standardised values; it stands in for 0, which has no reciprocal
_SAME_VALUE = 1e-24  # a mean square this small, of standardised values, is rounding


class Observations(NamedTuple):
    """Variances are known ones if `noise_is_known`, and otherwise multiples of the nugget."""

    points: Floats  # (m, d)
    values: Floats  # (m, k)
    variances: Floats  # (m,)
    noise_is_known: bool
    scatter: float  # the weighted sum of squares of the rows about their means, for each output
    freedom: float  # its degrees of freedom
    repeats: Repeats | None
    row_values: Floats  # (n, k)
    row_variances: Floats  # (n,)
    stated_noise: float  # the mean of the known variances, before the weights divided them

    @classmethod
    def of(cls, data: Data) -> Self:
        """From scaled data."""
        points, values = data.points, data.values
        is_known = data.noise is not None
        variances, stated = np.ones(len(points)), 1.0
        if data.noise is not None:
            variances = np.maximum(data.noise.reshape(len(points), -1).mean(axis=1), _LEAST_NOISE)
            stated = float(variances.mean())
        if data.weights is not None:
            variances = variances / data.weights
        repeats = find_repeats(points)
        if repeats is None:
            return cls(points, values, variances, is_known, 0.0, 0, None, values, variances, stated)

        precisions = 1 / variances[:, None]
        totals = repeats.sums(precisions)
        means = repeats.sums(precisions * values) / totals
        squares = np.square(values - means[repeats.places]).mean(axis=1)
        return cls(
            points=points[repeats.firsts],
            values=means,
            variances=1 / totals[:, 0],
            noise_is_known=is_known,
            scatter=float(squares @ precisions[:, 0]),
            freedom=_freedom(repeats, squares),
            repeats=repeats,
            row_values=values,
            row_variances=variances,
            stated_noise=stated,
        )

    @property
    def rows(self) -> Ints:
        """For each point, a row of the data that has it."""
        return np.arange(len(self.points)) if self.repeats is None else self.repeats.firsts

    @property
    def typical_variance(self) -> float:
        return float(np.add.reduce(self.variances)) / len(self.variances)

    def sample(self, count: int) -> Self:
        return self.take(np.random.default_rng(0).choice(len(self.points), count, replace=False))

    def take(self, chosen: Ints) -> Self:
        """Some of the points. The fields about rows are still of all."""
        share = len(chosen) / len(self.points)
        return self._replace(
            points=self.points[chosen],
            values=self.values[chosen],
            variances=self.variances[chosen],
            scatter=self.scatter * share,
            freedom=self.freedom * share,
        )

    def without_scatter(self) -> Self:
        return self._replace(scatter=0.0, freedom=0)


def _freedom(repeats: Repeats, squares: Floats) -> int:
    """Where most repeats agree to the last digit they are copies, and no sign of noise."""
    extra_rows = np.bincount(repeats.places) - 1
    differ = np.bincount(repeats.places, squares) > _SAME_VALUE
    are_copies = 2 * np.count_nonzero(differ) < np.count_nonzero(extra_rows)
    return int(extra_rows[differ].sum() if are_copies else extra_rows.sum())
