"""The loop of a sweep: plan, skip what is paid for, evaluate, record."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util.progress import progress_bar
from fastsurr.evaluation.evaluator import Evaluator
from fastsurr.evaluation.runs import Runs
from fastsurr.evaluation.store.coding import describe
from fastsurr.evaluation.store.contents import Stage
from fastsurr.history.evaluation import Evaluation, find, points_of, take, with_gaps_as_errors
from fastsurr.sweeps import adaptive
from fastsurr.sweeps.plans import Planner

_FIRST_SHARE = 0.3  # of an adaptive sweep is a Sobol design, which must meet each feature once
_BATCH_SHARE = 0.05  # of the points so far; each batch costs a fit


class Campaign:
    """No point that the store or `data` holds is paid for again.

    The rows of other sweeps count towards the size of a design. An optimiser's rows crowd around
    its best point, so they do not, but an adaptive design learns from them.
    """

    def __init__(
        self, planner: Planner, evaluator: Evaluator, data: list[Evaluation], progress: bool | None
    ) -> None:
        self._planner = planner
        self._evaluator = evaluator
        self._store = evaluator.store
        self._data = data
        self._progress = progress
        self._plan = np.empty((0, len(planner.space.variables)))  # the points so far
        self._bar: Any = None
        self._failed = 0
        if not any(each.ever_had_values for each in self._store.contents.evaluations):
            self._store.restart()  # nothing ever worked, so the function was at fault
        self._first_new = len(self._store.contents.evaluations)

    def run_listed(self, values: Floats) -> Runs:
        with self._running(len(values)):
            self._extend(values)
        return self._finish()

    def run_sampled(self, design: str, n: int, seed: int | None) -> Runs:
        """Each stage adds points of its own, so that a larger `n` keeps those that are paid for."""
        stages = self._stages(design, n, self._store.seed if seed is None else seed)
        with self._running(n):
            inherited = None if design == "adaptive" else stages[0].inherited
            paid = [self._swept(self._data), self._swept(self._store.evaluations)[:inherited]]
            plan = self._counting(np.vstack(paid))[:n]
            if design == "adaptive":
                self._adapt(plan, n, stages[0].seed)
            else:
                self._extend(self._staged(plan, stages, n)[:n])
        self._planner.warn_if_short(len(self._plan), n)
        return self._finish()

    def _staged(self, plan: Floats, stages: list[Stage], n: int) -> Floats:
        """The inherited `plan`, and the points of the stages."""
        planner = self._planner
        for number, stage in enumerate(stages):
            if (count := stage.n - len(plan)) > 0 and (len(plan) < n or planner.is_thin):
                # One Sobol sequence goes on through all the stages.
                stream = [stage.seed, 0 if stage.design == "sobol" else number]
                plan = np.vstack([plan, planner.sampled(stage.design, count, stream, plan)])
        if not planner.is_thin:
            return plan
        # Another release or machine may have walked to other points of the region. They count.
        paid = self._counting(self._swept([*self._data, *self._store.evaluations]))
        if (find(plan, paid) >= 0).all():
            return plan
        return np.vstack([paid, plan[find(paid, plan) < 0]])

    def _stages(self, design: str, n: int, seed: int) -> list[Stage]:
        """Those of this design. After another design, seed or space, all so far is inherited."""
        inherited = len(self._swept(self._store.evaluations))
        stage = Stage(design, seed, n, describe(self._planner.space), inherited)
        stages: list[Stage] = []
        for earlier in reversed(self._store.contents.stages):
            if earlier._replace(n=n, inherited=inherited) != stage:
                break
            stages.insert(0, earlier)
        if not stages or n > stages[-1].n:
            stages.append(stage._replace(inherited=stages[0].inherited) if stages else stage)
            self._store.begin(stages[-1])
        return stages

    def _swept(self, evaluations: list[Evaluation]) -> Floats:
        return points_of([each for each in evaluations if each.by == "sweep"], self._plan.shape[1])

    def _counting(self, paid: Floats) -> Floats:
        """Points outside a narrowed range still count. Those that break constraints do not."""
        is_kept = ~self._planner.space.contains(paid)
        is_kept[~is_kept] = self._planner.is_allowed(paid[~is_kept])
        return paid[is_kept]

    def _adapt(self, paid: Floats, n: int, seed: int) -> None:
        planner = self._planner
        first = min(
            n, max(int(_FIRST_SHARE * n), 2 * planner.space.free + 2, self._evaluator.workers)
        )
        self._extend(paid)
        if len(paid) < first:
            self._extend(planner.sampled("sobol", first - len(paid), [seed, 0], paid))
        while (done := len(self._plan)) < n:
            count = min(n - done, max(self._evaluator.workers, int(_BATCH_SHARE * done)))
            pool = adaptive.candidate_count(count, are_costly=planner.is_thin)
            candidates = planner.sampled("lhs", pool, [seed, done], self._plan)
            if not len(candidates):
                return
            known = Runs(planner.space, [*self._data, *self._store.evaluations])
            rows = planner.space.can_place(known.values)
            self._extend(
                adaptive.next_points(
                    planner.space, known.values[rows], known.outputs[rows], candidates, count
                )
            )

    def _extend(self, values: Floats) -> None:
        """Add points to the plan, and evaluate those that are not paid for."""
        evaluator = self._evaluator
        self._plan = np.vstack([self._plan, values])
        unpaid = self._plan[self._paid()[1] < 0]
        evaluator.left -= len(values) - len(unpaid)
        if self._bar is not None:
            self._bar.update(len(values) - len(unpaid))
        evaluator.submit(unpaid)
        while evaluator.is_busy:
            self._show(evaluator.collect())
        if evaluator.fault is not None:
            raise evaluator.fault

    def _paid(self) -> tuple[list[Evaluation], Ints]:
        """All evaluations, and the row among them of each point of the plan, or -1."""
        evaluations = [*self._data, *self._store.evaluations]
        return evaluations, find(points_of(evaluations, self._plan.shape[1]), self._plan)

    def _show(self, evaluations: Iterable[Evaluation]) -> None:
        for evaluation in evaluations:
            if self._bar is not None:
                self._failed += int((~evaluation.succeeded).sum())
                if self._failed:
                    self._bar.set_postfix_str(f"{self._failed} failed", refresh=False)
                self._bar.update(len(evaluation))

    @contextlib.contextmanager
    def _running(self, total: int) -> Iterator[None]:
        self._evaluator.left = total
        self._bar = progress_bar(self._progress, total, "eval")
        try:
            yield
        except BaseException as error:
            with contextlib.suppress(Exception):  # a broken pool would only repeat itself
                self._show(self._evaluator.collect(wait=False))
            error.result = self._runs()  # type: ignore[attr-defined]
            raise
        finally:
            if self._bar is not None:
                self._bar.close()

    def _runs(self) -> Runs:
        """Of the points of the plan that have been evaluated."""
        evaluations, rows = self._paid()
        runs = Runs(self._planner.space, take(evaluations, rows[rows >= 0]))
        runs.constraints_hold = self._planner.is_allowed
        return runs

    def _finish(self) -> Runs:
        new = self._store.contents.evaluations[self._first_new :]
        occasional, failed = with_gaps_as_errors(new)
        self._store.amend({self._first_new + place: each for place, each in failed.items()})
        runs = self._runs()
        if occasional:
            message = (
                f"Rows that lack an output count as failed, and only some evaluations gave "
                f"{', '.join(occasional):.200}"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        elif not runs.succeeded.any():
            message = f"All {len(runs):,} evaluations failed. The first: {runs.errors[0]}"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        if outside := np.count_nonzero(~self._planner.space.contains(runs.values)):
            warnings.warn(
                f"{outside:,} of the {len(runs):,} rows are from earlier sweeps, and lie outside "
                "these bounds or steps. They count towards n; raise n for more points inside",
                stacklevel=4,
            )
        return runs
