"""`exp` and `log` on vectors, within 2 ulp. llvmlite has no vector maths library, so NumPy's would be scalar calls."""

import math

import numpy as np

from .runtime import inline
from .simd import Vec, bits_add, bits_sub, fma, maximum, minimum, shift_down, shift_up, splat, where

# ln 2 in two parts; the first has 32 significant bits, so its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_ROUND = 1.5 * 2.0**52  # adding this rounds to a whole number and leaves it in the low bits
_EXP_SERIES = np.array([1 / math.factorial(k) for k in range(13, -1, -1)])
_LOG_SERIES = np.array([2 / (2 * k + 1) for k in range(10, 0, -1)])
_SMALLEST_NORMAL = 2.0**-1022
_ROOT_HALF = math.sqrt(0.5)


@inline
def _reduced_exp(x: Vec) -> tuple[Vec, Vec]:
    """exp(r) and k + _ROUND, where x = k ln 2 + r and |r| <= ln(2) / 2."""
    rounded = fma(x, _LOG2_E, _ROUND)
    k = rounded - _ROUND
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    series = splat(_EXP_SERIES[0])
    for i in range(1, 14):
        series = fma(series, r, _EXP_SERIES[i])
    return series, rounded


@inline
def exp(x: Vec) -> Vec:
    """Over the whole range. The power of two is applied in halves, so that it overflows and underflows rightly."""
    series, rounded = _reduced_exp(minimum(710.0, maximum(-746.0, x)))
    k = rounded - _ROUND
    half = fma(k, 0.5, _ROUND)
    rest = rounded - (half - _ROUND)
    return series * bits_add(1.0, shift_up(half)) * bits_add(1.0, shift_up(rest))


@inline
def decay(x: Vec) -> Vec:
    """exp(-x) for x >= 0, levelling off at 1e-130: cheaper than `exp`, and no slow subnormals get into a matrix."""
    series, rounded = _reduced_exp(maximum(-300.0, 0.0 - x))
    return bits_add(series, shift_up(rounded))


@inline
def _scaled_log(x: Vec, exponent_offset: Vec) -> Vec:
    """log(x) + exponent_offset * ln 2. With x = 2^k (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh(s)."""
    biased = shift_down(bits_add(x, bits_sub(1.0, _ROOT_HALF)))
    f = bits_sub(bits_add(x, 1.0), shift_up(biased)) - 1.0
    k = bits_add(biased, 2.0**52) - (2.0**52 + 1023.0 - exponent_offset)
    s = f / (2.0 + f)
    square = s * s
    series = splat(_LOG_SERIES[0])
    for i in range(1, 10):
        series = fma(series, square, _LOG_SERIES[i])
    return fma(k, _LN2_HIGH, fma(s, fma(series, square, 0.0 - f), fma(k, _LN2_LOW, f)))


@inline
def finite_log(x: Vec) -> Vec:
    """log(x) for normal x > 0. At 0 it is about -709, which makes x log(x) come out as 0."""
    return _scaled_log(x, splat(0.0))


@inline
def log(x: Vec) -> Vec:
    """Over the whole range, with NumPy's results at 0, infinity and below 0."""
    subnormal = x < _SMALLEST_NORMAL
    value = _scaled_log(where(subnormal, x * 2.0**54, x), where(subnormal, -54.0, 0.0))
    return where(x > 0.0, where(x < np.inf, value, x), where(x >= 0.0, -np.inf, np.nan))
