"""The choice of one point in a trust region, by expected improvement over random candidates."""

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import Floats
from fastsurr.kernels.numerics.streams import seeds
from fastsurr.kernels.searches.trials import scatter_in_ball
from fastsurr.methods.auto.models import Models
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import Acquisition

_CANDIDATES = 96  # in each of two rounds
_FARTHEST = 1.5  # radii; a candidate that the cube's faces have pushed farther out is drawn back
_PROJECTED = 2  # of the best candidates are moved into the cheap constraints, and scored again

# The standard deviation counts _EXPLORATION_BY_D / sqrt(d) times, up to a limit. With many
# variables, expected improvement on the whole of it would only ever explore.
_EXPLORATION_BY_D = 2.1
_MOST_EXPLORATION = 1.3


def best_candidate(
    models: Models, task: Task, minimiser: Floats, radius: float, incumbent: float | None
) -> Floats | None:
    """The best point that may be evaluated, if any; `minimiser` is that of the models' mean."""
    exploration = min(_MOST_EXPLORATION, _EXPLORATION_BY_D / task.space.d**0.5)
    acquisition = models.acquisition(incumbent, exploration)
    ranked = _ranked_candidates(models, task, minimiser, radius, acquisition)
    if task.region is None:
        admitted = task.admit(ranked, 1, repeats=task.noisy)
    else:  # moving a point into the region changes its score
        from_minimiser = task.admit(minimiser[None], 1, repeats=task.noisy)
        from_candidates = task.admit(ranked, _PROJECTED, repeats=task.noisy)
        admitted = np.vstack([from_minimiser, from_candidates])
        admitted = _best_first(admitted, acquisition(admitted))
    return admitted[0] if len(admitted) else None


def _ranked_candidates(
    models: Models, task: Task, minimiser: Floats, radius: float, acquisition: Acquisition
) -> Floats:
    """A wide round about the minimiser, then a narrow one about the best so far."""
    space = task.space
    centre = models.centre
    to_ball = models.metric / radius  # takes the trust region to the unit ball
    from_ball = _inverse(to_ball)
    if task.region is not None and (tangent := task.region.tangent(centre)) is not None:
        from_ball = from_ball @ tangent  # stay on the equality constraints, to first order

    points = minimiser[None]
    if not space.is_continuous:  # the trust region may be too small to reach another integer
        points = np.vstack([minimiser, space.neighbours(centre), space.neighbours(minimiser)])
    scores = np.empty(0)
    focus = minimiser
    stream = seeds(task.rng, 1)
    for is_wide in (True, False):
        focus_in_ball = (focus - centre) @ to_ball
        trials = scatter_in_ball(centre, focus_in_ball, from_ball, is_wide, _CANDIDATES, stream)
        trials = _drawn_back(trials, centre, to_ball)
        if not space.is_continuous:
            trials = space.snap(trials)
        points = np.concatenate([points, trials])
        unscored = points[len(scores) :]
        scores = np.concatenate([scores, acquisition(unscored)])
        focus = points[scores.argmax()]
    return _best_first(points, scores)


def _drawn_back(points: Floats, centre: Floats, to_ball: Floats) -> Floats:
    """Clipping to the cube takes a point far out of a trust region that is long, thin and oblique.

    The models are unsure there, so that expected improvement would choose nothing else.
    """
    offsets = points - centre
    lengths = np.linalg.norm(offsets @ to_ball, axis=1)
    is_far = lengths > _FARTHEST
    points[is_far] = centre + _FARTHEST * offsets[is_far] / lengths[is_far, None]
    return points


def _best_first(points: Floats, scores: Floats) -> Floats:
    return points[np.argsort(-scores, kind="stable")]


def _inverse(matrix: Floats) -> Floats:
    """Unlike `np.linalg.inv`, this does not raise on a singular matrix."""
    _, _, inverse, _ = lapack.dgesv(matrix, np.eye(len(matrix)))
    return np.ascontiguousarray(inverse)
