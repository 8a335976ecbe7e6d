"""Several outputs that share their basis functions, in one pass over those."""

import numpy as np

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.models.assembly import basis_columns
from fastsurr.kernels.models.basis import pair_cost, radial
from fastsurr.kernels.models.surface import enter_frame
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, serial
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store, total
from fastsurr.kernels.terms import INPUT, NO_FACTOR, term
from fastsurr.kernels.tiles import fetch, gather, scratch, tile_count

_CHUNK = 128  # basis functions that are held at once: they stay in the first-level cache


@helper
def _add_products(columns: Floats, coefficients: Floats, sums: Floats) -> None:
    """sums (k, LANES) += coefficients' columns. Four outputs share each load."""
    last = coefficients.shape[1] - 1
    for first in range(0, last + 1, 4):
        s0 = s1 = s2 = s3 = splat(0.0)
        for j in range(len(coefficients)):
            values = load(columns, j, 0)
            s0 = fma(values, at(coefficients, j, first), s0)
            s1 = fma(values, at(coefficients, j, min(first + 1, last)), s1)
            s2 = fma(values, at(coefficients, j, min(first + 2, last)), s2)
            s3 = fma(values, at(coefficients, j, min(first + 3, last)), s3)
        for output in range(first, min(first + 4, last + 1)):
            store(sums, output, 0, load(sums, output, 0) + s0)
            s0, s1, s2 = s1, s2, s3


@serial
def _predict(
    first: int,
    last: int,
    kind: int,
    shape: float,
    frame: Floats,
    centres: Floats,
    weights: Floats,
    terms: Floats,
    coefficients: Floats,
    queries: Floats,
    out: Floats,
) -> None:
    """An item is a tile of queries."""
    d = queries.shape[1]
    tile = scratch(d)
    scaled = scratch(d)
    stretched = scratch(d)
    columns = scratch(max(_CHUNK, len(terms)))
    sums = scratch(out.shape[1])
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        enter_frame(frame, tile, scaled, stretched)
        for output in range(len(sums)):
            store(sums, output, 0, splat(0.0))
        for top in range(0, len(centres), _CHUNK):
            basis_columns(kind, shape, stretched, centres[top : top + _CHUNK], columns)
            _add_products(columns, weights[top : top + _CHUNK], sums)
        for row in range(len(terms)):
            store(columns, row, 0, term(terms, row, scaled, NO_FACTOR))
        _add_products(columns, coefficients, sums)
        for lane in range(count):
            for output in range(len(sums)):
                out[item * LANES + lane, output] = sums[output, lane]


def predict(
    kind: int,
    shape: float,
    frame: Floats,
    centres: Floats,
    weights: Floats,
    terms: Floats,
    coefficients: Floats,
    queries: Floats,
) -> Floats:
    """(m, k), for `weights` (n, k) and `coefficients` (t, k). The rest is as in a `Surface`."""
    (n, d), k = centres.shape, weights.shape[1]
    out = np.empty((len(queries), k))
    cost = LANES * (n + len(terms)) * (pair_cost(d) + 0.05 * k)
    model = kind, shape, frame, centres, weights, terms, coefficients
    run(_predict, tile_count(len(queries)), cost, *model, queries, out)
    return out


@serial
def predict_few(
    kind: int,
    epsilon: float,
    columns: Floats,
    frame: Floats,
    monomials: Floats,
    solution: Floats,
    queries: Floats,
) -> Floats:
    """(m, k), from what `bordered.solve` gives and the transposed points `columns` (d, n).

    A single query would leave all lanes but one idle, so here the lanes are the centres.
    """
    d, n = columns.shape
    size, outputs = solution.shape
    out = np.zeros((len(queries), outputs))
    work = np.empty((2, size + LANES))  # the basis functions and terms; a spare row
    spare = work[1:]
    first_output = solution.reshape((outputs, size))  # as a row; used only if it is the only one
    for query in range(len(queries)):
        for left in range(0, n, LANES):
            count = min(LANES, n - left)
            r2 = splat(0.0)
            for k in range(d):
                gap = (fetch(columns, k, left, count, spare) - at(queries, query, k)) * epsilon
                r2 = fma(gap, gap, r2)
            store(work, 0, left, radial(kind, 0.0, r2))
        for row in range(len(monomials)):
            work[0, n + row] = 1.0
            for factor in range(monomials.shape[1]):
                k = int(monomials[row, factor, INPUT])
                if k >= 0:
                    work[0, n + row] *= (queries[query, k] - frame[0, k]) * frame[1, k]

        whole = size // LANES * LANES if outputs == 1 else 0
        products = splat(0.0)
        for left in range(0, whole, LANES):
            products = fma(load(work, 0, left), load(first_output, 0, left), products)
        out[query, 0] = total(products)
        _add_rows(work[0], solution, whole, out[query])
    return out


@helper
def _add_rows(factors: Floats, matrix: Floats, first: int, out: Floats) -> None:
    """out += factors[first:] @ matrix[first:]. LLVM vectorises the loop along a row."""
    for i in range(first, len(matrix)):
        factor = factors[i]
        row = matrix[i]
        for k in range(len(out)):
            out[k] += factor * row[k]
