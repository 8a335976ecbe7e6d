"""The ask-and-tell core under `minimize`, `Optimizer` and the Optuna sampler.

Its points are *values* (see `Space`); its callers translate from and to the user's form.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fastsurr import methods
from fastsurr._typing import ArrayLike, Bounds, Constraints, Floats, Points, Seed
from fastsurr._util import checks
from fastsurr._util.floating import allowing_underflow
from fastsurr._util.labels import check_same_order, with_dicts
from fastsurr.history import History, Score
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.goal import Goal
from fastsurr.history.outputs import places
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.methods.task import Finished, NoNewPoint, Task
from fastsurr.optimize.result import Result, Status, summarise
from fastsurr.space.region import read_space

_LOWEST_VALUE = Goal(("min",))


class Core:
    """A method at work on a problem, with its history."""

    def __init__(
        self,
        bounds: Bounds,
        method: methods.MethodLike = "auto",
        *,
        constraints: Constraints = (),
        integrality: ArrayLike | None = None,
        noisy: bool = False,
        rng: Seed = None,
        goal: Goal = _LOWEST_VALUE,
        x0: Points | None = None,
    ) -> None:
        """`x0` only serves to show that `constraints` can be satisfied."""
        known = None if x0 is None else lambda space: space.read("x0", x0)[0]
        self.space, region = read_space(bounds, constraints, integrality, known)
        self.method = methods.resolve(method)
        self.gate = methods.gate_for(self.method)
        checks.one_of("noisy", noisy, [False, True])
        self.gate.check_problem(self.space, cheap_constraints=region is not None, noise=noisy)
        self.goal = goal
        if len(goal.senses) > 1:
            self.gate.require("several_objectives")
        if goal.limits:
            self.gate.require("constraint_values")

        self.history = History(self.space, [1.0 if each == "min" else -1.0 for each in goal.senses])
        self._evaluations: list[Evaluation] = []  # also those that the history cannot use
        self._row_count = 0  # of those
        self._rows: list[int] = []  # among them, of each row of the history
        self.task = Task(self.space, self.history, np.random.default_rng(rng), region, bool(noisy))
        self._search = self.method.start(self.task)
        self._found_no_point = False  # at the latest attempt

    # Asking

    @allowing_underflow
    def propose(self) -> Floats | None:
        """The method's next point; None if it waits for pending ones. Raises `Finished`."""
        self.check_constraint_values()
        is_used_up = len(self.history.rows) + len(self.history.pending) >= self.space.size
        nothing_to_choose = self.space.d == 0 or (is_used_up and not self.task.noisy)
        self._found_no_point = False
        try:
            with one_thread:
                unit = self.task.farthest() if nothing_to_choose else self._search.propose()
        except NoNewPoint:
            self._found_no_point = True
            raise
        return None if unit is None else self._hand_out(unit)

    def propose_or_fill(self) -> Floats:
        """As `propose`, with a space-filling point if the method waits or has converged.

        Raises `Finished` only when no new point can be found.
        """
        try:
            values = self.propose()
        except Finished:
            values = None
        return self._hand_out(self.task.farthest()) if values is None else values

    def reserve(self, values: Floats) -> None:
        """Note that a point which the method did not propose is being evaluated."""
        self.history.request(self.space.unit(values), values)

    def _hand_out(self, unit: Floats) -> Floats:
        values = self.space.values(unit)
        self.history.request(unit, values)
        return values

    # Telling

    def screen(self, evaluation: Evaluation) -> Evaluation:
        """A new evaluation as it is to be recorded. Raises if it does not fit the goal."""
        scores = self.goal.scores(evaluation)
        if scores is not None:
            self.history.constraint_count.check(scores[0])
            return evaluation
        reason = self._what_is_lacking(evaluation, "fun")
        if not self.history.succeeded.any():  # the name is likely misspelt
            raise ValueError(reason)
        return replace(evaluation, error=reason)

    def _what_is_lacking(self, evaluation: Evaluation, source: str) -> str:
        lacking = ", ".join(self.goal.lacking(places(evaluation.layout)))
        return f"{source} gave no output {lacking}, but only {list(evaluation.layout.names)!r:.300}"

    def record(self, evaluation: Evaluation) -> None:
        """Keep it. Its rows enter the history if they have the goal's outputs and can be placed."""
        for row, score in enumerate(self.goal.scores(evaluation) or (), self._row_count):
            if score.point.tobytes() in self.history.pending or self.space.can_place(score.point):
                self.add(score)
                self._rows.append(row)
        self._evaluations.append(evaluation)
        self._row_count += len(evaluation)

    def add(self, score: Score) -> None:
        """To the history. A point outside the space informs the models, and is never the answer."""
        space, region = self.space, self.task.region
        point = score.point
        if point.tobytes() in self.history.pending:
            self.history.add(score)
        elif space.contains(point):
            point = space.tidied(point)
            excess = 0.0 if region is None else region.excess(space.unit(point))
            self.history.add(replace(score, point=point), excess)
        elif space.can_place(point):
            self.history.add(score, is_inside=False)
        else:
            raise ValueError(f"The point {point} cannot be placed in the space of bounds")

    def check_constraint_values(self) -> None:
        """Only results can show that the function has them."""
        if self.history.has_constraints:
            self.gate.require("constraint_values")

    def read_told(self, x: Points, y: object, names: tuple[str, str]) -> list[Evaluation]:
        """The user's results, all checked. `names` are those of the two arguments."""
        x_name, y_name = names
        rows, is_single = self.space.read(x_name, x)
        for part in y if isinstance(y, tuple) else [y]:
            check_same_order(names, x, part)
        self.gate.check_rows(len(rows) + len(self.history))
        results = [y] if is_single else _split_results(y, self.goal)
        evaluations = [
            Evaluation.read(*pair, y_name, by="optimiser") for pair in zip(rows, results)
        ]
        scores: list[Score] = []
        for evaluation in evaluations:
            if (found := self.goal.scores(evaluation, y_name)) is None:
                raise ValueError(self._what_is_lacking(evaluation, y_name))
            scores += found
        if len(results) != len(rows):
            raise ValueError(
                f"{x_name} has {len(rows)} points, so {y_name} must have a result for each of them"
            )
        if len({len(each.constraints) for each in scores if each.has_value}) > 1:
            raise ValueError(f"The results in {y_name} differ in their number of constraint values")
        for score in scores:
            self.history.constraint_count.check(score)
        if any(len(score.constraints) for score in scores):
            self.gate.require("constraint_values")
        return evaluations

    # The outcome

    def has_reached(self, target: float) -> bool:
        """Whether a feasible value is as good as `target`, which is in the user's sign."""
        level = self.history.sign * target
        incumbent = self.history.incumbent
        if incumbent is None or incumbent > level:
            return False
        estimate = self._search.recommend()  # under noise, one lucky value is not enough
        return estimate is not None and estimate.value <= level

    @allowing_underflow
    def result(self, status: Status, message: str = "", *, nfev: int) -> Result:
        if status == Status.CONVERGED and self._found_no_point:
            status = Status.NO_NEW_POINT
        has_several = self.history.objectives > 1
        with one_thread:
            best = self._search.recommend_front() if has_several else self._search.recommend()
        report = {name: entry.copy() for name, entry in self.task.report.items()}
        counts = {"nfev": nfev, "nit": self.task.iterations}
        result = summarise(self.history, best, status, message, counts | report)
        result.__dict__.update(goal=self.goal, evaluations=self._evaluations[:], rows=self._rows[:])
        if result.status == Status.BUDGET and self.task.caveat:
            result.message += f" {self.task.caveat}"
        return result


def _split_results(y: Any, goal: Goal) -> list[object]:
    """What `fun` gave for each of several points, from a list of that or from a tuple (F, G)."""
    if np.isscalar(y) or not np.iterable(y):
        return [y]
    if goal.names:
        return list(with_dicts(y))
    if isinstance(y, tuple) and len(y) == 2:
        F, G = _rows(y[0]), _rows(y[1])
        is_table = checks.length(F) and not isinstance(F, tuple)
        if is_table and len(goal.senses) > 1 and not any(map(np.iterable, F)):
            raise ValueError(
                "With several objectives, give the results as a table with a row for each point; "
                "a tuple of two arrays could be rows or columns"
            )
        if is_table:
            return list(zip(F, G)) if len(F) == checks.length(G) else []
    return list(_rows(y))


def _rows(table: Any) -> Any:
    """A DataFrame would iterate over the names of its columns."""
    return table.to_numpy() if hasattr(table, "columns") else table
