"""`exp`, `log` and the sine on vectors, within 2 ulp.

llvmlite has no vector maths library, so NumPy's would be scalar calls. The first two split off a
power of two, which is read from or written to the exponent bits, and sum a series for the rest.
"""

import math

import numpy as np

from fastsurr.kernels.runtime import inline
from fastsurr.kernels.simd import (
    Vec,
    absolute,
    bits_add,
    bits_sub,
    fma,
    maximum,
    minimum,
    shift_down,
    shift_up,
    splat,
    where,
)

# ln 2 in two parts; the first has 32 significant bits, so its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_ROUND = 1.5 * 2.0**52  # adding this rounds to a whole number and leaves it in the low bits
_ROOT_HALF = math.sqrt(0.5)

# The coefficients of exp(r) in r, and of (2 atanh(s) - 2s) / s^3 in s^2; highest power first.
_EXP_TERMS = 14
_LOG_TERMS = 10
_EXP_SERIES = np.array([1 / math.factorial(k) for k in range(_EXP_TERMS - 1, -1, -1)])
_LOG_SERIES = np.array([2 / (2 * k + 1) for k in range(_LOG_TERMS, 0, -1)])

_SIN_TERMS = 12  # of sin(pi f) / f, in f^2
_SIN_SERIES = np.array(
    [
        math.pi * (-(math.pi**2)) ** k / math.factorial(2 * k + 1)
        for k in range(_SIN_TERMS - 1, -1, -1)
    ]
)

_EXP_OVERFLOWS = 710.0  # exp is infinite from here up
_EXP_UNDERFLOWS = -746.0  # and 0 from here down
_DECAY_FLOOR = -300.0  # exp of it is 5e-131, whose square is still a normal number

_EXPONENT_BIAS = 1023.0
_UNIT_SPACING = 2.0**52  # the floats from here are 1 apart: their low bits count whole numbers
_SMALLEST_NORMAL = 2.0**-1022
_LIFT_BITS = 54.0  # a subnormal times 2 to this power is normal
_LIFT = 2.0**_LIFT_BITS


@inline
def _reduced_exp(x: Vec) -> tuple[Vec, Vec]:
    """exp(r) and k + _ROUND, where x = k ln 2 + r and |r| <= ln(2) / 2."""
    rounded = fma(x, _LOG2_E, _ROUND)
    k = rounded - _ROUND
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    series = splat(_EXP_SERIES[0])
    for i in range(1, _EXP_TERMS):
        series = fma(series, r, _EXP_SERIES[i])
    return series, rounded


@inline
def exp(x: Vec) -> Vec:
    """Over the whole range."""
    series, rounded = _reduced_exp(minimum(_EXP_OVERFLOWS, maximum(_EXP_UNDERFLOWS, x)))
    # 2^k is applied in halves, each a normal number, so that the product overflows and underflows
    # rightly. Adding j to the exponent bits of 1 makes 2^j.
    k = rounded - _ROUND
    half = fma(k, 0.5, _ROUND)
    rest = rounded - (half - _ROUND)
    return series * bits_add(1.0, shift_up(half)) * bits_add(1.0, shift_up(rest))


@inline
def decay(x: Vec) -> Vec:
    """exp(-x) for x >= 0, levelling off near 1e-130.

    It is cheaper than `exp`, and no slow subnormals get into a matrix.
    """
    series, rounded = _reduced_exp(maximum(_DECAY_FLOOR, 0.0 - x))
    return bits_add(series, shift_up(rounded))


@inline
def _scaled_log(x: Vec, exponent_offset: Vec) -> Vec:
    """log(x) + exponent_offset * ln 2.

    With x = 2^k (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh(s).
    """
    # The exponent is made to step at sqrt(2) rather than at 2, which centres f on 0.
    biased = shift_down(bits_add(x, bits_sub(1.0, _ROOT_HALF)))
    f = bits_sub(bits_add(x, 1.0), shift_up(biased)) - 1.0
    k = bits_add(biased, _UNIT_SPACING) - (_UNIT_SPACING + _EXPONENT_BIAS - exponent_offset)
    s = f / (2.0 + f)
    square = s * s
    series = splat(_LOG_SERIES[0])
    for i in range(1, _LOG_TERMS):
        series = fma(series, square, _LOG_SERIES[i])
    # 2s = f - s f, so the leading term is f, which is exact. The small parts are summed first.
    correction = fma(series, square, 0.0 - f)
    small_parts = fma(s, correction, fma(k, _LN2_LOW, f))
    return fma(k, _LN2_HIGH, small_parts)


@inline
def finite_log(x: Vec) -> Vec:
    """log(x) for normal x > 0. At 0 it is about -709, which makes x log(x) come out as 0."""
    return _scaled_log(x, splat(0.0))


@inline
def log(x: Vec) -> Vec:
    """Over the whole range, with NumPy's results at 0, infinity and below 0."""
    is_subnormal = x < _SMALLEST_NORMAL
    lifted = where(is_subnormal, x * _LIFT, x)
    value = _scaled_log(lifted, where(is_subnormal, -_LIFT_BITS, 0.0))
    if_positive = where(x < np.inf, value, x)
    otherwise = where(x >= 0.0, -np.inf, np.nan)
    return where(x > 0.0, if_positive, otherwise)


@inline
def sin_pi(x: Vec) -> Vec:
    """sin(pi x), for |x| below 2^51."""
    rounded = x + _ROUND
    f = x - (rounded - _ROUND)
    series = splat(_SIN_SERIES[0])
    for i in range(1, _SIN_TERMS):
        series = fma(series, f * f, _SIN_SERIES[i])
    half = 0.5 * (rounded - _ROUND)
    is_odd = absolute(half - ((half + _ROUND) - _ROUND)) > 0.25
    return where(is_odd, 0.0 - f, f) * series
