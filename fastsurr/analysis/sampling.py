"""Quasi-random samples of the inputs, in independent replicates whose spread shows their error."""

import math
import warnings

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.analysis.responses import Response
from fastsurr.surrogates.validation import root_mean_square, student_factor

REPLICATES = 8  # more would judge the error better, but make it larger
_LEAST_SAMPLES = 64
_BITS = 30  # of SciPy's Sobol points
_BYTES_PER_NUMBER = 48  # the copies on the way to a model


def chances(n: int, d: int, rng: np.random.Generator, copies: int = 1) -> Floats:
    """(REPLICATES, rows, d) in (0, 1), with at least n rows in all. The caller makes `copies`."""
    from scipy.stats import qmc

    n = checks.whole("n", n, _LEAST_SAMPLES, 2**_BITS)
    checks.fits_in_memory("This analysis", _BYTES_PER_NUMBER * n * d * copies, "lower n")
    power = math.ceil(math.log2(n / REPLICATES))
    seeds = rng.integers(2**_BITS, size=REPLICATES)
    points = [qmc.Sobol(d, rng=seed).random_base2(power) for seed in seeds]
    return np.array(points) + 0.5 / 2**_BITS


def sampling_error(figures: Floats, level: float) -> Floats:
    """Half the width of the interval for a mean over the replicates, which are the second axis."""
    deviations = np.moveaxis(figures - figures.mean(axis=1, keepdims=True), 1, 0)
    standard_error = root_mean_square(deviations) / math.sqrt(REPLICATES - 1)
    return student_factor(level, REPLICATES - 1) * standard_error


def warn_of_doubts(response: Response, samples: Floats) -> list[str]:
    """On behalf of the public function that calls this."""
    doubts = response.doubts(samples)
    for doubt in doubts:
        warnings.warn(f"This analysis may mislead: {doubt}", stacklevel=3)
    return doubts
