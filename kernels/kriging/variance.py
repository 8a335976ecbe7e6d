"""Kriging's variance: a triangular solve for each tile of queries.

The solve is fused with the assembly of its right-hand side, so no matrix of all the queries by all
the centres is ever held.
"""

from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.linalg.triangular import whiten
from fastsurr.kernels.models.assembly import basis_columns
from fastsurr.kernels.models.basis import pair_cost
from fastsurr.kernels.models.surface import enter_frame
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import Direct, helper, inline, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, maximum, splat, store
from fastsurr.kernels.terms import NO_FACTOR, term
from fastsurr.kernels.tiles import gather, scatter, scratch, tile_count


class Posterior(NamedTuple):
    """The variance at a query is 1 - a' S a - |factor^-1 (b - W a)|^2.

    With u = (basis functions, terms) there, b is the first p entries of u, those of the points that
    the factor covers, and a is the rest.
    """

    frame: Floats  # (3, d), as in `Surface`
    centres: Floats  # (n, d)
    terms: Floats  # (t, factors, 4)
    factor: Floats  # (p, p)
    coupling: Floats  # W, (p, n - p + t)
    form: Floats  # S, (n - p + t, n - p + t)


class Mean(NamedTuple):
    """The surface of the same model, whose basis functions the variance has worked out anyway."""

    places: Ints  # of the surface's centres among the posterior's
    weights: Floats
    coefficients: Floats  # a constant, and then one for each term


_NO_MEAN = Mean(np.empty(0, np.int64), np.empty(0), np.empty(0))


@inline
def _assemble(kind: int, shape: float, model: Posterior, work: Floats, u: Floats) -> None:
    """Set `u` (n + t, LANES) for the tile in the first d rows of `work` (3d, LANES)."""
    n, d = model.centres.shape
    scaled = work[d : 2 * d]
    stretched = work[2 * d :]
    enter_frame(model.frame, work[:d], scaled, stretched)
    basis_columns(kind, shape, stretched, model.centres, u)
    for row in range(len(model.terms)):
        store(u, n + row, 0, term(model.terms, row, scaled, NO_FACTOR))


@inline
def _tile_mean(mean: Mean, u: Floats) -> Vec:
    """Summed in the order of `surface.evaluate`, so that it has the same bits."""
    n = len(mean.places)
    result = splat(0.0)
    for j in range(n):
        result = fma(load(u, mean.places[j], 0), mean.weights[j], result)
    result += mean.coefficients[0]
    for row in range(1, len(mean.coefficients)):
        result = fma(load(u, n + row - 1, 0), mean.coefficients[row], result)
    return result


@helper
def _tile_variance(model: Posterior, u: Floats) -> Vec:
    """It overwrites `u`."""
    p = len(model.factor)
    # One loop multiplies a by the rows of W, which turns b into b - W a, and then by those of S.
    result = splat(1.0)
    for i in range(len(u)):
        matrix, row = (model.coupling, i) if i < p else (model.form, i - p)
        product = splat(0.0)
        for j in range(len(model.form)):
            product = fma(load(u, p + j, 0), at(matrix, row, j), product)
        if i < p:
            store(u, i, 0, load(u, i, 0) - product)
        else:
            result -= product * load(u, i, 0)
    result -= whiten(model.factor, u, 0, p)
    return maximum(result, 0.0)  # rounding can take it below 0 at a sample


@serial
def _moments(
    first: int,
    last: int,
    kind: int,
    shape: float,
    model: Posterior,
    mean: Mean,
    queries: Floats,
    out: Floats,
) -> None:
    """An item is a tile of queries. `out` has a row for the variances, and maybe one for means."""
    work = scratch(3 * queries.shape[1])
    u = scratch(len(model.centres) + len(model.terms))
    for item in range(first, last):
        count = gather(queries, item * LANES, work)
        _assemble(kind, shape, model, work, u)
        if len(out) > 1:
            scatter(_tile_mean(mean, u), count, out, 1, item * LANES, work)
        scatter(_tile_variance(model, u), count, out, 0, item * LANES, work)


_moments_directly = Direct(_moments)


def moments(kind: int, shape: float, model: Posterior, mean: Mean, queries: Floats) -> Floats:
    """The `variance` and the mean, (2, m). All the arrays must be C-ordered and writable."""
    out = np.empty((1 if mean is _NO_MEAN else 2, len(queries)))
    if 0 < len(queries) <= LANES:
        _moments_directly.call(0, 1, kind, shape, model, mean, queries, out)
        return out
    n, d = model.centres.shape
    cost = n * (LANES * pair_cost(d) + 0.2 * n)
    run(_moments, tile_count(len(queries)), cost, kind, shape, model, mean, queries, out)
    return out


def variance(kind: int, shape: float, model: Posterior, queries: Floats) -> Floats:
    """The variance (m,) at `queries` (m, d), as a share of the process variance."""
    checked = Posterior._make(np.require(array, float, ("C", "W")) for array in model)
    return moments(kind, float(shape), checked, _NO_MEAN, np.require(queries, float, ("C", "W")))[0]
