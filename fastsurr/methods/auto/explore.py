"""Where `auto` looks when a basin is used up: a model of the whole history, thinned to be evenly spread."""

import numpy as np

from ...kernels.distances import farthest_points, nearest_distance
from ...kernels.runtime import Floats
from ..base import Task
from .step import Models
from .tune import P


class GlobalStep:
    def __init__(self, task: Task) -> None:
        self.task, self.models = task, Models(task)

    def propose(self, basins: list[int]) -> Floats:
        task, history, d = self.task, self.task.history, self.task.space.d
        if history.best is None or P["gp"] < 0:
            return task.farthest()
        rows = farthest_points(history.U, history.best, min(len(history), int(P["gK"])))
        return task.farthest()
