"""Multivariate adaptive regression splines (Friedman 1991)."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.kernels import mars
from fastsurr.kernels.simd import LANES
from fastsurr.kernels.terms import constant_terms
from fastsurr.kernels.tiles import tile_count
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.fitting import Fit, Learned
from fastsurr.surrogates.polynomial import LeastSquares

Factor = tuple[int, float, int]  # input, knot, side; see kernels/terms.py

_RISK = 0.05  # Friedman's alpha: the chance that a knot chases a run of noise
_LEAST_GAIN = 1e-6  # of the total sum of squares, for the forward pass to go on
_TERM_LIMITS = (21, 101)  # of the default; the cost of the forward pass grows as its cube
_ROUNDING = 1e-14  # of the total sum of squares; among exact fits, it lets the smallest win


class Term(NamedTuple):
    """A factor (input, knot, side) is max(0, side * (x - knot)), or x - knot for side 0."""

    coefficient: float
    factors: tuple[Factor, ...]


class MARS(Surrogate):
    """A sum of products of hinge functions, grown greedily and pruned by cross-validation.

    Parameters
    ----------
    max_terms
        The size at which the forward pass stops. None chooses it from the size of the data.
    max_degree
        The most factors in a term; 1 gives an additive model.
    penalty
        The cost of a knot in the generalised cross-validation, in parameters.

    Attributes
    ----------
    terms_
        The model in the data's units; a list for each output, if there are several.

    Examples
    --------
    >>> X = np.linspace(-1, 1, 41)[:, None]
    >>> fs.MARS().fit(X, np.abs(X[:, 0])).predict([[-0.5], [0.8]]).round(2)
    array([0.5, 0.8])
    """

    def __init__(
        self, *, max_terms: int | None = None, max_degree: int = 3, penalty: float = 3.0
    ) -> None:
        self.max_terms = max_terms
        self.max_degree = max_degree
        self.penalty = penalty

    @property
    def terms_(self) -> list[Any]:
        outputs = [self._terms_of(fit, output) for output, fit in enumerate(self.solution_.fits)]
        return outputs[0] if self.y_train_.ndim == 1 else outputs

    def _terms_of(self, fit: Fit, output: int) -> list[Term]:
        shift, scale, means, spreads = self.solution_.scaling
        coefficients = spreads[output] * fit.parts()[0].coefficients[:, 0]
        terms = []
        for factors, coefficient in zip(fit.learned["terms"], coefficients):
            coefficient *= math.prod(scale[k] for k, _, _ in factors)
            if not factors:
                coefficient += means[output]
            unscaled = [(k, float(shift[k] + knot / scale[k]), side) for k, knot, side in factors]
            terms.append(Term(float(coefficient), tuple(unscaled)))
        return terms

    def _limit(self, n: int, d: int) -> int:
        """The default has room for a pair of hinges on each input, and more as the data allow."""
        least, most = _TERM_LIMITS
        default = min(most, max(least, 2 * d + n // 20, n // 8))
        return min(n, default if self.max_terms is None else int(self.max_terms))

    def _check(self, n: int, d: int) -> None:
        if self.max_terms is not None:
            checks.whole("max_terms", self.max_terms, 1, 1000)
        checks.whole("max_degree", self.max_degree, 1)
        checks.real("penalty", self.penalty, 0)
        columns = 6 * self._limit(n, d) + 2 * d  # the terms, their basis and its decomposition
        checks.fits_in_memory(f"MARS on {n:,} points", 8.0 * n * columns, "lower max_terms")

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> LeastSquares:
        terms = learned["terms"]
        table = constant_terms(len(terms), max(1, *map(len, terms)))
        for row, factors in enumerate(terms[1:], 1):
            table[row, : len(factors)] = factors
        return LeastSquares(table, points, values, learned)

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        model = _Growth(points, values[:, 0], self._limit(*points.shape), int(self.max_degree))
        while model.grow():
            pass
        return {"terms": model.prune(values[:, 0], self.penalty)}


class _Candidate(NamedTuple):
    """A term that may be multiplied by hinges in one more input."""

    parent: int
    input: int
    least_span: int  # the points between two knots that are tried
    end_span: int  # the points beyond the outermost knots


class _Growth:
    """The model during the forward pass."""

    def __init__(self, points: Floats, values: Floats, limit: int, max_degree: int) -> None:
        n = len(points)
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

    def prune(self, values: Floats, penalty: float) -> list[list[Factor]]:
        """Of the models that backward elimination passes through, the one with the least GCV."""
        n = len(values)
        size = len(self.terms)
        residual = self.basis[:, 0]
        basis = self.basis[:, 1 : size + 1]
        inverse_root = lapack.dtrtri(np.triu(basis.T @ self.columns[:size].T))[0]
        inverse_gram = np.ascontiguousarray(inverse_root @ inverse_root.T)
        dropped = np.zeros(size - 1, np.int64)
        losses = np.zeros(size - 1)
        mars.elimination_order(inverse_gram, inverse_root @ (values @ basis), dropped, losses)

        errors = residual @ residual + np.append(0, losses.cumsum()) + _ROUNDING * self.total
        sizes = np.arange(size, 0, -1)
        per_knot = min(penalty, n / 5)  # eased, so that a handful of points can have a slope
        freedom = n - sizes - per_knot * (sizes - 1) / 2
        scores = np.where(freedom > 0, errors / np.maximum(freedom, 1e-9) ** 2, np.inf)
        gone = dropped[: size - 1 - scores[::-1].argmin()]  # of equal scores, the smallest model
        return [term for place, term in enumerate(self.terms) if place == 0 or place not in gone]


def _spans(n: int, support: int, d: int) -> tuple[int, int]:
    """Friedman's equations 43 and 45, capped so that small data keep some knots to try."""
    least_span = -math.log2(-math.log1p(-_RISK) / (d * support)) / 2.5
    end_span = 3 - math.log2(_RISK / d)
    return max(1, int(min(least_span, n / 20))), max(1, int(min(end_span, n / 10)))
