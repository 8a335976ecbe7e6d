"""Multivariate adaptive regression splines (Friedman 1991)."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from .. import checks
from ..kernels import mars
from ..kernels.runtime import Floats
from ..kernels.simd import LANES
from ..kernels.terms import constant_terms
from ..kernels.tiles import tile_count
from .base import Learned, Surrogate
from .polynomial import LeastSquares

Factor = tuple[int, float, int]  # input, knot, side; see kernels/terms.py
_RISK = 0.05  # Friedman's alpha: the chance that a knot chases a run of noise
_LEAST_GAIN = 1e-6  # of the total sum of squares


class Term(NamedTuple):
    """A factor (input, knot, side) is max(0, side * (x - knot)), or x - knot for side 0."""

    coefficient: float
    factors: tuple[Factor, ...]


class MARS(Surrogate):
    """A sum of products of hinge functions, grown greedily and pruned by generalised cross-validation.

    max_terms: the size at which the forward pass stops. None chooses it from the size of the data.
    max_degree: the most factors in a term; 1 gives an additive model.
    penalty: the cost of a knot in the cross-validation, in parameters.

    After `fit`, `terms_` lists the model in the data's units (a list for each output, if there are several).
    """

    def __init__(self, *, max_terms: int | None = None, max_degree: int = 3, penalty: float = 3.0) -> None:
        self.max_terms, self.max_degree, self.penalty = max_terms, max_degree, penalty

    @property
    def terms_(self) -> Any:
        shift, scale, means, spreads = self._scaling
        outputs = []
        for fit, mean, spread in zip(self._fits, means, spreads):
            terms = []
            for factors, coefficient in zip(fit.learned["terms"], spread * fit.parts()[0].coefficients[:, 0]):
                coefficient = coefficient * math.prod(scale[k] for k, _, _ in factors) + (0 if factors else mean)
                terms.append(
                    Term(float(coefficient), tuple((k, float(shift[k] + t / scale[k]), s) for k, t, s in factors))
                )
            outputs.append(terms)
        return outputs[0] if self.y_train_.ndim == 1 else outputs

    def _limit(self, n: int, d: int) -> int:
        return min(n, min(101, max(21, 2 * d + n // 20, n // 8)) if self.max_terms is None else int(self.max_terms))

    def _check(self, n: int, d: int) -> None:
        if self.max_terms is not None:
            checks.whole("max_terms", self.max_terms, 1, 1000)
        checks.whole("max_degree", self.max_degree, 1)
        checks.real("penalty", self.penalty, 0)
        checks.fits_in_memory(f"MARS on {n:,} points", 8.0 * n * (6 * self._limit(n, d) + 2 * d), "lower max_terms")

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> LeastSquares:
        terms = learned["terms"]
        table = constant_terms(len(terms), max(1, *map(len, terms)))
        for row, factors in enumerate(terms[1:], 1):
            table[row, : len(factors)] = factors
        return LeastSquares(table, points, values, learned)

    def _learn(self, points: Floats, values: Floats, scale: Floats, start: Learned | None) -> Learned:
        model = _Growth(points, values[:, 0], self._limit(*points.shape), int(self.max_degree))
        while model.grow():
            pass
        return {"terms": model.prune(values[:, 0], self.penalty)}


class _Growth:
    """The model during the forward pass."""

    def __init__(self, points: Floats, values: Floats, limit: int, max_degree: int) -> None:
        n = len(points)
        self.inputs = np.ascontiguousarray(points.T)
        self.orders = np.argsort(-self.inputs, axis=1, kind="stable").astype(np.int64)
        self.varying = np.flatnonzero(np.ptp(points, axis=0) > 0).tolist()
        self.limit, self.max_degree = limit, max_degree
        self.columns, self.basis = np.empty((limit, n)), np.zeros((n, tile_count(limit + 1) * LANES))
        self.basis[:, 0], self.total = values, float(values @ values) + 1e-300
        self.terms: list[list[Factor]] = []
        self.jobs: list[tuple[int, int, int, int]] = []
        self._add([], np.ones(n))

    def _add(self, factors: list[Factor], column: Floats) -> None:
        place = len(self.terms)
        if place == self.limit or not mars.append_column(column, self.basis, place):
            return
        self.columns[place] = column
        self.terms.append(factors)
        if len(factors) < self.max_degree and self.varying:
            support, d = np.count_nonzero(column), len(self.varying)
            between = -math.log2(-math.log1p(-_RISK) / (d * support)) / 2.5  # Friedman's equations 43 and 45
            end = 3 - math.log2(_RISK / d)
            spans = max(1, int(min(between, len(column) / 20))), max(1, int(min(end, len(column) / 10)))
            self.jobs += [(place, k, *spans) for k in self.varying if all(k != used for used, _, _ in factors)]

    def grow(self) -> bool:
        """Add the best pair of hinges, or the input itself where a knot gains nothing. False when the pass is over."""
        size = len(self.terms)
        if size == self.limit or not self.jobs:
            return False
        prices = mars.price_knots(
            self.inputs, self.orders, self.columns, self.basis, size, np.array(self.jobs, np.int64)
        )
        best = int(prices[:, 0].argmax())
        (gain, knot, linear_gain), (parent, k, _, _) = prices[best].tolist(), self.jobs[best]
        if gain < _LEAST_GAIN * self.total:
            return False
        x, factors, column = self.inputs[k], self.terms[parent], self.columns[parent]
        if gain - linear_gain <= _LEAST_GAIN * gain or (size + 1 == self.limit and 2 * linear_gain > gain):
            self._add([*factors, (k, float(x.min()), 0)], column * (x - x.min()))
        else:
            for side in (1, -1):
                self._add([*factors, (k, knot, side)], column * np.maximum(side * (x - knot), 0))
        return len(self.terms) > size

    def prune(self, values: Floats, penalty: float) -> list[list[Factor]]:
        """The terms of the model with the least GCV among those that backward elimination passes through."""
        n, size = len(values), len(self.terms)
        basis = self.basis[:, 1 : size + 1]
        root = lapack.dtrtri(np.triu(basis.T @ self.columns[:size].T))[0]
        dropped, losses = np.zeros(size - 1, np.int64), np.zeros(size - 1)
        mars.elimination_order(np.ascontiguousarray(root @ root.T), root @ (values @ basis), dropped, losses)
        errors = self.basis[:, 0] @ self.basis[:, 0] + np.append(0, losses.cumsum()) + 1e-14 * self.total
        sizes = np.arange(size, 0, -1)
        per_knot = min(penalty, n / 5)  # eased so that a handful of points can have a slope
        freedom = n - sizes - per_knot * (sizes - 1) / 2
        scores = np.where(freedom > 0, errors / np.maximum(freedom, 1e-9) ** 2, np.inf)
        gone = dropped[: size - 1 - scores[::-1].argmin()]
        return [factors for place, factors in enumerate(self.terms) if place == 0 or place not in gone]
