"""Values and gradients of any fitted surrogate.

The lanes are query points and the loop runs over centres: the tile stays in the first-level cache, centres are read
once in storage order, there is no sum across lanes, and a point's result does not depend on its batch.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .basis import CUBIC, GAUSSIAN, THIN_PLATE, axis_slope, basis, common_slope, pair_cost, radial
from .parallel import run
from .runtime import helper, inline, integer, serial
from .simd import LANES, Vec, at, fma, load, splat, store, total
from .terms import term
from .tiles import gather, scatter, scratch, squared_distance, tile_count


class Surface(NamedTuple):
    """A sum of parts; one for a plain model, one per member for a mixture.

    With z = (x - shift) * scale, a part is
    sum_j weight_j basis(z * stretch - centre_j) + sum_t coefficient_t term_t(z).
    """

    frames: Floats  # (parts, 3, d): shift, scale, stretch
    layout: Ints  # (parts, 3): kind of basis, end of its centres, end of its terms
    shapes: Floats  # (parts,)
    centres: Floats  # (n, d)
    weights: Floats  # (n,)
    terms: Floats  # (t, factors, 3)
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
    for k in range(len(tile)):
        z = (load(tile, k, 0) - frame[0, k]) * frame[1, k]
        store(scaled, k, 0, z)
        store(stretched, k, 0, z * frame[2, k])


@inline
def _radial_sum(kind: int, tile: Floats, centres: Floats, weights: Floats) -> Vec:
    """Two centres a pass share the loads of the tile. Called with a constant kind, so its branches fold away."""
    result = splat(0.0)
    n = len(centres)
    for j in range(0, n - 1, 2):
        r2, next_r2 = splat(0.0), splat(0.0)
        for k in range(centres.shape[1]):
            coordinate = load(tile, k, 0)
            gap, next_gap = coordinate - at(centres, j, k), coordinate - at(centres, j + 1, k)
            r2, next_r2 = fma(gap, gap, r2), fma(next_gap, next_gap, next_r2)
        result = fma(
            radial(kind, 0.0, next_r2),
            weights[j + 1],
            fma(radial(kind, 0.0, r2), weights[j], result),
        )
    if n % 2:
        result = fma(
            radial(kind, 0.0, squared_distance(tile, centres, n - 1)), weights[n - 1], result
        )
    return result


@helper
def basis_sum(kind: int, shape: float, tile: Floats, centres: Floats, weights: Floats) -> Vec:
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
    """The surface at each point of `tile` (d, LANES). `work` is scratch of 2d rows."""
    scaled, stretched = work[: len(tile)], work[len(tile) :]
    result = splat(0.0)
    start, first_term = 0, 0
    for part in range(len(surface.layout)):
        kind, end, last_term = (
            surface.layout[part, 0],
            surface.layout[part, 1],
            surface.layout[part, 2],
        )
        enter_frame(surface.frames[part], tile, scaled, stretched)
        result += basis_sum(
            kind,
            surface.shapes[part],
            stretched,
            surface.centres[start:end],
            surface.weights[start:end],
        )
        for row in range(first_term, last_term):
            result = fma(term(surface.terms, row, scaled, -1), surface.coefficients[row], result)
        start, first_term = end, last_term
    return result


@serial
def _predict(first: int, last: int, surface: Surface, queries: Floats, out: Floats) -> None:
    d = queries.shape[1]
    tile, work = scratch(d), scratch(2 * d)
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        scatter(evaluate(surface, tile, work), count, out, 0, item * LANES, work)


def predict(surface: Surface, queries: Floats) -> Floats:
    """Values (m,) at `queries` (m, d), in no memory beyond the result."""
    out = np.empty((1, len(queries)))
    run(_predict, tile_count(len(queries)), surface.tile_cost(), surface, queries, out)
    return out[0]


class Transposed(NamedTuple):
    """A surface of one radial part, with its centres as the lanes: for one query, which would leave lanes idle."""

    tail: Surface  # without its centres
    centres: Floats  # (tiles, d, LANES)
    weights: Floats  # (tiles, LANES)

    @classmethod
    def of(cls, surface: Surface) -> "Transposed":
        n, d = surface.centres.shape
        padding = (0, -n % LANES)
        centres = (
            np.pad(surface.centres, (padding, (0, 0)), "edge")
            .reshape(-1, LANES, d)
            .transpose(0, 2, 1)
            .copy()
        )
        tail = surface._replace(layout=np.multiply(surface.layout, [1, 0, 1]))
        return cls(tail, centres, np.pad(surface.weights, padding).reshape(-1, LANES))


@serial
def predict_one(tail: Surface, centres: Floats, weights: Floats, query: Floats) -> Floats:
    """The value (1,) at `query` (1, d), from the fields of a `Transposed`."""
    d = query.shape[1]
    work, point, out = scratch(3 * d), np.empty((1, d)), np.empty(1)
    gather(query, integer(0), work)
    result = evaluate(tail, work[:d], work[d:]) * (1 / LANES)
    for k in range(d):
        point[0, k] = work[2 * d + k, 0]
    for t in range(len(centres)):
        result = fma(
            radial(tail.layout[0, 0], 0.0, squared_distance(centres[t], point, 0)),
            load(weights, t, 0),
            result,
        )
    out[0] = total(result)
    return out


@helper
def differentiate(surface: Surface, tile: Floats, work: Floats, out: Floats) -> None:
    d = len(tile)
    scaled, stretched = work[:d], work[d:]
    for k in range(d):
        store(out, k, 0, splat(0.0))
    start, first_term = 0, 0
    for part in range(len(surface.layout)):
        kind, end, last_term = (
            surface.layout[part, 0],
            surface.layout[part, 1],
            surface.layout[part, 2],
        )
        frame, shape = surface.frames[part], surface.shapes[part]
        enter_frame(frame, tile, scaled, stretched)
        for j in range(start, end):
            common = common_slope(kind, shape, stretched, surface.centres, j) * surface.weights[j]
            for k in range(d):
                slope = axis_slope(kind, shape, load(stretched, k, 0) - at(surface.centres, j, k))
                store(
                    out,
                    k,
                    0,
                    fma(common * slope, at(frame, 1, k) * at(frame, 2, k), load(out, k, 0)),
                )
        for row in range(first_term, last_term):
            for f in range(surface.terms.shape[1]):
                k = int(surface.terms[row, f, 0])
                if k >= 0:
                    slope = term(surface.terms, row, scaled, f)
                    store(
                        out,
                        k,
                        0,
                        fma(slope, surface.coefficients[row] * frame[1, k], load(out, k, 0)),
                    )
        start, first_term = end, last_term


@serial
def _gradient(first: int, last: int, surface: Surface, queries: Floats, out: Floats) -> None:
    d = queries.shape[1]
    tile, work, slopes = scratch(d), scratch(2 * d), scratch(d)
    for item in range(first, last):
        count = gather(queries, item * LANES, tile)
        differentiate(surface, tile, work, slopes)
        for lane in range(count):
            for k in range(d):
                out[item * LANES + lane, k] = slopes[k, lane]


def gradient(surface: Surface, queries: Floats) -> Floats:
    """Gradients (m, d) at `queries` (m, d)."""
    out = np.empty(queries.shape)
    run(_gradient, tile_count(len(queries)), 3 * surface.tile_cost(), surface, queries, out)
    return out
