"""Rows of data that have the same point, or very nearly."""

import warnings
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util.checks import ConditioningWarning
from fastsurr.surrogates.core.scaling import varying_inputs

_SUSPECTS = 16  # the rows of largest weight, among which conflicts are sought
_NEAR = 0.05  # of the points' typical spacing
_NAMED_PAIRS = 3  # in a warning


class Repeats(NamedTuple):
    firsts: Ints  # the first row of each distinct point
    places: Ints  # for each row, the place of its point among those

    def sums(self, values: Floats) -> Floats:
        """Of `values` (n, k) over the rows of each distinct point."""
        sums = np.zeros((len(self.firsts), values.shape[1]))
        np.add.at(sums, self.places, values)
        return sums

    def means(self, values: Floats) -> Floats:
        return self.sums(values) / np.bincount(self.places)[:, None]


def find_repeats(points: Floats) -> Repeats | None:
    """Of scaled points; None if they all differ."""
    # Comparing one mixed number for each row is much faster than comparing the rows.
    keys = np.sort(np.einsum("ij,j->i", points, np.sqrt(np.arange(2.0, points.shape[1] + 2))))
    if (keys[1:] != keys[:-1]).all():
        return None
    order = np.lexsort(points.T[::-1])
    is_first = np.append(True, (points[order[1:]] != points[order[:-1]]).any(axis=1))
    if is_first.all():
        return None
    places = np.empty(len(points), np.int64)
    places[order] = is_first.cumsum() - 1
    return Repeats(order[is_first], places)


def merge_repeats(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The distinct points with their mean values."""
    repeats = find_repeats(points)
    return (points, values) if repeats is None else (points[repeats.firsts], repeats.means(values))


def steep_pairs(points: Floats, values: Floats, weights: Floats) -> list[tuple[int, int]]:
    """Pairs of nearly equal scaled points whose values would make an interpolant swing.

    The slope between them, kept up for one typical spacing, would cross the whole range of the
    values. The `weights` of the interpolant are largest there.
    """
    spacing = len(points) ** (-1 / varying_inputs(points))
    suspects = np.argsort(-np.abs(weights).max(axis=1))[:_SUSPECTS]
    gaps = np.sqrt(np.square(points[suspects, None] - points[suspects]).sum(axis=2))
    pairs = []
    for i, j in np.argwhere(np.triu((gaps > 0) & (gaps < _NEAR * spacing))):
        first, second = sorted(suspects[[i, j]].tolist())
        swing = np.abs(values[first] - values[second]) / gaps[i, j] * spacing
        if (swing > np.ptp(values, axis=0)).any():
            pairs.append((first, second))
    return pairs


def warn_of_conflicts(pairs: list[tuple[int, int]], remedy: str) -> None:
    """On behalf of a public method."""
    if pairs:
        named = "; ".join(f"{first} and {second}" for first, second in pairs[:_NAMED_PAIRS])
        more = ", and others," if len(pairs) > _NAMED_PAIRS else ""
        message = (
            f"Rows {named}{more} have nearly the same inputs but different values, so a model that "
            f"passes through them swings wildly. Average such rows, {remedy}, or use fastsurr.fit"
        )
        warnings.warn(message, ConditioningWarning, stacklevel=3)
