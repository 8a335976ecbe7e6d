"""Where the likelihood's search begins, and when it begins again.

The likelihood has two common wrong optima. One calls fine structure noise; the other threads a
rough surface through noise. Each leaves a mark, and a second descent is spent only where it shows.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.surrogates.core.repeats import nearest_other
from fastsurr.surrogates.core.scaling import varying_inputs
from fastsurr.surrogates.kriging.likelihood import SOME_NOISE, Likelihood, Trial, noise_of
from fastsurr.surrogates.kriging.search import descend

# First starts: (the factor on the typical stretch, the nugget).
_SMOOTH = (0.6, 1e-8)
_ROUGH = (2.5, 1e-8)
_NOISY = (1.0, 1e-2)
_FINE = (8.0, 1e-4)  # for ten or more points along each input, which can resolve short scales
_SIGNAL = (2.5, 1e-3)

# When to restart. Tuned on 660 fits of smooth, rough, periodic and noisy data, for the fewest
# likelihoods at which none ended far below the best optimum of many random starts.
_WELL_PREDICTED = 1e-4  # of the data's variance; noise that a fit could hide is smaller still
_INTERPOLATING = 0.05  # noise, as a share of what the other points leave unexplained
_NOISE_SHARE = 0.3  # of what they leave unexplained, which a restart calls noise
_SMOOTHER = 0.3  # in the logarithm of each stretch
_WITHIN_REACH = 10.0  # in cost; a start that is worse than the optimum by more does not overtake it
_FEW_POINTS = 40  # with more, supposed noise that is signal shows as a pattern

_CORRELATED = 3.5  # standard errors; pure noise passes this once in 2,000 tests
_RUNG = math.log(2.5)  # of the ladder of shorter scales; a descent finds an optimum from this far
_LADDER_NUGGET = math.log(1e-2)
# In cost for each point, above the optimum so far.
_HOPELESS_RUNG = 0.7  # shorter scales still would be worse again
_FAIR_RUNG = 0.3  # a descent can make up for this much
_TINY_NOISE = 1e-6  # of the data's variance; there is nothing finer to look for


def typical_stretch(points: Floats) -> Floats:
    """At this stretch, two typical points of the cube have a correlation of about a half."""
    return np.full(points.shape[1], 2 / math.sqrt(varying_inputs(points)))


def first_starts(points: Floats, is_warm: bool = False) -> list[Floats]:
    """Fixed ones, so that a fit is repeatable. A warm search has one from similar data too."""
    if is_warm:
        kinds = [_ROUGH]
    elif len(points) > 10 ** varying_inputs(points):
        kinds = [_SMOOTH, _ROUGH, _NOISY, _FINE]
    else:
        kinds = [_SMOOTH, _ROUGH, _NOISY]
    typical = typical_stretch(points)
    return [_start(typical, kind) for kind in kinds]


def _start(typical: Floats, kind: tuple[float, float]) -> Floats:
    factor, nugget = kind
    return np.log([*(factor * typical), nugget])


def maximise(likelihood: Likelihood, box: Floats, starts: Sequence[Floats]) -> Trial:
    """The best end of a descent from the best of `starts`, and of any restarts it calls for."""
    best = descend(likelihood, box, _best_of(likelihood, box, starts))
    if best.cost == math.inf:
        return best
    for restart in (_as_noise, _as_signal, _at_shorter_scales):
        if (start := restart(likelihood, box, best)) is not None:
            best = min(best, descend(likelihood, box, start), key=_cost)
    return best


def _cost(trial: Trial) -> float:
    return trial.cost


def _best_of(likelihood: Likelihood, box: Floats, starts: Sequence[Floats]) -> Trial:
    return min((likelihood.at(np.clip(start, *box)) for start in starts), key=_cost)


def _as_noise(likelihood: Likelihood, box: Floats, best: Trial) -> Trial | None:
    """A smoother start with noise, if the fit passes through data that it predicts poorly."""
    innovation = likelihood.innovation(best)
    nugget_is_fixed = box[0, -1] == box[1, -1]
    predicts_well = innovation < _WELL_PREDICTED
    interpolates = noise_of(best) <= _INTERPOLATING * innovation
    if nugget_is_fixed or predicts_well or not interpolates:
        return None
    log_nugget = math.log(_NOISE_SHARE * innovation / best.variance)
    a_little_smoother = best.parameters[:-1] - _SMOOTHER
    starts = [np.append(a_little_smoother, log_nugget - 1)]
    typical = np.log(typical_stretch(likelihood.points))
    much_smoother = np.minimum(best.parameters[:-1], typical + 0.5)
    if (much_smoother < a_little_smoother).any():
        starts.append(np.append(much_smoother, log_nugget))
    start = _best_of(likelihood, box, starts)
    return start if start.cost < best.cost + _WITHIN_REACH else None


def _as_signal(likelihood: Likelihood, box: Floats, best: Trial) -> Trial | None:
    """A rougher start with little noise, if few data were found to be noisy."""
    if len(likelihood.points) > _FEW_POINTS or noise_of(best) < SOME_NOISE:
        return None
    return _best_of(likelihood, box, [_start(typical_stretch(likelihood.points), _SIGNAL)])


def _at_shorter_scales(likelihood: Likelihood, box: Floats, best: Trial) -> Trial | None:
    """The best of a ladder of shorter length scales, if the supposed noise has a pattern."""
    lengths_are_fixed = (box[0, :-1] == box[1, :-1]).all()
    if lengths_are_fixed or noise_of(best) < _TINY_NOISE:
        return None
    n = len(likelihood.points)
    rungs = []
    for inputs in _patterned(likelihood.points, likelihood.noise_estimates(best)):
        for parameters in _ladder(likelihood, best.parameters, inputs):
            rungs.append(likelihood.at(np.clip(parameters, *box)))
            if rungs[-1].cost > best.cost + _HOPELESS_RUNG * n:
                break
        rungs = [min(rungs, key=_cost)] if rungs else []  # each holds a factor
    return next((rung for rung in rungs if rung.cost < best.cost + _FAIR_RUNG * n), None)


def _patterned(points: Floats, noise: Floats) -> Iterator[Ints]:
    """Sets of inputs in which neighbours have correlated `noise`: single ones, or all together."""
    varying = np.flatnonzero(points.any(axis=0))
    limit = _CORRELATED * (noise @ noise) / math.sqrt(len(noise))
    ordered = noise[np.argsort(points[:, varying], axis=0, kind="stable")]
    # A wave of four samples to the period shows only at the second neighbour.
    products = [np.abs((ordered[lag:] * ordered[:-lag]).sum(axis=0)) for lag in (1, 2)]
    for k in varying[np.maximum(*products) > limit]:
        yield np.array([k])
    if len(varying) > 1 and noise @ noise[nearest_other(points)] > limit:
        yield varying


def _ladder(likelihood: Likelihood, parameters: Floats, inputs: Ints) -> Iterator[Floats]:
    """From the typical stretch of these inputs up to that of the points' spacing."""
    lowest = math.log(typical_stretch(likelihood.points)[0]) + _RUNG
    highest = math.log(likelihood.setting_count) / len(inputs)
    for log_stretch in np.arange(lowest, max(highest, lowest + 0.1), _RUNG):
        rung = parameters.copy()
        rung[inputs] = log_stretch
        rung[-1] = min(rung[-1], _LADDER_NUGGET)
        yield rung
