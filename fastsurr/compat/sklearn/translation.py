"""From a kernel object of scikit-learn's to the formula that our kernels evaluate."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from sklearn.gaussian_process import kernels

from fastsurr._typing import Floats
from fastsurr.kernels.kriging import covariance
from fastsurr.kernels.models import basis

_MATERN = {0.5: covariance.MATERN12, 1.5: basis.MATERN32, 2.5: basis.MATERN52}
_MOST_TERMS = 64  # once products of sums are multiplied out
# All that decides what a kernel computes. Other packages subclass kernels to add to them, or to
# change them; only the former can be translated.
_BEHAVIOUR = ("__call__", "diag", "theta", "bounds", "hyperparameters", "anisotropic")
_KNOWN = (
    kernels.Sum,
    kernels.Product,
    kernels.ConstantKernel,
    kernels.WhiteKernel,
    kernels.Matern,
    kernels.RBF,
    kernels.RationalQuadratic,
    kernels.ExpSineSquared,
    kernels.DotProduct,
)


class UnknownKernel(Exception):
    """It has a part that we do not compute."""


class _Hyperparameter(NamedTuple):
    """It sets some numbers of its leaf to factor * value^power."""

    name: str
    is_weight: bool  # those numbers are the weights of the inputs; otherwise the leaf's "a"
    factor: float
    power: float


@functools.cache
def _known_class(kind: type) -> type | None:
    """The class of scikit-learn's that `kind` behaves exactly as."""
    for known in _KNOWN:
        names = [*_BEHAVIOUR, *(name for name in dir(kind) if name.startswith("hyperparameter_"))]
        if issubclass(kind, known):
            is_alike = all(getattr(kind, name, 0) is getattr(known, name, 0) for name in names)
            return known if is_alike else None
    return None


def _leaf(kernel: Any, known: type | None) -> tuple[int, list[_Hyperparameter]]:
    """Its kind, and its hyperparameters in the alphabetical order that `theta` has."""
    if known is kernels.ConstantKernel:
        return covariance.CONSTANT, [_Hyperparameter("constant_value", False, 1, 1)]
    if known is kernels.WhiteKernel:
        return covariance.WHITE, [_Hyperparameter("noise_level", False, 1, 1)]
    if known is kernels.DotProduct:
        return covariance.DOT, [_Hyperparameter("sigma_0", False, 1, 2)]
    halved_length = _Hyperparameter("length_scale", True, 0.5, -2)
    if known is kernels.RBF or (known is kernels.Matern and kernel.nu == math.inf):
        return basis.GAUSSIAN, [halved_length]
    if known is kernels.Matern and kernel.nu in _MATERN:
        return _MATERN[kernel.nu], [_Hyperparameter("length_scale", True, 1, -2)]
    if known is kernels.RationalQuadratic:
        return covariance.RATIONAL, [_Hyperparameter("alpha", False, 1, 1), halved_length]
    if known is kernels.ExpSineSquared:
        length = _Hyperparameter("length_scale", False, 2, -2)
        return covariance.PERIODIC, [length, _Hyperparameter("periodicity", True, 1, -2)]
    raise UnknownKernel


class Translation:
    """Of `kernel` for d inputs. Raises `UnknownKernel`.

    Attributes
    ----------
    formula
        With the kernel's present hyperparameters.
    """

    def __init__(self, kernel: Any, d: int) -> None:
        self._d = d
        self._kinds: list[int] = []
        self._numbers: list[Floats] = []
        # For each number that `theta` sets: its flat place, that in `theta`, its factor and power.
        self._links: list[tuple[int, int, float, float]] = []
        self._theta_count = 0
        terms = self._read(kernel)
        width = max(map(len, terms))
        products = np.array([term + [-1] * (width - len(term)) for term in terms], np.int64)
        kinds = np.array(self._kinds, np.int64)
        self.formula = covariance.Formula(kinds, np.array(self._numbers), products)

    def _read(self, kernel: Any) -> list[list[int]]:
        """Its terms, each as its leaves."""
        kernel_class: type = type(kernel)
        known = _known_class(kernel_class)
        if known is kernels.Sum:
            return self._read(kernel.k1) + self._read(kernel.k2)
        if known is kernels.Product:
            left, right = self._read(kernel.k1), self._read(kernel.k2)
            if len(left) * len(right) > _MOST_TERMS:
                raise UnknownKernel
            return [first + second for first in left for second in right]
        kind, hyperparameters = _leaf(kernel, known)
        numbers = np.zeros(self._d + 1)
        for hyperparameter in hyperparameters:
            self._read_hyperparameter(kernel, hyperparameter, numbers, kind < covariance.RATIONAL)
        self._kinds.append(kind)
        self._numbers.append(numbers)
        return [[len(self._kinds) - 1]]

    def _read_hyperparameter(
        self, kernel: Any, hyperparameter: _Hyperparameter, numbers: Floats, may_be_many: bool
    ) -> None:
        name, is_weight, factor, power = hyperparameter
        values = np.ravel(getattr(kernel, name)).astype(float)
        if len(values) != 1 and not (may_be_many and len(values) == self._d):
            raise UnknownKernel  # scikit-learn says what is wrong with it
        places = range(self._d) if is_weight else range(self._d, self._d + 1)
        numbers[places.start : places.stop] = factor * values**power
        if not isinstance(getattr(kernel, f"{name}_bounds"), str):  # which would be "fixed"
            first = len(self._kinds) * (self._d + 1)
            for k, place in enumerate(places):
                in_theta = self._theta_count + k % len(values)
                self._links.append((first + place, in_theta, factor, power))
            self._theta_count += len(values)

    @functools.cached_property
    def _link_columns(self) -> tuple[Any, ...]:
        places, in_theta, factors, powers = np.array(self._links).reshape(-1, 4).T
        return places.astype(int), in_theta.astype(int), factors, powers

    def at(self, theta: Floats) -> covariance.Formula:
        if theta.shape != (self._theta_count,):
            raise UnknownKernel
        places, in_theta, factors, powers = self._link_columns
        numbers = self.formula.numbers.copy()
        numbers.put(places, factors * np.exp(powers * theta[in_theta]))
        return self.formula._replace(numbers=numbers)

    def by_theta(self, by_numbers: Floats) -> Floats:
        """A gradient, from that by the logarithms of the formula's numbers."""
        places, in_theta, _, powers = self._link_columns
        sums = np.bincount(in_theta, powers * by_numbers.take(places), self._theta_count)
        return sums.astype(float, copy=False)
