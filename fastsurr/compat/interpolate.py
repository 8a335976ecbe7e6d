"""SciPy's `RBFInterpolator`, argument for argument. Errors keep SciPy's wording, since programs match on it."""

import contextlib
import functools
import math
import types
import warnings
from typing import Any

import numba
import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.kernels import bordered, surface
from fastsurr.kernels.assembly import cross_matrix
from fastsurr.kernels.blas import threads_for
from fastsurr.kernels.terms import monomials, term_matrix
from fastsurr.surrogates import rbf
from fastsurr.surrogates.expansion import Expansion, compose
from fastsurr.surrogates.system import System, refuse_if_huge

_KERNELS = {
    name: entry for name, entry in rbf.KERNELS.items() if name not in ("hybrid", "thin_plate")
}
_IN_ONE_KERNEL = (
    160  # rows; above, a Cholesky factorisation gains more than its Python set-up costs
)
_NEIGHBOURS_AT_ONCE = 2**20
_FEW_OUTPUTS = 3  # up to here, a pass for each output beats a matrix of basis functions


class RBFInterpolator:
    """Radial basis function interpolation of values `d` (n, ...) at points `y` (n, dimensions).

    neighbors: interpolate each query from this many nearest points.
    smoothing: one number, or one for each point; 0 interpolates.
    kernel: "linear", "thin_plate_spline", "cubic", "quintic", "multiquadric", "inverse_multiquadric",
        "inverse_quadratic" or "gaussian".
    epsilon: the factor on distances; the last four kernels need it.
    degree: of the polynomial tail, -1 for none.
    """

    __class_getitem__ = classmethod(types.GenericAlias)  # type: ignore[var-annotated]

    def __init__(
        self,
        y: Any,
        d: Any,
        neighbors: Any = None,
        smoothing: Any = 0.0,
        kernel: str = "thin_plate_spline",
        epsilon: float | None = None,
        degree: int | None = None,
    ) -> None:
        self.y = checks.floats("y", y)
        if self.y.ndim != 2:
            raise ValueError("`y` must be a 2-dimensional array.")
        n, dimensions = self.y.shape
        self.d_dtype = np.complex128 if np.iscomplexobj(d) else np.float64
        values = np.array(d, self.d_dtype, order="C")
        if values.shape[:1] != (n,):
            raise ValueError(f"Expected the first axis of `d` to have length {n}.")
        self.d_shape, self.d = values.shape[1:], values.reshape(n, -1).view(np.float64)
        given = checks.floats("smoothing", smoothing)
        self.smoothing = np.full(n, given) if given.ndim == 0 else given
        if self.smoothing.shape != (n,):
            raise ValueError(f"Expected `smoothing` to be a scalar or have shape ({n},).")
        self.kernel = kernel.lower()
        self.epsilon, self._degree = _read_kernel(self.kernel, epsilon, degree)
        self.neighbors = None if neighbors is None else int(min(neighbors, n))
        used = n if self.neighbors is None else self.neighbors
        needed = math.comb(self._degree + dimensions, dimensions) if self._degree >= 0 else 0
        if max(needed, 1) > used:
            raise ValueError(
                f"At least {max(needed, 1)} data points are required when `degree` is {self._degree} "
                f"and the number of dimensions is {dimensions}."
            )
        refuse_if_huge(used)
        self._parts: tuple[Expansion, Floats] | None = None
        if self.neighbors is None:
            self._parts = self._solve()
        elif self.neighbors < n:
            from scipy.spatial import KDTree

            self._tree = KDTree(self.y)

    @property
    def powers(self) -> Ints:
        """The exponents (terms, dimensions) of the tail's monomials."""
        inputs = monomials(self.y.shape[1], self._degree)[:, :, 0]
        return (inputs[:, :, None] == np.arange(self.y.shape[1])).sum(axis=1)

    def _data(self) -> bordered.Data:
        y, d, smoothing = (
            checks.floats("data", array) for array in (self.y, self.d, self.smoothing)
        )
        return bordered.Data(
            y,
            d,
            smoothing,
            monomials(self.y.shape[1], self._degree),
            _KERNELS[self.kernel].kind,
            self.epsilon,
        )

    def _solve(self) -> tuple[Expansion, Floats]:
        data, n = self._data(), len(self.y)
        if n + len(data.terms) <= _IN_ONE_KERNEL:
            coefficients, frame, noise = bordered.solve(data)
        else:
            with threads_for(n):
                coefficients, frame, noise = _solve_large(
                    data, self._degree >= _KERNELS[self.kernel].least_degree
                )
        self._judge(noise, slice(None), 4)
        coefficients = np.ascontiguousarray(coefficients)
        centres, stretch = (self.y - frame[0]) * self.epsilon, self.epsilon / frame[1]
        return Expansion(
            data.kind, 0.0, stretch, centres, coefficients[:n], data.terms, coefficients[n:]
        ), frame

    def _judge(self, noise: float, rows: Any, stacklevel: int) -> None:
        if noise == np.inf:
            points, message = self.y[rows], "Singular matrix."
            scaled = (points - points.mean(axis=0)) / (np.ptp(points, axis=0) + 1e-300)
            polynomial = term_matrix(monomials(points.shape[1], self._degree), scaled)
            if (
                polynomial.size
                and (rank := np.linalg.matrix_rank(polynomial)) < polynomial.shape[1]
            ):
                message += " The matrix of monomials evaluated at the data point coordinates does not have full column"
                message += f" rank ({rank}/{polynomial.shape[1]})."
            raise np.linalg.LinAlgError(message)
        if noise > rbf.NOTICEABLE_MISFIT:
            advice = "remove repeated points, raise epsilon or add smoothing"
            message = (
                f"The system is ill-conditioned: rounding errors may show in the results; {advice}"
            )
            warnings.warn(message, checks.ConditioningWarning, stacklevel)

    @functools.cached_property
    def _surfaces(self) -> list[surface.Surface]:
        expansion, frame = self._parts = self._parts or self._solve()
        outputs = range(self.d.shape[1] if self.d.shape[1] <= _FEW_OUTPUTS else 0)
        return [compose([expansion], column, frame[0], frame[1], 0.0, 1.0) for column in outputs]

    @functools.cached_property
    def _transposed(self) -> surface.Transposed:
        return surface.Transposed.of(self._surfaces[0])

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.__dict__.items()
            if name not in ("_surfaces", "_transposed")
        }

    def __call__(self, x: Any) -> Any:
        """The interpolant at `x` (m, dimensions): (m, ...)."""
        queries = checks.floats("x", x)
        if queries.ndim != 2:
            raise ValueError("`x` must be a 2-dimensional array.")
        if queries.shape[1] != self.y.shape[1]:
            raise ValueError(f"Expected the second axis of `x` to have length {self.y.shape[1]}.")
        if self.neighbors is not None and self.neighbors < len(self.y):
            out = self._from_neighbours(queries, self.neighbors)
        elif len(self._surfaces) == len(queries) == 1:
            out = surface.predict_one(*self._transposed, queries)
        elif len(self._surfaces) == 1:
            out = surface.predict(self._surfaces[0], queries)
        elif self._surfaces:
            out = np.stack([surface.predict(output, queries) for output in self._surfaces], axis=1)
        else:
            assert self._parts is not None
            with threads_for(0):
                out = self._parts[0]((queries - self._parts[1][0]) * self._parts[1][1])
        return out.view(self.d_dtype).reshape(len(queries), *self.d_shape)

    def _from_neighbours(self, queries: Floats, count: int) -> Floats:
        data, out, step = (
            self._data(),
            np.empty((len(queries), self.d.shape[1])),
            _NEIGHBOURS_AT_ONCE // count + 1,
        )
        worst: tuple[float, Any] = 0.0, None
        for first in range(0, len(queries), step):
            block = queries[first : first + step]
            workers = numba.get_num_threads() if len(block) > 256 else 1
            rows = np.sort(
                self._tree.query(block, count, workers=workers)[1].reshape(-1, count)
            ).astype(np.int64)
            out[first : first + step], noise = bordered.interpolate(data, rows, block)
            if noise.max() > worst[0]:
                worst = noise.max(), rows[noise.argmax()]
        self._judge(*worst, 4)
        return out


def _read_kernel(kernel: str, epsilon: float | None, degree: int | None) -> tuple[float, int]:
    if kernel not in _KERNELS:
        raise ValueError(f"`kernel` must be one of {set(_KERNELS)}.")
    _, least, has_shape = _KERNELS[kernel]
    if epsilon is None and has_shape:
        plain = {name for name, entry in _KERNELS.items() if not entry.has_shape}
        raise ValueError(f"`epsilon` must be specified if `kernel` is not one of {plain}.")
    degree = max(least, 0) if degree is None else int(degree)
    if degree < -1:
        raise ValueError("`degree` must be at least -1.")
    if -1 < degree < least:
        message = f"`degree` should not be below {least} except -1 when `kernel` is '{kernel}'"
        warnings.warn(f"{message}: the system may be singular.", UserWarning, 3)
    return 1.0 if epsilon is None else float(epsilon), degree


def _solve_large(data: bordered.Data, is_definite: bool) -> tuple[Floats, Floats, float]:
    """As `bordered.solve`: by Cholesky where the system allows it, which takes half the work, and otherwise by LU."""
    low, high = data.points.min(axis=0), data.points.max(axis=0)
    frame = np.array([(low + high) / 2, 2 / np.where(high > low, high - low, 2)])
    offsets, n = data.points - frame[0], len(data.points)
    if (
        is_definite and np.ptp(data.smoothing) <= 1 and np.isfinite(frame).all()
    ):  # elimination would spread a large one
        with contextlib.suppress(np.linalg.LinAlgError):
            stretch, points = data.epsilon / frame[1], offsets * frame[1]
            system = System(
                data.kind, 0.0, stretch, data.terms, data.smoothing, points, data.values, exact=True
            )
            return np.vstack([system.weights, system.coefficients]), frame, 0.0
    matrix = np.zeros((n + len(data.terms),) * 2)
    matrix[:n, :n] = cross_matrix(data.kind, 0.0, offsets * data.epsilon, offsets * data.epsilon)
    matrix[:n, n:] = term_matrix(data.terms, offsets * frame[1])
    matrix[n:, :n], largest = matrix[:n, n:].T, np.abs(matrix[0, :n]).max()
    matrix[range(n), range(n)] += data.smoothing
    sides = np.vstack([data.values, np.zeros((len(data.terms), data.values.shape[1]))])
    _, _, coefficients, info = lapack.dgesv(matrix.T, sides, overwrite_a=True)
    noise = (
        np.finfo(float).eps
        * largest
        * np.abs(coefficients[:n]).sum()
        / np.abs(data.values).max(initial=1e-300)
    )
    return coefficients, frame, np.inf if info else min(noise, 1e300)
