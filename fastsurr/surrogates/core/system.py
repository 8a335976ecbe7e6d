"""The linear system of RBF and Kriging models: [[K + ridge, P], [P', 0]] [w; c] = [y; 0].

The polynomial is eliminated through *anchors*, as many points as it has independent terms. With L
the anchors' Lagrange polynomials at the other points, w = Z u for Z = [I; -L'], and Z'KZ is
positive definite for every basis. So a fit is one Cholesky factorisation, and a new point only
borders it.
"""

import copy
import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.linalg import blas, lapack

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.kernels.kriging.variance import Posterior
from fastsurr.kernels.linalg.blas import threads_for
from fastsurr.kernels.linalg.triangular import factorise, inverse
from fastsurr.kernels.models.assembly import cross_matrix, lower_gram
from fastsurr.kernels.terms import term_matrix
from fastsurr.surrogates.core.algebra import (
    add_to_diagonal,
    grams,
    independent_terms,
    solve_blocks,
    solve_lower,
    solve_square,
)
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.core.fitting import Fit, Learned
from fastsurr.surrogates.core.repeats import find_repeats, steep_pairs

_EPS = np.finfo(float).eps
_ROUNDING_ALLOWED = 1e-6  # in predictions, as a share of the values; jitter is added to meet it
_FIRST_JITTER = 8 * _EPS  # times sqrt(n) and the matrix's size: a few times Cholesky's rounding
_HOPELESS_JITTER = 1e6  # times the matrix's size; only infinities and NaN resist so much
_IN_THE_SPAN = 1e-8  # how well the anchors must reproduce the polynomial at a new point
_RELUCTANCE = 1e-3  # to make an anchor of a point that is smoothed more than most
_SMOOTHED = 0.9  # a model that calls this share of a step noise does not follow it
_UNUSED_ANCHOR = 1e-9  # its Lagrange polynomial is below this at every other point


def refuse_if_huge(n: int) -> None:
    """A fit holds the factor, and a gradient or leave-one-out the inverse too."""
    advice = "use fastsurr.Kriging(neighbors=30), or fastsurr.RBFInterpolator with neighbors="
    checks.fits_in_memory(f"A dense fit of {n:,} points", 2 * 8.0 * n * n, advice)


class System:
    """Factorised and solved for `values` (n, k) at scaled `points` (n, d).

    `smoothing` is one number, or one for each point. An ill-conditioned system gets jitter on its
    diagonal, and dependent terms get the least norm; if `exact`, either is a LinAlgError.
    """

    anchors: Ints
    others: Ints
    to_lagrange: Floats  # (terms, anchors): the coefficients of the Lagrange polynomials
    among_anchors: Floats  # K + ridge there
    lagrange: Floats  # L, (others, anchors)
    coupling: Floats  # B, such that Z'KZ = K - L B' - B L'
    size: float  # of the entries of K
    whitened: Floats  # factor^-1 Z' values
    weights: Floats
    coefficients: Floats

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
        self.kind = kind
        self.shape = float(shape)
        self.stretch = stretch
        self.terms = terms
        self.smoothing = smoothing
        self.points = points
        self.values = values
        self.given_values = values  # `values` become the means of repeats, if they must
        self.jitter = 0.0  # what had to be added to the smoothing
        # How far each row is from the mean of its repeats, if they had to be averaged.
        self.repeat_errors: Floats | None = None

        self._choose_anchors()
        if exact and len(self.anchors) < len(terms):
            raise np.linalg.LinAlgError("The polynomial's terms are dependent")
        while not (self._factorise() and self.solve()):
            if exact:
                raise np.linalg.LinAlgError("The system is singular to working precision")
            if self.jitter == 0:
                self._average_repeats()
            if not self.jitter < _HOPELESS_JITTER * self.size:
                raise ValueError(
                    "The basis functions overflow on this data; scale the inputs or epsilon"
                )
            self._raise_jitter()

    def _raise_jitter(self) -> None:
        self.jitter = max(10 * self.jitter, _FIRST_JITTER * self.size * len(self.points) ** 0.5)

    def __getstate__(self) -> dict[str, Any]:
        """Without the factor: it has n^2 entries, and predictions of the mean do not need it."""
        return {name: value for name, value in vars(self).items() if name != "factor"}

    @functools.cached_property
    def factor(self) -> Floats:
        """Of Z'KZ. A fit sets it; this makes it again in a copy that needs it."""
        spare: System = copy.copy(self)  # other threads must not see it half made
        with threads_for(len(self.points)):
            while not spare._factorise():  # another processor may round differently
                spare._raise_jitter()
        return spare.factor

    def _choose_anchors(self) -> None:
        """By pivoted QR, which keeps the Lagrange polynomials small.

        An anchor's smoothing spreads to every point, and a large one would swamp the others'.
        """
        basis, self.to_lagrange = independent_terms(term_matrix(self.terms, self.points))
        rank = basis.shape[1]
        order = np.arange(len(self.points), dtype=np.int64)
        if rank:
            preference: float | Floats = 1.0
            if isinstance(self.smoothing, np.ndarray):
                preference = np.where(self.smoothing > np.median(self.smoothing), _RELUCTANCE, 1.0)
            order = lapack.dgeqp3(basis.T * preference)[1].astype(np.int64) - 1
            self.to_lagrange = solve_square(basis[order[:rank]].T, self.to_lagrange.T).T
        self.anchors = order[:rank]
        self.others = np.sort(order[rank:])

    def _average_repeats(self) -> None:
        """Different values at one point would need a large jitter, and so spoil the whole fit."""
        if repeats := find_repeats(self.points):
            counts = np.bincount(repeats.places)[repeats.places, None]
            means = repeats.means(self.values)[repeats.places]
            self.repeat_errors = (self.values - means) * counts / np.maximum(counts - 1, 1)
            self.values = means

    def _ridge(self, rows: Ints) -> float | Floats:
        is_by_row = isinstance(self.smoothing, np.ndarray)
        return self.jitter + (np.take(self.smoothing, rows) if is_by_row else self.smoothing)

    def _cross(self, rows: Floats, columns: Floats) -> Floats:
        return cross_matrix(self.kind, self.shape, rows * self.stretch, columns * self.stretch)

    def _project(self, points: Floats) -> tuple[Floats, Floats]:
        """L and B at `points`."""
        lagrange = term_matrix(self.terms, points) @ self.to_lagrange
        to_anchors = self._cross(points, self.points[self.anchors])
        return lagrange, to_anchors - 0.5 * lagrange @ self.among_anchors

    def _factorise(self) -> bool:
        anchors = self.points[self.anchors]
        others = self.points[self.others]
        self.among_anchors = self._cross(anchors, anchors)
        add_to_diagonal(self.among_anchors, self._ridge(self.anchors))
        self.lagrange, self.coupling = self._project(others)
        self.factor = lower_gram(self.kind, self.shape, others * self.stretch)
        first_column = np.abs(self.factor[:, :1]).max(initial=1e-300)
        self.size = max(first_column, np.abs(self.among_anchors).max(initial=0))
        add_to_diagonal(self.factor, self._ridge(self.others))
        if self.lagrange.size:  # K -= L B' + B L', in place
            transposed = self.lagrange.T, self.coupling.T
            blas.dsyr2k(-1.0, *transposed, 1.0, self.factor.T, trans=1, overwrite_c=True)
        return factorise(self.factor)

    def solve(self) -> bool:
        """Set the weights and coefficients. False if they are so large that rounding would show."""
        at_anchors = self.values[self.anchors]
        projected = self.values[self.others] - self.lagrange @ at_anchors
        self.whitened = solve_lower(self.factor, projected)
        u = solve_lower(self.factor, self.whitened, transposed=True)
        self.weights = np.empty(self.values.shape)
        self.weights[self.others] = u
        self.weights[self.anchors] = -self.lagrange.T @ u
        from_anchors = 0.5 * self.among_anchors @ self.weights[self.anchors]
        self.coefficients = self.to_lagrange @ (at_anchors - self.coupling.T @ u - from_anchors)
        rounding = _EPS * self.size * np.sqrt(np.einsum("ij,ij->j", self.weights, self.weights))
        return bool((rounding <= _ROUNDING_ALLOWED * np.abs(self.values).max(axis=0)).all())

    def extended(self, points: Floats, values: Floats) -> Self:
        """The system for the old points followed by new ones, in O(n^2) for each new one."""
        grown = self._bordered(points, values) if self.repeat_errors is None else None
        if grown is not None and grown.solve():
            return grown
        return type(self)(
            self.kind, self.shape, self.stretch, self.terms, self.smoothing, points, values
        )

    def _bordered(self, points: Floats, values: Floats) -> Self | None:
        """With the factor grown; None if the new points need new anchors, or more jitter."""
        new = np.arange(len(self.points), len(points))
        lagrange, coupling = self._project(points[new])
        polynomial = term_matrix(self.terms, points)
        reproduced = lagrange @ polynomial[self.anchors]
        if not np.allclose(reproduced, polynomial[new], rtol=0, atol=_IN_THE_SPAN):
            return None
        grown = copy.copy(self)
        grown.points = points
        grown.values = grown.given_values = values
        grown.others = np.concatenate([self.others, new])
        grown.lagrange = np.vstack([self.lagrange, lagrange])
        grown.coupling = np.vstack([self.coupling, coupling])

        old = len(self.others)
        border = self._cross(points[new], points[grown.others])
        border -= lagrange @ grown.coupling.T + coupling @ grown.lagrange.T
        side = solve_lower(self.factor, border[:, :old].T).T
        corner = np.ascontiguousarray(border[:, old:] - side @ side.T)
        add_to_diagonal(corner, self._ridge(new))
        if not factorise(corner):
            return None
        grown.factor = np.zeros((len(grown.others),) * 2)
        grown.factor[:old, :old] = self.factor
        grown.factor[old:] = np.hstack([side, corner])
        return grown

    def inverse_diagonal(self) -> Floats:
        """Of the system's inverse, at the points. NaN for one that the polynomial cannot spare."""
        diagonal = np.zeros(len(self.points))
        if len(self.others):
            diagonal[self.others] = inverse(self.factor).diagonal()
            can_be_spared = np.abs(self.lagrange).max(axis=0) >= _UNUSED_ANCHOR
            whitened = solve_lower(self.factor, self.lagrange)
            diagonal[self.anchors] = np.square(whitened).sum(axis=0) * can_be_spared
        return np.where(diagonal > 0, diagonal, np.nan)

    def loo_errors(self, diagonal: Floats | None = None) -> Floats:
        """Rippa's formula, w_i / (A^-1)_ii. `diagonal` saves making `inverse_diagonal` again."""
        errors = self.weights / (self.inverse_diagonal() if diagonal is None else diagonal)[:, None]
        return errors if self.repeat_errors is None else errors + self.repeat_errors

    def fold_errors(self, folds: Sequence[Ints]) -> Floats:
        """Rippa's formula for blocks. NaN for a fold that the polynomial cannot spare."""
        n = len(self.points)
        if len(folds) == n:
            return self.loo_errors()
        null_space = np.zeros((len(self.others), n), order="F")  # Z'
        null_space[np.arange(len(self.others)), self.others] = 1
        null_space[:, self.anchors] = -self.lagrange
        root = solve_lower(self.factor, null_space).T  # A^-1 is root root' at the points
        errors = solve_blocks(lambda rows: grams(root[rows]), self.weights, folds)
        return errors if self.repeat_errors is None else errors + self.given_values - self.values

    def cardinal_functions(self) -> Expansion:
        """An output for each point: the model of values that are 1 there and 0 elsewhere."""
        unit = copy.copy(self)
        unit.factor = self.factor
        unit.values = np.eye(len(self.points))
        unit.solve()
        return unit.expansion()

    def misfit(self) -> float:
        """How far the jitter keeps the model from its data, as a share of the largest value."""
        largest = np.abs(self.values).max(initial=1e-300)
        return float(self.jitter * np.abs(self.weights).max() / largest)

    def conflicts(self) -> list[tuple[int, int]]:
        """Pairs of points that make the model swing, since it passes through both."""
        pairs = steep_pairs(self.points, self.values, self.weights)
        misses = self._ridge(np.arange(len(self.points))) * self.weights.T
        steps = [np.abs(self.values[i] - self.values[j]) for i, j in pairs]
        unexplained = [np.abs(misses[:, i] - misses[:, j]) for i, j in pairs]
        return [pair for pair, a, b in zip(pairs, steps, unexplained) if (b < _SMOOTHED * a).any()]

    def expansion(self) -> Expansion:
        centres = self.points * self.stretch
        return Expansion(
            self.kind,
            self.shape,
            self.stretch,
            centres,
            self.weights,
            self.terms,
            self.coefficients,
        )

    def posterior(self, shift: Floats, scale: Floats) -> Posterior:
        """What the variance kernel needs, for queries that `shift` and `scale` take to ours."""
        back = self.to_lagrange
        among = self.among_anchors
        to_terms = (self.coupling - 0.5 * self.lagrange @ among) @ back.T
        posterior = Posterior(
            frame=np.array([shift, scale, self.stretch]),
            centres=self.points[np.concatenate([self.others, self.anchors])] * self.stretch,
            terms=self.terms,
            factor=self.factor,
            coupling=np.hstack([self.lagrange, to_terms]),
            form=np.block([[np.zeros(among.shape), back.T], [back, -back @ among @ back.T]]),
        )
        return Posterior._make(checks.floats("model", array) for array in posterior)

    def covariance(self, points: Floats) -> Floats:
        """Between predictions at scaled `points`, as a share of the process variance."""
        lagrange, coupling = self._project(points)
        border = self._cross(self.points[self.others], points)
        border = border - self.lagrange @ coupling.T - self.coupling @ lagrange.T
        whitened = solve_lower(self.factor, border)
        through_anchors = lagrange @ coupling.T
        prior = self._cross(points, points) - (through_anchors + through_anchors.T)
        return prior - whitened.T @ whitened


class SystemFit(Fit):
    """A `System` as the fit of a model."""

    def __init__(self, system: System, learned: Learned) -> None:
        self.system = system
        self.learned = learned

    def parts(self) -> list[Expansion]:
        return [self.system.expansion()]

    def loo_errors(self) -> Floats:
        return self.system.loo_errors()

    def fold_errors(self, folds: Sequence[Ints]) -> Floats:
        return self.system.fold_errors(folds)

    def extended(self, points: Floats, values: Floats) -> Self:
        return type(self)(self.system.extended(points, values), self.learned)
