"""The maximiser of an acquisition near a Pareto set, by a few generations of random offspring."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import Acquisition

_FIRST_BROOD = 128  # of each kind: mutations, blends of two parents, and points anywhere
_BROOD = 96  # in each later generation
_SURVIVORS = 6
_LARGEST_MUTATIONS = (0.5, 0.3, 0.1, 0.1, 0.03, 0.01)  # by generation, in unit coordinates
_MUTATION_DECADES = 2  # below the largest, over which their sizes are spread
_OVERSHOOT = 0.5  # of a blend, beyond either parent: that is how a front is extended
_CHECKED = 48  # of the best offspring are tested against the cheap constraints
_PROJECTED = 2  # and so many are moved into them


def breed(task: Task, parents: Floats, acquisition: Acquisition) -> Floats | None:
    """The best point that may be evaluated, if any."""
    first, *later = _LARGEST_MUTATIONS
    anywhere = task.rng.random((_FIRST_BROOD, task.space.d))
    brood = [_mutations(task, parents, _FIRST_BROOD, first), _blends(task, parents), anywhere]
    survivors = _fittest(task, np.vstack(brood), acquisition)
    if not len(survivors):
        return None
    for largest in later:
        offspring = _mutations(task, survivors, _BROOD, largest)
        survivors = _fittest(task, np.vstack([survivors, offspring]), acquisition)
    return survivors[0]


def _mutations(task: Task, parents: Floats, count: int, largest: float) -> Floats:
    """Each changes some of the coordinates only, so that those at a bound can stay there."""
    rng = task.rng
    space = task.space
    shape = (count, space.d)
    sizes = largest * 10 ** -rng.uniform(0, _MUTATION_DECADES, (count, 1))
    draws = rng.random(shape)
    shares = rng.random((count, 1)) ** 2
    is_changed = draws <= np.maximum(shares, draws.min(axis=1, keepdims=True))
    steps = np.maximum(sizes, space.cell) * rng.standard_normal(shape)
    return parents[rng.integers(len(parents), size=count)] + is_changed * steps


def _blends(task: Task, parents: Floats) -> Floats:
    one, other = parents[task.rng.integers(len(parents), size=(2, _FIRST_BROOD))]
    return one + task.rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, (_FIRST_BROOD, 1)) * (other - one)


def _fittest(task: Task, points: Floats, acquisition: Acquisition) -> Floats:
    """The best few that may be evaluated, best first."""
    points = _best_first(task.space.snap(points), acquisition)
    if task.region is None:
        return task.admit(points, _SURVIVORS, repeats=task.noisy)
    is_inside = [task.region.gap(point) == 0 for point in points[:_CHECKED]]
    inside = task.admit(points[:_CHECKED][is_inside], _SURVIVORS, repeats=task.noisy)
    moved = task.admit(points, _PROJECTED, repeats=task.noisy)
    return _best_first(np.vstack([inside, moved]), acquisition)[:_SURVIVORS]


def _best_first(points: Floats, acquisition: Acquisition) -> Floats:
    return points[np.argsort(-acquisition(points), kind="stable")]
