"""Covariances that are sums of products of simple ones, the *leaves*, as scikit-learn has them."""

import math
from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.linalg.triangular import whiten
from fastsurr.kernels.models.basis import pair_cost, radial, radial_slope
from fastsurr.kernels.numerics.elementary import decay, finite_log, sin_pi
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, inline, integer, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, splat, sqrt, store, total, where
from fastsurr.kernels.tiles import fetch, gather, scatter, scratch, tile_count

# Beside GAUSSIAN, MATERN52 and MATERN32 of `basis`. r2 is the sum of weight * gap^2 of the inputs.
MATERN12 = 20  # exp(-r)
RATIONAL = 21  # (1 + r2 / a)^-a
PERIODIC = 22  # exp(-a sin(pi r)^2)
DOT = 23  # a + x.x'
CONSTANT = 24  # a
WHITE = 25  # a, between a sample and itself

# `decay` levels off above 0, and L-BFGS-B takes another path if a slope at a bound is not 0.
_VANISHED = 1e-100

_VALUE, _BY_WEIGHTS, _BY_A, _COFACTOR = range(4)  # the rows that `_gradient` keeps of each leaf


class Formula(NamedTuple):
    kinds: Ints  # (leaves,)
    numbers: Floats  # (leaves, d + 1): the weights, and then a
    products: Ints  # (terms, factors): the leaves of each term, padded with -1


@inline
def _square(formula: Formula, leaf: int, tile: Floats, points: Floats, row: int) -> Vec:
    """r2, or x.x' for DOT."""
    result = splat(0.0)
    if formula.kinds[leaf] == DOT:
        for k in range(points.shape[1]):
            result = fma(load(tile, k, 0), at(points, row, k), result)
    elif formula.kinds[leaf] < DOT:
        for k in range(points.shape[1]):
            gap = load(tile, k, 0) - at(points, row, k)
            result = fma(gap * gap, at(formula.numbers, leaf, k), result)
    return result


@inline
def _value(kind: int, a: float, r2: Vec, is_same: Vec) -> Vec:
    if kind >= CONSTANT:
        return a * (splat(1.0) if kind == CONSTANT else is_same)
    if kind == DOT:
        return a + r2
    if kind < MATERN12:
        return radial(kind, 0.0, r2)
    if kind == MATERN12:
        exponent = sqrt(r2)
    elif kind == RATIONAL:
        exponent = a * finite_log(1.0 + r2 / a)
    else:
        sine = sin_pi(sqrt(r2))
        exponent = a * sine * sine
    return decay(exponent)


@inline
def _slopes(kind: int, a: float, r2: Vec, value: Vec) -> tuple[Vec, Vec]:
    """By r2, and by log(a)."""
    if kind >= DOT:
        return splat(0.0), splat(a) if kind == DOT else value
    if kind < MATERN12:
        return 0.5 * radial_slope(kind, 0.0, r2), splat(0.0)
    r = sqrt(r2)
    if kind == MATERN12:
        return where(r > 0.0, -0.5 * value / r, 0.0), splat(0.0)
    if kind == RATIONAL:
        base = 1.0 + r2 / a
        return (0.0 - value) / base, value * (r2 / base - a * finite_log(base))
    sine = sin_pi(r)
    by_square = -0.5 * a * math.pi * value * sin_pi(2.0 * r) / r
    return where(r > 0.0, by_square, 0.0), -a * sine * sine * value


@inline
def _product(products: Ints, term: int, values: Floats, skipped: int) -> Vec:
    """Of the term's leaves, whose `values` are rows; but for its factor number `skipped`."""
    result = splat(1.0)
    for factor in range(products.shape[1]):
        if at(products, term, factor) >= 0 and factor != skipped:
            result *= load(values, at(products, term, factor), 0)
    return result


@helper
def _columns(
    formula: Formula, tile: Floats, points: Floats, top: int, own: Vec, values: Floats, out: Floats
) -> None:
    """Set `out[top:]` to the covariances of those `points` with the tile, whose rows are `own`."""
    d = points.shape[1]
    for i in range(top, len(points)):
        is_same = where(own < i, 0.0, where(own > i, 0.0, 1.0))
        for leaf in range(len(formula.kinds)):
            r2 = _square(formula, leaf, tile, points, i)
            a = at(formula.numbers, leaf, d)
            store(values, leaf, 0, _value(formula.kinds[leaf], a, r2, is_same))
        result = splat(0.0)
        for term in range(len(formula.products)):
            result += _product(formula.products, term, values, integer(-1))
        store(out, i, 0, result)


@inline
def _lane_numbers(first: int, spare: Floats) -> Vec:
    for lane in range(LANES):
        spare[0, lane] = first + lane
    return load(spare, 0, 0)


@serial
def _assemble(first: int, last: int, formula: Formula, points: Floats, out: Floats) -> None:
    """An item is a tile of columns of `out` (n, n), from the diagonal down."""
    n, d = points.shape
    tile = scratch(d)
    values = scratch(len(formula.kinds))
    columns = scratch(n)
    for left in range(first * LANES, last * LANES, LANES):
        count = gather(points, left, tile)
        _columns(formula, tile, points, left, _lane_numbers(left, values), values, columns)
        for i in range(left, n):
            scatter(load(columns, i, 0), count, out, i, left, values)


def _tile_cost(formula: Formula, points: Floats) -> float:
    return len(points) * LANES * (pair_cost(points.shape[1]) + 0.2 * len(formula.kinds))


def lower_gram(formula: Formula, points: Floats) -> Floats:
    """The lower triangle (n, n) of the covariance of the samples. The rest is not to be read."""
    out = np.empty((len(points), len(points)))
    run(_assemble, tile_count(len(points)), _tile_cost(formula, points) / 2, formula, points, out)
    return out


@helper
def _add_pair(
    formula: Formula,
    tile: Floats,
    points: Floats,
    row: int,
    is_same: Vec,
    factor: Vec,
    work: Floats,
    sums: Floats,
) -> None:
    """Add `factor` times the derivatives at one row of a tile to `sums`, a row for each number."""
    d = points.shape[1]
    leaves = len(formula.kinds)
    for leaf in range(leaves):
        kind = formula.kinds[leaf]
        a = at(formula.numbers, leaf, d)
        r2 = _square(formula, leaf, tile, points, row)
        value = _value(kind, a, r2, is_same)
        by_square, by_a = _slopes(kind, a, r2, value)
        store(work, _VALUE * leaves + leaf, 0, value)
        store(work, _BY_WEIGHTS * leaves + leaf, 0, by_square)
        store(work, _BY_A * leaves + leaf, 0, by_a)
        store(work, _COFACTOR * leaves + leaf, 0, splat(0.0))
    for term in range(len(formula.products)):
        for place in range(formula.products.shape[1]):
            leaf = at(formula.products, term, place)
            if leaf >= 0:
                others = _product(formula.products, term, work, place)
                cofactor = _COFACTOR * leaves + leaf
                store(work, cofactor, 0, fma(others, factor, load(work, cofactor, 0)))
    for leaf in range(leaves):
        first = leaf * (d + 1)
        weight = load(work, _COFACTOR * leaves + leaf, 0)
        by_a = load(work, _BY_A * leaves + leaf, 0)
        store(sums, first + d, 0, fma(weight, by_a, load(sums, first + d, 0)))
        if formula.kinds[leaf] < DOT:
            weight *= load(work, _BY_WEIGHTS * leaves + leaf, 0)
            for k in range(d):
                gap = load(tile, k, 0) - at(points, row, k)
                store(sums, first + k, 0, fma(gap * gap, weight, load(sums, first + k, 0)))


@serial
def _gradient(
    first: int,
    last: int,
    formula: Formula,
    points: Floats,
    inverse: Floats,
    solved: Floats,
    out: Floats,
) -> None:
    """An item is a tile of columns, from the diagonal down, with a row of its own in `out`."""
    n, d = points.shape
    tile = scratch(d)
    work = scratch(4 * len(formula.kinds))
    sums = scratch(out.shape[1])
    own_solved = scratch(solved.shape[1])
    for item in range(first, last):
        left = item * LANES
        count = gather(points, left, tile)
        gather(solved, left, own_solved)
        own = _lane_numbers(left, work)
        for j in range(len(sums)):
            store(sums, j, 0, splat(0.0))
        for i in range(left, n):
            factor = fetch(inverse, i, left, count, work) * -len(own_solved)
            for output in range(len(own_solved)):
                factor = fma(load(own_solved, output, 0), at(solved, i, output), factor)
            # Half the sum over all pairs is that below the diagonal, and half of that on it.
            is_same = where(own < i, 0.0, where(own > i, 0.0, 1.0))
            factor = where(own < i, factor, where(own > i, 0.0, 0.5 * factor))
            _add_pair(formula, tile, points, i, is_same, factor, work, sums)
        for j in range(len(sums)):
            out[item, j] = total(load(sums, j, 0))


def likelihood_gradient(
    formula: Formula, points: Floats, inverse: Floats, solved: Floats
) -> Floats:
    """By the logarithms of the formula's numbers, in their shape, summed over k outputs.

    `inverse` is the lower triangle of K^-1, and `solved` (n, k) is K^-1 y.
    """
    tiles = tile_count(len(points))
    out = np.empty((tiles, formula.numbers.size))
    run(_gradient, tiles, 1.5 * _tile_cost(formula, points), formula, points, inverse, solved, out)
    gradient = out.sum(axis=0).reshape(formula.numbers.shape)
    gradient[:, :-1] *= formula.numbers[:, :-1]
    gradient[np.abs(gradient) < _VANISHED] = 0
    return gradient


@serial
def _predict(
    first: int,
    last: int,
    formula: Formula,
    points: Floats,
    solved: Floats,
    factor: Floats,
    queries: Floats,
    out: Floats,
) -> None:
    """An item is a tile of queries. `out` is (k + 1, m)."""
    n, d = points.shape
    tile = scratch(d)
    values = scratch(len(formula.kinds))
    columns = scratch(n)
    for left in range(first * LANES, last * LANES, LANES):
        count = gather(queries, left, tile)
        _columns(formula, tile, points, integer(0), splat(-1.0), values, columns)
        for output in range(solved.shape[1]):
            even = odd = splat(0.0)  # two sums, so that neither waits for the other
            for i in range(n):
                even, odd = odd, fma(load(columns, i, 0), at(solved, i, output), even)
            scatter(even + odd, count, out, output, left, values)
        explained = whiten(factor, columns, integer(0), len(factor))
        scatter(explained, count, out, solved.shape[1], left, values)


def predict(
    formula: Formula, points: Floats, solved: Floats, factor: Floats, queries: Floats
) -> tuple[Floats, Floats]:
    """The means (m, k), and the variance (m,) that the samples explain; 0 for an empty `factor`."""
    out = np.empty((solved.shape[1] + 1, len(queries)))
    cost = _tile_cost(formula, points) + 0.2 * factor.size
    run(_predict, tile_count(len(queries)), cost, formula, points, solved, factor, queries, out)
    return out[:-1].T, out[-1]
