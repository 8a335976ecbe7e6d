"""Trial points within a trust region, and expected improvement to rank them by."""

import math

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.numerics.streams import Seeds, normal, uniform
from fastsurr.kernels.runtime import serial

_NARROW_RADIUS = 0.5  # of the ball: the farthest that a narrow scatter goes from its focus

_ROOT_TWO = 2**0.5
_ROOT_TWO_PI = (2 * math.pi) ** 0.5
_LEAST_DEVIATION = 1e-12  # as a share of the gain, so that their ratio stays finite
_TAIL_FROM = -20  # deviations; further out the exact form's terms cancel, and then underflow


@serial
def scatter_in_ball(
    centre: Floats, focus: Floats, from_ball: Floats, is_wide: bool, count: int, state: Seeds
) -> Floats:
    """Points (count, d) of the form `centre + z @ from_ball`, |z| <= 1, clipped to the unit cube.

    z lies about `focus` (d,), at distances of many scales. If `is_wide`, every other one lies
    anywhere in the ball instead. The points share one stream, so they are made one by one.
    """
    d = len(centre)
    out = np.empty((count, d))
    z = np.empty(d)
    for i in range(count):
        u = uniform(state, 0)
        square = TINY
        for k in range(d):  # a normal vector has a uniform direction
            z[k] = normal(state, 0)
            square += z[k] * z[k]

        # A high power of u crowds the points towards the focus.
        is_anywhere = is_wide and i % 2 == 1
        if is_anywhere:
            radius = np.sqrt(u)
        elif is_wide:
            radius = np.sqrt(u) * (u * u)
        else:
            radius = _NARROW_RADIUS * u * u
        scale = radius / np.sqrt(square)

        square = 0.0
        for k in range(d):
            z[k] = scale * z[k] + (0.0 if is_anywhere else focus[k])
            square += z[k] * z[k]
            out[i, k] = 0.0
        for j in range(d):
            for k in range(d):
                out[i, k] += z[j] * from_ball[j, k]
        overshoot = np.sqrt(max(square, 1.0))  # a z outside the ball is drawn back to its surface
        for k in range(d):
            out[i, k] = min(max(centre[k] + out[i, k] / overshoot, 0.0), 1.0)
    return out


@serial
def log_improvement(gain: Floats, deviation: Floats) -> Floats:
    """log E max(0, y), for normal y of mean `gain` (m,) and standard deviation `deviation` (m,).

    The logarithm still ranks points where the value underflows.
    """
    out = np.empty(len(gain))
    for i in range(len(gain)):
        sigma = max(deviation[i], _LEAST_DEVIATION * abs(gain[i]) + TINY)
        t = gain[i] / sigma
        if t > _TAIL_FROM:
            # E = sigma (t Phi(t) + phi(t))
            t_cdf = 0.5 * t * math.erfc(-t / _ROOT_TWO)
            pdf = np.exp(-0.5 * t * t) / _ROOT_TWO_PI
            out[i] = np.log(sigma) + np.log(t_cdf + pdf)
        else:
            # E tends to sigma phi(t) / (t^2 + 3).
            out[i] = np.log(sigma) - 0.5 * t * t - np.log((t * t + 3) * _ROOT_TWO_PI)
    return out
