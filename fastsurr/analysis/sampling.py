"""Quasi-random samples of the inputs, in *replicates* whose spread shows their error.

The replicates are successive blocks of one Sobol sequence. Scrambling each by itself would make
them independent, but the error three times as large; as it is, their spread errs on the high side.
"""

import math
import warnings

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.analysis.responses import Response
from fastsurr.surrogates.validation import root_mean_square, student_factor

REPLICATES = 8  # with more, each is so short that the error is much overstated
LEAST_SAMPLES = 64
_BITS = 30  # of SciPy's Sobol points
_BYTES_PER_NUMBER = 48  # the copies on the way to a model


def chances(n: int, d: int, rng: np.random.Generator, copies: int = 1) -> Floats:
    """(REPLICATES, rows, d) in (0, 1), with at least n rows in all. The caller makes `copies`."""
    from scipy.stats import qmc

    n = checks.whole("n", n, LEAST_SAMPLES, 2**_BITS)
    checks.fits_in_memory("This analysis", _BYTES_PER_NUMBER * n * d * copies, "lower n")
    power = math.ceil(math.log2(n))
    points = qmc.Sobol(d, rng=rng).random_base2(power) + 0.5 / 2**_BITS
    return points.reshape(REPLICATES, -1, d)


def sampling_error(figures: Floats, level: float) -> Floats:
    """Half the width of the interval for a mean over the replicates, which are the second axis."""
    deviations = np.moveaxis(figures - figures.mean(axis=1, keepdims=True), 1, 0)
    standard_error = root_mean_square(deviations) / math.sqrt(REPLICATES - 1)
    return student_factor(level, REPLICATES - 1) * standard_error


def warn_of_doubts(response: Response, samples: Floats) -> list[str]:
    """On behalf of the public function that calls this."""
    doubts = response.doubts(samples.reshape(-1, samples.shape[-1]))
    for doubt in doubts:
        warnings.warn(f"This analysis may mislead: {doubt}", stacklevel=3)
    return doubts
