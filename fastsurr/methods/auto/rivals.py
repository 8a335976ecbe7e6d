"""Two sets of models for one descent, of which the better predictor chooses the steps.

The *smooth* one has a quartic kernel and more neighbours. It follows a curved valley many times as
fast as the *plain* one, but is misled by kinks and ripples, and the likelihood does not tell.
"""

import numpy as np

from fastsurr.methods.auto.models import Models
from fastsurr.methods.task import Task

_MOST_VARIABLES = 12  # with more, no affordable number of neighbours says much of a quartic
_MORE_NEIGHBOURS = 1.6  # times as many
_MEMORY = 0.8  # of the running mean of the logarithm of the ratio of their errors
_HEAD_START = 1.0  # of the plain models, in that mean
_LARGEST_VOTE = 3.0  # of one point in it


class Rivals:
    """There is no contest under noise or constraints, where each model would be needed twice."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._plain = Models(task)
        has_contest = not (task.noisy or task.history.has_constraints)
        is_small = task.space.d <= _MOST_VARIABLES
        self._smooth = Models(task, kind="smooth") if has_contest and is_small else None
        self._smooth_lead = -_HEAD_START

    @property
    def chosen(self) -> Models:
        return self._smooth if self._smooth is not None and self._smooth_lead > 0 else self._plain

    def entrants(self) -> list[tuple[Models, float]]:
        """Each, with the factor on its number of neighbours."""
        if self._smooth is None:
            return [(self._plain, 1.0)]
        return [(self._plain, 1.0), (self._smooth, _MORE_NEIGHBOURS)]

    def score(self, row: int) -> None:
        """By a result that their latest fits have not seen."""
        history = self._task.history
        if self._smooth is None or not history.is_usable[row]:
            return
        plain_error, smooth_error = (
            abs(models.predict(history.U[row]) - history.F[row]) + 1e-300
            for models in (self._plain, self._smooth)
        )
        vote = np.clip(np.log(plain_error) - np.log(smooth_error), -_LARGEST_VOTE, _LARGEST_VOTE)
        self._smooth_lead = _MEMORY * self._smooth_lead + (1 - _MEMORY) * np.nan_to_num(vote)
