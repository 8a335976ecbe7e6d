"""The trust-region search of one basin."""

import copy
import enum
import math

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.history import ranking
from fastsurr.methods.auto.candidates import best_candidate
from fastsurr.methods.auto.models import Models
from fastsurr.methods.auto.neighbourhood import Neighbourhood
from fastsurr.methods.auto.retrials import retrial
from fastsurr.methods.auto.rivals import Rivals
from fastsurr.methods.auto.rounds import Rounds
from fastsurr.methods.auto.subproblem import minimise_mean
from fastsurr.methods.auto.trust_region import (
    DEFAULT_RADIUS,
    RESTART_RADIUS,
    TrustRegion,
    failure_weight,
)
from fastsurr.methods.base import Recommendation
from fastsurr.methods.task import Task

WIDE_FROM = 5  # points out at once; from here on a descent goes in rounds

_DOMINANT_NOISE = 0.4  # of the data; above this share one comparison of values means nothing
_RETRIAL_EVERY = 4  # steps, at most

# Likelihood-gradient steps in a fit. Each fit goes on from the last, so a few are enough.
_FIRST_LEARNING_STEPS = 5
_LEARNING_STEPS = 3
_FINAL_LEARNING_STEPS = 10
_ROUND_LEARNING_STEPS = 12  # at most
_LEARNING_STEPS_PER_RESULT = 1.5

_MOST_REFITS = 3  # in one step, each on fewer rows

_ROUNDING = 1e-13  # values that differ by less than this share of their size are equal
_LEAST_GAIN = 0.3  # whatever the model says, a basin may fall by this share of the nearby range
_SURE_GAIN = 2  # standard deviations; a gain that the model is less sure of needs a margin
_MARGIN = 0.09  # of the centre's lead over the lower quartile of its neighbours, at radius 1

_AT_VERTEX = 1e-4  # in unit coordinates, and in typical sizes of a constraint
_STAYS = 2

_NO_ROWS = np.empty(0, np.int64)


class Verdict(enum.Enum):
    """On one step."""

    SUCCESS = enum.auto()
    FAILURE = enum.auto()
    INCONCLUSIVE = enum.auto()  # the noise is larger than the differences


class Descent:
    """Each step models the rows nearest the centre, and takes the best point of a trust region.

    A restart begins without a centre, and takes the best of its scouts for one. Its models do not
    see the rows `hidden`: the clusters that other descents left would decide its scale.
    """

    def __init__(self, task: Task, centre: int | None, hidden: Ints = _NO_ROWS) -> None:
        d = task.space.d
        self.task = task
        self.centre = centre  # a row of the history
        self.steps = 0
        self._stays = 0  # fits in a row whose minimiser is the centre, at a vertex
        self.results = 0  # of those steps
        self.possible_gain = np.inf  # how much lower the basin may yet go
        self._neighbourhood = Neighbourhood(task.history, d, hidden)
        self._rivals = Rivals(task)
        self._models = self._rivals.chosen  # at the latest fit
        self._trust = TrustRegion(d, RESTART_RADIUS if centre is None else DEFAULT_RADIUS)
        self._others_pending: dict[bytes, int] = {}  # when each of our points was asked for
        self._keys_out: dict[bytes, Floats] = {}  # those that have no result yet
        self._rounds = Rounds(task)
        self._round_size = 0  # the most points that it has had out in a round
        self._news = 0  # results since the latest fit for a round
        self._level: float | None = None  # of that fit: the centre's warped value, if feasible
        self._is_fitted_for_round = False
        self._noise_dominates = False

    # Which points are ours

    def claim(self, point: Floats) -> None:
        history = self.task.history
        key = history.key(point)
        self._others_pending[key] = history.out
        self._keys_out[key] = point

    @property
    def out(self) -> int:
        """How many of its points are awaited."""
        history = self.task.history
        while self._keys_out and not history.is_awaited(oldest := next(iter(self._keys_out))):
            del self._keys_out[oldest]
        return len(self._keys_out)

    def pending(self) -> Floats:
        """Those points (p, d)."""
        return np.array(list(self._keys_out.values())).reshape(-1, self.task.space.d)

    def asked_for(self, row: int) -> bool:
        return self.task.history.keys[row] in self._others_pending

    @property
    def requests(self) -> int:
        """How many different points it has claimed."""
        return len(self._others_pending)

    # Judging a step

    def record(self, row: int) -> None:
        """Move the centre and the trust radius by the result in `row`."""
        history = self.task.history
        self._keys_out.pop(history.keys[row], None)
        self.results += self.steps > 0
        if self.centre is None:
            self.centre = row if history.is_usable[row] else None
            return
        verdict = self._judge(row, self.centre)
        self._news += 1
        self._neighbourhood.make_room()
        if self.steps:
            self._rivals.score(row)
        if self._is_fitted_for_round:  # which is judged as a whole
            self._rounds.record(row)
            self.centre = row if verdict is Verdict.SUCCESS else self.centre
        elif verdict is Verdict.INCONCLUSIVE:
            self._trust.reset()
        elif verdict is Verdict.SUCCESS:
            self._trust.expand()
            # A scout is no step, and a jump to another integer says nothing of how far to trust.
            if self.steps and self.task.space.is_continuous:
                self._trust.note_stride(history.U[row] - history.U[self.centre])
            self.centre = row
        elif self.steps:  # a poor scout says nothing of the models
            others_pending = self._others_pending.get(history.keys[row], 0)
            is_lower = history.F[row] < history.F[self.centre]
            only_overshot = is_lower and history.is_feasible(self.centre)
            self._trust.shrink(failure_weight(others_pending), only_overshot)

    def _judge(self, row: int, centre: int) -> Verdict:
        if self._noise_dominates:
            return Verdict.INCONCLUSIVE
        return Verdict.SUCCESS if self.task.history.is_better(row, centre) else Verdict.FAILURE

    # Choosing a step

    def propose(self) -> Floats | None:
        """The next point, which it claims; or None if the descent has ended."""
        if self._trust.is_exhausted or self._rounds.is_exhausted:
            return None
        self.steps += 1
        is_wide = self.task.history.width >= WIDE_FROM
        point = self._point_of_round() if is_wide else self._single_step()
        if point is not None:
            self.claim(point)
        return point

    def _single_step(self) -> Floats | None:
        self._is_fitted_for_round = False
        self._round_size = 0
        centre, level = self._fit(_FIRST_LEARNING_STEPS if self.steps == 1 else _LEARNING_STEPS)
        is_feasible = self.task.history.is_feasible(centre)
        if is_feasible and self._has_converged():
            return None
        is_due = self.task.noisy and is_feasible and self.steps % _RETRIAL_EVERY == 0
        if is_due and (point := retrial(self.task, self._models, level)) is not None:
            return point
        return self._choose_point(level, is_feasible)

    def _point_of_round(self) -> Floats | None:
        """One fit serves until there is another result."""
        pending = self.pending()
        self._round_size = max(self._round_size, len(pending) + 1)
        is_stale = self._news > 0 or not self._is_fitted_for_round
        if is_stale:
            self._fit_for_round(len(pending))
            if self._level is not None and self._has_converged():
                return None
        minimiser, radius = self._rounds.next_minimiser()
        if is_stale and self._level is not None:
            mean, deviation = self._models.objective_at(minimiser)
            self.possible_gain = self._gain(self._level, mean - deviation)
            self._stays = self._stays + 1 if self._stays_at_vertex(minimiser) else 0
        return self._rounds.point_near(minimiser, radius, pending, self._level)

    def _fit_for_round(self, pending: int) -> None:
        steps = _ROUND_LEARNING_STEPS
        if self._is_fitted_for_round:
            steps = min(steps, math.ceil(_LEARNING_STEPS_PER_RESULT * self._news))
        centre, level = self._fit(steps)
        self._level = level if self.task.history.is_feasible(centre) else None
        models = self._models
        self._trust.forget_stride()
        serial_radius = self._trust.length(models.objective.offsets, models.metric)
        self._rounds.adapt(
            models, centre, serial_radius, pending, can_judge=not self._noise_dominates
        )
        self._is_fitted_for_round = True
        self._news = 0

    def _has_converged(self) -> bool:
        values = self._nearest_values(2 * self.task.space.d + 1)
        return np.ptp(values) <= _ROUNDING * np.abs(values).max()

    def _choose_point(self, level: float, is_feasible: bool) -> Floats | None:
        """`level` is the centre's warped value, and `is_feasible` is of the centre."""
        task = self.task
        models = self._models
        radius = self._trust.length(models.objective.offsets, models.metric)
        pending = task.history.awaited()
        incumbent = models.fantasise(pending, level if is_feasible else None)
        minimiser = minimise_mean(models, task, radius)

        if incumbent is not None:
            mean, deviation = models.objective_at(minimiser)
            self.possible_gain = self._gain(level, mean - deviation)
            self._stays = self._stays + 1 if self._stays_at_vertex(minimiser) else 0
            is_unsure = level - mean < _SURE_GAIN * deviation
            if is_unsure and not len(pending):
                incumbent -= self._margin(level)
        else:  # any feasible point would be a gain, and so is one nearer to being so
            is_nearer = not len(pending) and models.is_surely_less_infeasible(minimiser)
            is_gain = is_nearer or models.seems_feasible(minimiser)
            if is_gain and len(admitted := task.admit(minimiser[None])):
                return admitted[0]
        return best_candidate(models, task, minimiser, radius, incumbent)

    @property
    def is_pinned(self) -> bool:
        """Whether bounds and constraints hold the centre in every direction, by several fits."""
        return self._stays >= _STAYS

    def _stays_at_vertex(self, minimiser: Floats) -> bool:
        history = self.task.history
        centre = self._models.centre
        if np.abs(minimiser - centre).max() > _AT_VERTEX:
            return False
        G = history.tame_G[history.succeeded]
        active = np.abs(history.G[self.centre]) < _AT_VERTEX * np.median(np.abs(G), axis=0)
        return active.sum() + np.sum(np.minimum(centre, 1 - centre) < _AT_VERTEX) >= len(centre)

    def _gain(self, level: float, lower_bound: float) -> float:
        """From one warped value down to another, in the objective's own units."""
        warp = self._models.objective.warp
        predicted = warp.invert(level) - warp.invert(lower_bound)
        spread = np.ptp(self._nearest_values(self.task.space.d + 1))
        return max(predicted, _LEAST_GAIN * spread)

    def _margin(self, level: float) -> float:
        """By how much to outdo the centre.

        Without a margin, tiny sure gains crowd out the samples that teach the metric.
        """
        targets = np.sort(self._models.objective.targets)
        quartile = targets[min(len(targets) // 4 or 1, len(targets) - 1)]
        lead = max(0.0, quartile - level)
        fullness = min(1, len(targets) / self._neighbourhood.count)
        return _MARGIN * self._trust.radius * lead * fullness**2

    # The models

    def recommend(self) -> Recommendation:
        """Under noise: the best row by the model, and its value there.

        It fits a copy of the models, so that asking for a result does not change the run.
        """
        models = copy.deepcopy(self._models, {id(self.task): self.task})
        self._fit_about_centre(models, _FINAL_LEARNING_STEPS)
        row, level = self._best_by_model(models)
        return Recommendation(row, models.objective.warp.invert(level))

    def _fit(self, learning_steps: int) -> tuple[int, float]:
        """Fit the models about the centre. Returns the centre and its warped value.

        Under noise the models choose the centre anew, and the value is their mean.
        """
        self._fit_rivals(learning_steps)
        models = self._models = self._rivals.chosen
        if not self.task.noisy:
            if self.task.space.is_continuous:  # otherwise the far rows show the other integers
                self._sharpen(learning_steps)
            return int(models.rows[0]), models.objective.targets[0]
        self._adapt_to_noise()
        self.centre, level = self._best_by_model(models)
        return self.centre, level

    def _sharpen(self, learning_steps: int) -> None:
        """Fit again without the farthest rows, if their values drown the nearest ones' differences.

        Every step would then fail, and the trust region close in on a point that is no minimum.
        """
        models = self._models
        for _ in range(_MOST_REFITS):
            if models.resolve_nearest() or not self._neighbourhood.drop_farthest(len(models.rows)):
                return
            self._fit_rivals(learning_steps)

    def _fit_rivals(self, learning_steps: int) -> None:
        for models, more_neighbours in self._rivals.entrants():
            self._fit_about_centre(models, learning_steps, more_neighbours)

    def _fit_about_centre(
        self, models: Models, learning_steps: int, more_neighbours: float = 1.0
    ) -> None:
        assert self.centre is not None
        if not self.task.history.is_usable[self.centre]:  # it has turned out to be a penalty
            self.centre = self.task.best()
        rows = self._neighbourhood.rows(
            self.centre, models.metric, more_neighbours, self._round_size
        )
        models.fit(self.task.history.U[self.centre], rows, learning_steps)

    def _adapt_to_noise(self) -> None:
        self._noise_dominates = self._models.objective.noise_share() > _DOMINANT_NOISE
        steps = max(1, self._news) if self._is_fitted_for_round else 1
        self._neighbourhood.adapt_to_noise(self._noise_dominates, steps)

    def _best_by_model(self, models: Models) -> tuple[int, float]:
        """The neighbour with the best mean plus one standard deviation, and its mean."""
        mean, deviation = models.objective.posterior(models.objective.offsets)
        best = ranking.order(mean + deviation, self.task.history.violation[models.rows])[0]
        return int(models.rows[best]), mean[best]

    def _nearest_values(self, count: int) -> Floats:
        return self.task.history.F[self._models.rows[:count]]
