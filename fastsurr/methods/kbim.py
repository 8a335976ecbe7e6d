"""The knowledge-based interval modelling method of Yang, Danai & Krishnamurty (2001).

This is the search of their section II.B and the loop of their figure 6. The model and its learning
are `IntervalModel`. docs/kbim.md lists the departures.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr._util.labels import is_series, with_dicts
from fastsurr.designs import maximin_lhs
from fastsurr.history import History
from fastsurr.kernels import intervals
from fastsurr.methods.base import Method, Script, Search, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.space import Space
from fastsurr.surrogates.interval import IntervalModel, Slope, Slopes, read_slopes

Knowledge: TypeAlias = Slopes | Mapping[str, Slope] | None  # of one output

_SAMPLES_PER_VARIABLE = 5  # to estimate slopes from; the paper takes ten for two variables
_MOST_CANDIDATES = 10**7  # they are all in memory at once
_WIDENING = 1.2  # of the intervals at each retry: a tenth of their length at either end
_OFFERED = 64  # plausible candidates, of which one need be new once it is snapped


@dataclass(frozen=True, kw_only=True)
class KBIM(Method):
    """Random search of the region where interval models allow a better feasible point.

    Parameters
    ----------
    slopes
        What is known of the objective, as in `IntervalModel`, in your units and sign. For named
        variables it may be a dict. A `Choice` of two has a slope from its first option to its
        second; one of more options can only be "none" or "unknown".
    constraint_slopes
        The same for each constraint value, in a list.
    alpha, gamma
        Of learning, as in `IntervalModel`.
    candidates
        The random points screened in an iteration.
    initial
        The size of the first design. None is 5 d, or 2 where all slopes are given as numbers.
    retries
        How often the intervals are widened when no candidate is plausible, before the method stops.

    Examples
    --------
    >>> import fastsurr as fs
    >>> method = fs.methods.KBIM(slopes=["increasing", (-2, -1)])
    >>> box = [(0, 1)] * 2
    >>> result = fs.minimize(lambda x: x[0] - x[1], box, method=method, max_evals=30, rng=0)
    >>> bool(result.fun < -0.9)
    True
    """

    slopes: Knowledge = None
    constraint_slopes: Sequence[Knowledge] | None = None
    alpha: float = 0.2
    gamma: float = 1 / 30
    candidates: int = 20_000
    initial: int | None = None
    retries: int = 7

    capabilities = Capabilities(constraint_values=True)

    def __post_init__(self) -> None:
        checks.counts(self, candidates=1, initial=2, retries=0)
        checks.whole("candidates", self.candidates, 1, _MOST_CANDIDATES)
        # The model checks its own settings, in `fit`.
        IntervalModel(gamma=self.gamma, alpha=self.alpha).fit([[0.0]], [0.0])

    def start(self, task: Task) -> Search:
        objective = _in_unit_cube(task.space, self.slopes, "slopes")
        # A maximised objective is negated, which swaps the ends of its intervals.
        priors = [np.sort(task.sign * objective, axis=1)]
        for j, slopes in enumerate(self.constraint_slopes or ()):
            priors.append(_in_unit_cube(task.space, slopes, f"constraint_slopes[{j}]"))
        return Script(task, self._steps(task, priors))

    def _steps(self, task: Task, priors: list[Floats]) -> Steps:
        """Figure 6. `priors` are the slopes of the objective, and then of the constraints."""
        history = task.history
        # The paper starts from one random point, once it has intervals.
        needs_estimates = not np.isfinite(priors).all()
        default_size = _SAMPLES_PER_VARIABLE * task.space.d if needs_estimates else 2
        yield from first_design(task, maximin_lhs, self.initial or default_size)

        models = self._models(task, priors)
        learned = np.empty((0, len(models)))
        while True:
            task.iterations += 1
            learned = _learn(models, history, learned)  # section II.A

            point = self._plausible_point(task, models)  # section II.B
            if point is not None:
                yield point
            elif has_converged(learned[:, 0], history.incumbent):
                return "No candidate could be better than the best point."
            else:
                yield task.farthest()

    def _models(self, task: Task, priors: list[Floats]) -> list[IntervalModel]:
        """Equation 1, for the objective and for each constraint."""
        constraints = task.history.G.shape[1]
        if self.constraint_slopes is None:
            priors = priors + [read_slopes(None, task.space.d)] * constraints
        elif len(priors) - 1 != constraints:
            raise ValueError(
                f"constraint_slopes has {len(priors) - 1} entries, "
                f"but fun gives {constraints} constraint values"
            )
        return [IntervalModel(list(prior), gamma=self.gamma, alpha=self.alpha) for prior in priors]

    def _plausible_point(self, task: Task, models: list[IntervalModel]) -> Floats | None:
        """Section II.B: a new random point of the plausible region.

        The paper stops at the first empty region. Fully shrunk intervals empty it too early, so
        the search is tried again with wider ones.
        """
        history = task.history
        values, _ = history.filled()
        incumbent = None if history.incumbent is None else float(values[history.best])
        levels = levels_to_beat(incumbent, len(models) - 1)
        for retry in range(self.retries + 1):
            candidates = task.space.random(task.rng, self.candidates)
            region = plausible_region(models, levels, candidates, _WIDENING**retry)
            region = region[task.seems_safe(region)]  # the paper has no failed evaluations
            # The candidates are in random order, so the first is a random choice.
            admitted = task.admit(region[:_OFFERED])
            if len(admitted):
                return admitted[0]
        return None


def _learn(models: list[IntervalModel], history: History, learned: Floats) -> Floats:
    """Give each model its output at the usable rows. Those (n, models) are `learned` next time."""
    points = history.U[history.is_usable]
    outputs = np.column_stack(history.filled())[history.is_usable]
    for model, values, old in zip(models, outputs.T, learned.T):
        # An earlier value may have turned out to be a penalty, and a model cannot unlearn.
        if not len(old) or not np.array_equal(values[: len(old)], old):
            model.fit(points, values)
        elif len(values) > len(old):
            model.update(points[len(old) :], values[len(old) :])
    return outputs


# The rules of section II.B


def levels_to_beat(incumbent: float | None, constraints: int) -> list[float]:
    """Section II.B: the best value for the objective, and 0 for each constraint.

    The paper's best value is that of any sample; ours is that of a feasible one.
    """
    objective_level = np.inf if incumbent is None else float(incumbent)
    return [objective_level] + [0.0] * constraints


def plausible_region(
    models: list[IntervalModel], levels: list[float], candidates: Floats, widening: float = 1.0
) -> Floats:
    """Section II.B: the candidates at which each model's lower bound is below its level."""
    for model, level in zip(models, levels):
        slopes = widened(model.slopes_, widening)
        may_beat = intervals.plausible(model.X_train_, model.y_train_, slopes, level, candidates)
        candidates = candidates[may_beat]
    return candidates


def widened(slopes: Floats, factor: float) -> Floats:
    """The intervals (d, 2), stretched about their middles. This is not in the paper."""
    if factor == 1:
        return slopes  # free of rounding
    middle = slopes.mean(axis=1, keepdims=True)
    return middle + factor * (slopes - middle)


def has_converged(values: Floats, incumbent: float | None) -> bool:
    """Section II.B: whether an empty plausible region ends the search.

    In the paper it always does. Equal values, or no feasible one, say too little for that.
    """
    return incumbent is not None and bool(np.ptp(values) > 0)


def _in_unit_cube(space: Space, slopes: Knowledge, name: str) -> Floats:
    """The user's slopes for each variable, as intervals (d, 2) for each unit coordinate."""
    if is_series(slopes) and space.names:
        slopes = with_dicts(slopes)
    if isinstance(slopes, Mapping):
        names = space.names or ()
        for key in slopes:
            checks.one_of(f"A key of {name}", key, names)
        slopes = [slopes.get(key) for key in names]
    prior = read_slopes(slopes, len(space.variables), name)

    unit_prior = read_slopes(None, space.d)
    for variable, (coordinate, width) in space.axes().items():
        is_only_a_sign = np.isin(prior[variable], (-np.inf, 0, np.inf)).all()
        is_log_scaled = np.isnan(width)
        if is_only_a_sign:
            unit_prior[coordinate] = prior[variable]
        elif is_log_scaled:
            raise ValueError(
                f"{name} can have no numbers for {space.label(variable)}, which is log-scaled; "
                "use a word"
            )
        else:
            unit_prior[coordinate] = prior[variable] * width
    for variable, coordinates in space.groups.items():
        has_no_effect = not prior[variable].any()
        if has_no_effect:
            unit_prior[coordinates] = 0
        elif np.isfinite(prior[variable]).any():
            raise ValueError(
                f"{name} can only say 'none' or 'unknown' of {space.label(variable)}, "
                "whose options have no order"
            )
    return unit_prior
