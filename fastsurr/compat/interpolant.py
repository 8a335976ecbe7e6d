"""The numerics of `RBFInterpolator` and of SMT's `RBF`: SciPy's system, solved and evaluated."""

import contextlib
import functools
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr.kernels.linalg.blas import threads_for
from fastsurr.kernels.models import bordered, outputs, surface
from fastsurr.kernels.models.assembly import cross_matrix
from fastsurr.kernels.terms import term_matrix
from fastsurr.surrogates.core.expansion import Expansion, compose
from fastsurr.surrogates.core.system import System, refuse_if_huge
from fastsurr.surrogates.rbf.model import NOTICEABLE_MISFIT

_IN_ONE_KERNEL = 160  # rows; above, Cholesky gains more than its set-up in Python costs
_FEW_OUTPUTS = 64  # so many cost a small system next to nothing
_FEW_QUERIES = 4  # with more, the queries are better as the lanes than the centres are
_MANY_QUERIES = 500  # from here a surface, with its loop for each basis, repays its making
_NEGLIGIBLE = 1e-8  # as an estimate of the rounding error, which is a generous bound
_EVEN_SMOOTHING = 100.0  # more than this at the anchors would cost the other points digits
_TINY = 1e-300  # keeps a divisor above 0
_HUGE = 1e300  # the cap on an error, since an infinite one means a singular system


class _Form(NamedTuple):
    """The arguments of `outputs.predict_few`."""

    kind: int
    epsilon: float
    columns: Floats
    frame: Floats
    terms: Floats
    solution: Floats


class Interpolant:
    """One system through all the points of `data`.

    `is_definite` says that the tail's degree is as high as the kernel needs.
    """

    def __init__(self, data: bordered.Data, is_definite: bool) -> None:
        n, k = data.values.shape
        # With more outputs than points, it is cheaper to interpolate the unit vectors, and to mix
        # the values by the results. That is as accurate only if the system is well-conditioned.
        self._mixed: Floats | None = None
        if k > max(n, _FEW_OUTPUTS):
            solution, frame, error = _solve(data._replace(values=np.eye(n)), is_definite)
            if error < _NEGLIGIBLE:
                self._mixed = data.values
        if self._mixed is None:
            solution, frame, error = _solve(data, is_definite)
            if error > NOTICEABLE_MISFIT:
                check_conditioning(error, data.points, data.terms)
        columns = data.points.T.copy()
        self._form = _Form(data.kind, data.epsilon, columns, frame, data.terms, solution)

    def __getstate__(self) -> dict[str, Any]:
        return {"_mixed": self._mixed, "_form": self._form}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """joblib unpickles large arrays read-only, which would compile the kernels again."""
        kind, epsilon, *arrays = state["_form"]
        vars(self).update(state, _form=_Form(kind, epsilon, *map(np.array, arrays)))

    @functools.cached_property
    def _expansion(self) -> Expansion:
        kind, epsilon, columns, (shift, scale), terms, solution = self._form
        centres = np.ascontiguousarray((columns.T - shift) * epsilon)
        weights, coefficients = solution[: len(centres)], solution[len(centres) :]
        return Expansion(kind, 0.0, epsilon / scale, centres, weights, terms, coefficients)

    def output(self, column: int, factor: float = 1.0) -> surface.Surface:
        """One output, times `factor`, in the form that kernels take."""
        expansion = self._expansion
        if self._mixed is not None:
            values = self._mixed[:, [column]]
            expansion = expansion._replace(
                weights=expansion.weights @ values, coefficients=expansion.coefficients @ values
            )
            column = 0
        shift, scale = self._form.frame
        return compose([expansion], column, shift, scale, 0.0, factor)

    def predict(self, queries: Floats) -> Floats:
        """The values (m, outputs)."""
        if len(queries) <= _FEW_QUERIES:
            values = outputs.predict_few(*self._form, queries)
        elif self._expansion.outputs == 1 and len(queries) > _MANY_QUERIES:
            values = surface.predict(self.output(0), queries)[:, None]
        else:
            values = self._expansion(queries, *self._form.frame)
        return values if self._mixed is None else values @ self._mixed


def _solve(data: bordered.Data, is_definite: bool) -> tuple[Floats, Floats, float]:
    """As `bordered.solve`."""
    n = len(data.points)
    if n + len(data.terms) <= _IN_ONE_KERNEL:
        return bordered.solve(data)
    with threads_for(n):
        solution, frame, error = _solve_large(data, is_definite)
    return np.ascontiguousarray(solution), frame, error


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

    is_evenly_smoothed = np.median(data.smoothing) - data.smoothing.min() <= _EVEN_SMOOTHING
    if is_definite and is_evenly_smoothed and np.isfinite(frame).all():
        with contextlib.suppress(np.linalg.LinAlgError):
            solution, error = _solve_by_cholesky(data, offsets, scale)
            return solution, frame, error
    solution, error = _solve_by_lu(data, offsets, scale)
    return solution, frame, error


def _solve_by_cholesky(data: bordered.Data, offsets: Floats, scale: Floats) -> tuple[Floats, float]:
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
    solution = np.vstack([system.weights, system.coefficients])
    return solution, _rounding_error(system.size, system.weights, data.values)


def _solve_by_lu(data: bordered.Data, offsets: Floats, scale: Floats) -> tuple[Floats, float]:
    """[[K + smoothing, P], [P', 0]] solution = [values, 0]; and the rounding error to expect."""
    n, k = data.values.shape
    size = n + len(data.terms)
    centres = offsets * data.epsilon
    matrix = np.zeros((size, size))
    matrix[:n, :n] = cross_matrix(data.kind, 0.0, centres, centres)
    matrix[:n, n:] = term_matrix(data.terms, offsets * scale)
    matrix[n:, :n] = matrix[:n, n:].T
    basis_size = np.abs(matrix[0, :n]).max()
    matrix[range(n), range(n)] += data.smoothing
    right_sides = np.vstack([data.values, np.zeros((len(data.terms), k))])

    # The matrix is symmetric, and its transpose is in Fortran's order, so LAPACK needs no copy.
    _, _, solution, is_singular = lapack.dgesv(matrix.T, right_sides, overwrite_a=True)
    error = _rounding_error(basis_size, solution[:n], data.values)
    return solution, np.inf if is_singular else error


def _rounding_error(basis_size: float, weights: Floats, values: Floats) -> float:
    """A prediction sums weights times basis functions, and each product may be out by eps."""
    absolute_error = np.finfo(float).eps * basis_size * np.abs(weights).sum(axis=0).max(initial=0)
    return min(absolute_error / np.abs(values).max(initial=_TINY), _HUGE)
