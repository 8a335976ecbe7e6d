"""Trial points within a trust region, and expected improvement to rank them by."""

import math

import numpy as np

from .arrays import Floats
from .runtime import serial
from .streams import Seeds, normal, uniform


@serial
def scatter_in_ball(
    centre: Floats, focus: Floats, from_ball: Floats, is_wide: bool, count: int, state: Seeds
) -> Floats:
    """Points `centre + z from_ball` with |z| <= 1, clipped to the unit cube.

    z lies about `focus`, at distances of many scales; if `is_wide`, every other one lies anywhere in the ball.
    """
    d = len(centre)
    out, z = np.empty((count, d)), np.empty(d)
    for i in range(count):
        square, u = 1e-300, uniform(state, 0)
        for k in range(d):
            z[k] = normal(state, 0)
            square += z[k] * z[k]
        is_anywhere = is_wide and i % 2 == 1
        length = (
            np.sqrt(u) * (1.0 if is_anywhere else u * u) if is_wide else 0.5 * u * u
        ) / np.sqrt(square)
        square = 0.0
        for k in range(d):
            z[k] = length * z[k] + (0.0 if is_anywhere else focus[k])
            square, out[i, k] = square + z[k] * z[k], 0.0
        for j in range(d):
            for k in range(d):
                out[i, k] += z[j] * from_ball[j, k]
        for k in range(d):
            out[i, k] = min(max(centre[k] + out[i, k] / np.sqrt(max(square, 1.0)), 0.0), 1.0)
    return out


@serial
def log_improvement(gain: Floats, deviation: Floats) -> Floats:
    """log E max(0, y) for a normal y of mean `gain`. The logarithm still ranks points where the value underflows."""
    out = np.empty(len(gain))
    for i in range(len(gain)):
        size = max(deviation[i], 1e-12 * abs(gain[i]) + 1e-300)
        t = gain[i] / size
        if t > -20:
            out[i] = np.log(size) + np.log(
                0.5 * t * math.erfc(-t / 2**0.5) + np.exp(-0.5 * t * t) / (2 * np.pi) ** 0.5
            )
        else:
            out[i] = np.log(size) - 0.5 * t * t - np.log((t * t + 3) * (2 * np.pi) ** 0.5)
    return out
