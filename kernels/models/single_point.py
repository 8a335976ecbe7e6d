"""A whole model at one point, for users' own compiled code.

With one point there is no tile of queries, so here the lanes are centres. The sum then runs in
another order than in `surface`, and the two agree to rounding.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numba import literal_unroll, types
from numba.core.errors import TypingError
from numba.extending import overload

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.models.basis import basis
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.runtime import for_users, inline
from fastsurr.kernels.simd import LANES, fma, load, splat, total
from fastsurr.kernels.terms import constant_terms, term_at
from fastsurr.kernels.tiles import tile_count

LARGEST_EXPONENT = 700.0  # exp overflows from 709.8
# How a feature comes from its column. A rule from 0 up is the category that it indicates.
AS_GIVEN, LOGARITHM = -1, -2
FEEDS_NEXT = -1  # in place of an output: the value is the last feature of the next step

_SHIFT, _SCALE, _STRETCH = range(3)


class Features(NamedTuple):
    """What the surfaces see of a point."""

    columns: Ints  # for each feature
    rules: Ints  # likewise
    categories: Ints  # for each column how many, or 0 for a number

    @classmethod
    def plain(cls, d: int) -> Self:
        return cls(np.arange(d, dtype=np.int64), np.full(d, AS_GIVEN), np.zeros(d, np.int64))


class Step(NamedTuple):
    surface: Surface
    output: int
    lift: float = 0.0  # added to the surface
    is_logarithmic: bool = False  # whether the output is the exponential of that sum


class _Steps(NamedTuple):
    """The parts of all steps, end to end, each with as many features as the widest."""

    ends: Ints  # (steps, 3): the end of its parts, its output, whether it is logarithmic
    lifts: Floats
    layout: Ints  # (parts, 3): kind of basis, end of its tiles, end of its terms
    frames: Floats  # (parts, 3, width)
    shapes: Floats
    tiles: Floats  # (tiles, width, LANES) of centres
    weights: Floats  # (tiles, LANES); 0 in spare lanes
    terms: Floats
    coefficients: Floats


def _joined(steps: Sequence[Step]) -> _Steps:
    surfaces = [step.surface for step in steps]
    width = max(surface.centres.shape[1] for surface in surfaces)
    coefficients = np.concatenate([surface.coefficients for surface in surfaces])
    terms = constant_terms(len(coefficients), max(each.terms.shape[1] for each in surfaces))
    ends, layout, frames, tiles, weights = [], [], [], [], []
    tiles_end = terms_start = 0
    for surface, output, _, is_logarithmic in steps:
        missing = (0, width - surface.centres.shape[1])
        count, factors, _ = surface.terms.shape
        terms[terms_start : terms_start + count, :factors] = surface.terms
        centres_start = 0
        for frame, (kind, centres_end, terms_end) in zip(surface.frames, surface.layout):
            rows = slice(centres_start, centres_end)
            n = centres_end - centres_start
            spare = (0, tile_count(n) * LANES - n)
            centres = np.pad(surface.centres[rows], (spare, missing))
            tiles.append(centres.reshape(-1, LANES, width).transpose(0, 2, 1))
            weights.append(np.pad(surface.weights[rows], spare).reshape(-1, LANES))
            frames.append(np.pad(frame, ((0, 0), missing)))
            tiles_end += tile_count(n)
            layout.append((kind, tiles_end, terms_start + terms_end))
            centres_start = centres_end
        terms_start += count
        ends.append((len(layout), output, is_logarithmic))
    return _Steps(
        ends=np.array(ends, np.int64),
        lifts=np.array([step.lift for step in steps], float),
        layout=np.array(layout, np.int64),
        frames=np.array(frames),
        shapes=np.concatenate([surface.shapes for surface in surfaces]),
        tiles=np.ascontiguousarray(np.concatenate(tiles)),
        weights=np.concatenate(weights),
        terms=terms,
        coefficients=coefficients,
    )


def _copy(x: Any, out: Floats) -> None:
    """Write the numbers of `x` to the start of `out`. Only compiled code calls it."""
    raise NotImplementedError


@overload(_copy, strict=False)
def _copy_of_type(x: Any, out: Any) -> Any:
    def from_sequence(x: Any, out: Floats) -> None:
        for k in range(len(x)):
            out[k] = x[k]

    def from_mixed_tuple(x: Any, out: Floats) -> None:
        k = 0
        for number in literal_unroll(x):
            out[k] = number
            k += 1  # noqa: SIM113  (Numba cannot enumerate this)

    if isinstance(x, types.Tuple):
        return from_mixed_tuple
    if isinstance(x, types.UniTuple | types.List) or getattr(x, "ndim", 0) == 1:
        return from_sequence
    raise TypingError(f"x must be one point, as a 1-D array or a tuple of numbers, not {x}")


@inline
def _read(features: Features, x: Floats, out: Floats) -> bool:
    """Set `out` to the features of `x`. False if the model has no value there."""
    is_sound = True
    for k in range(len(features.columns)):
        column, rule = features.columns[k], features.rules[k]
        value = x[column]
        count = features.categories[column]
        if count:
            is_sound &= 0 <= value < count and value == np.floor(value)
        if rule == LOGARITHM:
            value = np.log(value)
        elif rule != AS_GIVEN:
            value = 1.0 if value == rule else 0.0
        is_sound &= math.isfinite(value)
        out[k] = value
    return is_sound


@inline
def _part_value(steps: _Steps, part: int, work: Floats) -> float:
    """At the features in the third row of `work`. The first two are scratch."""
    stretched, scaled, point = 0, 1, 2
    frame = steps.frames[part]
    for k in range(work.shape[1]):
        work[scaled, k] = (work[point, k] - frame[_SHIFT, k]) * frame[_SCALE, k]
        work[stretched, k] = work[scaled, k] * frame[_STRETCH, k]
    kind, tiles_end, terms_end = steps.layout[part, 0], steps.layout[part, 1], steps.layout[part, 2]
    sums = splat(0.0)
    for tile in range(steps.layout[part - 1, 1] if part else 0, tiles_end):
        values = basis(kind, steps.shapes[part], steps.tiles[tile], work, stretched)
        sums = fma(values, load(steps.weights, tile, 0), sums)
    value = total(sums)
    for row in range(steps.layout[part - 1, 2] if part else 0, terms_end):
        value += steps.coefficients[row] * term_at(steps.terms, row, work[scaled])
    return value


@inline
def _evaluate(features: Features, steps: _Steps, x: Floats, work: Floats, out: Floats) -> None:
    """The first three rows of `work` are zeroed scratch."""
    point = work[2]
    is_sound = _read(features, x, point)
    first = 0
    for step in range(len(steps.ends)):
        value = steps.lifts[step]
        for part in range(first, steps.ends[step, 0]):
            value += _part_value(steps, part, work)
        first = steps.ends[step, 0]
        if steps.ends[step, 2]:
            value = np.exp(min(value, LARGEST_EXPONENT))
        if steps.ends[step, 1] == FEEDS_NEXT:
            point[len(point) - 1] = value
        else:
            out[steps.ends[step, 1]] = value if is_sound else np.nan


def compiled(features: Features, steps: Sequence[Step], is_scalar: bool) -> Callable[[Any], Any]:
    """A Numba function of one point. It holds the model as constants."""
    joined = _joined(steps)
    d, width = len(features.categories), joined.frames.shape[2]
    outputs = 1 + max(step.output for step in steps)

    @for_users
    def model(x: Any) -> Any:
        work = np.zeros((5, width))  # no column has less than one feature
        point = work[3]
        if len(x) == d:
            _copy(x, point)
        else:  # an exception would be lost in a prange loop, and leave its results unset
            point[0] = np.nan
        if is_scalar:  # a constant, so only one of the returns is compiled
            _evaluate(features, joined, point, work, work[4])
            return work[4, 0]
        out = np.empty(outputs)
        _evaluate(features, joined, point, work, out)
        return out

    return model
