"""Kriging's variance: a triangular solve for each tile of queries, fused with the assembly of its right-hand side."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .assembly import basis_columns
from .basis import pair_cost
from .parallel import run
from .runtime import helper, serial
from .simd import LANES, Vec, at, fma, load, maximum, splat, store
from .surface import enter_frame
from .terms import term
from .tiles import gather, scatter, scratch, tile_count
from .triangular import whiten


class Posterior(NamedTuple):
    """With u = (basis functions, terms) at a query, the variance is 1 - a' S a - |factor^-1 (b - W a)|^2.

    b is the first m entries of u, those of the points that the factor covers, and a is the rest.
    """

    frame: Floats  # (3, d), as in `Surface`
    centres: Floats  # (n, d)
    terms: Floats  # (t, factors, 3)
    factor: Floats  # (m, m)
    coupling: Floats  # W, (m, n - m + t)
    form: Floats  # S, (n - m + t, n - m + t)


@helper
def _tile_variance(kind: int, shape: float, model: Posterior, work: Floats, u: Floats) -> Vec:
    (n, d), m = model.centres.shape, len(model.factor)
    scaled, stretched = work[d : 2 * d], work[2 * d :]
    enter_frame(model.frame, work[:d], scaled, stretched)
    basis_columns(kind, shape, stretched, model.centres, u)
    for row in range(len(model.terms)):
        store(u, n + row, 0, term(model.terms, row, scaled, -1))
    result = splat(1.0)
    for i in range(len(u)):
        matrix, row = (model.coupling, i) if i < m else (model.form, i - m)
        product = splat(0.0)
        for j in range(len(model.form)):
            product = fma(load(u, m + j, 0), at(matrix, row, j), product)
        if i < m:
            store(u, i, 0, load(u, i, 0) - product)
        else:
            result -= product * load(u, i, 0)
    return maximum(result - whiten(model.factor, u, 0, m), 0.0)


@serial
def _variance(
    first: int, last: int, kind: int, shape: float, model: Posterior, queries: Floats, out: Floats
) -> None:
    work, u = scratch(3 * queries.shape[1]), scratch(len(model.centres) + len(model.terms))
    for item in range(first, last):
        count = gather(queries, item * LANES, work)
        scatter(_tile_variance(kind, shape, model, work, u), count, out, 0, item * LANES, work)


def variance(kind: int, shape: float, model: Posterior, queries: Floats) -> Floats:
    """(queries,), as a share of the process variance."""
    n, d = model.centres.shape
    out = np.empty((1, len(queries)))
    run(
        _variance,
        tile_count(len(queries)),
        n * (LANES * pair_cost(d) + 0.2 * n),
        kind,
        shape,
        model,
        queries,
        out,
    )
    return out[0]
