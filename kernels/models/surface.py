"""Values and gradients of any fitted surrogate.

The lanes are query points and the loop runs over centres: the tile stays in the first-level cache,
centres are read once in storage order, there is no sum across lanes, and a point's result does not
depend on its batch.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.models.basis import (
    CUBIC,
    GAUSSIAN,
    THIN_PLATE,
    axis_slope,
    basis,
    common_slope,
    pair_cost,
    radial,
)
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import Direct, helper, inline, integer, serial
from fastsurr.kernels.simd import LANES, Vec, at, fma, load, splat, store
from fastsurr.kernels.terms import INPUT, NO_FACTOR, term
from fastsurr.kernels.tiles import gather, scatter, scratch, squared_distance, tile_count

_SHIFT, _SCALE, _STRETCH = range(3)  # the rows of a frame
_KIND, _CENTRES_END, _TERMS_END = range(3)  # the columns of the layout


class Surface(NamedTuple):
    """A sum of parts; one for a plain model, one per member for a mixture.

    With z = (x - shift) * scale, a part is

        sum_j weight_j basis(z * stretch - centre_j) + sum_t coefficient_t term_t(z).

    The parts' centres lie end to end in one array, and so do their terms.
    """

    frames: Floats  # (parts, 3, d): shift, scale, stretch
    layout: Ints  # (parts, 3): kind of basis, end of its centres, end of its terms
    shapes: Floats  # (parts,)
    centres: Floats  # (n, d)
    weights: Floats  # (n,)
    terms: Floats  # (t, factors, 4)
    coefficients: Floats  # (t,)

    def __reduce__(self) -> tuple[Any, ...]:
        return _writable_surface, tuple(self)

    def tile_cost(self) -> float:
        """Rough time for one tile, in ns."""
        n, d = self.centres.shape
        return LANES * (n * pair_cost(d) + 0.3 * len(self.terms) + d)


def _writable_surface(*fields: Any) -> Surface:
    """joblib unpickles large arrays read-only, which would compile every kernel again."""
    return Surface._make(np.array(field) for field in fields)


@inline
def enter_frame(frame: Floats, tile: Floats, scaled: Floats, stretched: Floats) -> None:
    """Write the tile's z to `scaled`, for terms, and z * stretch to `stretched`, for the basis."""
    for k in range(len(tile)):
        z = (load(tile, k, 0) - frame[_SHIFT, k]) * frame[_SCALE, k]
        store(scaled, k, 0, z)
        store(stretched, k, 0, z * frame[_STRETCH, k])


@inline
def _radial_sum(kind: int, tile: Floats, centres: Floats, weights: Floats) -> Vec:
    """`basis_sum` for a constant radial kind, so that the branches on it fold away.

    Two centres a pass share the loads of the tile.
    """
    result = splat(0.0)
    n = len(centres)
    for j in range(0, n - 1, 2):
        r2 = splat(0.0)
        next_r2 = splat(0.0)
        for k in range(centres.shape[1]):
            coordinate = load(tile, k, 0)
            gap = coordinate - at(centres, j, k)
            next_gap = coordinate - at(centres, j + 1, k)
            r2 = fma(gap, gap, r2)
            next_r2 = fma(next_gap, next_gap, next_r2)
        result = fma(radial(kind, 0.0, r2), weights[j], result)
        result = fma(radial(kind, 0.0, next_r2), weights[j + 1], result)
    if n % 2:
        last_r2 = squared_distance(tile, centres, n - 1)
        result = fma(radial(kind, 0.0, last_r2), weights[n - 1], result)
    return result


@helper
def basis_sum(kind: int, shape: float, tile: Floats, centres: Floats, weights: Floats) -> Vec:
    """The weighted sum of the basis functions of `centres` (n, d), at each point of the tile.

    Three common kinds have a loop of their own. Each more would lengthen the compile.
    """
    if kind == CUBIC:
        return _radial_sum(integer(CUBIC), tile, centres, weights)
    if kind == GAUSSIAN:
        return _radial_sum(integer(GAUSSIAN), tile, centres, weights)
    if kind == THIN_PLATE:
        return _radial_sum(integer(THIN_PLATE), tile, centres, weights)
    result = splat(0.0)
    for j in range(len(centres)):
        result = fma(basis(kind, shape, tile, centres, j), weights[j], result)
    return result


@helper
def evaluate(surface: Surface, tile: Floats, work: Floats) -> Vec:
    """The surface at each point of `tile` (d, LANES).

    `work` is scratch of 2d rows. It is left with the last part's scaled and stretched points.
    """
    d = len(tile)
    scaled = work[:d]
    stretched = work[d:]
    result = splat(0.0)
    centres_start = 0
    terms_start = 0
    for part in range(len(surface.layout)):
        kind = surface.layout[part, _KIND]
        centres_end = surface.layout[part, _CENTRES_END]
        terms_end = surface.layout[part, _TERMS_END]
        enter_frame(surface.frames[part], tile, scaled, stretched)
        centres = surface.centres[centres_start:centres_end]
        weights = surface.weights[centres_start:centres_end]
        result += basis_sum(kind, surface.shapes[part], stretched, centres, weights)
        for row in range(terms_start, terms_end):
            value = term(surface.terms, row, scaled, NO_FACTOR)
            result = fma(value, surface.coefficients[row], result)
        centres_start = centres_end
        terms_start = terms_end
    return result


@serial
def _predict(first: int, last: int, surface: Surface, queries: Floats, out: Floats) -> None:
    """An item is a tile of queries. `out` is (1, m)."""
    d = queries.shape[1]
    tile = scratch(d)
    work = scratch(2 * d)
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        scatter(evaluate(surface, tile, work), count, out, 0, item * LANES, work)


def predict(surface: Surface, queries: Floats) -> Floats:
    """Values (m,) at `queries` (m, d), in no memory beyond the result."""
    out = np.empty((1, len(queries)))
    run(_predict, tile_count(len(queries)), surface.tile_cost(), surface, queries, out)
    return out[0]


_predict_directly = Direct(_predict)


def predict_checked(surface: Surface, queries: Floats) -> Floats:
    """`predict`, by a short path for one tile. All the arrays must be C-ordered and writable."""
    if not 0 < len(queries) <= LANES:
        return predict(surface, queries)
    out = np.empty((1, len(queries)))
    _predict_directly.call(0, 1, surface, queries, out)
    return out[0]


@helper
def differentiate(surface: Surface, tile: Floats, work: Floats, out: Floats) -> None:
    """The gradient `out` (d, LANES) at each point of `tile`. `work` is scratch of 2d rows.

    The loop over inputs is innermost, so that a centre's costly `common_slope` serves them all.
    """
    d = len(tile)
    scaled = work[:d]
    stretched = work[d:]
    for k in range(d):
        store(out, k, 0, splat(0.0))
    centres_start = 0
    terms_start = 0
    for part in range(len(surface.layout)):
        kind = surface.layout[part, _KIND]
        centres_end = surface.layout[part, _CENTRES_END]
        terms_end = surface.layout[part, _TERMS_END]
        frame = surface.frames[part]
        shape = surface.shapes[part]
        enter_frame(frame, tile, scaled, stretched)
        for j in range(centres_start, centres_end):
            common = common_slope(kind, shape, stretched, surface.centres, j) * surface.weights[j]
            for k in range(d):
                gap = load(stretched, k, 0) - at(surface.centres, j, k)
                slope = common * axis_slope(kind, shape, gap)
                chain = at(frame, _SCALE, k) * at(frame, _STRETCH, k)  # d gap / d x
                store(out, k, 0, fma(slope, chain, load(out, k, 0)))
        for row in range(terms_start, terms_end):
            for f in range(surface.terms.shape[1]):  # the product rule
                k = int(surface.terms[row, f, INPUT])
                if k >= 0:
                    slope = term(surface.terms, row, scaled, f)
                    coefficient = surface.coefficients[row] * frame[_SCALE, k]
                    store(out, k, 0, fma(slope, coefficient, load(out, k, 0)))
        centres_start = centres_end
        terms_start = terms_end


@serial
def _gradient(first: int, last: int, surface: Surface, queries: Floats, out: Floats) -> None:
    """An item is a tile of queries. `out` is (m, d)."""
    d = queries.shape[1]
    tile = scratch(d)
    work = scratch(2 * d)
    slopes = scratch(d)
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        differentiate(surface, tile, work, slopes)
        for lane in range(count):
            for k in range(d):
                out[item * LANES + lane, k] = slopes[k, lane]


def gradient(surface: Surface, queries: Floats) -> Floats:
    """Gradients (m, d) at `queries` (m, d)."""
    out = np.empty(queries.shape)
    cost = 3 * surface.tile_cost()
    run(_gradient, tile_count(len(queries)), cost, surface, queries, out)
    return out


_gradient_directly = Direct(_gradient)


def gradient_checked(surface: Surface, queries: Floats) -> Floats:
    """`gradient`, as `predict_checked`."""
    if not 0 < len(queries) <= LANES:
        return gradient(surface, queries)
    out = np.empty(queries.shape)
    _gradient_directly.call(0, 1, surface, queries, out)
    return out
