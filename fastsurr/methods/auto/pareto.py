"""Several objectives: each step takes the point with the largest expected gain in hypervolume."""

import copy

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.history import ranking
from fastsurr.kernels.numerics.distances import farthest_points
from fastsurr.methods.auto.breeding import breed
from fastsurr.methods.auto.descent import Descent
from fastsurr.methods.auto.design import FEWEST_VALUES, FirstDesign
from fastsurr.methods.auto.models import Models
from fastsurr.methods.base import Front, Search
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import Acquisition, HypervolumeImprovement, Product

# These bound the cost of a step.
_MOST_ROWS = 120  # in a model; or _ROWS_PER_VARIABLE d, if that is more
_ROWS_PER_VARIABLE = 3
_MOST_FRONT = {2: 100, 3: 100, 4: 60, 5: 50, 6: 40}  # points that the acquisition sees, by k
_SIFTED_UP_TO = 3  # times as many, among which it is worth dropping the dominated ones first
_FALSE_GAP = -20.0  # added to the logarithm of a gain that may come from the points left out

_LEARNING_STEPS = 4
_SPREAD_EVERY = 5  # steps, once the models can hold only a part of the rows
_ANCHORS = 30  # evenly spread points of the front, about one of which a local step is made

# The reference lies this far beyond the front's worst values, in its extents.
_REFERENCE_MARGIN = 0.15
_LEAST_EXTENT = 0.05  # of the better values' range: a front of one point has none of its own
_EXPLORATION = 0.8  # the factor on the standard deviations
# Such a reference cannot see a piece of the front that lies further out. So a *bold* step puts it
# at the worst values of all, and explores more.
_BOLD_EVERY = 4  # steps
_BOLD_BELOW = 5  # points on the front
_BOLD_EXPLORATION = 1.5
_FARTHEST = 1e3  # extents; a worse value is a penalty, and would swamp the volumes
# If so many rows share an objective's lowest value, it cannot go lower, whatever its model says.
_TIES_AT_FLOOR = 3
_TIE = 1e-9  # of the front's extent


class ParetoSearch(Search):
    """While no point is feasible it descends on the violation, as for one objective."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._design = FirstDesign(task)
        self._models = Models(task, kind="global")
        self._most_rows = max(_MOST_ROWS, _ROWS_PER_VARIABLE * task.space.d)
        self._descent: Descent | None = None
        self._rows_read = 0
        self._expected: dict[bytes, Floats] = {}  # of pending points that are likely feasible
        self._smoothed: dict[int, Floats] = {}  # under noise, the models' latest values of rows

    def propose(self) -> Floats:
        task = self.task
        if (point := self._design.propose()) is not None:
            return point
        task.iterations += 1
        point = self._front_step() if len(task.history.front) else self._feasibility_step()
        return task.farthest() if point is None else point

    def recommend_front(self) -> Front:
        """Under noise the models judge; copies of them, so that asking does not change the run."""
        task = self.task
        history = task.history
        can_model = task.space.d > 0 and history.succeeded.sum() >= FEWEST_VALUES
        if not (task.noisy and can_model and len(history.front)):
            return super().recommend_front()
        models = copy.deepcopy(self._models, {id(task): task})
        smoothed = self._fit(models, int(super().recommend_front().rows[-1]), is_spread=False)
        return self._front(self._smoothed | smoothed)

    def _feasibility_step(self) -> Floats | None:
        task = self.task
        history = task.history
        if self._descent is None:
            self._descent = Descent(task, int(history.ranked(np.arange(len(history)))[0]))
        else:
            for row in range(self._rows_read, len(history)):
                self._descent.record(row)
        self._rows_read = len(history)
        point = self._descent.propose()
        if point is None:  # after a point far away, it begins again
            self._descent = None
        return point

    def _front_step(self) -> Floats | None:
        task = self.task
        history = task.history
        models = self._models
        front = self._front(self._smoothed)
        anchor = self._choose_anchor(front)
        is_spread = len(history) <= self._most_rows or task.iterations % _SPREAD_EVERY == 0
        self._smoothed |= self._fit(models, front.rows[anchor], is_spread)
        models.fantasise(history.awaited(), None)

        factors = [self._hypervolume_gain(front.values[anchor]), models.acquisition(None)]
        if not is_spread:
            factors.append(models.within_data)
        parents = np.union1d(np.intersect1d(front.rows, models.rows), [front.rows[anchor]])
        point = breed(task, history.U[parents], Product(factors))
        if point is not None and models.seems_feasible(point):
            self._expected[history.key(point)] = models.objectives_at(point[None])[0, :, 0]
        return point

    def _front(self, smoothed: dict[int, Floats]) -> Front:
        if not smoothed:
            return super().recommend_front()
        rows = np.array(list(smoothed))
        values = np.array(list(smoothed.values()))
        places = ranking.non_dominated(values)
        return Front(rows[places], values[places])

    def _choose_anchor(self, front: Front) -> int:
        """A place in `front`."""
        rng = self.task.rng
        start = int(rng.integers(len(front.rows)))
        return int(rng.choice(farthest_points(_scaled(front.values), start, _ANCHORS)))

    def _fit(self, models: Models, anchor: int, is_spread: bool) -> dict[int, Floats]:
        """Under noise, returns their values at the feasible rows that they were fitted to."""
        history = self.task.history
        models.fit(history.U[anchor], self._rows_to_model(anchor, is_spread), _LEARNING_STEPS)
        if not self.task.noisy:
            return {}
        rows = models.rows[history.violation[models.rows] == 0]
        return dict(zip(rows.tolist(), models.objectives_at(history.U[rows])[0].T))

    def _rows_to_model(self, anchor: int, is_spread: bool) -> Ints:
        """All of them, or an even spread, or the nearest to the anchor."""
        points = self.task.history.U
        if len(points) <= self._most_rows:
            return np.arange(len(points))
        if is_spread:
            return farthest_points(points, anchor, self._most_rows)
        distances = np.square(points - points[anchor]).sum(axis=1)
        distances[anchor] = -1
        return distances.argsort(kind="stable")[: self._most_rows]

    def _hypervolume_gain(self, anchor: Floats) -> Acquisition:
        """`anchor` are the objectives of the point about which the models were fitted."""
        history = self.task.history
        front = self._front(self._smoothed).values
        extent = self._extent(front)
        reference = front.max(axis=0) + _REFERENCE_MARGIN * extent
        is_bold = self.task.iterations % _BOLD_EVERY == 0 or len(front) < _BOLD_BELOW
        if is_bold:
            worst = history.Y[history.is_usable].max(axis=0)
            reference = np.maximum(reference, np.minimum(worst, reference + _FARTHEST * extent))
        exploration = _BOLD_EXPLORATION if is_bold else _EXPLORATION

        lowest = front.min(axis=0)
        ties = (np.abs(history.Y - lowest) <= _TIE * extent).sum(axis=0)
        floor = np.where(ties >= _TIES_AT_FLOOR, lowest, -np.inf)

        def scaled(values: Floats) -> Floats:
            return (values - lowest) / extent

        def posterior(points: Floats) -> tuple[Floats, Floats]:
            means, deviations = self._models.objectives_at(points)
            return scaled(means.T).T, exploration * deviations / extent[:, None]

        seen, reach = thinned_front(scaled(self._with_expected(front)), scaled(anchor))
        gain = HypervolumeImprovement(posterior, seen, scaled(floor), scaled(reference))

        def where_gaps_are_real(points: Floats) -> Floats:
            """Near the anchor, or beyond an end of the front."""
            means = posterior(points)[0].T
            is_near = np.linalg.norm(means - scaled(anchor), axis=1) <= reach
            return np.where(is_near | (means < 0).any(axis=1), 0.0, _FALSE_GAP)

        return gain if reach == np.inf else Product([gain, where_gaps_are_real])

    def _extent(self, front: Floats) -> Floats:
        modelled = self.task.history.Y[self._models.rows]
        quantiles = np.quantile(modelled, [0.1, 0.5], axis=0, method="lower")
        extent = np.maximum(np.ptp(front, axis=0), _LEAST_EXTENT * np.ptp(quantiles, axis=0))
        return np.where(extent > 0, extent, 1.0)

    def _with_expected(self, front: Floats) -> Floats:
        """The front, with what the models expect of the pending points and of its own.

        Where a model is a little too low at a known point, it would promise a gain from a repeat.
        """
        history = self.task.history
        self._expected = {key: y for key, y in self._expected.items() if key in history.pending}
        rows = np.intersect1d(history.front, self._models.rows)
        modelled = self._models.objectives_at(history.U[rows])[0].T
        values = np.vstack([modelled, *self._expected.values()])
        return np.vstack([values[ranking.non_dominated(values)], front])


def _scaled(values: Floats) -> Floats:
    extent = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(extent > 0, extent, 1.0)


def thinned_front(front: Floats, anchor: Floats) -> tuple[Floats, float]:
    """All of a small front. Of a large one, the part near the anchor and a sketch of the rest.

    With it, the distance from the anchor within which no point is missing.
    """
    most = _MOST_FRONT[len(anchor)]
    if len(front) <= _SIFTED_UP_TO * most:
        front = front[ranking.non_dominated(front)]
    if len(front) <= most:
        return front, np.inf
    distances = np.linalg.norm(front - anchor, axis=1)
    nearest = distances.argsort(kind="stable")[: 2 * most // 3]
    sketch = farthest_points(front, int(nearest[0]), most // 3)
    return front[np.union1d(nearest, sketch)], distances[nearest[-1]]
