"""The pattern search of Hooke & Jeeves, from many random starts at once."""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.searches import hooke_jeeves as kernel
from fastsurr.kernels.searches.ars import Goal
from fastsurr.search import ars

_FIRST_STEP = 0.25  # of the box: a step and its repetition cross half of it


def search(
    surface: Surface,
    box: Floats,
    starts: int,
    iterations: int,
    rng: np.random.Generator,
    goal: Goal | None = None,
) -> tuple[Floats, Floats]:
    """Each start's best point in `box` (2, d), and its score: the value of `goal`, or the surface.

    An iteration is a pattern move and an exploratory move. A start ends sooner once its step is
    below the precision of the random search.
    """
    d = box.shape[1]
    goal = ars.in_whole_tiles(goal, starts, d)
    first_points = rng.uniform(box[0], box[1], (starts, d))
    in_lanes = np.resize(first_points, (goal.starts.shape[1], d))  # spare lanes repeat them
    schedule = (iterations, _FIRST_STEP, ars.PRECISION)
    points, scores = kernel.search(surface, goal, box, schedule, in_lanes)
    return points[:starts], scores[:starts]
