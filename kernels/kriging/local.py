"""The local Kriging model of `auto`: the learning of its metric, and its predictions.

An offset x - centre enters the covariance as z = offset @ metric. `local_likelihood` has that
covariance, and the cost that learning lowers.
"""

from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.kriging.local_likelihood import (
    NUGGET,
    QUARTIC,
    SCALE,
    WEIGHT,
    cost_gradient,
    covariances,
    factorise_and_whiten,
    likeliest_target,
)
from fastsurr.kernels.linalg.triangular import back_substitute, whiten
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, maximum, splat, sqrt, store
from fastsurr.kernels.tiles import gather, scatter, scratch, tile_count

_HYPERPARAMETERS = 4  # SCALE, WEIGHT, NUGGET and QUARTIC
_RATE, _LONGEST_STEP, _LOWER, _UPPER = range(4)  # the rows of `rules`
_METRIC = 4  # its column there, after those of the hyperparameters
_DIAGONAL = 1  # in that column, the row of a further factor on the rate of the diagonal

# In `_learn`, `metrics` and `hyperparameters` hold two states, and then these.
_GRADIENT = 2
_SPARE = 3

_LONGEST_METRIC_STEP = 0.4  # in the Frobenius norm; short, since expm is taken to second order
_BACKTRACK = 0.3  # the factor on all later steps, after one that does not lower the cost
# Until a first factorisation succeeds, the log of the nugget rises by this much, up to a limit
# that ends the loop for data that no nugget can mend.
_NUGGET_RISE = 3.0
_LARGEST_NUGGET = 50
_LEAST_VARIANCE = 1e-16  # as a share of the process's; below this it is rounding, of either sign


class Model(NamedTuple):
    """A fitted model of n points."""

    metric: Floats  # (d, d)
    points: Floats  # (n, d), as z
    factor: Floats  # (n, padded n): Cholesky's, of the covariance
    weights: Floats  # (n,)
    quadratic: float  # the weight of the quadratic part of the covariance
    quartic: float  # likewise
    deviation: float  # the standard deviation of the process


@helper
def multiply(left: Floats, right: Floats, factor: float, out: Floats) -> None:
    """out = factor * left @ right. The inner loop runs along rows, which LLVM can vectorise."""
    for i in range(len(left)):
        row = out[i]
        for k in range(len(row)):
            row[k] = 0.0
        for j in range(len(right)):
            entry = factor * at(left, i, j)
            other = right[j]
            for k in range(len(row)):
                row[k] += entry * other[k]


@helper
def _step_metric(
    gradient: Floats, rules: Floats, length: float, metric: Floats, spare: Floats, out: Floats
) -> None:
    """out = metric expm(E), to second order, for a step E against `gradient`. All are (d, d).

    E has no trace, and so keeps the volume: that is left to the hyperparameter SCALE.
    """
    d = len(gradient)
    mean_diagonal = 0.0
    for k in range(d):
        mean_diagonal += gradient[k, k] / d
    direction = out  # borrowed until the last line
    squared_norm = TINY
    for k in range(d):
        for j in range(d):
            direction[k, j] = -gradient[k, j]
            if j == k:
                direction[k, j] = (mean_diagonal - gradient[k, j]) * rules[_DIAGONAL, _METRIC]
            squared_norm += direction[k, j] ** 2
    size = length * min(rules[_RATE, _METRIC], _LONGEST_METRIC_STEP / np.sqrt(squared_norm))

    # spare = E^2 / 2 + E + I
    multiply(direction, direction, 0.5 * size * size, spare)
    for k in range(d):
        for j in range(d):
            spare[k, j] += size * direction[k, j] + (j == k)
    multiply(metric, spare, 1.0, out)


@helper
def _scale(matrix: Floats, factor: float) -> None:
    for i in range(len(matrix)):
        for k in range(matrix.shape[1]):
            matrix[i, k] *= factor


@serial
def _learn(
    offsets: Floats,
    targets: Floats,
    log_jacobians: Floats,
    steps: int,
    rules: Floats,
    metrics: Floats,
    hyperparameters: Floats,
    points: Floats,
    factors: Floats,
    weights: Floats,
) -> tuple[int, int, float]:
    """Gradient descent with backtracking. Returns the best state, its target and its variance.

    Places 0 and 1 of `metrics` (4, d, d), `hyperparameters` (3, 4), `points` (2, n, d) and
    `factors` (2, n, padded n) are two states: the best and the trial. They trade roles when a trial
    succeeds, so nothing is copied. Row 0 of `weights` (2, padded n) receives the best's weights.
    """
    n, d = offsets.shape
    solved = scratch(n)
    work = scratch(n + 2 * d)
    by_metric = metrics[_GRADIENT]
    spare = metrics[_SPARE]
    gradient = hyperparameters[_GRADIENT]

    best = 1
    trial = 0
    choice = 0
    cost = np.inf
    variance = 1.0
    length = 1.0
    fits_left = steps + 1  # the first is of the start
    while fits_left > 0:
        multiply(offsets, metrics[trial], np.exp(hyperparameters[trial, SCALE]), points[trial])
        determinant_cost = factorise_and_whiten(
            points[trial], hyperparameters[trial], targets, factors[trial], solved, work
        )
        has_no_fit = determinant_cost == np.inf and cost == np.inf
        if has_no_fit and hyperparameters[trial, NUGGET] < _LARGEST_NUGGET:
            hyperparameters[trial, NUGGET] += _NUGGET_RISE
            continue
        fits_left -= 1

        trial_choice, target_cost = likeliest_target(work, log_jacobians, n)
        trial_cost = determinant_cost + target_cost
        if trial_cost < cost:
            best, trial = trial, best
            choice = trial_choice
            cost = trial_cost
            variance = work[0, choice] / n + TINY
            back_substitute(factors[best], solved, 0, n)
            for i in range(n):
                weights[0, i] = solved[i, choice]
            if fits_left > 0:
                _scale(by_metric, 0.0)
                gradient[WEIGHT], gradient[NUGGET], gradient[QUARTIC] = cost_gradient(
                    points[best],
                    hyperparameters[best],
                    factors[best],
                    weights,
                    variance,
                    work,
                    by_metric,
                )
                gradient[SCALE] = 0.0  # a change of scale is E = I, so this is the trace
                for k in range(d):
                    gradient[SCALE] += by_metric[k, k]
        else:
            length *= _BACKTRACK

        _step_metric(by_metric, rules, length, metrics[best], spare, metrics[trial])
        for k in range(_HYPERPARAMETERS):
            longest = rules[_LONGEST_STEP, k]
            step = max(-longest, min(longest, -rules[_RATE, k] * gradient[k]))
            moved = hyperparameters[best, k] + length * step
            hyperparameters[trial, k] = max(rules[_LOWER, k], min(rules[_UPPER, k], moved))
    return best, choice, variance


def learn(
    offsets: Floats,
    targets: Floats,
    jacobians: Floats,
    metric: Floats,
    hyperparameters: Floats,
    rules: Floats,
    steps: int,
) -> tuple[Model, Floats, int]:
    """Take `steps` steps along the likelihood's gradient, from `metric` and `hyperparameters`.

    Parameters
    ----------
    offsets : (n, d)
        The points, less the centre.
    targets : (w, n)
        At most LANES warped forms of the values. They share each factorisation.
    jacobians : (w,)
        The logarithm of each warp's Jacobian.
    metric : (d, d)
        Without the scale.
    hyperparameters : (4,)
        Indexed by SCALE, WEIGHT, NUGGET and QUARTIC.
    rules : (4, 5)
        A column for each hyperparameter: its rate, longest step, lower limit and upper limit. The
        last column has the metric's rate, and a further factor for its diagonal.

    Returns
    -------
    The model, whose metric includes the scale; its hyperparameters; and its row of `targets`.
    """
    n, d = offsets.shape
    padded = tile_count(n) * LANES
    metrics = np.zeros((4, d, d))
    metrics[:2] = metric
    states = np.zeros((3, _HYPERPARAMETERS))
    states[:2] = hyperparameters
    points = np.empty((2, n, d))
    factors = np.empty((2, n, padded))
    weights = np.zeros((2, padded))
    best, choice, variance = _learn(
        offsets, targets, jacobians, steps, rules, metrics, states, points, factors, weights
    )
    scale, weight, _, quartic = np.exp(states[best]).tolist()
    model = Model(
        metric=metrics[best] * scale,
        points=points[best],
        factor=factors[best],
        weights=weights[0, :n],
        quadratic=weight,
        quartic=quartic,
        deviation=variance**0.5,
    )
    return model, states[best], choice


@helper
def _tile_moments(model: Model, tile: Floats, z: Floats, columns: Floats) -> tuple[Vec, Vec]:
    """The mean and deviation at a tile of offsets. `z` has d rows of scratch, `columns` n."""
    n, d = model.points.shape
    inner = splat(1.0)  # 1 + z.z
    for k in range(d):
        entry = splat(0.0)
        for j in range(d):
            entry = fma(load(tile, j, 0), at(model.metric, j, k), entry)
        store(z, k, 0, entry)
        inner = fma(entry, entry, inner)
    covariances(z, model.points, integer(0), model.quadratic, model.quartic, columns, integer(0))
    mean = splat(0.0)
    for i in range(n):  # before `whiten` overwrites the covariances
        mean = fma(load(columns, i, 0), model.weights[i], mean)
    squared = inner * inner
    prior_variance = fma(fma(squared, model.quartic, model.quadratic), squared, 1.0)
    variance = prior_variance - whiten(model.factor, columns, 0, n)
    return mean, model.deviation * sqrt(maximum(variance, _LEAST_VARIANCE))


@serial
def _moments(first: int, last: int, model: Model, offsets: Floats, out: Floats) -> None:
    """An item is a tile of offsets, whose lanes share one triangular solve."""
    n, d = model.points.shape
    tile = scratch(d)
    z = scratch(d)
    columns = scratch(n)
    for item in range(first, last):
        count = gather(offsets, item * LANES, tile)
        mean, deviation = _tile_moments(model, tile, z, columns)
        scatter(mean, count, out, 0, item * LANES, z)
        scatter(deviation, count, out, 1, item * LANES, z)


def moments(model: Model, offsets: Floats) -> Floats:
    """The mean and the standard deviation (2, m) at `offsets` (m, d) from the centre."""
    n, d = model.points.shape
    out = np.empty((2, len(offsets)))
    cost = 0.25 * n * (0.2 * n + 16 + d)
    run(_moments, tile_count(len(offsets)), cost, model, offsets, out)
    return out
