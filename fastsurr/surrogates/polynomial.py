"""Polynomial regression, and least squares on any table of terms."""

import math
from collections.abc import Sequence

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.kernels.terms import monomials, term_matrix
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core.algebra import grams, independent_terms, solve_blocks
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.core.fitting import Fit, Learned

_MOST_TERMS = 200_000  # listing more would take seconds
_COPIES = 5  # of the matrix of terms that its singular value decomposition holds
_FULL_LEVERAGE = 1e-9  # within this of 1, a point alone decides a coefficient


class LeastSquares(Fit):
    """With the coefficients of least norm where the data leave a choice."""

    def __init__(self, terms: Floats, points: Floats, values: Floats, learned: Learned) -> None:
        self.terms = terms
        self.d = points.shape[1]
        self.values = values
        self.learned = learned
        self.basis, self.to_coefficients = independent_terms(term_matrix(terms, points))
        self.projection = self.basis.T @ values

    def parts(self) -> list[Expansion]:
        return [Expansion.of_terms(self.d, self.terms, self.to_coefficients @ self.projection)]

    def loo_errors(self) -> Floats:
        n, rank = self.basis.shape
        if n == rank:  # it interpolates: Rippa's formula for the kernel P P'
            inverse_root = self.basis * np.linalg.norm(self.to_coefficients, axis=0)
            diagonal = np.square(inverse_root).sum(axis=1, keepdims=True)
            return inverse_root @ (inverse_root.T @ self.values) / diagonal
        freedom = 1 - np.square(self.basis).sum(axis=1, keepdims=True)  # 1 - leverage
        residuals = self.values - self.basis @ self.projection
        return residuals / np.where(freedom > _FULL_LEVERAGE, freedom, np.nan)

    def fold_errors(self, folds: Sequence[Ints]) -> Floats:
        def freedom(rows: Ints) -> Floats:
            return np.eye(rows.shape[1]) - grams(self.basis[rows])

        residuals = self.values - self.basis @ self.projection
        return solve_blocks(freedom, residuals, folds, least=_FULL_LEVERAGE)

    def extended(self, points: Floats, values: Floats) -> "LeastSquares":
        return LeastSquares(self.terms, points, values, self.learned)


class Polynomial(Surrogate):
    """A least-squares polynomial with all cross terms.

    Parameters
    ----------
    degree
        1, 2 or 3.

    Examples
    --------
    >>> fs.Polynomial(2).fit([[0], [1], [2], [3]], [0, 1, 4, 9]).predict([[5]])
    array([25.])
    """

    def __init__(self, degree: int = 2) -> None:
        self.degree = degree

    def _has_one_fit_for_all_outputs(self) -> bool:
        return True

    def _check(self, n: int, d: int) -> None:
        terms = math.comb(d + checks.whole("degree", self.degree, 1, 3), d)
        if terms > _MOST_TERMS:
            raise ValueError(
                f"Degree {self.degree} in {d} inputs has {terms:,} terms; "
                f"the limit is {_MOST_TERMS:,}"
            )
        what = f"A fit of {terms:,} terms to {n:,} points"
        checks.fits_in_memory(what, _COPIES * 8.0 * n * terms, "lower the degree")

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        return {}

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> LeastSquares:
        return LeastSquares(monomials(points.shape[1], int(self.degree)), points, values, learned)
