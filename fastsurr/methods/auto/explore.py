"""Global steps, from models of the whole history, thinned to be evenly spread."""

import itertools

import numpy as np

from fastsurr._typing import Flags, Floats, Ints
from fastsurr.kernels.numerics.distances import farthest_points, nearest_distance
from fastsurr.methods.auto.models import Models
from fastsurr.methods.auto.subproblem import minimise_mean
from fastsurr.methods.task import Task

# Distances are shares of the cube's diagonal.
_SPACING = 0.02  # of the thinned rows, so that a descent's cluster counts as one point
_MOST_ROWS = 120  # which bounds the cost of a global model

# Scouts
_LEARNING_STEPS = 6
_CONSTRAINED_QUANTILE = 0.3  # of the values is the one to beat: the lowest may all be infeasible
_CANDIDATES = 256  # anywhere in the cube, and as many again near good rows
_STARTS = 4  # of descents on the global models
_DEAR_STARTS = 2  # where each is an SLSQP run
_ZOOMS = (
    1,
    0.2,
    1,
    0.05,
)  # restarts take turns at these scales: a near basin is as likely as a far
_FEASIBILITY_TRIALS = 1000  # points, for the share of the cube that is feasible
_FEWEST_PARENTS = 3  # the good rows are the best quarter, or this many
_LARGEST_MUTATION = 0.2  # a standard deviation, in each unit coordinate
_KEEP_OUT = 0.15  # from a known minimum
_PATH_LENIENCY = 2.5  # a scout may come this many times nearer to the path of a descent
_MOST_VISITED = 1000  # rows of those paths are looked at

# The trend. Times are in iterations.
_FIRST_TRY = 8  # plus d
_EARLIEST_TRY = 18
_SHORTEST_WAIT = 2  # plus d
_BACK_OFF = 1.5  # of the wait, after a try that did not give the best point
_ROWS_PER_VARIABLE = 6  # at least: a bowl has up to 2d + 1 coefficients
_SPARE_ROWS = 3  # beyond one for each coefficient, for cross-validation to mean something
_LEAST_CURVATURE = 1e-12  # of a bowl, in ranges of the values; below this it is rounding
_LEAST_NOVELTY = _SPACING / 2  # a bottom nearer than this to a sample is not worth trying


def thinned(task: Task, most: int = _MOST_ROWS, scale: float = 1.0) -> Ints:
    """Rows of the history that keep their distance from each other, the best first."""
    return farthest_points(
        task.history.U, task.best(), most, scale * _SPACING * np.sqrt(task.space.d)
    )


class Scout:
    """Looks for a new basin by expected improvement, away from earlier descents."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._models = Models(task)
        self._rows = np.empty(0, np.int64)  # of the latest fit
        self.scale = 1.0  # of the basins that it looks for, against the cube
        self._zooms = itertools.cycle(_ZOOMS)
        self._fitted_at = 0  # the length of the history then

    def rescale(self) -> None:
        """For the next restart. Basins are small in a small feasible region, or among ripples."""
        task = self._task
        self._fit()
        trials = task.space.random(task.rng, _FEASIBILITY_TRIALS)
        feasible_share = max(np.exp(self._models.acquisition(None)(trials)).mean(), 1 / len(trials))
        self.scale = next(self._zooms) * feasible_share ** (1 / task.space.d)

    def _fit(self) -> None:
        task = self._task
        if self._fitted_at != len(task.history):
            self._fitted_at = len(task.history)
            self._rows = thinned(task, scale=self.scale)
            self._models.fit(task.best_point(), self._rows, _LEARNING_STEPS)

    def propose(self, minima: list[int], visited: list[int]) -> Floats:
        """`minima` are the rows at which descents ended, and `visited` those on their paths."""
        task = self._task
        self._fit()
        incumbent = self._models.fantasise(task.history.awaited(), self._value_to_beat())

        points = np.vstack([self._candidates(self._rows), *self._modelled_minima()])
        scores = self._models.acquisition(incumbent)(points)
        is_last_resort = self.is_explored(points, minima, visited) | ~task.seems_safe(points)
        admitted = task.admit(points[np.lexsort((-scores, is_last_resort))])
        return admitted[0] if len(admitted) else task.farthest()

    def _modelled_minima(self) -> list[Floats]:
        """From random starts. Chance alone meets neither a vertex nor a thin feasible region."""
        task = self._task
        models = self._models
        is_dear = task.history.has_constraints or task.region is not None
        starts = task.space.random(task.rng, _DEAR_STARTS if is_dear else _STARTS)
        whole_cube = np.abs(models.metric).sum()
        return [minimise_mean(models, task, whole_cube, start) for start in starts]

    def _value_to_beat(self) -> float | None:
        """A warped value, or None while no point is feasible."""
        history = self._task.history
        if history.incumbent is None:
            return None
        models = self._models
        targets = np.sort(models.objective.targets[history.is_inside[models.rows]])
        if not len(targets):  # under noise, they may all have been dropped as outliers
            return None
        quantile = _CONSTRAINED_QUANTILE if history.has_constraints else 0
        return targets[int(quantile * len(targets))]

    def _candidates(self, rows: Ints) -> Floats:
        task = self._task
        shape = (_CANDIDATES, task.space.d)
        good_rows = task.history.ranked(rows)[: max(_FEWEST_PARENTS, len(rows) // 4)]
        parents = task.history.U[task.rng.choice(good_rows, _CANDIDATES)]
        deviations = self.scale * _LARGEST_MUTATION * task.rng.random((_CANDIDATES, 1))
        nearby = parents + deviations * task.rng.standard_normal(shape)
        anywhere = task.rng.random(shape)
        return task.space.snap(np.vstack([anywhere, nearby]))

    def is_explored(self, points: Floats, minima: list[int], visited: list[int]) -> Flags:
        """Whether each point is near one of the rows `minima`, or nearer still to one `visited`."""
        samples = self._task.history.U
        to_minimum = nearest_distance(samples[minima], points)
        to_path = nearest_distance(samples[visited[:: 1 + len(visited) // _MOST_VISITED]], points)
        clearance = np.minimum(to_minimum, _PATH_LENIENCY * to_path)
        return clearance < self.scale * _KEEP_OUT * np.sqrt(self._task.space.d)


class Trend:
    """Now and then proposes the bottom of a bowl fitted under the ripples.

    It does so more rarely each time that this fails, and never with constraint values.
    """

    def __init__(self, task: Task) -> None:
        d = task.space.d
        self._task = task
        self._last_key = b""  # of its latest point
        self._wait: float = d + _SHORTEST_WAIT
        self._next_try: float = max(d + _FIRST_TRY, _EARLIEST_TRY)

    def propose(self) -> Floats | None:
        task = self._task
        history = task.history
        d = task.space.d
        if task.iterations < self._next_try or history.has_constraints:
            return None
        self._schedule_next_try()

        rows = thinned(task, max(_MOST_ROWS, _ROWS_PER_VARIABLE * d))
        rows = rows[history.is_usable[rows]]
        bottom = bowl_bottom(history.U[rows], history.F[rows])
        if bottom is None:
            return None
        is_sampled = nearest_distance(history.U, bottom[None])[0] < _LEAST_NOVELTY * np.sqrt(d)
        if is_sampled or not task.seems_safe(bottom[None])[0]:
            return None
        admitted = task.admit(bottom[None])
        if not len(admitted):
            return None
        self._last_key = history.key(admitted[0])
        return admitted[0]

    def _schedule_next_try(self) -> None:
        task = self._task
        last_is_best = task.history.rows.get(self._last_key) == task.best()
        self._wait = task.space.d + _SHORTEST_WAIT if last_is_best else _BACK_OFF * self._wait
        self._next_try = task.iterations + self._wait


def bowl_bottom(points: Floats, values: Floats) -> Floats | None:
    """The minimiser in the cube of a least-squares quadratic, or None if none curves upwards.

    The quadratic is round or has a curvature for each axis, whichever is better by generalised
    cross-validation.
    """
    n, d = points.shape
    x = points - 0.5
    y = (values - values.min()) / (np.ptp(values) or 1)
    round_terms = np.square(x).sum(axis=1, keepdims=True)
    axis_terms = np.square(x)

    least_error = np.inf
    bottom = None
    for squares in (round_terms, axis_terms):
        design = np.column_stack([np.ones(n), x, squares])
        spare_rows = n - design.shape[1]
        if spare_rows < _SPARE_ROWS:
            continue
        coefficients = np.linalg.lstsq(design, y, rcond=None)[0]
        slopes = coefficients[1 : d + 1]
        curvatures = coefficients[d + 1 :]
        is_bowl = (curvatures > _LEAST_CURVATURE).all()
        if not is_bowl:
            continue
        error = np.square(design @ coefficients - y).sum() / spare_rows**2
        if error < least_error:
            least_error = error
            bottom = (0.5 - slopes / (2 * curvatures)).clip(0, 1)
    return bottom
