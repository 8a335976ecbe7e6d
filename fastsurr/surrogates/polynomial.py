"""Polynomial regression, and least squares on any table of terms."""

import math

import numpy as np

from .. import checks
from ..kernels.runtime import Floats
from ..kernels.terms import monomials, term_matrix
from .base import Fit, Learned, Surrogate
from .expansion import Expansion
from .system import independent_terms


class LeastSquares(Fit):
    """With the coefficients of least norm where the data leave a choice."""

    def __init__(self, terms: Floats, points: Floats, values: Floats, learned: Learned) -> None:
        self.terms, self.values, self.learned, self.d = terms, values, learned, points.shape[1]
        self.basis, self.back = independent_terms(term_matrix(terms, points))
        self.projection = self.basis.T @ values

    def parts(self) -> list[Expansion]:
        return [Expansion.of_terms(self.d, self.terms, self.back @ self.projection)]

    def loo_errors(self) -> Floats:
        if self.basis.shape[0] == self.basis.shape[1]:  # it interpolates: Rippa's formula for the kernel P P'
            inverse_root = self.basis * np.linalg.norm(self.back, axis=0)
            return inverse_root @ (inverse_root.T @ self.values) / np.square(inverse_root).sum(axis=1, keepdims=True)
        freedom = 1 - np.square(self.basis).sum(axis=1, keepdims=True)
        return (self.values - self.basis @ self.projection) / np.where(freedom > 1e-9, freedom, np.nan)

    def extended(self, points: Floats, values: Floats) -> "LeastSquares":
        return LeastSquares(self.terms, points, values, self.learned)


class Polynomial(Surrogate):
    """A least-squares polynomial of `degree` 1, 2 or 3, with all cross terms."""

    _one_fit_for_all_outputs = True

    def __init__(self, degree: int = 2) -> None:
        self.degree = degree

    def _check(self, n: int, d: int) -> None:
        terms = math.comb(d + checks.whole("degree", self.degree, 1, 3), d)
        if terms > 200_000:
            raise ValueError(f"Degree {self.degree} in {d} inputs has {terms:,} terms; the limit is 200,000")
        checks.fits_in_memory(f"A fit of {terms:,} terms to {n:,} points", 40.0 * n * terms, "lower the degree")

    def _learn(self, points: Floats, values: Floats, scale: Floats, start: Learned | None) -> Learned:
        return {}

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> LeastSquares:
        return LeastSquares(monomials(points.shape[1], int(self.degree)), points, values, learned)
