"""The search for the maximum of a likelihood: damped Newton steps within a box.

The solver's information matrix stands in for the Hessian. That saves most of the factorisations
that a quasi-Newton method would spend on learning the curvature. Where the model fits the data
badly the information overstates the curvature, so the last steps correct it.
"""

import math

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.linalg.box_newton import newton_step
from fastsurr.surrogates.kriging.likelihood import SOME_NOISE, Likelihood, Trial, noise_of

_MOST_STEPS = 40  # about ten are usual
_STRETCH_STEP = 1.5  # the usual longest step in a logarithm; the quadratic model holds no farther
_NUGGET_STEP = 4.5  # the nugget ranges over many more orders of magnitude
_STEP_LENGTHS = (1.0, 0.4, 0.12)  # of the line search; each costs a factorisation
# The search ends at a gain of this, plus so much for each point. Without noise, that much changes a
# typical predicted deviation by 0.2%. Measured data have plateaus, which small gains must cross.
_TOLERANCE = 0.02
_PER_EXACT_POINT = 2e-3
_PER_NOISY_POINT = 2e-4
_OVERSHOT = 20  # times the tolerance
_SECANTS = 2  # older steps were taken too far away to say anything of the curvature here


def descend(likelihood: Likelihood, box: Floats, best: Trial) -> Trial:
    """From a trial to a local optimum within `box` (2, parameters)."""
    if best.cost == math.inf:
        return best
    lower, upper = box
    longest = np.full(len(lower), _STRETCH_STEP)
    longest[-1] = _NUGGET_STEP
    step = np.empty(len(lower))
    path = np.empty((_MOST_STEPS, 2, len(lower)))  # the parameters and the gradient at each visit
    for visit in range(_MOST_STEPS):
        per_point = _PER_NOISY_POINT if noise_of(best) > SOME_NOISE else _PER_EXACT_POINT
        tolerance = _TOLERANCE + per_point * len(likelihood.points)
        path[visit, 0] = best.parameters
        path[visit, 1], information = likelihood.slopes(best)
        recent = path[max(0, visit - _SECANTS) : visit + 1]
        promise = newton_step(recent, information, box, longest, step)
        for length in _STEP_LENGTHS:
            if not length * promise > tolerance:
                return best
            trial = likelihood.at(
                np.minimum(np.maximum(best.parameters + length * step, lower), upper)
            )
            if trial.cost < best.cost:
                break
        else:
            return best
        gain = best.cost - trial.cost
        best = trial
        has_overshot = promise > _OVERSHOT * tolerance
        if gain < tolerance and not has_overshot:
            break
    return best
