"""The two passes of MARS (Friedman 1991).

Forward: with an orthonormal basis Q of the terms so far and the residual r, adding a column c
lowers the squared error by the gain (r.c)^2 / (c.c - |Q'c|^2). For c = parent * max(0, x - knot)
all three products are running sums over the points in falling order of x, so one sweep prices every
knot (his equation 52).

`basis` (n, padded) holds r in column 0, then Q, then zeros up to whole tiles. The lanes are its
columns, so that one vector advances LANES of the sums.
"""

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, serial
from fastsurr.kernels.simd import LANES, at, fma, load, splat, store, total
from fastsurr.kernels.tiles import scratch, tile_count

_DEPENDENT = 1e-8  # a column with less than this share of its square outside the basis adds nothing

_PARENT, _INPUT, _MIN_SPAN, _END_SPAN = range(4)  # the entries of a job
_GAIN, _KNOT, _LINEAR_GAIN = range(3)  # and of its result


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
    """Price every knot of one input `x` (n,) under one `parent` (n,), into the result `out` (3,).

    `used` counts the tiles of columns of `basis`. `work` has that many rows for each of three
    products with those columns: of the parent over the points passed, which is the slope of the
    next; of the hinge c at the current knot; and of the linear column l = parent * x.
    """
    min_span, end_span = spans
    for row in range(len(work)):
        store(work, row, 0, splat(0.0))

    # The pair of hinges spans l as well, so l is priced first, and each hinge after it.
    linear = work[2 * used :]
    linear_square = 0.0
    support = 0  # points at which the parent is not 0
    top = -np.inf
    bottom = np.inf
    for i in range(len(x)):
        if parent[i] != 0:
            entry = parent[i] * x[i]
            linear_square += entry * entry
            support += 1
            top = max(top, x[i])
            bottom = min(bottom, x[i])
            for t in range(used):
                store(linear, t, 0, fma(load(basis, i, t * LANES), entry, load(linear, t, 0)))
    residual_linear = linear[0, 0]  # r.l
    linear[0, 0] = 0.0  # which leaves Q'l
    linear_outside = linear_square  # the square of l's part outside Q
    for t in range(used):
        linear_outside -= total(load(linear, t, 0) * load(linear, t, 0))
    inverse_outside = 1 / linear_outside if linear_outside > _DEPENDENT * linear_square else 0.0
    linear_gain = residual_linear * residual_linear * inverse_outside
    out[_GAIN] = linear_gain
    out[_KNOT] = np.nan
    out[_LINEAR_GAIN] = linear_gain

    # Sums over the points above the knot, of parent^2 times:
    mass = 0.0  # 1
    mass_x = 0.0  # x
    moment = 0.0  # x - knot
    square = 0.0  # (x - knot)^2, which makes c.c
    cross = 0.0  # (x - knot) x, which makes c.l
    best_gain = 0.0
    passed = 0
    since_priced = min_span
    knot = top
    for i in order:
        if parent[i] == 0:
            continue
        # Lower the knot to this point, and then add the point. Each sum needs the old value of
        # those below it.
        drop = knot - x[i]
        knot = x[i]
        weight = parent[i] * parent[i]
        square += drop * (2 * moment + drop * mass)
        moment += drop * mass
        cross += drop * mass_x
        mass += weight
        mass_x += weight * knot
        for t in range(used):
            slope = load(work, t, 0)
            store(work, used + t, 0, fma(slope, drop, load(work, used + t, 0)))
            store(work, t, 0, fma(load(basis, i, t * LANES), parent[i], slope))
        passed += 1
        since_priced += 1

        is_new_knot = drop > 0 and knot > bottom
        if is_new_knot and since_priced >= min_span and end_span < passed <= support - end_span:
            since_priced = 0
            residual_hinge = at(work, used, 0)  # r.c
            inside = splat(0.0)  # sums to (r.c)^2 + |Q'c|^2
            shared = splat(0.0)  # sums to Q'c . Q'l
            for t in range(used):
                products = load(work, used + t, 0)
                inside = fma(products, products, inside)
                shared = fma(products, load(linear, t, 0), shared)
            overlap = cross - total(shared)  # of the parts of c and l outside Q
            outside_basis = square - (total(inside) - residual_hinge * residual_hinge)
            outside = outside_basis - overlap * overlap * inverse_outside  # and outside l
            gain = (residual_hinge - residual_linear * overlap * inverse_outside) ** 2 / outside
            if outside > _DEPENDENT * square and gain > best_gain:
                best_gain = gain
                out[_GAIN] = linear_gain + gain
                out[_KNOT] = knot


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
    """An item is a job: one sweep, whose running sums cannot be split."""
    work = scratch(3 * used)
    for job in range(first, last):
        parent = columns[jobs[job, _PARENT]]
        k = jobs[job, _INPUT]
        spans = (jobs[job, _MIN_SPAN], jobs[job, _END_SPAN])
        _sweep(inputs[k], orders[k], parent, basis, used, spans, work, out[job])


def price_knots(
    inputs: Floats, orders: Ints, columns: Floats, basis: Floats, terms: int, jobs: Ints
) -> Floats:
    """For each job, the best gain, its knot, and the gain of parent * x alone: (jobs, 3).

    A row of `jobs` is a parent term, an input, the least number of points between knots, and the
    number kept free of knots at each end. `inputs` and their falling `orders` are (d, n), and
    `columns` (terms, n) holds the terms' values. The knot is NaN if none adds anything.
    """
    used = tile_count(terms + 1)
    out = np.empty((len(jobs), 3))
    cost = len(basis) * (4.0 + 3 * used)
    run(_price, len(jobs), cost, inputs, orders, columns, basis, used, jobs, out)
    return out


@serial
def append_column(column: Floats, basis: Floats, terms: int) -> bool:
    """Orthonormalise `column` (n,) into `basis[:, terms + 1]`, and update the residual.

    False, with nothing changed, if it adds nothing. This is classical Gram-Schmidt, which reads
    `basis` along its rows.
    """
    n = len(column)
    fresh = column.copy()
    products = np.empty(terms + 1)  # with r, then with Q
    first_square = 0.0
    for i in range(n):
        first_square += fresh[i] * fresh[i]
    square = 0.0
    for _ in range(2):  # twice is enough for orthogonality to rounding
        for j in range(terms + 1):
            products[j] = 0.0
        for i in range(n):
            for j in range(terms + 1):
                products[j] += at(basis, i, j) * fresh[i]
        square = 0.0
        for i in range(n):
            for j in range(1, terms + 1):
                fresh[i] -= at(basis, i, j) * products[j]
            square += fresh[i] * fresh[i]
    if not square > _DEPENDENT * first_square:
        return False
    for i in range(n):
        basis[i, terms + 1] = fresh[i] / np.sqrt(square)
        basis[i, 0] -= fresh[i] * products[0] / square
    return True


@serial
def elimination_order(inverse: Floats, coefficients: Floats, dropped: Ints, losses: Floats) -> None:
    """Backward pass: drop in turn the term, never the first, that raises the squared error least.

    `dropped` and `losses` (terms - 1,) receive each step's term and rise. `inverse` (terms, terms)
    is that of the Gram matrix; it and `coefficients` are swept in place, in O(terms^2) a step.
    """
    terms = len(coefficients)
    for step in range(terms - 1):
        losses[step] = np.inf
        dropped[step] = 0
        for j in range(1, terms):
            if inverse[j, j] > 0:  # it is 0 for a term already dropped
                loss = coefficients[j] ** 2 / inverse[j, j]
                if loss < losses[step]:
                    losses[step] = loss
                    dropped[step] = j
        j = dropped[step]
        for i in range(terms):
            if i != j:
                ratio = inverse[i, j] / inverse[j, j]
                coefficients[i] -= ratio * coefficients[j]
                for k in range(terms):
                    inverse[i, k] -= ratio * inverse[j, k]
        for k in range(terms):
            inverse[j, k] = 0.0
