"""The steps of a descent that has many points out at once.

Most points of such a *round* must fail, so it is judged as a whole. They are shared out over a
ladder of radii, and gather about the models' minimiser at each: where the next round will need its
data. The radius is a length of its own, since the spacing of such a cloud says little.
"""

import numpy as np

from fastsurr._typing import Floats
from fastsurr.methods.auto.models import Models
from fastsurr.methods.auto.subproblem import minimise_mean
from fastsurr.methods.task import Task

# The radius. After a round with successes it moves towards the length of their steps.
_FIRST_RADIUS = 0.65  # of the trust radius of a serial descent
_MEMORY = 0.4  # the weight of the old radius, in a geometric mean
_LEAST_STEP = 0.1  # radii; shorter successes count as this long
_SHRINK = 0.55  # after a round without one
_WIDEN = 1.5  # after one in which noise hides the differences
_PULL = 0.22  # the weight of the serial radius, which keeps the two from drifting apart
_PATIENCE = 8  # failed rounds in a row end the descent

# The ladder, in radii. Steps of the golden ratio fill it evenly, however many there are.
_SHORTEST = 0.35
_LONGEST = 3.2
_GOLDEN = (5**0.5 - 1) / 2

# The cloud about a minimiser
_NOVELTY = 1.0  # a minimiser is itself tried if it is this many of its steps from the others
_CANDIDATES = 64
_CLOUD = 0.5  # its size, in rungs
_SIZE_BY_STEP = 0.25  # the weight of the minimiser's own step in that, where it is shorter
_SIZE_SPREAD = 0.22  # the standard deviation of the logarithm of a candidate's distance
_AHEAD = 0.2  # it lies so many steps beyond the minimiser
_EXPLORATION = 2.5  # the factor on the standard deviation


class Rounds:
    """Lengths are in the metric of the latest fit."""

    # Of that fit:
    _models: Models
    _radius: float

    def __init__(self, task: Task) -> None:
        self._task = task
        self._axes: Floats | None = None  # (d, d): offsets one radius long, which outlast a metric
        self._origin = -1  # the centre when the round began
        self._results: list[int] = []  # rows, since then
        self._failures = 0
        self._rung = 0
        self._minimisers: dict[bytes, Floats] = {}  # those that are pending

    @property
    def is_exhausted(self) -> bool:
        return self._failures >= _PATIENCE

    def record(self, row: int) -> None:
        self._results.append(row)
        self._minimisers.pop(self._task.history.keys[row], None)

    def adapt(
        self, models: Models, centre: int, serial_radius: float, pending: int, can_judge: bool
    ) -> None:
        """After a fit. A round ends once it has more results than there are points `pending`."""
        self._models = models
        usual = _FIRST_RADIUS * serial_radius
        has_ended = len(self._results) > pending
        if self._axes is None:
            radius = usual
        else:
            radius = np.exp(np.log(self._lengths(self._axes)).mean())
            if has_ended and not can_judge:  # only a wider cloud shows more than noise
                radius = min(_WIDEN * radius, self._lengths(np.eye(len(self._axes))).mean() / 2)
            elif has_ended:
                radius = self._judged(radius, centre) ** (1 - _PULL) * usual**_PULL
        if has_ended or self._axes is None:
            self._origin = centre
            self._results = []
            self._rung = 0
        self._radius = radius
        self._axes = radius * np.linalg.pinv(self._models.metric)

    def _judged(self, radius: float, centre: int) -> float:
        history = self._task.history
        if centre == self._origin:
            self._failures += 1
            return _SHRINK * radius
        self._failures = 0
        ranked = history.ranked(np.array([self._origin, *self._results])).tolist()
        successes = ranked[: ranked.index(self._origin)] or [centre]
        steps = self._lengths(history.U[successes] - history.U[self._origin])
        step = max(np.sqrt(np.square(steps).mean()), _LEAST_STEP * radius)
        return radius**_MEMORY * step ** (1 - _MEMORY)

    def _lengths(self, offsets: Floats) -> Floats:
        return np.sqrt(np.square(offsets @ self._models.metric).sum(axis=-1))

    def next_minimiser(self) -> tuple[Floats, float]:
        """That of the next rung, and the rung's radius."""
        height = (0.5 + self._rung * _GOLDEN) % 1
        self._rung += 1
        radius = self._radius * _SHORTEST * (_LONGEST / _SHORTEST) ** height
        return minimise_mean(self._models, self._task, radius), radius

    def point_near(
        self, minimiser: Floats, radius: float, pending: Floats, level: float | None
    ) -> Floats | None:
        """`level` is the centre's warped value, if it is feasible."""
        task = self._task
        models = self._models
        step = float(self._lengths(minimiser - models.centre))
        if self._is_novel(minimiser, step) and len(admitted := task.admit(minimiser[None])):
            self._minimisers[task.history.key(admitted[0])] = admitted[0]
            return admitted[0]
        incumbent = models.fantasise(pending, level)
        cloud = self._cloud(minimiser, radius, step)
        scores = models.acquisition(incumbent, _EXPLORATION)(cloud)
        admitted = task.admit(cloud[np.argsort(-scores, kind="stable")], repeats=task.noisy)
        return admitted[0] if len(admitted) else None

    def _is_novel(self, minimiser: Floats, step: float) -> bool:
        if not self._minimisers:
            return True
        others = np.array(list(self._minimisers.values()))
        return bool(self._lengths(others - minimiser).min() > _NOVELTY * step)

    def _cloud(self, minimiser: Floats, radius: float, step: float) -> Floats:
        task = self._task
        space = task.space
        assert self._axes is not None
        size = _CLOUD * radius * max(step / radius, 0.01) ** _SIZE_BY_STEP / self._radius
        sizes = size * task.rng.lognormal(0, _SIZE_SPREAD, (_CANDIDATES, 1))
        directions = task.rng.standard_normal((_CANDIDATES, space.d)) / np.sqrt(space.d)
        offsets = (sizes * directions) @ self._axes
        if task.region is not None and (tangent := task.region.tangent(minimiser)) is not None:
            offsets = offsets @ tangent
        points = space.snap(minimiser + _AHEAD * (minimiser - self._models.centre) + offsets)
        if space.is_continuous:
            return points
        return np.vstack([points, space.neighbours(minimiser)])  # it may be too small to reach them
