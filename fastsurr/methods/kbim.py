"""The knowledge-based interval modelling method of Yang, Danai & Krishnamurty (2001). See docs/kbim.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.designs import maximin_lhs
from fastsurr.kernels import intervals
from fastsurr.methods.base import Method, Script, Search, Steps, first_design
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.surrogates.interval import IntervalModel, read_slopes


@dataclass(frozen=True, kw_only=True)
class KBIM(Method):
    """Random search within the region where interval models say that a better feasible point can be.

    slopes: what is known of the objective, as in `IntervalModel`, in your units and sign; a dict for named variables.
    constraint_slopes: the same for each constraint value, in a list.
    alpha, gamma: of learning, as in `IntervalModel`.
    candidates: the random points screened in an iteration.
    initial: the size of the first design. None is 5 d, or 2 where all slopes are given as numbers.
    retries: how often the intervals are widened when no candidate is plausible, before the method stops.
    """

    slopes: Any = None
    constraint_slopes: Sequence[Any] | None = None
    alpha: float = 0.2
    gamma: float = 1 / 30
    candidates: int = 20_000
    initial: int | None = None
    retries: int = 7

    capabilities = Capabilities(constraint_values=True)

    def __post_init__(self) -> None:
        checks.counts(self, candidates=1, initial=2, retries=0)
        checks.whole("candidates", self.candidates, 1, 10**7)
        IntervalModel(gamma=self.gamma, alpha=self.alpha).fit([[0.0]], [0.0])

    def start(self, task: Task) -> Search:
        named = {"slopes": self.slopes} | {
            f"constraint_slopes[{j}]": s for j, s in enumerate(self.constraint_slopes or ())
        }
        return Script(
            task,
            self._steps(
                task, [_in_unit_cube(task, slopes, name) for name, slopes in named.items()]
            ),
        )

    def _steps(self, task: Task, priors: list[Floats]) -> Steps:
        history, d = task.history, task.space.d
        priors[0] = np.sort(task.sign * priors[0], axis=1)
        yield from first_design(
            task, maximin_lhs, self.initial or (2 if np.isfinite(priors).all() else 5 * d)
        )
        outputs = 1 + history.G.shape[1]
        if self.constraint_slopes is not None and len(priors) != outputs:
            raise ValueError(
                f"constraint_slopes has {len(priors) - 1} entries, but fun gives {outputs - 1} constraint values"
            )
        priors += [read_slopes(None, d)] * (outputs - len(priors))
        models = [
            IntervalModel(list(prior), gamma=self.gamma, alpha=self.alpha) for prior in priors
        ]
        known = 0
        while True:
            rows = known + np.flatnonzero(history.succeeded[known:])
            for model, values in zip(models, [history.F, *history.G.T]) if len(rows) else ():
                (model.update if known else model.fit)(history.U[rows], values[rows])  # learning
            known, task.iterations = len(history), task.iterations + 1
            levels = [history.F[task.best()] if history.violation[task.best()] == 0 else np.inf] + [
                0.0
            ] * (outputs - 1)
            for retry in range(self.retries + 1):
                region = _plausible(
                    task, models, levels, 1.2**retry, task.space.random(task.rng, self.candidates)
                )
                if len(
                    point := task.admit(region[:64])
                ):  # the candidates are random, so the first is a random one
                    break
            else:
                if np.ptp(history.F[history.succeeded]) > 0 and levels[0] < np.inf:
                    return "No candidate could be better than the best point."
                point = task.farthest()  # equal values, or no feasible one, say too little to stop
            yield point


def _plausible(
    task: Task,
    models: list[IntervalModel],
    levels: list[float],
    widening: float,
    candidates: Floats,
) -> Floats:
    """The candidates that may be feasible and better, and that are nearer to a success than to any failure."""
    for model, level in zip(models, levels):
        middle = model.slopes_.mean(axis=1, keepdims=True)
        slopes = model.slopes_ if widening == 1 else middle + widening * (model.slopes_ - middle)
        candidates = candidates[
            intervals.plausible(model.X_train_, model.y_train_, slopes, float(level), candidates)
        ]
    return candidates[task.seems_safe(candidates)]


def _in_unit_cube(task: Task, slopes: Any, name: str) -> Floats:
    space = task.space
    if isinstance(slopes, Mapping):
        for key in slopes:
            checks.one_of(f"A key of {name}", key, space.names or ())
        slopes = [slopes.get(key) for key in space.names or ()]
    prior = read_slopes(slopes, len(space.variables), name)
    unit = read_slopes(None, space.d)
    for variable, (coordinate, width) in space.axes().items():
        is_word = np.isin(prior[variable], (-np.inf, 0, np.inf)).all()
        if np.isnan(width) and not is_word:
            raise ValueError(
                f"{name} can have no numbers for {space.label(variable)}, which is log-scaled; use a word"
            )
        unit[coordinate] = prior[variable] * (1 if is_word else width)
    for variable in space.groups:
        if np.isfinite(prior[variable]).any():
            raise ValueError(
                f"{name} can say nothing of {space.label(variable)}, whose options have no order"
            )
    return unit
