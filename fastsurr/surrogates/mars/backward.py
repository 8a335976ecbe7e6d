"""The backward pass of MARS, which drops the terms that do not pay, or that run wild."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import Flags, Floats, Ints
from fastsurr.kernels.models import mars
from fastsurr.kernels.terms import REACH, constant_terms, term_matrix
from fastsurr.surrogates.mars.forward import Factor, Regression

_ROUNDING = 1e-14  # of the total sum of squares; among exact fits, it lets the smallest win
_PROBES = 256  # of each kind; a given corner of three inputs is then tried about 32 times
# How far outside the range of the values a model may go, in multiples of that range.
_BETWEEN_POINTS = 0.25  # a peak that the samples just missed
_IN_CORNERS = 1.5  # x1 x2 x3 on 30 random points is about 1 short of its highest corner
# Scaled inputs lie within _EDGE of 0. Products go on for a quarter of the range beyond that, which
# covers the box that a few random points came from.
_EDGE = 0.5
_BEYOND = 0.25


def term_table(terms: Sequence[Sequence[Factor]], reach: Sequence[float] = ()) -> Floats:
    """For the kernels. Inputs count only up to `reach` from 0: in products, and then alone."""
    in_products, alone = [*reach, math.inf, math.inf][:2]
    table = constant_terms(len(terms), max(1, *map(len, terms)))
    for row, factors in enumerate(terms[1:], 1):
        table[row, : len(factors), :REACH] = factors
        table[row, :, REACH] = in_products if len(factors) > 1 else alone
    return table


def prune(regression: Regression, penalty: float) -> Ints:
    """The places of the terms to keep, the constant first.

    Of the models that backward elimination passes through, it is the one with the least GCV.
    """
    triangle, projection, residual, total, n = regression
    size = len(projection)
    inverse_root = lapack.dtrtri(triangle)[0]
    inverse_gram = np.ascontiguousarray(inverse_root @ inverse_root.T)
    dropped = np.zeros(size - 1, np.int64)
    losses = np.zeros(size - 1)
    mars.elimination_order(inverse_gram, inverse_root @ projection, dropped, losses)

    errors = residual + np.append(0, losses.cumsum()) + _ROUNDING * total
    sizes = np.arange(size, 0, -1)
    per_knot = min(penalty, n / 5)  # eased, so that a handful of points can have a slope
    freedom = n - sizes - per_knot * (sizes - 1) / 2
    scores = np.where(freedom > 0, errors / np.maximum(freedom, 1e-9) ** 2, np.inf)
    gone = dropped[: size - 1 - scores[::-1].argmin()]  # of equal scores, the smallest model
    return np.delete(np.arange(size), gone[gone > 0])


@functools.lru_cache(maxsize=16)
def _draws(n: int, d: int) -> tuple[Ints, Floats, Flags]:
    """For each probe: two rows, a place between them, and a corner."""
    rng = np.random.default_rng(0)
    pairs = rng.integers(n, size=(2, _PROBES))
    return pairs, rng.random((_PROBES, 1)), rng.random((_PROBES, d)) < 0.5


class Probes:
    """The terms at points where a model has no data, and has been known to blow up.

    A product of hinges may be tiny at every sample and large in a corner; and large terms may
    cancel at the samples but not between them.
    """

    def __init__(self, terms: list[list[Factor]], points: Floats, values: Floats) -> None:
        pairs, shares, is_high = _draws(*points.shape)
        first, second = points[pairs]
        between = first + shares * (second - first)
        corners = np.where(is_high, points.max(axis=0), points.min(axis=0))

        table = term_table(terms)
        # Single inputs are let be in the corners: if two inputs go together in the data, the
        # truth itself may be far away where they do not.
        is_product = np.array([len(factors) > 1 for factors in terms])
        outside = corners * (1 + _BEYOND / _EDGE)
        everywhere = term_matrix(table, np.vstack([between, corners, outside]))
        at_points, at_corners, at_outside = everywhere.reshape(3, _PROBES, -1)
        self._terms = np.vstack([at_points, np.where(is_product, at_corners, at_points)])
        self._growth = at_outside - at_corners
        self._range = np.ptp(values)
        self._typical = at_points.mean(axis=0)
        self._middle = (values.min() + values.max()) / 2
        margins = np.repeat([_BETWEEN_POINTS, _IN_CORNERS], _PROBES)
        self._allowed = (0.5 + margins) * self._range + 1e-9

    def culprit(self, places: Ints, coefficients: Floats) -> int | None:
        """The term that does most to throw this model out of bounds; None if it stays within."""
        offsets = self._terms[:, places] @ coefficients - self._middle
        worst = (np.abs(offsets) / self._allowed).argmax()
        if len(places) == 1 or abs(offsets[worst]) <= self._allowed[worst]:
            return None
        pushes = (self._terms[worst] - self._typical)[places] * coefficients
        return int(places[1 + (np.sign(offsets[worst]) * pushes[1:]).argmax()])

    def reach(self, places: Ints, coefficients: Floats) -> list[float]:
        """For `term_table`. A model that is steep at the edge of its data levels off sooner."""
        growth = np.abs(self._growth[:, places] @ coefficients).max()
        allowed = _IN_CORNERS * self._range
        if growth <= allowed:
            return [_EDGE + _BEYOND]
        return [_EDGE + _BEYOND * allowed / growth] * 2


def prune_within_bounds(
    regression: Regression, penalty: float, probes: Probes
) -> tuple[Ints, list[float]]:
    """As `prune`, again and again without the term that is to blame; and the model's reach."""
    allowed = np.arange(len(regression.projection))
    while True:
        places = allowed[prune(_restricted(regression, allowed), penalty)]
        chosen = _restricted(regression, places)
        coefficients = lapack.dtrtrs(chosen.triangle, chosen.projection)[0]
        culprit = probes.culprit(places, coefficients)
        if culprit is None:
            return places, probes.reach(places, coefficients)
        allowed = allowed[allowed != culprit]


def _restricted(regression: Regression, places: Ints) -> Regression:
    """To these terms."""
    if len(places) == len(regression.projection):
        return regression
    basis, triangle = np.linalg.qr(regression.triangle[:, places])
    projection = regression.projection @ basis
    lost = regression.projection - basis @ projection
    residual = regression.residual + lost @ lost
    return regression._replace(triangle=triangle, projection=projection, residual=residual)
