"""Under noise, another try for a discrete setting that may only have been unlucky.

A model that has seen one bad value of an option never asks for it again. So this goes by the values
alone, with the upper confidence bound of Auer, Cesa-Bianchi & Fischer (2002).
"""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.methods.auto.models import Models
from fastsurr.methods.task import Task


def retrial(task: Task, models: Models, level: float) -> Floats | None:
    """The least tried neighbour of the centre that could still beat its warped value `level`."""
    history = task.history
    warp = models.objective.warp
    incumbent = warp.invert(level)
    noise = warp.invert(level + models.objective.noise) - incumbent
    is_discrete = task.space.cell > 0
    settings = history.U[:, is_discrete]

    hopefuls = []
    for point in task.space.neighbours(models.centre):
        is_same = np.isclose(settings, point[is_discrete], rtol=0, atol=1e-12).all(axis=1)
        values = history.F[is_same & history.is_usable & (history.violation == 0)]
        if not len(values):
            continue
        bound = values.mean() - noise * np.sqrt(2 * np.log(len(history)) / len(values))
        if bound < incumbent:
            hopefuls.append((len(values), point))
    hopefuls.sort(key=lambda hopeful: hopeful[0])
    admitted = task.admit(np.array([point for _, point in hopefuls]), repeats=True)
    return admitted[0] if len(admitted) else None
