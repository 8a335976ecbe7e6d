"""The local Kriging model of `auto`, and the learning of its metric.

With z = (x - centre) metric, the covariance is Matérn 5/2 of |z - z'|, plus weight * (1 + z.z')^2, plus a nugget.
Matrices are padded to whole tiles, and only their lower triangle is used.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .basis import MATERN52, radial, radial_slope
from .parallel import run
from .runtime import helper, inline, integer, serial
from .simd import LANES, Vec, at, fma, load, maximum, splat, sqrt, store, total, where
from .tiles import gather, scatter, scratch, tile_count
from .triangular import back_substitute, cholesky, inverse_columns, whiten

SCALE, WEIGHT, NUGGET = range(3)  # the knobs, all logarithms
_LONGEST_TURN = 0.4  # of the metric, in the Frobenius norm


class Model(NamedTuple):
    metric: Floats  # (d, d)
    points: Floats  # (n, d), as z
    factor: Floats  # (n, padded n)
    weights: Floats  # (n,)
    quadratic: float  # the weight
    deviation: float  # of the process


@helper
def multiply(left: Floats, right: Floats, factor: float, out: Floats) -> None:
    """out = factor * left @ right."""
    for i in range(len(left)):
        row = out[i]
        for k in range(len(row)):
            row[k] = 0.0
        for j in range(len(right)):
            entry, other = factor * at(left, i, j), right[j]
            for k in range(len(row)):
                row[k] += entry * other[k]


@inline
def _geometry(tile: Floats, points: Floats, row: int) -> tuple[Vec, Vec]:
    """|z - z'|^2 and 1 + z.z'."""
    square, inner = splat(0.0), splat(1.0)
    for k in range(points.shape[1]):
        z, other = load(tile, k, 0), at(points, row, k)
        square, inner = fma(z - other, z - other, square), fma(z, other, inner)
    return square, inner


@helper
def _covariances(
    tile: Floats, points: Floats, first: int, weight: float, out: Floats, column: int
) -> None:
    for i in range(first, len(points)):
        square, inner = _geometry(tile, points, i)
        store(out, i, column, fma(weight * inner, inner, radial(integer(MATERN52), 0.0, square)))


@helper
def _fit(
    points: Floats, knobs: Floats, targets: Floats, factor: Floats, solved: Floats, work: Floats
) -> float:
    """Factorise, and whiten each row of `targets` into a lane of `solved`. Returns half the log-determinant."""
    n, weight, nugget = len(points), np.exp(knobs[WEIGHT]), np.exp(knobs[NUGGET])
    for left in range(0, n, LANES):
        gather(points, left, work)
        _covariances(work, points, left, weight, factor, left)
    for i in range(n):
        factor[i, i] += (
            nugget + 2e-15 * factor[i, i]
        )  # the second term covers rounding in the quadratic part
        store(solved, i, 0, splat(0.0))
        for lane in range(len(targets)):
            solved[i, lane] = targets[lane, i]
    if not cholesky(factor, n, work):
        return np.inf
    store(work, 0, 0, whiten(factor, solved, 0, n))
    result = 0.0
    for i in range(n):
        result += np.log(factor[i, i])
    return result


@helper
def _choose(squares: Floats, jacobians: Floats, n: int) -> tuple[int, float]:
    """The likeliest of the targets, and its part of the cost."""
    choice, least = 0, np.inf
    for lane in range(len(jacobians)):
        cost = 0.5 * n * np.log(squares[0, lane] + 1e-300) - jacobians[lane]
        if cost < least:
            choice, least = lane, cost
    return choice, least


@helper
def _slopes(
    points: Floats,
    knobs: Floats,
    factor: Floats,
    weights: Floats,
    variance: float,
    work: Floats,
    turn: Floats,
) -> tuple[float, float]:
    """The gradient of the cost: by E in z <- z (I + E), added to `turn`, and by the weight and the nugget.

    With W = K^-1 - weights weights' / variance it is half the sum of W times the change of K, which for E is Z'BZ.
    `weights` is (2, padded n); its second row gathers the diagonal of B.
    """
    (n, d), weight = points.shape, np.exp(knobs[WEIGHT])
    tile, sums, columns = work[:d], work[d : 2 * d], work[2 * d :]
    by_weight, by_nugget = splat(0.0), splat(0.0)
    for i in range(weights.shape[1]):
        weights[1, i] = 0.0
    for left in range(0, n, LANES):
        for lane in range(LANES):
            sums[0, lane] = left + lane
        place, own, diagonal = load(sums, 0, 0), load(weights, 0, left) * (1 / variance), splat(0.0)
        gather(points, left, tile)
        inverse_columns(factor, left, n, columns)
        for k in range(d):
            store(sums, k, 0, splat(0.0))
        for i in range(left, n):
            full = load(columns, i, 0) - own * weights[0, i]
            on_diagonal = where(place < i, 0.0, where(place > i, 0.0, 0.5 * full))
            w = where(place < i, full, on_diagonal)
            square, inner = _geometry(tile, points, i)
            radial_part = w * radial_slope(integer(MATERN52), 0.0, square)
            by_weight, by_nugget = fma(w * inner, inner, by_weight), by_nugget + on_diagonal
            diagonal += radial_part
            weights[1, i] += total(radial_part)
            b = 2 * weight * w * inner - radial_part
            for k in range(d):
                store(sums, k, 0, fma(b, at(points, i, k), load(sums, k, 0)))
        diagonal += load(weights, 1, left)
        for k in range(d):
            row = fma(0.5 * diagonal, load(tile, k, 0), load(sums, k, 0))
            for j in range(d):
                entry = total(row * load(tile, j, 0))
                turn[k, j] += entry
                turn[j, k] += entry
    return weight * total(by_weight), np.exp(knobs[NUGGET]) * total(by_nugget)


@helper
def _propose(
    turn: Floats, rate: float, length: float, metric: Floats, spare: Floats, out: Floats
) -> None:
    """out = metric expm(E), to second order, for E along the part of -`turn` that keeps the volume."""
    d = len(turn)
    mean, norm = 0.0, 1e-300
    for k in range(d):
        mean += turn[k, k] / d
    for k in range(d):
        for j in range(d):
            out[k, j] = mean * (j == k) - turn[k, j]
            norm += out[k, j] ** 2
    size = length * min(rate, _LONGEST_TURN / np.sqrt(norm))
    multiply(out, out, 0.5 * size * size, spare)
    for k in range(d):
        for j in range(d):
            spare[k, j] += size * out[k, j] + (j == k)
    multiply(metric, spare, 1.0, out)


@helper
def _copy(source: Floats, factor: float, out: Floats) -> None:
    for i in range(len(source)):
        for k in range(source.shape[1]):
            out[i, k] = factor * source[i, k]


@serial
def _learn(
    offsets: Floats,
    targets: Floats,
    jacobians: Floats,
    steps: int,
    rules: Floats,
    metrics: Floats,
    knobs: Floats,
    points: Floats,
    factors: Floats,
    weights: Floats,
) -> tuple[int, int, float]:
    """Arrays with a first axis of 2 hold the best state and the trial. Returns the best, its target and variance."""
    n, d = offsets.shape
    solved, rest, turn, spare = scratch(n), scratch(n + 2 * d), metrics[2], metrics[3]
    best, trial, choice, cost, variance, length = 1, 0, 0, np.inf, 1.0, 1.0
    slopes, left = knobs[2], steps + 1
    while left > 0:
        multiply(offsets, metrics[trial], np.exp(knobs[trial, SCALE]), points[trial])
        new_cost = _fit(points[trial], knobs[trial], targets, factors[trial], solved, rest)
        if new_cost == np.inf and cost == np.inf and knobs[trial, NUGGET] < 50:
            knobs[trial, NUGGET] += 3.0
            continue
        left -= 1
        new_choice, fit_cost = _choose(rest, jacobians, n)
        if new_cost + fit_cost < cost:
            best, trial, choice, cost = trial, best, new_choice, new_cost + fit_cost
            variance = rest[0, choice] / n + 1e-300
            back_substitute(factors[best], solved, 0, n)
            for i in range(n):
                weights[0, i] = solved[i, choice]
            if left > 0:
                _copy(turn, 0.0, turn)
                slopes[WEIGHT], slopes[NUGGET] = _slopes(
                    points[best], knobs[best], factors[best], weights, variance, rest, turn
                )
                slopes[SCALE] = 0.0
                for k in range(d):
                    slopes[SCALE] += turn[k, k]
        else:
            length *= 0.3
        _propose(turn, rules[0, 3], length, metrics[best], spare, metrics[trial])
        for k in range(3):
            move = length * max(-rules[1, k], min(rules[1, k], -rules[0, k] * slopes[k]))
            knobs[trial, k] = max(rules[2, k], min(rules[3, k], knobs[best, k] + move))
    return best, choice, variance


def learn(
    offsets: Floats,
    targets: Floats,
    jacobians: Floats,
    metric: Floats,
    knobs: Floats,
    rules: Floats,
    steps: int,
) -> tuple[Model, Floats, int]:
    """Take `steps` likelihood-gradient steps from `metric` and `knobs`; return the model, its knobs and its target.

    `targets` (w, n) are warped forms of the values, with the logarithms of their Jacobians; all share each factor.
    The rows of `rules` (4, 4) are the rate, longest step, lower and upper limit of each knob; [0, 3] is the metric's
    rate. The model's metric includes the scale.
    """
    n, d = offsets.shape
    padded = tile_count(n) * LANES
    metrics, all_knobs = np.zeros((4, d, d)), np.zeros((3, 3))
    metrics[:2], all_knobs[:2] = metric, knobs
    points, factors, weights = np.empty((2, n, d)), np.empty((2, n, padded)), np.zeros((2, padded))
    best, choice, variance = _learn(
        offsets, targets, jacobians, steps, rules, metrics, all_knobs, points, factors, weights
    )
    scale, weight, _ = np.exp(all_knobs[best]).tolist()
    model = Model(
        metrics[best] * scale, points[best], factors[best], weights[0, :n], weight, variance**0.5
    )
    return model, all_knobs[best], choice


@helper
def _tile_moments(model: Model, tile: Floats, z: Floats, columns: Floats) -> tuple[Vec, Vec]:
    (n, d), own = model.points.shape, splat(1.0)
    for k in range(d):
        entry = splat(0.0)
        for j in range(d):
            entry = fma(load(tile, j, 0), at(model.metric, j, k), entry)
        store(z, k, 0, entry)
        own = fma(entry, entry, own)
    _covariances(z, model.points, integer(0), model.quadratic, columns, integer(0))
    mean = splat(0.0)
    for i in range(n):
        mean = fma(load(columns, i, 0), model.weights[i], mean)
    variance = fma(model.quadratic * own, own, 1.0) - whiten(model.factor, columns, 0, n)
    return mean, model.deviation * sqrt(maximum(variance, 1e-16))


@serial
def _moments(first: int, last: int, model: Model, offsets: Floats, out: Floats) -> None:
    n, d = model.points.shape
    tile, z, columns = scratch(d), scratch(d), scratch(n)
    for item in range(first, last):
        count = gather(offsets, item * LANES, tile)
        mean, deviation = _tile_moments(model, tile, z, columns)
        scatter(mean, count, out, 0, item * LANES, z)
        scatter(deviation, count, out, 1, item * LANES, z)


def moments(model: Model, offsets: Floats) -> Floats:
    """The mean and the deviation (2, m) at `offsets` (m, d) from the centre."""
    n, d = model.points.shape
    out = np.empty((2, len(offsets)))
    run(_moments, tile_count(len(offsets)), 0.25 * n * (0.2 * n + 16 + d), model, offsets, out)
    return out
