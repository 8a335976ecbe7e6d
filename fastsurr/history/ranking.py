"""What "better" means: feasible before infeasible before failed, and then the lower value.

A *violation* is 0 for a feasible evaluation, the largest constraint value for an infeasible one,
and infinite for a failed one. A success at a point outside the space has the violation `OUTSIDE`.
"""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.history.goal import Score

OUTSIDE = float(np.finfo(float).max)  # behind every point of the space, but no failure


def violation_of(score: Score, excess: float) -> float:
    """`excess` is by how much the point breaks the cheap constraints."""
    return score.constraints.max(initial=excess) if score.succeeded else np.inf


def takes_the_lead(values: Floats, violations: Floats, row: int, best: int | None) -> bool:
    """Whether `row` replaces the best row so far. A failure never leads, and a tie stays."""
    if violations[row] == np.inf:
        return False
    return best is None or (violations[row], values[row]) < (violations[best], values[best])


def order(values: Floats, violations: Floats) -> Ints:
    """The places of the entries, best first. Ties keep their order."""
    return np.lexsort((values, violations))


def balanced_violations(violations: Floats, constraints: Floats, seen: Floats) -> Floats:
    """Summed over `constraints` (n, c), each in units of its median size among the rows `seen`.

    The largest constraint value alone would rank by whichever has the smallest unit.
    """
    sizes = np.median(np.abs(seen), axis=0) + 1e-300
    with np.errstate(over="ignore"):
        totals = (np.maximum(constraints, 0) / sizes).sum(axis=1)
    totals = np.minimum(totals, np.finfo(float).max)  # infinity is for failures
    return np.where((violations < np.inf) & (totals > 0), totals, violations)


def running_best(values: Floats, violations: Floats) -> Floats:
    """The lowest feasible value after each row; NaN before there is one."""
    return np.fmin.accumulate(np.where(violations == 0, values, np.nan))


def non_dominated(values: Floats) -> Ints:
    """The places, in order, of the rows (n, k) that no other is as low as in every column.

    Of equal rows the first is kept.
    """
    left = np.lexsort(values.T[::-1])  # in this order, no row is beaten by a later one
    kept = []
    while len(left):
        kept.append(left[0])
        left = left[(values[left] < values[left[0]]).any(axis=1)]
    return np.sort(np.array(kept, np.int64))


def front_with(values: Floats, front: Ints, row: int) -> Ints:
    """The non-dominated rows of `values` (n, k), once `row` has joined those in `front`."""
    members = values[front]
    if (members <= values[row]).all(axis=1).any():
        return front
    return np.append(front[(members < values[row]).any(axis=1)], row)
