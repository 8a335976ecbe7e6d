"""Products of linear and hinge factors: the terms of a polynomial, of a trend or tail, and of MARS.

A table of terms has shape (terms, factors, 3). A factor is (input, knot, side): side 0 stands for x - knot, and side
+1 or -1 for max(0, side * (x - knot)). An input of -1 ends the term, so a row of them is the constant.
"""

import functools
import itertools

import numpy as np

from .arrays import Floats
from .runtime import inline, serial
from .simd import LANES, Vec, load, maximum, splat, store, where
from .tiles import gather, scratch


def constant_terms(count: int, factors: int) -> Floats:
    table = np.zeros((count, factors, 3))
    table[:, :, 0] = -1
    return table


@functools.lru_cache(maxsize=64)
def monomials(d: int, degree: int) -> Floats:
    """All monomials in d inputs up to `degree`, lowest first. Shared: do not change it."""
    products = [
        c
        for power in range(degree + 1)
        for c in itertools.combinations_with_replacement(range(d), power)
    ]
    table = constant_terms(len(products), max(degree, 1))
    for row, inputs in enumerate(products):
        table[row, : len(inputs), 0] = inputs
    return table


@inline
def term(terms: Floats, row: int, tile: Floats, differentiated: int) -> Vec:
    """One term at each point of the tile, with factor number `differentiated` (or -1) replaced by its derivative."""
    product = splat(1.0)
    for f in range(terms.shape[1]):
        k, knot, side = int(terms[row, f, 0]), terms[row, f, 1], terms[row, f, 2]
        if k < 0:
            break
        gap = load(tile, k, 0) - knot
        if f != differentiated:
            product *= gap if side == 0 else maximum(side * gap, 0.0)
        elif side != 0:
            product *= where(side * gap > 0.0, side, 0.0)
    return product


@serial
def _term_matrix(terms: Floats, points: Floats, out: Floats) -> None:
    tile, values = scratch(points.shape[1]), scratch(1)
    for first in range(0, len(points), LANES):
        count = gather(points, first, tile)
        for row in range(len(terms)):
            store(values, 0, 0, term(terms, row, tile, -1))
            for lane in range(count):
                out[first + lane, row] = values[0, lane]


def term_matrix(terms: Floats, points: Floats) -> Floats:
    """(points, terms). Serial: it is always a small part of the solve that follows it."""
    out = np.empty((len(points), len(terms)))
    _term_matrix(terms, points, out)
    return out
