"""Which rows the models of a descent are fitted to."""

import numpy as np
from scipy.spatial.distance import cdist

from fastsurr._typing import Floats, Ints
from fastsurr.history import History

_PER_VARIABLE = 8
_PER_TERM = 1.5  # of a full quadratic, if that comes to more
_MOST = 300  # which bounds the cost of a step
_PER_PENDING = 1.1  # more in a round, or its own cloud would be all that they see
_SEARCHED_ROWS = 2000  # beyond these, only the nearest in the cube are measured in the metric

# While noise dominates the neighbours grow in number, to average it out; otherwise they fall back.
_GAINED = 2  # at each step
_LOST = 1
_MOST_UNDER_NOISE = 200

_KEPT = 0.7  # of the rows, when the farthest are dropped


class Neighbourhood:
    """The rows nearest to a centre, without those `hidden`."""

    def __init__(self, history: History, d: int, hidden: Ints) -> None:
        self._history = history
        self._hidden = hidden
        quadratic_terms = (d + 1) * (d + 2) // 2
        self._usual_count = min(_MOST, max(_PER_VARIABLE * d, int(_PER_TERM * quadratic_terms)))
        self.count = self._usual_count  # that are wanted
        self._limit = np.inf  # on that, once far rows have been dropped
        self._least_limit = 2 * d + 2  # as many as the first design has

    def rows(self, centre: int, metric: Floats, factor: float, round_size: int) -> Ints:
        """The centre, then the rows nearest to it in `metric`: `factor` times the usual count.

        Failed rows among them do not count, unless they are more than half.
        """
        history = self._history
        count = int(min(factor * self.count + _PER_PENDING * round_size, self._limit))
        is_visible = np.ones(len(history), bool)
        is_visible[self._hidden] = False
        is_visible[centre] = False
        rows = np.flatnonzero(is_visible)
        if len(rows) > _SEARCHED_ROWS:
            distances = cdist(history.U, history.U[[centre]], "sqeuclidean")[rows, 0]
            rows = rows[distances.argpartition(_SEARCHED_ROWS)[:_SEARCHED_ROWS]]
        offsets = (history.U[rows] - history.U[centre]) @ metric
        nearest = np.einsum("ij,ij->i", offsets, offsets).argsort(kind="stable")
        rows = np.append(centre, rows[nearest[: 2 * count - 1]])
        successes = history.is_usable[rows].cumsum()
        return rows[: np.searchsorted(successes, count) + 1]

    def drop_farthest(self, fitted: int) -> bool:
        """Of the `fitted` rows of the latest fit. False if none can be spared."""
        if fitted <= self._least_limit:
            return False
        self._limit = max(self._least_limit, int(_KEPT * fitted))
        return True

    def make_room(self) -> None:
        """For a new row."""
        self._limit += 1

    def adapt_to_noise(self, noise_dominates: bool, steps: int) -> None:
        change = steps * (_GAINED if noise_dominates else -_LOST)
        self.count = max(self._usual_count, min(_MOST_UNDER_NOISE, self.count + change))
