"""Rows of data that have the same point."""

from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats, Ints


class Repeats(NamedTuple):
    firsts: Ints  # the first row of each distinct point
    groups: Ints  # for each row, the place of its point among those
    means: Floats  # (distinct points, k)


def find_repeats(points: Floats, values: Floats) -> Repeats | None:
    """None if all points differ."""
    # Comparing one mixed number for each row is much faster than comparing the rows.
    keys = (points * np.sqrt(np.arange(2.0, points.shape[1] + 2))).sum(axis=1)
    if len(np.unique(keys)) == len(keys):
        return None
    _, firsts, groups, counts = np.unique(
        points, return_index=True, return_inverse=True, return_counts=True, axis=0
    )
    groups = groups.ravel()
    means = np.column_stack([np.bincount(groups, column) / counts for column in values.T])
    return Repeats(firsts, groups, means)


def merge_repeats(points: Floats, values: Floats, most: float = np.inf) -> tuple[Floats, Floats]:
    """The distinct points with their mean values, unless more than `most` rows are repeats."""
    repeats = find_repeats(points, values)
    if repeats is None or len(points) - len(repeats.firsts) > most:
        return points, values
    return points[repeats.firsts], repeats.means
