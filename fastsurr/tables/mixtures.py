"""Finding the columns of a table that have a fixed sum, as the shares of a mixture do."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from fastsurr._typing import Floats
from fastsurr.space import Sum

_MOST_FOR_ALL_SUBSETS = 14  # columns, which have 16,000; of more, only neighbours are tried
# Shares are often rounded, as in 0.33 + 0.33 + 0.33, so a sum may vary a little:
_SHARE_OF_SPREAD = 0.1  # its standard deviation, against that of its steadiest member
SHARE_OF_TOTAL = 0.02  # and its largest miss, against the total
_SPARE_SETTINGS = 2  # beyond the number of members; fewer may have one sum by chance


def evident_sums(columns: Mapping[str, Floats]) -> list[Sum]:
    """Sums that hold in every row, and share no column. The most exact come first."""
    names = [name for name, column in columns.items() if np.ptp(column) > 0]
    if len(names) < 2:
        return []
    settings = np.unique(np.column_stack([columns[name] for name in names]), axis=0)
    covariance = np.cov(settings.T)
    deviations = settings.std(axis=0)
    candidates = []
    for members in _subsets(len(names)):
        deviation = np.sqrt(abs(covariance[np.ix_(members, members)].sum()))
        spread = deviation / deviations[members].min()
        if spread < _SHARE_OF_SPREAD and len(settings) >= len(members) + _SPARE_SETTINGS:
            candidates.append((round(spread, 4), len(members), members))

    sums = []
    taken: set[int] = set()
    for *_, members in sorted(candidates):
        totals = settings[:, members].sum(axis=1)
        total = _roundest(totals)
        if taken.isdisjoint(members) and np.abs(totals - total).max() <= SHARE_OF_TOTAL * total:
            sums.append(Sum([names[k] for k in members], total))
            taken.update(members)
    return sums


def _subsets(count: int) -> Iterator[list[int]]:
    for size in range(2, count + 1):
        if count <= _MOST_FOR_ALL_SUBSETS:
            yield from map(list, itertools.combinations(range(count), size))
        else:
            yield from (list(range(first, first + size)) for first in range(count - size + 1))


def _roundest(totals: Floats) -> float:
    """The number of the fewest digits that the totals scatter around."""
    median = float(np.median(totals))
    roundings = [float(f"{median:.{digits}g}") for digits in range(1, 13)]
    return next((r for r in roundings if abs(r - median) <= np.ptp(totals)), roundings[-1])
