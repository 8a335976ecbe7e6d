"""Products of linear and hinge factors: the terms of a polynomial, a trend or tail, and MARS.

A table of terms has shape (terms, factors, 4). A factor is (input, knot, side, reach): side 0
stands for x - knot, and side +1 or -1 for max(0, side * (x - knot)), where x is first clipped to
within `reach` of 0. An input of -1 ends the term, so a row of them is the constant.
"""

import functools
import itertools

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.runtime import inline, integer, serial
from fastsurr.kernels.simd import LANES, Vec, absolute, load, maximum, minimum, splat, store, where
from fastsurr.kernels.tiles import gather, scratch

INPUT, KNOT, SIDE, REACH = range(4)  # the last axis of a table
NO_FACTOR = -1  # to differentiate, for the plain value of a term


def constant_terms(count: int, factors: int) -> Floats:
    """A table (count, factors, 4) in which every term is 1, to be filled in."""
    table = np.zeros((count, factors, 4))
    table[:, :, INPUT] = -1
    table[:, :, REACH] = np.inf
    return table


@functools.lru_cache(maxsize=64)
def monomials(d: int, degree: int) -> Floats:
    """All monomials in d inputs up to `degree`, lowest first. Shared: do not change it."""
    products: list[tuple[int, ...]] = []
    for power in range(degree + 1):
        products.extend(itertools.combinations_with_replacement(range(d), power))
    table = constant_terms(len(products), max(degree, 1))
    for row, inputs in enumerate(products):
        table[row, : len(inputs), INPUT] = inputs
    return table


@inline
def term(terms: Floats, row: int, tile: Floats, differentiated: int) -> Vec:
    """`terms[row]` at each point of `tile` (d, LANES).

    Factor number `differentiated`, unless that is NO_FACTOR, is replaced by its derivative.
    """
    product = splat(1.0)
    for f in range(terms.shape[1]):
        k = int(terms[row, f, INPUT])
        knot = terms[row, f, KNOT]
        side = terms[row, f, SIDE]
        if k < 0:
            break
        x = load(tile, k, 0)
        reach = terms[row, f, REACH]
        if reach < np.inf:
            if f == differentiated:
                product = where(absolute(x) < reach, product, 0.0)
            x = minimum(maximum(x, -reach), reach)
        gap = x - knot
        if f != differentiated:
            product *= gap if side == 0 else maximum(side * gap, 0.0)
        elif side != 0:  # a linear factor's derivative is 1
            product *= where(side * gap > 0.0, side, 0.0)
    return product


@inline
def term_at(terms: Floats, row: int, point: Floats) -> float:
    """The plain value of `term` at a single point (d,)."""
    product = 1.0
    for f in range(terms.shape[1]):
        k = int(terms[row, f, INPUT])
        if k < 0:
            break
        side, reach = terms[row, f, SIDE], terms[row, f, REACH]
        gap = min(max(point[k], -reach), reach) - terms[row, f, KNOT]
        product *= gap if side == 0 else max(side * gap, 0.0)
    return product


@serial
def _term_matrix(terms: Floats, points: Floats, out: Floats) -> None:
    """Tiles are the outer loop, so that each is gathered once for all the terms."""
    tile = scratch(points.shape[1])
    values = scratch(integer(1))
    for first in range(0, len(points), LANES):
        count = gather(points, first, tile)
        for row in range(len(terms)):
            store(values, 0, 0, term(terms, row, tile, NO_FACTOR))
            for lane in range(count):
                out[first + lane, row] = values[0, lane]


def term_matrix(terms: Floats, points: Floats) -> Floats:
    """The terms (n, t) at `points` (n, d). Serial: it is a small part of the solve that follows."""
    out = np.empty((len(points), len(terms)))
    _term_matrix(terms, points, out)
    return out
