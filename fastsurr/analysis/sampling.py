"""Quasi-random samples of the inputs, in *replicates* whose spread shows their error.

The replicates are successive blocks of one Sobol sequence. Scrambling each by itself would make
them independent, but the error three times as large; as it is, their spread errs on the high side.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.surrogates.validation import root_mean_square, student_factor

REPLICATES = 8  # with more, each is so short that the error is much overstated
LEAST_SAMPLES = 64
_BITS = 30  # of SciPy's Sobol points
_BYTES_PER_NUMBER = 48  # the copies on the way to a model
# A variance is as sure as if it came from n / kurtosis samples. With fewer than this, its intervals
# held less often than they state for lognormal and Pareto outputs.
_FEWEST_EFFECTIVE = 50
_HEAVY_KURTOSIS = 15  # so that a small n is not blamed on the tail; an exponential has 9
_ROUNDING = 1e-13  # an output that varies by less than this share of its size is constant


def chances(n: int, d: int, rng: np.random.Generator, copies: int = 1) -> Floats:
    """(REPLICATES, rows, d) in (0, 1), with at least n rows in all. The caller makes `copies`."""
    from scipy.stats import qmc

    n = checks.whole("n", n, LEAST_SAMPLES, 2**_BITS)
    checks.fits_in_memory("This analysis", _BYTES_PER_NUMBER * n * d * copies, "lower n")
    power = math.ceil(math.log2(n))
    # Given a generator, SciPy would use the seed that it was made from, and not its state.
    seed = rng.integers(2**63)
    points = qmc.Sobol(d, rng=seed).random_base2(power) + 0.5 / 2**_BITS
    return points.reshape(REPLICATES, -1, d)


def sampling_error(figures: Floats, level: float) -> Floats:
    """Half the width of the interval for a mean over the replicates, which are the second axis."""
    deviations = np.moveaxis(figures - figures.mean(axis=1, keepdims=True), 1, 0)
    standard_error = root_mean_square(deviations) / math.sqrt(REPLICATES - 1)
    return student_factor(level, REPLICATES - 1) * standard_error


def standardised(outputs: Floats, by: Floats) -> Floats:
    """(..., k) in standard deviations of the samples `by` (..., k); 0 for a constant output."""
    by = by.reshape(-1, by.shape[-1])
    mean = by.mean(axis=0)
    deviation = root_mean_square(by - mean)
    return (outputs - mean) / np.where(deviation > _ROUNDING * np.abs(mean), deviation, np.inf)


def doubts_of_tails(outputs: Floats, names: Sequence[str]) -> list[str]:
    """If a few of the samples (..., k) make the variance, the replicates understate its error."""
    scores = standardised(outputs, outputs).reshape(-1, len(names))
    with np.errstate(under="ignore"):
        kurtosis = np.square(np.square(scores)).mean(axis=0)
    is_heavy = kurtosis > max(len(scores) / _FEWEST_EFFECTIVE, _HEAVY_KURTOSIS)
    doubts = []
    if is_heavy.any():
        doubts.append(
            f"{', '.join(np.compress(is_heavy, names)):.200} has a heavy tail: a few samples make "
            "most of its variance, so the intervals may not hold. Analyse its logarithm, or raise n"
        )
    return doubts


def warn_of(doubts: list[str]) -> None:
    """On behalf of the public function that calls this."""
    for doubt in doubts:
        warnings.warn(f"This analysis may mislead: {doubt}", stacklevel=3)
