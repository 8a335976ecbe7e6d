"""SciPy's `RBFInterpolator` and `Rbf`, argument for argument.

Errors keep SciPy's wording, since programs match on it.
"""

from __future__ import annotations

import importlib
import types
import warnings
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastsurr._typing import ArrayLike, Ints
from fastsurr._util import checks
from fastsurr.compat.interpolant import Interpolant, check_size, read_smoothing
from fastsurr.compat.neighbourhoods import Neighbourhoods
from fastsurr.kernels.models import bordered
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.rbf import model as rbf

if TYPE_CHECKING:
    from fastsurr.compat.rbf import Rbf as Rbf
else:

    def __getattr__(name: str) -> object:
        """`Rbf` is loaded only when it is wanted, since it needs all of scipy.interpolate."""
        if name != "Rbf":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module("fastsurr.compat.rbf").Rbf


SciPyKernel: TypeAlias = Literal[
    "linear",
    "thin_plate_spline",
    "cubic",
    "quintic",
    "multiquadric",
    "inverse_multiquadric",
    "inverse_quadratic",
    "gaussian",
]

_NOT_IN_SCIPY = ("hybrid", "thin_plate")
_KERNELS = {name: entry for name, entry in rbf.KERNELS.items() if name not in _NOT_IN_SCIPY}


class RBFInterpolator:
    """Radial basis function interpolation: a drop-in for `scipy.interpolate.RBFInterpolator`.

    Parameters
    ----------
    y
        The points (n, dimensions).
    d
        The values there (n, ...), real or complex.
    neighbors
        Interpolate each query from this many nearest points; by default from all.
    smoothing
        One number, or one for each point; 0 interpolates.
    kernel
        "linear", "thin_plate_spline", "cubic", "quintic", "multiquadric", "inverse_multiquadric",
        "inverse_quadratic" or "gaussian".
    epsilon
        The factor on distances; the last four kernels need it.
    degree
        Of the polynomial tail, -1 for none. The default is the least that the kernel needs, and at
        least 0.

    Examples
    --------
    >>> import fastsurr as fs
    >>> plane = fs.RBFInterpolator([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 1, 2, 3])
    >>> plane([[0.5, 0.25]]).round(6)
    array([1.])
    """

    __class_getitem__ = classmethod(types.GenericAlias)  # type: ignore[var-annotated]

    def __init__(
        self,
        y: ArrayLike,
        d: ArrayLike,
        neighbors: int | None = None,
        smoothing: ArrayLike = 0.0,
        kernel: SciPyKernel = "thin_plate_spline",
        epsilon: float | None = None,
        degree: int | None = None,
    ) -> None:
        self.y = checks.floats("y", y)
        if self.y.ndim != 2:
            raise ValueError("`y` must be a 2-dimensional array.")
        n, dimensions = self.y.shape

        self.d_dtype = np.complex128 if np.iscomplexobj(d) else np.float64
        # As in SciPy, a later change to `d` shows in the results only with `neighbors`.
        values = (np.array if neighbors is None else np.asarray)(d, self.d_dtype, order="C")
        if values.shape[:1] != (n,):
            raise ValueError(f"Expected the first axis of `d` to have length {n}.")
        self.d_shape = values.shape[1:]
        self.d = values.reshape(n, -1).view(np.float64)  # a complex output is two real ones

        self.smoothing = read_smoothing(smoothing, n)
        self.kernel = kernel.lower()
        radial = _read_kernel(self.kernel)
        self.epsilon = _read_epsilon(epsilon, radial)
        self._degree = _read_degree(degree, self.kernel)
        self._is_definite = self._degree >= radial.least_degree
        self.neighbors = None if neighbors is None else int(min(neighbors, n))
        check_size(n if self.neighbors is None else self.neighbors, dimensions, self._degree)

        # With `neighbors`, SciPy solves nothing until the first call, so errors wait until then.
        self._interpolant: Interpolant | None = None
        self._neighbourhoods: Neighbourhoods | None = None
        if self.neighbors is None:
            self._interpolant = Interpolant(self._data(), self._is_definite)
        elif self.neighbors < n:
            self._neighbourhoods = Neighbourhoods(self.y, self.neighbors)

    @property
    def powers(self) -> Ints:
        """The exponents (terms, dimensions) of the tail's monomials."""
        dimensions = self.y.shape[1]
        input_of_factor = monomials(dimensions, self._degree)[:, :, 0]
        return (input_of_factor[:, :, None] == np.arange(dimensions)).sum(axis=1)

    def __call__(self, x: ArrayLike) -> NDArray:
        """The interpolant at `x` (m, dimensions): (m, ...), of the type of `d`."""
        queries = checks.floats("x", x)
        if queries.ndim != 2:
            raise ValueError("`x` must be a 2-dimensional array.")
        if queries.shape[1] != self.y.shape[1]:
            raise ValueError(f"Expected the second axis of `x` to have length {self.y.shape[1]}.")
        if self._neighbourhoods is not None:
            out = self._neighbourhoods.interpolate(self._data(), queries)
        else:
            if self._interpolant is None:
                self._interpolant = Interpolant(self._data(), self._is_definite)
            out = self._interpolant.predict(queries)
        if self.d_dtype is not np.float64:
            out = out.view(self.d_dtype)
        return out.reshape((len(queries), *self.d_shape))

    def _data(self) -> bordered.Data:
        """The arrays are checked again: they are public, and unpickling may make them read-only."""
        return bordered.Data(
            points=checks.floats("data", self.y),
            values=checks.floats("data", self.d),
            smoothing=checks.floats("data", self.smoothing),
            terms=monomials(self.y.shape[1], self._degree),
            kind=_KERNELS[self.kernel].kind,
            epsilon=self.epsilon,
        )


def _read_kernel(kernel: str) -> rbf.Radial:
    if kernel not in _KERNELS:
        raise ValueError(f"`kernel` must be one of {set(_KERNELS)}.")
    return _KERNELS[kernel]


def _read_epsilon(epsilon: float | None, radial: rbf.Radial) -> float:
    if epsilon is not None:
        return float(epsilon)
    if radial.has_shape:
        scale_free = {name for name, entry in _KERNELS.items() if not entry.has_shape}
        raise ValueError(f"`epsilon` must be specified if `kernel` is not one of {scale_free}.")
    return 1.0


def _read_degree(degree: int | None, kernel: str) -> int:
    least = _KERNELS[kernel].least_degree
    degree = max(least, 0) if degree is None else int(degree)
    if degree < -1:
        raise ValueError("`degree` must be at least -1.")
    if -1 < degree < least:
        message = (
            f"`degree` should not be below {least} except -1 when `kernel` is '{kernel}': "
            "the system may be singular."
        )
        warnings.warn(message, UserWarning, stacklevel=3)
    return degree
