"""Expected improvement, in logarithms so that it still ranks points where it underflows."""

import numpy as np
from scipy.special import erfcx, log_ndtr

from ..kernels.runtime import Floats


def log_improvement(gain: Floats, deviation: Floats) -> Floats:
    """log E max(0, y) for a normal y of mean `gain`."""
    deviation = np.maximum(deviation, 1e-12 * np.abs(gain) + 1e-300)
    t = np.abs(gain) / deviation
    tail = np.maximum(1 - t * np.sqrt(np.pi / 2) * erfcx(t / np.sqrt(2)), 1 / (t * t + 3))  # the bound survives rounding
    log_loss = np.log(tail * deviation / np.sqrt(2 * np.pi)) - 0.5 * t * t
    return np.where(gain > 0, np.log(np.abs(gain) + np.exp(log_loss) + 1e-300), log_loss)


def log_feasibility(mean: Floats, deviation: Floats) -> Floats:
    """log P(g <= 0) for a normal g."""
    return log_ndtr(-mean / np.maximum(deviation, 1e-12 * np.abs(mean) + 1e-300))
