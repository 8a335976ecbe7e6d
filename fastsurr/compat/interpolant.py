"""The numerics of `RBFInterpolator` and of SMT's `RBF`: SciPy's system, solved and evaluated."""

import contextlib
import functools
import math
import warnings
from typing import Any

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr.kernels import bordered, surface
from fastsurr.kernels.assembly import cross_matrix
from fastsurr.kernels.blas import threads_for
from fastsurr.kernels.terms import term_matrix
from fastsurr.surrogates.expansion import Expansion, compose
from fastsurr.surrogates.rbf import NOTICEABLE_MISFIT
from fastsurr.surrogates.system import System, refuse_if_huge

_IN_ONE_KERNEL = 160  # rows; above, Cholesky gains more than its set-up in Python costs
_FEW_OUTPUTS = 3  # up to here, a pass for each output beats a matrix of basis functions
_TINY = 1e-300  # keeps a divisor above 0
_HUGE = 1e300  # the cap on an error, since an infinite one means a singular system


class Interpolant:
    """One system through all the points of `data`.

    `is_definite` says that the tail's degree is as high as the kernel needs.
    """

    def __init__(self, data: bordered.Data, is_definite: bool) -> None:
        n = len(data.points)
        if n + len(data.terms) <= _IN_ONE_KERNEL:
            solution, frame, error = bordered.solve(data)
        else:
            with threads_for(n):
                solution, frame, error = _solve_large(data, is_definite)
        check_conditioning(error, data.points, data.terms)

        solution = np.ascontiguousarray(solution)
        self._shift, self._scale = frame  # of the inputs of the tail
        self._expansion = Expansion(
            kind=data.kind,
            shape=0.0,
            stretch=data.epsilon / self._scale,
            centres=(data.points - self._shift) * data.epsilon,
            weights=solution[:n],
            terms=data.terms,
            coefficients=solution[n:],
        )

    def output(self, column: int, factor: float = 1.0) -> surface.Surface:
        """One output, times `factor`, in the form that kernels take."""
        return compose([self._expansion], column, self._shift, self._scale, 0.0, factor)

    @functools.cached_property
    def _surfaces(self) -> list[surface.Surface]:
        """One for each output; none if there are many."""
        outputs = self._expansion.outputs
        return [self.output(column) for column in range(outputs)] if outputs <= _FEW_OUTPUTS else []

    @functools.cached_property
    def _transposed(self) -> surface.Transposed:
        return surface.Transposed.of(self._surfaces[0])

    def __getstate__(self) -> dict[str, Any]:
        cached = ("_surfaces", "_transposed")
        return {name: value for name, value in vars(self).items() if name not in cached}

    def predict(self, queries: Floats) -> Floats:
        """The values (m, outputs); or (m,) for one output."""
        surfaces = self._surfaces
        if len(surfaces) == 1:
            if len(queries) == 1:
                return surface.predict_one(*self._transposed, queries)
            return surface.predict(surfaces[0], queries)
        if surfaces:
            return np.stack([surface.predict(output, queries) for output in surfaces], axis=1)
        with threads_for(0):
            return self._expansion((queries - self._shift) * self._scale)


def read_smoothing(smoothing: ArrayLike, n: int) -> Floats:
    """One number for each of `n` points."""
    given = checks.floats("smoothing", smoothing)
    if given.ndim == 0:
        return np.full(n, given)
    if given.shape != (n,):
        raise ValueError(f"Expected `smoothing` to be a scalar or have shape ({n},).")
    return given


def check_size(n: int, dimensions: int, degree: int) -> None:
    """Refuse a system of too few points to fix its tail, or of too many for memory."""
    needed = math.comb(degree + dimensions, dimensions) if degree >= 0 else 1
    if n < needed:
        raise ValueError(
            f"At least {needed} data points are required when `degree` is {degree} "
            f"and the number of dimensions is {dimensions}."
        )
    refuse_if_huge(n)


def check_conditioning(error: float, points: Floats, terms: Floats) -> None:
    """Raise for a singular system, and warn of one whose rounding `error` may show.

    The warning names the line that called the public method which called this function's caller.
    """
    if error == np.inf:
        raise np.linalg.LinAlgError(_why_singular(points, terms))
    if error > NOTICEABLE_MISFIT:
        message = (
            "The system is ill-conditioned: rounding errors may show in the results; "
            "remove repeated points, raise epsilon or add smoothing"
        )
        warnings.warn(message, checks.ConditioningWarning, stacklevel=4)


def _why_singular(points: Floats, terms: Floats) -> str:
    scaled = (points - points.mean(axis=0)) / (np.ptp(points, axis=0) + _TINY)
    tail = term_matrix(terms, scaled)
    if tail.size and (rank := np.linalg.matrix_rank(tail)) < len(terms):
        return (
            "Singular matrix. The matrix of monomials evaluated at the data point coordinates "
            f"does not have full column rank ({rank}/{len(terms)})."
        )
    return "Singular matrix."


def _solve_large(data: bordered.Data, is_definite: bool) -> tuple[Floats, Floats, float]:
    """As `bordered.solve`: by Cholesky where the system allows, for half the work; else by LU."""
    low = data.points.min(axis=0)
    high = data.points.max(axis=0)
    shift = (low + high) / 2
    scale = 2 / np.where(high > low, high - low, 2)  # to [-1, 1]; 1 for a constant input
    frame = np.array([shift, scale])
    offsets = data.points - shift

    # Eliminating the tail would spread one point's large smoothing over the others.
    is_evenly_smoothed = np.ptp(data.smoothing) <= 1
    if is_definite and is_evenly_smoothed and np.isfinite(frame).all():
        with contextlib.suppress(np.linalg.LinAlgError):
            return _solve_by_cholesky(data, offsets, scale), frame, 0.0
    solution, error = _solve_by_lu(data, offsets, scale)
    return solution, frame, error


def _solve_by_cholesky(data: bordered.Data, offsets: Floats, scale: Floats) -> Floats:
    """Raises LinAlgError if the system is ill-conditioned."""
    system = System(
        kind=data.kind,
        shape=0.0,
        stretch=data.epsilon / scale,
        terms=data.terms,
        smoothing=data.smoothing,
        points=offsets * scale,
        values=data.values,
        exact=True,
    )
    return np.vstack([system.weights, system.coefficients])


def _solve_by_lu(data: bordered.Data, offsets: Floats, scale: Floats) -> tuple[Floats, float]:
    """[[K + smoothing, P], [P', 0]] solution = [values, 0]; and the rounding error to expect."""
    n, outputs = data.values.shape
    size = n + len(data.terms)
    centres = offsets * data.epsilon
    matrix = np.zeros((size, size))
    matrix[:n, :n] = cross_matrix(data.kind, 0.0, centres, centres)
    matrix[:n, n:] = term_matrix(data.terms, offsets * scale)
    matrix[n:, :n] = matrix[:n, n:].T
    basis_size = np.abs(matrix[0, :n]).max()
    matrix[range(n), range(n)] += data.smoothing
    right_sides = np.vstack([data.values, np.zeros((len(data.terms), outputs))])

    # The matrix is symmetric, and its transpose is in Fortran's order, so LAPACK needs no copy.
    _, _, solution, is_singular = lapack.dgesv(matrix.T, right_sides, overwrite_a=True)

    # A prediction sums weights times basis functions, and each product may be out by eps.
    absolute_error = np.finfo(float).eps * basis_size * np.abs(solution[:n]).sum()
    error = absolute_error / np.abs(data.values).max(initial=_TINY)
    return solution, np.inf if is_singular else min(error, _HUGE)
