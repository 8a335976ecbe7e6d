"""The noise of a function, which Sobol's estimators take for an effect of every input."""

from collections.abc import Sequence

import numpy as np

from fastsurr._typing import Floats
from fastsurr.analysis.responses import Function, Response
from fastsurr.analysis.sampling import standardised

_VISIBLE = 5e-4  # a smaller share does not show in an index that is printed with three decimals


def noise_shares(response: Response, samples: Floats, outputs: Floats) -> Floats:
    """The share (k,) of each output's variance that is noise, from one replicate called again.

    `samples` are (replicates, rows, d), and `outputs` (replicates, rows, k).
    """
    if not isinstance(response, Function):
        return np.zeros(outputs.shape[-1])
    # The last replicate, since a function that seeds itself would repeat its noise for the first.
    first, second = standardised(np.array([outputs[-1], response(samples[-1])]), outputs)
    return np.minimum(np.square(first - second).mean(axis=0) / 2, 1)


def doubts_of_noise(shares: Floats, names: Sequence[str]) -> list[str]:
    doubts = []
    if shares.max() > _VISIBLE:
        worst = names[int(shares.argmax())]
        doubts.append(
            "the function gives different values at the same point. This noise causes about "
            f"{shares.max():.1%} of the variance of {worst}, and every "
            "total index includes it. Analyse the runs of a sweep, whose model smooths the noise"
        )
    return doubts


def widened(ends: Floats, shares: Floats) -> Floats:
    """Intervals (ends, orders, k, d) that also cover the indices of the function without noise.

    With a share s of noise, those are S / (1 - s) for the first order and (T - s) / (1 - s) for the
    total. The lower end T - s leaves room for the error of s.
    """
    lower, upper = ends.copy()
    lower[1] -= shares[:, None]
    upper[0] /= np.maximum(1 - shares[:, None], np.finfo(float).eps)
    return np.array([lower, upper])
