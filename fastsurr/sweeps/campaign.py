"""The loop of a sweep: plan, skip what is paid for, evaluate, record."""

import contextlib
import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.progress import progress_bar
from fastsurr.evaluation.bulk import BulkEvaluator, Outcome
from fastsurr.sweeps import adaptive
from fastsurr.sweeps.ledger import Ledger, Stage
from fastsurr.sweeps.plans import Planner
from fastsurr.sweeps.runs import Runs

_FIRST_SHARE = 0.3  # of an adaptive sweep is a Sobol design, which must meet each feature once
_BATCH_SHARE = 0.05  # of the points so far; each batch costs a fit


class Campaign:
    def __init__(
        self, planner: Planner, evaluator: BulkEvaluator, ledger: Ledger, progress: bool | None
    ) -> None:
        self._planner = planner
        self._evaluator = evaluator
        self._ledger = ledger
        self._progress = progress
        self._plan = np.empty((0, len(planner.space.variables)))  # the points so far
        self._bar: Any = None

    def run_listed(self, values: Floats) -> Runs:
        with self._running(len(values)):
            self._extend(values)
        return self._finish()

    def run_sampled(self, design: str, n: int, seed: int | None) -> Runs:
        """Each stage adds points of its own, so that a larger `n` keeps those that are paid for."""
        stages = self._stages(design, n, self._ledger.seed if seed is None else seed)
        with self._running(n):
            inherited = None if design == "adaptive" else stages[0].inherited
            plan = self._inside(self._ledger.points[:inherited])[:n]
            if design == "adaptive":
                self._adapt(plan, n, stages[0].seed)
            else:
                for number, stage in enumerate(stages):
                    if (count := stage.n - len(plan)) > 0 and len(plan) < n:
                        # One Sobol sequence goes on through all the stages.
                        stream = [stage.seed, 0 if design == "sobol" else number]
                        plan = np.vstack([plan, self._planner.sampled(design, count, stream, plan)])
                self._extend(plan[:n])
        self._planner.warn_if_short(len(self._plan), n)
        return self._finish()

    def _stages(self, design: str, n: int, seed: int) -> list[Stage]:
        """Those of this design. After another design, seed or space, all so far is inherited."""
        ledger = self._ledger
        variables = json.loads(json.dumps(self._planner.space.description()))
        stage = Stage(design, seed, n, variables, inherited=len(ledger))
        stages: list[Stage] = []
        for earlier in reversed(ledger.stages):
            if earlier._replace(n=n, inherited=len(ledger)) != stage:
                break
            stages.insert(0, earlier)
        if not stages or n > stages[-1].n:
            ledger.begin(stage._replace(inherited=stages[0].inherited) if stages else stage)
            stages.append(ledger.stages[-1])
        return stages

    def _inside(self, values: Floats) -> Floats:
        values = values[self._planner.space.contains(values)]
        return values[self._planner.is_allowed(values)]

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
            pool = adaptive.candidate_count(count, are_costly=planner.moves_points)
            candidates = planner.sampled("lhs", pool, [seed, done], self._plan)
            if not len(candidates):
                return
            outputs = self._runs().outputs
            self._extend(
                adaptive.next_points(planner.space, self._plan, outputs, candidates, count)
            )

    def _extend(self, values: Floats) -> None:
        """Add points to the plan, and evaluate those that are not paid for."""
        self._plan = np.vstack([self._plan, values])
        unpaid = np.flatnonzero(self._ledger.find(self._plan) < 0)
        if self._bar is not None:
            self._bar.update(len(values) - len(unpaid))
        self._record(self._evaluator.evaluate(self._plan, unpaid))
        if self._evaluator.fault is not None:
            raise self._evaluator.fault

    def _record(self, outcomes: Iterable[Outcome]) -> None:
        for rows, outputs, error in outcomes:
            reason = None if error is None else f"{type(error).__name__}: {error}"
            try:
                self._ledger.add(self._plan[rows], outputs, reason)
            except OSError as failure:  # what is running is still collected
                self._evaluator.fault = self._evaluator.fault or failure
            if self._bar is not None:
                if failed := len(self._ledger.errors):
                    self._bar.set_postfix_str(f"{failed} failed", refresh=False)
                self._bar.update(len(rows))

    @contextlib.contextmanager
    def _running(self, total: int) -> Iterator[None]:
        self._bar = progress_bar(self._progress, total, "eval")
        try:
            yield
        except BaseException as error:
            with contextlib.suppress(Exception):  # a broken pool would only repeat itself
                self._record(self._evaluator.salvage())
            error.result = self._runs()  # type: ignore[attr-defined]
            raise
        finally:
            if self._bar is not None:
                self._bar.close()

    def _runs(self) -> Runs:
        """Of the points of the plan that have been evaluated."""
        ledger = self._ledger
        rows = ledger.find(self._plan)
        return ledger.runs(self._planner.space, rows[rows >= 0])

    def _finish(self) -> Runs:
        runs = self._runs()
        if occasional := self._ledger.occasional_outputs():
            message = (
                f"Rows that lack an output count as failed, and only some evaluations gave "
                f"{', '.join(occasional):.200}"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        elif not runs.succeeded.any():
            message = f"All {len(runs):,} evaluations failed. The first: {runs.errors[0]}"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return runs
