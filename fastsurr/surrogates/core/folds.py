"""Splitting rows for a validation, so that no row is scored by a model that saw its like."""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.surrogates.core.repeats import find_repeats

# A fold's model has fewer rows than the real one, so its error is a little too high. That counts
# most where rows are few, and there more folds are also cheap.
_FOLDS = 5
_FOLDS_OF_SMALL_DATA = 10
_SMALL_DATA = 80  # rows that can be told apart


def inseparable(points: Floats, groups: Ints | None) -> Ints:
    """A number from 0 for each row, shared by rows with the same scaled point or the same group."""
    repeats = find_repeats(points)
    if groups is None:
        return np.arange(len(points)) if repeats is None else repeats.places
    groups = np.unique(groups, return_inverse=True)[1]
    if repeats is None:
        return groups
    # A point that was measured in two groups ties them together.
    from scipy.sparse import coo_array, csgraph

    count = groups.max() + 1
    ties = groups, groups[repeats.firsts[repeats.places]]
    graph = coo_array((np.ones(len(groups)), ties), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1][groups].astype(np.int64)


def split(units: Ints, rng: np.random.Generator, count: int | None = None) -> list[Ints]:
    """The rows of each fold. `units` are the numbers from `inseparable`; values play no part."""
    unit_count = int(units.max()) + 1
    if count is None:
        count = _FOLDS_OF_SMALL_DATA if unit_count < _SMALL_DATA else _FOLDS
    count = min(count, unit_count)
    fold_of_row = rng.permutation(unit_count)[units] % count
    return [np.flatnonzero(fold_of_row == fold) for fold in range(count)]


def rows_of_units(units: Ints) -> list[Ints]:
    """A fold for each unit."""
    return np.split(np.argsort(units, kind="stable"), np.bincount(units).cumsum()[:-1])
