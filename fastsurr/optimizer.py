"""Ask and tell: the core that every method runs on."""

from typing import Any

import numpy as np

from . import checks, methods
from .history import History, Outcome, read_outcome
from .kernels.blas import one_thread
from .kernels.runtime import Floats
from .methods.base import Finished, Task
from .region import Region, constraint_list
from .result import Result, Status, summarise
from .space import Space

MOST_COORDINATES = 200
MOST_ROWS = 20_000  # of a method that models its history


class Exhausted(RuntimeError):
    """`ask` was called when every point of a finite space had been handed out."""


class Optimizer:
    """Minimise a function that you evaluate yourself: `x = ask()`, then `tell(x, f)`, and at any time `result()`.

    The arguments are those of `minimize`. Results may be told in any order or never, and for points never asked for.
    """

    def __init__(
        self,
        bounds: Any,
        method: Any = "auto",
        *,
        constraints: Any = (),
        integrality: Any = None,
        noisy: bool = False,
        rng: Any = None,
    ) -> None:
        self._space, self._method = Space(bounds, integrality), methods.resolve(method)
        constraints = constraint_list(constraints)
        checks.one_of("noisy", noisy, [False, True])
        for argument, given in (("constraints", constraints), ("noisy", noisy)):
            if given:
                self._require(argument, f"the argument {argument}")
        if self._space.free > self._method._most_variables:
            raise ValueError(
                f"{self._name} takes at most {self._method._most_variables} free variables, not {self._space.free}"
            )
        if self._space.groups and self._space.d > MOST_COORDINATES:
            raise ValueError(
                f"The variables and the options of choices number {self._space.d}; the limit is {MOST_COORDINATES}"
            )
        self._history = History(self._space)
        region = Region(constraints, self._space) if constraints else None
        self._task = Task(self._space, self._history, np.random.default_rng(rng), region, bool(noisy))
        self._search = self._method._start(self._task)

    @property
    def _name(self) -> str:
        return f"The method {type(self._method).__name__}"

    def _require(self, ability: str, what: str) -> None:
        if ability not in self._method._takes:
            able = ", ".join(name for name in methods.NAMES if ability in methods.resolve(name)._takes)
            raise ValueError(f"{self._name} cannot honour {what}; these can: {able}")

    def ask(self, n: int | None = None) -> Any:
        """One point to evaluate, or `n` different ones; fewer if a finite space runs out.

        A method that is waiting for its batch, or has converged, gives space-filling points.
        """
        rows = []
        for _ in range(1 if n is None else checks.whole("n", n, 1, self._method._most_evaluations)):
            try:
                values = self._propose()
            except Finished:
                values = None
            try:
                rows.append(self._hand_out(self._task.farthest()) if values is None else values)
            except Finished as end:
                if not rows:
                    raise Exhausted(str(end)) from None
                break
        return self._space.point(rows[0]) if n is None else self._space.points(np.array(rows))

    def _propose(self) -> Floats | None:
        """The values of the method's next point; None if it waits for pending ones. Raises `Finished`."""
        if self._history.G.shape[1]:
            self._require("g", "constraint values g")
        used_up = len(self._history.rows) + len(self._history.pending) >= self._space.size
        is_trivial = self._space.d == 0 or (used_up and not self._task.noisy)
        with one_thread:
            unit = self._task.farthest() if is_trivial else self._search.propose()
        return None if unit is None else self._hand_out(unit)

    def _hand_out(self, unit: Floats) -> Floats:
        values = self._space.values(unit)
        self._history.request(unit, values)
        return values

    def tell(self, x: Any, f: Any, g: Any = None) -> None:
        """Record the value `f` and the constraint values `g` (feasible at g <= 0) of one point, or of several.

        NaN or infinity marks a failed evaluation.
        """
        self._tell("x", x, "f", f if g is None else (f, g))

    def _tell(self, x_name: str, x: Any, y_name: str, y: Any) -> None:
        rows, outcomes = self._read(x_name, x, y_name, y)
        if any(outcome.g is not None for outcome in outcomes):
            self._require("g", "constraint values g")
        for values, outcome in zip(rows, outcomes):
            self._record(values, outcome)

    def _read(self, x_name: str, x: Any, y_name: str, y: Any) -> tuple[Floats, list[Outcome]]:
        """Check a whole batch before any of it is recorded. `y` is what `fun` gives, a list of that, or (F, G)."""
        rows, single = self._space.read(x_name, x)
        if len(rows) + len(self._history) > (limit := max(MOST_ROWS, self._method._most_evaluations)):
            raise ValueError(
                f"{self._name} takes at most {limit:,} rows of data, not {len(rows) + len(self._history):,}"
            )
        if single or np.isscalar(y):
            y = [y]
        elif isinstance(y, tuple) and len(y) == 2 and checks.length(y[0]) and not isinstance(y[0], tuple):
            y = list(zip(*y, strict=True)) if len(y[0]) == checks.length(y[1]) else []
        outcomes = [read_outcome(entry, y_name) for entry in (y if np.iterable(y) else [y])]
        if len(outcomes) != len(rows):
            raise ValueError(f"{x_name} has {len(rows)} points, so {y_name} must have a result for each of them")
        if len({0 if g is None else len(g) for f, g in outcomes if np.isfinite(f)}) > 1:
            raise ValueError(f"The results in {y_name} differ in their number of constraint values")
        for outcome in outcomes:
            self._history.check(outcome)
        return rows, outcomes

    def _record(self, values: Floats, outcome: Outcome) -> None:
        region, was_asked = self._task.region, values.tobytes() in self._history.pending
        excess = 0.0 if region is None or was_asked else region.excess(self._space.unit(values))
        self._history.add(values, Outcome(self._task.sign * outcome.f, outcome.g), excess)

    def result(self) -> Result:
        """The best point so far and the history, as `minimize` returns them."""
        return self._result(Status.RUNNING, nfev=len(self._history))

    def _result(self, status: Status, message: str = "", *, nfev: int) -> Result:
        with one_thread:
            best = self._search.recommend()
        report = {name: entry.copy() for name, entry in self._task.report.items()}
        return summarise(
            self._history, self._task.sign, best, status, message, nfev=nfev, nit=self._task.iterations, **report
        )
