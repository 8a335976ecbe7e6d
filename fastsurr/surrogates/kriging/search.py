"""The search for the maximum of a likelihood: damped Newton steps within a box.

The solver's information matrix stands in for the Hessian. That saves most of the factorisations
that a quasi-Newton method would spend on learning the curvature.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.surrogates.algebra import add_to_diagonal, solve_square
from fastsurr.surrogates.kriging.likelihood import Likelihood, Trial

_MOST_STEPS = 40  # about ten are usual
_STRETCH_STEP = 1.5  # the usual longest step in a logarithm; the quadratic model holds no farther
_NUGGET_STEP = 4.5  # the nugget ranges over many more orders of magnitude
_STEP_LENGTHS = (1.0, 0.4, 0.12)  # of the line search; each costs a factorisation
# The search ends at a gain of this, plus so much for each point: far below the 2 or so by which
# the data can tell two models apart.
_TOLERANCE = 0.02
_TOLERANCE_PER_POINT = 5e-4
_OVERSHOT = 20  # times the tolerance
_LEAST_CURVATURE = 1e-3  # for a parameter without effect
_HELD = 1e30  # the curvature that keeps a parameter at its bound
_SECANTS = 2  # older steps were taken too far away to say anything of the curvature here
_LEAST_SECANT_SHARE = 0.25  # of the curvature that one update may leave (Powell's damping)


class _Visit(NamedTuple):
    parameters: Floats
    gradient: Floats


def descend(likelihood: Likelihood, box: Floats, best: Trial) -> Trial:
    """From a trial to a local optimum within `box` (2, parameters)."""
    if best.cost == math.inf:
        return best
    tolerance = _TOLERANCE + _TOLERANCE_PER_POINT * len(likelihood.points)
    path: list[_Visit] = []
    for _ in range(_MOST_STEPS):
        gradient, information = likelihood.slopes(best)
        path.append(_Visit(best.parameters, gradient))
        _correct(information, path[-1 - _SECANTS :])
        step = _newton_step(path[-1], information, box)
        for length in _STEP_LENGTHS:
            trial = likelihood.at(np.clip(best.parameters + length * step, *box))
            if trial.cost < best.cost:
                break
        else:
            break
        gain = best.cost - trial.cost
        best = trial
        has_overshot = -gradient @ step > _OVERSHOT * tolerance  # much more was promised
        if gain < tolerance and not has_overshot:
            break
    return best


def _newton_step(here: _Visit, information: Floats, box: Floats) -> Floats:
    """In the parameters that no bound holds, each damped to about its usual longest step."""
    parameters, gradient = here
    longest = np.append(np.full(len(parameters) - 1, _STRETCH_STEP), _NUGGET_STEP)
    is_held = np.where(gradient > 0, parameters <= box[0], parameters >= box[1])
    damping = np.abs(gradient) / longest * 0.5
    add_to_diagonal(information, damping + _LEAST_CURVATURE + _HELD * is_held)
    step = -solve_square(information, gradient) * ~is_held
    overshoot = (np.abs(step) / longest).max() / 2
    return step / max(1.0, overshoot)


def _correct(information: Floats, path: list[_Visit]) -> None:
    """Damped BFGS updates along the last steps, in place.

    Where the model fits the data badly, the information overstates the curvature.
    """
    for before, after in itertools.pairwise(path):
        step = after.parameters - before.parameters
        change = after.gradient - before.gradient
        expected = information @ step
        curvature = step @ expected
        measured = step @ change
        if not curvature > 1e-12:  # a step along a bound, or none
            continue
        if measured < _LEAST_SECANT_SHARE * curvature:
            share = (1 - _LEAST_SECANT_SHARE) * curvature / (curvature - measured)
            change = share * change + (1 - share) * expected
            measured = _LEAST_SECANT_SHARE * curvature
        gained = change[:, None] * (change / measured)
        information += gained - expected[:, None] * (expected / curvature)
