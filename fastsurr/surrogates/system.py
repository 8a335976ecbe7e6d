"""The linear system of RBF and Kriging models: [[K + ridge, P], [P', 0]] [w; c] = [y; 0].

The polynomial is eliminated through *anchors*, as many points as it has independent terms. With L the anchors'
Lagrange polynomials at the other points, w = Z u for Z = [I; -L'], and Z'KZ is positive definite for every basis.
So a fit is one Cholesky factorisation, and a new point only borders it.
"""

import copy
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack

from .. import checks
from ..kernels.assembly import cross_matrix, lower_gram
from ..kernels.runtime import Floats, Ints
from ..kernels.terms import term_matrix
from ..kernels.triangular import factorise, inverse
from ..kernels.variance import Posterior
from .expansion import Expansion

_EPS = np.finfo(float).eps
_ROUNDING_ALLOWED = 1e-6  # in predictions of values of unit size; the ridge is raised until the weights meet this


def refuse_if_huge(n: int) -> None:
    advice = "use fewer points, or fastsurr.RBFInterpolator with neighbors="
    checks.fits_in_memory(f"A dense fit of {n:,} points", 16.0 * n * n, advice)


def _repeats(points: Floats, values: Floats) -> tuple[Ints, Ints, Floats] | None:
    """If any points are equal: the first row of each group of them, each row's group, and the groups' mean values."""
    keys = (points * np.sqrt(np.arange(2.0, points.shape[1] + 2))).sum(axis=1)
    if len(np.unique(keys)) == len(keys):  # much faster than comparing rows
        return None
    _, firsts, group, counts = np.unique(points, True, True, True, axis=0)
    return firsts, group.ravel(), np.column_stack([np.bincount(group.ravel(), column) / counts for column in values.T])


def merge_repeats(points: Floats, values: Floats, most: float = np.inf) -> tuple[Floats, Floats]:
    """The distinct points with their mean values, unless more than `most` rows are repeats."""
    found = _repeats(points, values)
    return (points, values) if found is None or len(points) - len(found[0]) > most else (points[found[0]], found[2])


def solve_lower(factor: Floats, columns: Floats, transposed: bool = False) -> Floats:
    """factor^-1 columns, or factor'^-1 columns."""
    if columns.size == 0:
        return columns.copy()
    return lapack.dtrtrs(factor.T, columns, trans=not transposed)[0]


def independent_terms(polynomial: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis (n, rank) of the columns, and the minimum-norm map (terms, rank) from it back to them."""
    if polynomial.shape[1] == 0:
        return polynomial, np.empty((0, 0))
    left, singular, right, _ = lapack.dgesdd(polynomial, full_matrices=False)
    rank = int(np.count_nonzero(singular > 1e-10 * singular[0]))
    return left[:, :rank], right[:rank].T / singular[:rank]


class System:
    """Factorised and solved for `values` (n, k) at scaled `points` (n, d). `smoothing` is one number, or one a point.

    An ill-conditioned system gets jitter on its diagonal, and dependent terms the least norm; if `exact`, either is a
    LinAlgError.
    """

    factor: Floats
    twin_errors: Floats | None  # how far a repeated point is from the mean of its twins, if they had to be averaged
    jitter: float  # what had to be added to the smoothing

    def __init__(
        self,
        kind: int,
        shape: float,
        stretch: Floats,
        terms: Floats,
        smoothing: float | Floats,
        points: Floats,
        values: Floats,
        exact: bool = False,
    ) -> None:
        self.kind, self.shape, self.stretch, self.terms, self.smoothing = kind, float(shape), stretch, terms, smoothing
        self.points, self.values = points, values
        basis, back = independent_terms(term_matrix(terms, points))
        self.rank = basis.shape[1]
        order = np.arange(len(points), dtype=np.int64)
        if self.rank:  # pivoted QR picks anchors that keep the Lagrange polynomials small
            order = lapack.dgeqp3(basis.T)[1].astype(np.int64) - 1
            back = lapack.dgesv(basis[order[: self.rank]].T, back.T)[2].T
        self.anchors: Ints = order[: self.rank]
        self.others: Ints = np.sort(order[self.rank :])
        self.to_lagrange = back  # (terms, rank)
        self.jitter, self.twin_errors = 0.0, None
        while (exact and self.rank < len(terms)) or not (self._factorise() and self._solve()):
            if exact:
                raise np.linalg.LinAlgError("The system is singular to working precision")
            if self.jitter == 0 and (found := _repeats(points, values)):  # different values would need a large jitter
                _, group, means = found
                counts = np.bincount(group)[group, None]
                self.values = means[group]
                self.twin_errors = (values - self.values) * counts / np.maximum(counts - 1, 1)
            if not self.jitter < 1e6 * self.size:
                raise ValueError("The basis functions overflow on this data; scale the inputs or epsilon")
            self.jitter = max(10 * self.jitter, 8 * _EPS * self.size * len(points) ** 0.5)

    def _ridge(self, rows: Ints) -> float | Floats:
        return self.jitter + (self.smoothing[rows] if isinstance(self.smoothing, np.ndarray) else self.smoothing)

    def _cross(self, rows: Floats, columns: Floats) -> Floats:
        return cross_matrix(self.kind, self.shape, rows * self.stretch, columns * self.stretch)

    def _project(self, points: Floats) -> tuple[Floats, Floats]:
        """L and B at `points`, such that Z'KZ = K - L B' - B L'."""
        lagrange = term_matrix(self.terms, points) @ self.to_lagrange
        return lagrange, self._cross(points, self.points[self.anchors]) - 0.5 * lagrange @ self.among_anchors

    def _factorise(self) -> bool:
        anchors, others = self.points[self.anchors], self.points[self.others]
        self.among_anchors = self._cross(anchors, anchors)
        self.among_anchors.flat[:: self.rank + 1] += self._ridge(self.anchors)
        self.lagrange, self.coupling = self._project(others)
        self.factor = lower_gram(self.kind, self.shape, others * self.stretch)
        self.size = max(np.abs(self.factor[:, :1]).max(initial=1e-300), np.abs(self.among_anchors).max(initial=0))
        self.factor.flat[:: len(others) + 1] += self._ridge(self.others)
        if self.lagrange.size:
            blas.dsyr2k(-1.0, self.lagrange.T, self.coupling.T, 1.0, self.factor.T, trans=1, overwrite_c=True)
        return factorise(self.factor)

    def _solve(self) -> bool:
        """Set the weights and coefficients; False if the weights are so large that rounding would show."""
        at_anchors = self.values[self.anchors]
        self.whitened = solve_lower(self.factor, self.values[self.others] - self.lagrange @ at_anchors)
        u = solve_lower(self.factor, self.whitened, transposed=True)
        self.weights = np.empty(self.values.shape)
        self.weights[self.others], self.weights[self.anchors] = u, -self.lagrange.T @ u
        residual = at_anchors - self.coupling.T @ u - 0.5 * self.among_anchors @ self.weights[self.anchors]
        self.coefficients = self.to_lagrange @ residual
        rounding = _EPS * self.size * np.sqrt(np.square(self.weights).sum(axis=0))
        return bool((rounding <= _ROUNDING_ALLOWED * np.abs(self.values).max(axis=0)).all())

    def extended(self, points: Floats, values: Floats) -> Self:
        """The system for the old points followed by new ones, in O(n^2) for each new one."""
        new, m = np.arange(len(self.points), len(points)), len(self.others)
        lagrange, coupling = self._project(points[new])
        polynomial = term_matrix(self.terms, points)
        gains_rank = not np.allclose(lagrange @ polynomial[self.anchors], polynomial[new], rtol=0, atol=1e-8)
        if not gains_rank and self.twin_errors is None:
            grown = copy.copy(self)
            grown.points, grown.values, grown.others = points, values, np.concatenate([self.others, new])
            grown.lagrange, grown.coupling = np.vstack([self.lagrange, lagrange]), np.vstack([self.coupling, coupling])
            border = self._cross(points[new], points[grown.others])
            border -= lagrange @ grown.coupling.T + coupling @ grown.lagrange.T
            side = solve_lower(self.factor, border[:, :m].T).T
            corner = np.ascontiguousarray(border[:, m:] - side @ side.T + np.eye(len(new)) * self._ridge(new))
            if factorise(corner):
                grown.factor = np.zeros((m + len(new),) * 2)
                grown.factor[:m, :m], grown.factor[m:, :m], grown.factor[m:, m:] = self.factor, side, corner
                if grown._solve():
                    return grown
        return type(self)(self.kind, self.shape, self.stretch, self.terms, self.smoothing, points, values)

    def loo_errors(self) -> Floats:
        """Rippa's formula, w_i / (A^-1)_ii. NaN for a point without which the polynomial is not determined."""
        diagonal = np.zeros(len(self.points))
        if len(self.others):
            diagonal[self.others] = inverse(self.factor).diagonal()
            needed = np.abs(self.lagrange).max(axis=0) < 1e-9
            diagonal[self.anchors] = np.square(solve_lower(self.factor, self.lagrange)).sum(axis=0) * ~needed
        errors = self.weights / np.where(diagonal > 0, diagonal, np.nan)[:, None]
        return errors if self.twin_errors is None else errors + self.twin_errors

    def misfit(self) -> float:
        """How far the jitter keeps the model from its data, as a share of the largest value."""
        return float(self.jitter * np.abs(self.weights).max() / np.abs(self.values).max(initial=1e-300))

    def expansion(self) -> Expansion:
        centres = self.points * self.stretch
        return Expansion(self.kind, self.shape, self.stretch, centres, self.weights, self.terms, self.coefficients)

    def posterior(self, shift: Floats, scale: Floats) -> Posterior:
        """What the variance kernel needs, for queries that `shift` and `scale` take to scaled inputs."""
        back, among = self.to_lagrange, self.among_anchors
        centres = self.points[np.concatenate([self.others, self.anchors])] * self.stretch
        coupling = np.hstack([self.lagrange, (self.coupling - 0.5 * self.lagrange @ among) @ back.T])
        form = np.block([[np.zeros(among.shape), back.T], [back, -back @ among @ back.T]])
        arrays = np.array([shift, scale, self.stretch]), centres, self.terms, self.factor, coupling, form
        return Posterior._make(checks.floats("model", array) for array in arrays)

    def covariance(self, points: Floats) -> Floats:
        """Between predictions at scaled `points`, as a share of the process variance."""
        lagrange, coupling = self._project(points)
        border = self._cross(self.points[self.others], points) - self.lagrange @ coupling.T - self.coupling @ lagrange.T
        whitened, cross = solve_lower(self.factor, border), lagrange @ coupling.T
        return self._cross(points, points) - (cross + cross.T) - whitened.T @ whitened
