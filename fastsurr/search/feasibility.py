"""The chance that a modelled constraint holds."""

import numpy as np
from scipy.special import log_ndtr

from ..kernels.runtime import Floats


def log_feasibility(mean: Floats, deviation: Floats) -> Floats:
    """log P(g <= 0) for a normal g."""
    return log_ndtr(-mean / np.maximum(deviation, 1e-12 * np.abs(mean) + 1e-300))
