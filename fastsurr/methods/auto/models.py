"""The models of all outputs near one centre, and what they make of a point."""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util.huge import tamed
from fastsurr.methods.auto.local import Kind, LocalModel
from fastsurr.methods.auto.outliers import are_outliers
from fastsurr.methods.task import Task
from fastsurr.search.acquisition import Acquisition, constrained_improvement

# Failed evaluations, and penalties, are modelled as one more constraint, with these values. They
# put its boundary nearer to the successes, since a failure teaches less.
_SUCCESS_LABEL = -1.0
_FAILURE_LABEL = 4.0
_FAILURE_COLUMN = -1  # its name among the columns of G

_MOST_FANTASIES = 64  # the nearest pending points, which bounds the cost of a step
_LEAST_EIGENVALUE = 1e-14  # as a share of the largest: below this it is rounding


class Models:
    """A model of each objective, of each constraint that could be active, and of failure.

    Methods take points of the unit cube, unless they say offsets. Values are warped ones.
    """

    centre: Floats  # (d,), of the latest fit
    rows: Ints  # of the latest fit, without the failures

    def __init__(self, task: Task, kind: Kind = "plain") -> None:
        self._task = task
        count = task.history.objectives
        self.objectives = [
            LocalModel(task.space.d, noisy=task.noisy, kind=kind) for _ in range(count)
        ]
        self.objective = self.objectives[0]
        self.constraints: list[LocalModel] = []  # those of the latest fit
        self.metric = np.eye(task.space.d)  # the length of an offset is |offset metric|
        # A constraint that drops out keeps what it has learned, in case it comes back.
        self._by_column: dict[int, LocalModel] = {}

    def fit(self, centre: Floats, rows: Ints, learning_steps: int) -> None:
        history = self._task.history
        if self._task.noisy:
            values = np.where(history.is_usable[rows, None], history.Y[rows], np.inf)
            offsets = (history.U[rows] - centre) @ self.metric
            rows = rows[~np.any([are_outliers(offsets, each) for each in values.T], axis=0)]
        succeeded = history.is_usable[rows]
        self.centre = centre
        self.rows = rows[succeeded]
        offsets = history.U[self.rows] - centre
        for model, values in zip(self.objectives, history.Y[self.rows].T):
            model.fit(offsets, tamed(values), learning_steps)

        self.constraints = []
        if history.has_constraints:
            G = history.tame_G[self.rows]
            could_be_active = G.max(axis=0) + np.ptp(G, axis=0) > 0
            for column in np.flatnonzero(could_be_active):
                self._fit_constraint(int(column), offsets, G[:, column], learning_steps)
        if not succeeded.all():
            labels = np.where(succeeded, _SUCCESS_LABEL, _FAILURE_LABEL)
            self._fit_constraint(_FAILURE_COLUMN, history.U[rows] - centre, labels, learning_steps)
        self.metric = self._joint_metric()

    def _fit_constraint(self, column: int, offsets: Floats, values: Floats, steps: int) -> None:
        if column not in self._by_column:
            has_jumps = column == _FAILURE_COLUMN  # which a smooth model can only take for noise
            self._by_column[column] = LocalModel(self._task.space.d, signed=True, noisy=has_jumps)
        model = self._by_column[column]
        model.fit(offsets, values, steps)
        self.constraints.append(model)

    def _joint_metric(self) -> Floats:
        """The root of the mean of the models' quadratic forms: trust only what they all trust."""
        models = [*self.objectives, *self.constraints]
        if len(models) == 1:
            return self.objective.metric
        forms = [model.metric @ model.metric.T for model in models]
        values, vectors = np.linalg.eigh(np.mean(forms, axis=0))
        return vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE * values[-1]))

    def resolve_nearest(self) -> bool:
        """Whether they all do, but for the model of failure, which is meant to smooth."""
        of_failure = self._by_column.get(_FAILURE_COLUMN)
        exact = [model for model in (self.objective, *self.constraints) if model is not of_failure]
        return all(model.resolves_nearest() for model in exact)

    def fantasise(self, pending: Floats, incumbent: float | None) -> float | None:
        """Take the means at the `pending` points as data, until the next fit.

        Returns the value to beat: the lowest of `incumbent` and the feasible fantasies, if any.
        """
        if not len(pending):
            return incumbent
        offsets = pending - self.centre
        if len(offsets) > _MOST_FANTASIES:
            distances = np.square(offsets @ self.metric).sum(axis=1)
            offsets = offsets[distances.argsort(kind="stable")[:_MOST_FANTASIES]]
        fantasies, *_ = [model.fantasise(offsets) for model in self.objectives]
        is_feasible = np.ones(len(offsets), bool)
        for model in self.constraints:
            is_feasible &= model.fantasise(offsets) <= 0
        values = list(fantasies[is_feasible])
        if incumbent is not None:
            values.append(incumbent)
        return min(values, default=None)

    def acquisition(self, incumbent: float | None, exploration: float = 1.0) -> Acquisition:
        """Expected improvement times the chance of feasibility; that alone with no `incumbent`."""
        constraints = [model.posterior for model in self.constraints]
        of_offsets = constrained_improvement(
            self.objective.posterior, constraints, incumbent, exploration
        )
        return lambda points: of_offsets(points - self.centre)

    def objective_at(self, point: Floats) -> Floats:
        """The mean and the standard deviation (2,)."""
        return self.objective.posterior(point[None] - self.centre)[:, 0]

    def predict(self, point: Floats) -> float:
        """The objective, in its own units."""
        with np.errstate(over="ignore"):
            return self.objective.warp.invert(float(self.objective_at(point)[0]))

    def objectives_at(self, points: Floats) -> Floats:
        """The means and the standard deviations (2, objectives, m), in their own units.

        A warp skews the posterior. These fit its lower half, which is where the gains are.
        """
        moments = np.empty((2, len(self.objectives), len(points)))
        for k, model in enumerate(self.objectives):
            mean, deviation = model.posterior(points - self.centre)
            if not self._task.noisy:  # the nugget would promise a gain from repeating a point
                deviation = np.sqrt(np.maximum(deviation**2 - model.noise**2, 0))
            moments[0, k] = model.warp.invert(mean)
            moments[1, k] = moments[0, k] - model.warp.invert(mean - deviation)
        return moments

    def within_data(self, points: Floats) -> Floats:
        """An acquisition that rules out what is farther from the centre than all the data."""
        reach = np.square(self.objective.offsets).sum(axis=1).max()
        return np.where(np.square(points - self.centre).sum(axis=1) <= reach, 0.0, -np.inf)

    def constraints_at_offset(self, offset: Floats) -> Floats:
        """The means and the standard deviations (2, constraints)."""
        moments = [model.posterior(offset[None])[:, 0] for model in self.constraints]
        return np.array(moments).reshape(-1, 2).T

    def constraints_at_centre(self) -> Floats:
        """As measured there, where it is the first row of the fit."""
        return np.array([model.targets[0] for model in self.constraints])

    def is_surely_less_infeasible(self, point: Floats) -> bool:
        """Whether each constraint that the centre breaks is lower there by a standard deviation."""
        means, deviations = self.constraints_at_offset(point - self.centre)
        at_centre = self.constraints_at_centre()
        return bool((means + deviations < at_centre)[at_centre > 0].all())

    def seems_feasible(self, point: Floats) -> bool:
        means, _ = self.constraints_at_offset(point - self.centre)
        return bool((means <= 0).all())
