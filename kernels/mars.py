"""The two passes of MARS (Friedman 1991).

Forward: with an orthonormal basis Q of the terms so far and the residual r, adding a column c lowers the squared error
by (r.c)^2 / (c.c - |Q'c|^2). For c = parent * max(0, x - knot) all three products are running sums over the points in
falling order of x, so one sweep prices every knot (his equation 52). The lanes are the columns of r and Q.
"""

import numpy as np

from .arrays import Floats, Ints
from .parallel import run
from .runtime import helper, serial
from .simd import LANES, at, fma, load, splat, store, total
from .tiles import scratch, tile_count

_DEPENDENT = 1e-8  # a column with less than this share of its square outside the basis adds nothing


@helper
def _sweep(
    x: Floats,
    order: Ints,
    parent: Floats,
    basis: Floats,
    used: int,
    spans: tuple[int, int],
    work: Floats,
    out: Floats,
) -> None:
    """Write the best gain and knot to `out`. `basis` is (n, padded): r, then Q; `used` counts its tiles of columns."""
    for row in range(len(work)):
        store(work, row, 0, splat(0.0))
    linear, linear_square, support, top, bottom = work[2 * used :], 0.0, 0, -np.inf, np.inf
    for i in range(len(x)):
        if parent[i] != 0:
            entry = parent[i] * x[i]
            linear_square, support = linear_square + entry * entry, support + 1
            top, bottom = max(top, x[i]), min(bottom, x[i])
            for t in range(used):
                store(linear, t, 0, fma(load(basis, i, t * LANES), entry, load(linear, t, 0)))
    # The pair of hinges spans parent * x as well: take its part outside Q first.
    along_linear, linear[0, 0], outside = linear[0, 0], 0.0, linear_square
    for t in range(used):
        outside -= total(load(linear, t, 0) * load(linear, t, 0))
    inverse = 1 / outside if outside > _DEPENDENT * linear_square else 0.0
    out[0], out[1] = along_linear * along_linear * inverse, np.nan
    base, best = out[0], 0.0
    mass, moment, square, cross, mass_x = 0.0, 0.0, 0.0, 0.0, 0.0
    seen, since, previous = 0, spans[0], top
    for i in order:
        if parent[i] == 0:
            continue
        gap, previous, weight = previous - x[i], x[i], parent[i] * parent[i]
        square, moment, cross = (
            square + gap * (2 * moment + gap * mass),
            moment + gap * mass,
            cross + gap * mass_x,
        )
        mass, mass_x = mass + weight, mass_x + weight * x[i]
        for t in range(used):
            slope = load(work, t, 0)
            store(work, used + t, 0, fma(slope, gap, load(work, used + t, 0)))
            store(work, t, 0, fma(load(basis, i, t * LANES), parent[i], slope))
        seen, since = seen + 1, since + 1
        if (
            gap > 0
            and x[i] > bottom
            and since >= spans[0]
            and spans[1] < seen <= support - spans[1]
        ):
            since, inside, shared = 0, splat(0.0), splat(0.0)
            along = at(work, used, 0)
            for t in range(used):
                products = load(work, used + t, 0)
                inside, shared = (
                    fma(products, products, inside),
                    fma(products, load(linear, t, 0), shared),
                )
            overlap = cross - total(shared)
            rest = square - (total(inside) - along * along) - overlap * overlap * inverse
            gain = (along - along_linear * overlap * inverse) ** 2 / rest
            if rest > _DEPENDENT * square and gain > best:
                best, out[0], out[1] = gain, base + gain, x[i]
    out[2] = base


@serial
def _price(
    first: int,
    last: int,
    inputs: Floats,
    orders: Ints,
    columns: Floats,
    basis: Floats,
    used: int,
    jobs: Ints,
    out: Floats,
) -> None:
    work = scratch(3 * used)
    for job in range(first, last):
        parent, k = jobs[job, 0], jobs[job, 1]
        _sweep(
            inputs[k],
            orders[k],
            columns[parent],
            basis,
            used,
            (jobs[job, 2], jobs[job, 3]),
            work,
            out[job],
        )


def price_knots(
    inputs: Floats, orders: Ints, columns: Floats, basis: Floats, terms: int, jobs: Ints
) -> Floats:
    """For each job (parent, input, least span, end span): the best gain, its knot, and the gain of parent * x alone.

    `inputs` and `orders` (falling) are (d, n); `columns` (terms, n) holds the terms' values.
    """
    used, out = tile_count(terms + 1), np.empty((len(jobs), 3))
    run(
        _price,
        len(jobs),
        len(basis) * (4.0 + 3 * used),
        inputs,
        orders,
        columns,
        basis,
        used,
        jobs,
        out,
    )
    return out


@serial
def append_column(column: Floats, basis: Floats, terms: int) -> bool:
    """Orthonormalise `column` into `basis[:, terms + 1]` and update the residual; False if it adds nothing."""
    fresh, products, before, square = column.copy(), np.empty(terms + 1), 0.0, 0.0
    for i in range(len(fresh)):
        before += fresh[i] * fresh[i]
    for _ in range(2):  # twice is enough for orthogonality to rounding
        for j in range(terms + 1):
            products[j] = 0.0
        for i in range(len(fresh)):
            for j in range(terms + 1):
                products[j] += at(basis, i, j) * fresh[i]
        square = 0.0
        for i in range(len(fresh)):
            for j in range(1, terms + 1):
                fresh[i] -= at(basis, i, j) * products[j]
            square += fresh[i] * fresh[i]
    if not square > _DEPENDENT * before:
        return False
    for i in range(len(fresh)):
        basis[i, terms + 1] = fresh[i] / np.sqrt(square)
        basis[i, 0] -= fresh[i] * products[0] / square
    return True


@serial
def elimination_order(inverse: Floats, coefficients: Floats, dropped: Ints, losses: Floats) -> None:
    """Backward pass: drop in turn the term, never the first, whose loss raises the squared error least.

    `inverse` is that of the Gram matrix; it and `coefficients` are swept in place, in O(terms^2) a step.
    """
    terms = len(coefficients)
    for step in range(terms - 1):
        losses[step], dropped[step] = np.inf, 0
        for j in range(1, terms):
            if inverse[j, j] > 0 and coefficients[j] ** 2 / inverse[j, j] < losses[step]:
                losses[step], dropped[step] = coefficients[j] ** 2 / inverse[j, j], j
        j = dropped[step]
        for i in range(terms):
            if i != j:
                ratio = inverse[i, j] / inverse[j, j]
                coefficients[i] -= ratio * coefficients[j]
                for k in range(terms):
                    inverse[i, k] -= ratio * inverse[j, k]
        for k in range(terms):
            inverse[j, k] = 0.0
