"""A first design that makes progress: one sweep of coordinate search.

Its 2d probes show a model the slope and the curvature along every axis, which as many scattered
points do not. And since each pair starts from the best point so far, they are steps too.
"""

from collections import deque

import numpy as np

from fastsurr._typing import Floats
from fastsurr.methods.task import Task

_FIRST_STEP = 0.27  # of a variable's range
# Each step is longer or shorter by up to this share. Fixed ones would put every seed on the same
# round numbers.
_JITTER = 0.25
_SECOND_STEP = 1.8  # times the first, in the same direction, where the other would leave the cube

# A good start in a huge box shows itself by parabolas whose vertices are all near it. The step
# then falls towards a multiple of their distance.
_LINES_TO_TELL = 2
_STEP_PER_DISTANCE = 4
_FASTEST_FALL = 0.25  # for each axis
_LEAST_STEP = 1e-3  # a start that is the bottom along some axes may be far from it along others


class Compass:
    """Two probes along each axis in turn; and last, the vertices of all their parabolas at once."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._step = _FIRST_STEP
        self._longest_step = _FIRST_STEP  # less once a line has failed at both ends
        self._axis = -1  # that of the present line
        self._line = np.empty((0, task.space.d))  # its start and its probes
        self._queue: deque[Floats] = deque()
        self._vertices = np.full(task.space.d, np.nan)
        self._distances: list[float] = []  # from each line's start to its vertex

    def propose(self) -> Floats | None:
        """None once it is over."""
        while self._queue or self._axis < self._task.space.d:
            if not self._queue:
                self._advance()
            if len(admitted := self._task.admit(self._queue.popleft()[None])):
                return admitted[0]
        return None

    def _advance(self) -> None:
        """Queue the probes of the next axis, or after the last axis the vertices."""
        task = self._task
        if len(self._line):
            self._read_line()
        self._axis += 1
        start = task.best_point()
        if self._axis == task.space.d:
            self._queue.append(np.where(np.isnan(self._vertices), start, self._vertices))
            return
        self._line = np.tile(start, (3, 1))
        self._line[1:, self._axis] = self._probes(start[self._axis])
        self._line = task.space.snap(self._line)
        self._queue.extend(self._line[1:])

    def _probes(self, start: float) -> tuple[float, float]:
        step = self._step * self._task.rng.uniform(1 - _JITTER, 1 + _JITTER)
        inwards = step if start < 0.5 else -step
        has_room = 0 <= start - inwards <= 1
        return start + inwards, start - inwards if has_room else start + _SECOND_STEP * inwards

    def _read_line(self) -> None:
        """Note its vertex, if its three points differ and all have values."""
        history = self._task.history
        rows = np.array([history.rows.get(history.key(point), -1) for point in self._line])
        have_both_failed = (rows >= 0).all() and not history.can_model(rows[1:]).any()
        if have_both_failed:
            self._longest_step = self._step = max(_FASTEST_FALL * self._step, _LEAST_STEP)
        if not history.can_model(rows).all() or len(set(rows)) < len(rows):
            return
        places = self._line[:, self._axis]
        vertex = self._vertices[self._axis] = parabola_vertex(places, history.F[rows])
        self._distances.append(self._step if np.isnan(vertex) else abs(vertex - places[0]))
        if len(self._distances) >= _LINES_TO_TELL:
            wanted = _STEP_PER_DISTANCE * max(self._distances)
            self._step = min(
                self._longest_step, max(wanted, _FASTEST_FALL * self._step, _LEAST_STEP)
            )


def parabola_vertex(places: Floats, values: Floats) -> float:
    """The minimiser of the parabola through three points; NaN unless it curves upwards."""
    values = values / (np.abs(values).max() or 1)  # against overflow
    slopes = (values[1:] - values[0]) / (places[1:] - places[0])
    curvature = (slopes[1] - slopes[0]) / (places[2] - places[1])
    if curvature <= 0:
        return np.nan
    return (places[0] + places[1]) / 2 - slopes[0] / (2 * curvature)
