"""The settings of KBIM, and the loop of the paper's figure 6. docs/kbim.md lists the departures."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.history import History
from fastsurr.methods.base import Method, Script, Search, Steps
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.kbim import equations
from fastsurr.methods.kbim.equations import Output
from fastsurr.methods.kbim.priors import Knowledge, in_unit_cube, negated
from fastsurr.methods.task import Task
from fastsurr.surrogates.interval.knowledge import Prior, read_prior
from fastsurr.surrogates.interval.model import IntervalModel, Learning

_SAMPLES_PER_VARIABLE = 5  # to estimate slopes from; the paper takes ten for two variables
_MOST_CANDIDATES = 10**7  # they are all in memory at once
_WIDENING = 1.2  # of the intervals at each retry: a tenth of their length at either end
_MOST_RETRIES = 200  # the intervals are then 1e16 times as wide, and far more would overflow
# Of the objective's intervals in a local iteration. Shrunk until they just fit the samples, they
# often rule the optimum out. On Peaks 1.2 to 2 do about equally well, and on Barnes the least.
_LOCAL_WIDENING = 1.2
_OFFERED = 64  # plausible candidates, of which one need be new once it is snapped
_ROUNDING = 1e-12  # of a constraint's bound, as a share of its largest value in size


@dataclass(frozen=True, kw_only=True)
class KBIM(Method):
    """Random search of the region where interval models allow a better feasible point.

    Parameters
    ----------
    slopes
        What is known of the objective, as in `IntervalModel`, in your units and sign: words,
        numbers, or multiples of one unknown size, such as (0, "2A"). For named variables it may be
        a dict. A `Choice` of two has a slope from its first option to its second; one of more
        options can only be "none" or "unknown".
    constraint_slopes
        The same for each constraint value, in a list. Each has its own A.
    alpha, gamma, learning
        As in `IntervalModel`. The paper's tables have alpha = 1, and `learning="paper"`.
    candidates
        The random points screened in an iteration.
    initial
        The size of the first design. None is 5 d, or 2 where all slopes are given as numbers; the
        paper then takes 1.
    design
        Its kind: a "maximin" Latin hypercube, or "random" points as in the paper.
    local
        Draw the candidates of every second iteration around the best point. The paper does not.
    incumbent
        The value to beat is the best of the "feasible" samples, or as in the paper of "any".
    retries
        How often the intervals are widened when no candidate is plausible, before the method stops.
        The paper has 0, and more than 200 count as 200.
    persist
        Do not stop while no sample is feasible, all values are equal, or all samples are repeats
        of one point. The paper stops.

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
    learning: Learning = "guarded"
    design: Literal["maximin", "random"] = "maximin"
    local: bool = True
    incumbent: Literal["feasible", "any"] = "feasible"
    persist: bool = True

    capabilities = Capabilities(constraint_values=True)

    def __post_init__(self) -> None:
        checks.whole("candidates", self.candidates, 1, _MOST_CANDIDATES)
        checks.counts(self, candidates=1, initial=1, retries=0)
        checks.one_of("design", self.design, ["maximin", "random"])
        checks.one_of("incumbent", self.incumbent, ["feasible", "any"])
        for name in ("local", "persist"):
            checks.one_of(name, getattr(self, name), [True, False])
        self._check_constraint_slopes()
        self._model(None).fit([[0.0]], [0.0])  # the model checks its own settings, in `fit`

    def _check_constraint_slopes(self) -> None:
        given = self.constraint_slopes
        is_list = checks.length(given) is not None and not isinstance(given, Mapping)
        if given is not None and not is_list:
            raise ValueError(
                f"constraint_slopes must be a list with an entry for each constraint, not {given!r}"
            )

    def start(self, task: Task) -> Search:
        objective = in_unit_cube(task.space, self.slopes, "slopes")
        priors = [objective if task.sign > 0 else negated(objective)]
        if self.constraint_slopes is None:
            return Script(task, functools.partial(self._steps, priors=priors))
        for j, slopes in enumerate(self.constraint_slopes):
            priors.append(in_unit_cube(task.space, slopes, f"constraint_slopes[{j}]"))
        begin = functools.partial(self._steps, priors=priors)
        return _CountingScript(task, begin, len(self.constraint_slopes))

    def _steps(self, task: Task, priors: list[Prior]) -> Steps:
        """Figure 6. `priors` are of the objective, and then of the constraints."""
        yield from self._first_samples(task, priors)
        models = self._models(task, priors)
        learned = np.empty((0, len(models)))
        while True:
            task.iterations += 1
            learned = _learn(models, task.history, learned)  # section II.A

            # Section II.B.
            best = self._best_value(task.history)
            levels = equations.levels_to_beat(best, len(models) - 1)
            outputs = [
                Output(model.X_train_, model.y_train_, model.slopes_, level)
                for model, level in zip(models, levels)
            ]
            is_local = self.local and task.iterations % 2 == 0 and best is not None
            point = self._local_point(task, outputs) if is_local else None
            if point is None:
                point = self._global_point(task, outputs)

            if point is not None:
                yield point
            elif self.persist and not _is_informed(outputs[0], task.history):
                yield task.farthest()
            else:
                return "No candidate could be better than the best point."

    def _first_samples(self, task: Task, priors: list[Prior]) -> Steps:
        """Sections III and IV.A: enough to start from, and to estimate the slopes that are open."""
        d = task.space.d
        is_complete = all(np.isfinite(prior.ends).all() for prior in priors)
        size = self.initial or (2 if is_complete else _SAMPLES_PER_VARIABLE * d)
        if needed := task.still_needed(size):
            is_random = self.design == "random"
            yield (
                task.rng.random((needed, d)) if is_random else maximin_lhs(needed, d, rng=task.rng)
            )
        if len(entry := task.entry_point()):
            yield entry
        least_successes = 1 if is_complete and size == 1 else 2  # a slope takes two
        while not task.has_values(least_successes):
            yield task.farthest()
        return None

    def _model(self, prior: Prior | None) -> IntervalModel:
        return IntervalModel(prior, gamma=self.gamma, alpha=self.alpha, learning=self.learning)

    def _models(self, task: Task, priors: list[Prior]) -> list[IntervalModel]:
        """Equation 1, for the objective and for each constraint."""
        constraints = task.history.G.shape[1]
        if self.constraint_slopes is None:
            priors = priors + [read_prior(None, task.space.d)] * constraints
        return [self._model(prior) for prior in priors]

    def _best_value(self, history: History) -> float | None:
        values, _ = history.filled()
        if self.incumbent == "any":
            return values[history.is_inside].min()
        return None if history.incumbent is None else float(values[history.best])

    def _global_point(self, task: Task, outputs: list[Output]) -> Floats | None:
        """Section II.B: a new random point of the plausible region.

        The paper stops at the first empty region. Fully shrunk intervals empty it too early, so
        the search is tried again with wider ones.
        """
        for retry in range(min(self.retries, _MOST_RETRIES) + 1):
            wider = [
                output._replace(slopes=equations.widened(output.slopes, _WIDENING**retry))
                for output in outputs
            ]
            point = _plausible_point(task, wider, task.space.random(task.rng, self.candidates))
            if point is not None:
                return point
        return None

    def _local_point(self, task: Task, outputs: list[Output]) -> Floats | None:
        """Likewise, among the best point's neighbours. This is not in the paper.

        Intervals that hold everywhere are far too wide where the function levels out, so they
        cannot narrow the region about a smooth optimum. The box shrinks as samples gather in it.
        """
        objective, *constraints = outputs
        slopes = equations.widened_within_signs(objective.slopes, _LOCAL_WIDENING)
        lower, upper = equations.neighbourhood(task.history.U, task.best_point())
        candidates = task.space.snap(task.rng.uniform(lower, upper, (self.candidates, len(lower))))
        return _plausible_point(task, [objective._replace(slopes=slopes), *constraints], candidates)


class _CountingScript(Script):
    """Refuses another number of `constraints` at the first result, not after the first design."""

    def __init__(self, task: Task, begin: Callable[[Task], Steps], constraints: int) -> None:
        super().__init__(task, begin)
        self._constraints = constraints

    def propose(self) -> Floats | None:
        given = self.task.history.constraint_count.count
        if given not in (None, self._constraints):
            raise ValueError(
                f"constraint_slopes has {self._constraints} entries, "
                f"but fun gives {given} constraint values"
            )
        return super().propose()


def _plausible_point(task: Task, outputs: list[Output], candidates: Floats) -> Floats | None:
    """The first new one that is plausible. They are in random order, so it is a random choice."""
    objective, *constraints = outputs
    region = equations.plausible_region([objective, *map(_with_boundary, constraints)], candidates)
    region = region[task.seems_safe(region)]  # the paper has no failed evaluations
    admitted = task.admit(region[:_OFFERED])
    return admitted[0] if len(admitted) else None


def _with_boundary(constraint: Output) -> Output:
    """The paper asks for a bound below 0, but a value of 0 is feasible too.

    That matters where it is common: for max(0, excess), or for a limit on a sum of integers.
    """
    allowance = _ROUNDING * np.abs(constraint.values).max() + np.finfo(float).tiny
    return constraint._replace(level=constraint.level + allowance)


def _is_informed(objective: Output, history: History) -> bool:
    """Repeats of one point show no slope, even where their values differ."""
    are_apart = bool(np.ptp(objective.points, axis=0).any())
    return are_apart and equations.is_informed(objective.values, history.incumbent)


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
