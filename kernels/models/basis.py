"""The basis functions of RBF and Kriging models, with their derivatives.

A radial kind is a function of the squared distance. A separable kind is a product over the inputs,
as in DACE: the spherical and spline correlations are positive definite in every dimension only in
that form. Signs follow SciPy and make every kind conditionally positive definite.

The kind is a run-time number: the branch on it is always predicted, and one compiled kernel serves
them all. `shape` is the parameter of the two kinds that have one. A `Vec` has no unary minus, hence
`0.0 - x`.
"""

import math

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.numerics.elementary import decay, exp, finite_log, log
from fastsurr.kernels.runtime import inline
from fastsurr.kernels.simd import Vec, absolute, at, fma, load, maximum, minimum, splat, sqrt, where
from fastsurr.kernels.tiles import squared_distance

# Radial kinds, of the distance r.
CUBIC = 0  # r^3
THIN_PLATE = 1  # r^2 log r
GAUSSIAN = 2  # exp(-r^2)
MATERN52 = 3  # (1 + t + t^2 / 3) exp(-t), with t = sqrt(5) r
MATERN32 = 4  # (1 + t) exp(-t), with t = sqrt(3) r
HYBRID = 5  # exp(-r^2) + shape r^3
LINEAR = 6  # -r
QUINTIC = 7  # -r^5
MULTIQUADRIC = 8  # -sqrt(1 + r^2)
INVERSE_MULTIQUADRIC = 9  # 1 / sqrt(1 + r^2)
INVERSE_QUADRATIC = 10  # 1 / (1 + r^2)
# Separable kinds, of the distance t along each input. The code relies on their order: they come
# last; first the two exponentials, then the two Matérn kinds, and then two that vanish from t = 1.
EXPONENTIAL = 11  # exp(-t)
POWER_EXPONENTIAL = 12  # exp(-t^shape)
PRODUCT_MATERN52 = 13  # as the radial kinds, of t
PRODUCT_MATERN32 = 14
SPHERICAL = 15  # 1 - 1.5 t + 0.5 t^3
SPLINE = 16  # the cubic B-spline

_VANISHED = 300.0  # `decay` levels off here, and a product of polynomials could lift it again
_ROOT3 = math.sqrt(3)
_ROOT5 = math.sqrt(5)


def pair_cost(d: int) -> float:
    """Rough time for one pair of points, in ns."""
    return 0.6 + 0.05 * d


@inline
def radial(kind: int, shape: float, r2: Vec) -> Vec:
    """phi(r) of a radial kind, from the squared distance."""
    if kind == CUBIC:
        return r2 * sqrt(r2)
    if kind == THIN_PLATE:
        return 0.5 * r2 * finite_log(r2)
    if kind == GAUSSIAN:
        return decay(r2)
    if kind == INVERSE_QUADRATIC:
        return 1.0 / (1.0 + r2)
    if kind in (MULTIQUADRIC, INVERSE_MULTIQUADRIC):
        root = sqrt(1.0 + r2)
        return 0.0 - root if kind == MULTIQUADRIC else 1.0 / root
    r = sqrt(r2)
    if kind == LINEAR:
        return 0.0 - r
    if kind == QUINTIC:
        return 0.0 - r2 * r2 * r
    if kind == HYBRID:
        return fma(shape * r2, r, decay(r2))
    t = r * (_ROOT5 if kind == MATERN52 else _ROOT3)
    polynomial = fma(r2, 5 / 3 if kind == MATERN52 else 0.0, 1.0 + t)
    return polynomial * decay(t)


@inline
def radial_slope(kind: int, shape: float, r2: Vec) -> Vec:
    """phi'(r) / r, which times (x - centre) is the gradient. At the linear kind's kink it is 0."""
    if kind == GAUSSIAN:
        return -2.0 * decay(r2)
    if kind == THIN_PLATE:
        return finite_log(r2) + 1.0
    if kind == INVERSE_QUADRATIC:
        return -2.0 / ((1.0 + r2) * (1.0 + r2))
    if kind in (MULTIQUADRIC, INVERSE_MULTIQUADRIC):
        root = sqrt(1.0 + r2)
        return -1.0 / (root * (splat(1.0) if kind == MULTIQUADRIC else 1.0 + r2))
    r = sqrt(r2)
    if kind == CUBIC:
        return 3.0 * r
    if kind == LINEAR:
        return where(r > 0.0, -1.0 / r, 0.0)
    if kind == QUINTIC:
        return -5.0 * r2 * r
    if kind == HYBRID:
        return 3.0 * shape * r - 2.0 * decay(r2)
    t = r * (_ROOT5 if kind == MATERN52 else _ROOT3)
    polynomial = -5 / 3 * (1.0 + t) if kind == MATERN52 else splat(-3.0)
    return polynomial * decay(t)


@inline
def _exponent(kind: int, shape: float, t: Vec) -> Vec:
    """Minus the logarithm of one factor of an exponential kind."""
    return t if kind == EXPONENTIAL else exp(shape * log(t))


@inline
def _matern_polynomial(kind: int, t: Vec) -> Vec:
    """One factor of a product Matérn kind, without its exponential."""
    if kind == PRODUCT_MATERN52:
        return fma(fma(t, 5 / 3, _ROOT5), t, 1.0)
    return fma(t, _ROOT3, 1.0)


@inline
def _compact_factor(kind: int, t: Vec) -> Vec:
    """One factor of the spherical or the spline kind."""
    rest = maximum(1.0 - t, 0.0)
    if kind == SPHERICAL:
        return rest * rest * fma(minimum(t, 1.0), 0.5, 1.0)
    # The spline of Sacks et al. DACE's variant, with its knot at 0.2, is not positive definite.
    return where(t < 0.5, 1.0 - 6.0 * t * t * rest, 2.0 * rest * rest * rest)


@inline
def factor_log_slope(kind: int, shape: float, gap: Vec) -> Vec:
    """d log(factor) / d gap for a separable kind; 0 at a kink and outside the support."""
    t = absolute(gap)
    if kind <= POWER_EXPONENTIAL:
        minus_power = -1.0 if kind == EXPONENTIAL else -shape
        slope = minus_power * _exponent(kind, shape, t) / t
    elif kind == PRODUCT_MATERN52:
        slope = -5 / 3 * t * fma(t, _ROOT5, 1.0) / _matern_polynomial(kind, t)
    elif kind == PRODUCT_MATERN32:
        slope = -3.0 * t / _matern_polynomial(kind, t)
    elif kind == SPHERICAL:
        slope = where(t < 1.0, -3.0 * (1.0 + t) / ((1.0 - t) * (2.0 + t)), 0.0)
    else:
        inner = t * (18.0 * t - 12.0) / _compact_factor(kind, t)
        slope = where(t < 0.5, inner, where(t < 1.0, -3.0 / (1.0 - t), 0.0))
    return where(gap > 0.0, slope, where(gap < 0.0, 0.0 - slope, 0.0))


@inline
def separable(kind: int, shape: float, tile: Floats, centres: Floats, row: int) -> Vec:
    """`basis` for a separable kind. The exponentials sum their exponents, and take one `exp`."""
    exponent = splat(0.0)
    product = splat(1.0)
    for k in range(centres.shape[1]):
        t = absolute(load(tile, k, 0) - at(centres, row, k))
        if kind <= POWER_EXPONENTIAL:
            exponent += _exponent(kind, shape, t)
        elif kind <= PRODUCT_MATERN32:
            exponent = fma(t, _ROOT5 if kind == PRODUCT_MATERN52 else _ROOT3, exponent)
            product *= _matern_polynomial(kind, t)
        else:
            product *= _compact_factor(kind, t)
    if kind >= SPHERICAL:
        return product
    return where(exponent < _VANISHED, product * decay(exponent), 0.0)


@inline
def basis(kind: int, shape: float, tile: Floats, centres: Floats, row: int) -> Vec:
    """The basis function centred on `centres[row]`, at each point of `tile` (d, LANES)."""
    if kind < EXPONENTIAL:
        return radial(kind, shape, squared_distance(tile, centres, row))
    return separable(kind, shape, tile, centres, row)


@inline
def common_slope(kind: int, shape: float, tile: Floats, centres: Floats, row: int) -> Vec:
    """The factor that all inputs share: d basis / d x_k = common_slope * axis_slope(gap in k)."""
    if kind < EXPONENTIAL:
        return radial_slope(kind, shape, squared_distance(tile, centres, row))
    return separable(kind, shape, tile, centres, row)


@inline
def axis_slope(kind: int, shape: float, gap: Vec) -> Vec:
    """The factor of the derivative that belongs to one input, where x - centre is `gap`."""
    return gap if kind < EXPONENTIAL else factor_log_slope(kind, shape, gap)
