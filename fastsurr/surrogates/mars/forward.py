"""The forward pass of MARS, which adds the best pair of hinges until it has too many."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.models import mars
from fastsurr.kernels.simd import LANES
from fastsurr.kernels.tiles import tile_count

Factor: TypeAlias = tuple[int, float, int]  # input, knot, side; see kernels/terms.py

_RISK = 0.05  # Friedman's alpha: the chance that a knot chases a run of noise
_LEAST_GAIN = 1e-6  # of the total sum of squares, for the forward pass to go on


class Regression(NamedTuple):
    """Least squares on the terms, reduced by their QR factorisation."""

    triangle: Floats  # R
    projection: Floats  # Q' y
    residual: float  # the sum of squares that no term explains
    total: float  # that of the values
    n: int


class _Candidate(NamedTuple):
    """A term that may be multiplied by hinges in one more input."""

    parent: int
    input: int
    least_span: int  # the points between two knots that are tried
    end_span: int  # the points beyond the outermost knots


class Growth:
    """The model during the forward pass."""

    def __init__(self, points: Floats, values: Floats, limit: int, max_degree: int) -> None:
        n = len(points)
        self.values = values
        self.limit = limit
        self.max_degree = max_degree
        self.inputs = np.ascontiguousarray(points.T)
        self.orders = np.argsort(-self.inputs, axis=1, kind="stable").astype(np.int64)
        self.varying = np.flatnonzero(np.ptp(points, axis=0) > 0).tolist()
        self.total = float(values @ values) + 1e-300

        self.terms: list[list[Factor]] = []
        self.candidates: list[_Candidate] = []
        self.columns = np.empty((limit, n))  # the terms' values
        self.basis = np.zeros((n, tile_count(limit + 1) * LANES))  # the residual, then their Q
        self.basis[:, 0] = values
        self._add([], np.ones(n))

    def _add(self, factors: list[Factor], column: Floats) -> None:
        place = len(self.terms)
        if place == self.limit or not mars.append_column(column, self.basis, place):
            return
        self.columns[place] = column
        self.terms.append(factors)
        if len(factors) < self.max_degree and self.varying:
            spans = _spans(len(column), int(np.count_nonzero(column)), len(self.varying))
            used = {k for k, _, _ in factors}
            self.candidates += [_Candidate(place, k, *spans) for k in self.varying if k not in used]

    def grow(self) -> bool:
        """Add the best pair of hinges, or the input itself if a knot gains nothing.

        False when the pass is over.
        """
        size = len(self.terms)
        if size == self.limit or not self.candidates:
            return False
        jobs = np.array(self.candidates, np.int64)
        prices = mars.price_knots(self.inputs, self.orders, self.columns, self.basis, size, jobs)
        best = int(prices[:, 0].argmax())
        gain, knot, linear_gain = prices[best].tolist()
        if gain < _LEAST_GAIN * self.total:
            return False

        parent, k, _, _ = self.candidates[best]
        x = self.inputs[k]
        knot_is_idle = gain - linear_gain <= _LEAST_GAIN * gain
        line_beats_one_hinge = size + 1 == self.limit and 2 * linear_gain > gain
        if knot_is_idle or line_beats_one_hinge:
            line = x - x.min()
            self._add([*self.terms[parent], (k, float(x.min()), 0)], self.columns[parent] * line)
        else:
            for side in (1, -1):
                hinge = np.maximum(side * (x - knot), 0)
                self._add([*self.terms[parent], (k, knot, side)], self.columns[parent] * hinge)
        return len(self.terms) > size

    def regression(self) -> Regression:
        size = len(self.terms)
        residual = self.basis[:, 0]
        basis = self.basis[:, 1 : size + 1]
        return Regression(
            triangle=np.triu(basis.T @ self.columns[:size].T),
            projection=self.values @ basis,
            residual=float(residual @ residual),
            total=self.total,
            n=len(residual),
        )


def _spans(n: int, support: int, d: int) -> tuple[int, int]:
    """Friedman's equations 43 and 45, capped so that small data keep some knots to try."""
    least_span = -math.log2(-math.log1p(-_RISK) / (d * support)) / 2.5
    end_span = 3 - math.log2(_RISK / d)
    return max(1, int(min(least_span, n / 20))), max(1, int(min(end_span, n / 10)))
