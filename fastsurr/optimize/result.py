"""What a run returns."""

import enum
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fastsurr._typing import ArrayLike, Flags, Floats, Sense
from fastsurr._util import checks
from fastsurr._util.huge import are_huge
from fastsurr.evaluation.runs import Runs
from fastsurr.history import History, ranking
from fastsurr.history.hypervolume import reference_point, running_hypervolume
from fastsurr.methods.base import Front, Recommendation
from fastsurr.optimize.surrogate import fit_history


class Status(enum.IntEnum):
    BUDGET = 0
    TARGET = 1
    CONVERGED = 2
    TIME = 3
    CALLBACK = 4
    RUNNING = 5
    INTERRUPTED = 6  # this one and those after it are no success
    INFEASIBLE = 7
    NO_VALUE = 8
    NO_NEW_POINT = 9


_MESSAGES = {  # a method that converges gives its own reason
    Status.BUDGET: "All max_evals evaluations were used.",
    Status.TARGET: "The target was reached.",
    Status.TIME: "max_time was reached.",
    Status.CALLBACK: "The callback asked to stop.",
    Status.RUNNING: "The best point so far.",
    Status.INTERRUPTED: "An exception ended the run.",
    Status.INFEASIBLE: "No feasible point was found; x is the least infeasible one.",
    Status.NO_VALUE: "No evaluation gave a finite value for every objective and constraint.",
}
_PRINTED = ("message", "success", "status", "fun", "x", "nit", "nfev", "maxcv")


class Result(OptimizeResult):
    """An `OptimizeResult` whose `runs`, `outputs` and `surrogate` are made when first used.

    Its attributes are the entries of a dict. What is not to be among them is in `__dict__`.
    """

    x: Any  # an array, or a dict for named variables
    fun: Any  # a float; with several objectives an array, with a row for each of x
    maxcv: float
    success: bool
    status: int
    message: str
    nfev: int
    nit: int
    sense: Sense | list[Sense]
    X: Any  # an array, or a list of dicts
    F: Floats
    G: Floats
    runs: Runs  # every evaluation, with all its outputs and the reasons of failures
    outputs: dict[str, Any]  # at x

    def __missing__(self, name: str) -> Any:
        if name == "hypervolume" and "reference" in self:
            return float(self.curve().max(initial=0))
        hidden = self.__dict__
        makers = {
            "surrogate": lambda: hidden["fit_model"](),
            "runs": lambda: Runs(hidden["space"], hidden["evaluations"]),
            "outputs": self._outputs,
        }
        if (key := f"made {name}") not in hidden:
            hidden[key] = makers[name]()  # any other name is a KeyError
        return hidden[key]

    def rows_of_answer(self) -> Any:
        # The row of `x` in `runs`; with several objectives, an array of them.
        return np.array(self.__dict__["rows"], int)[self.__dict__["answer"]]

    def _outputs(self) -> dict[str, Any]:
        rows = self.rows_of_answer()
        return self.runs.outputs_at(rows) if rows.size else {}

    def curve(self, reference: ArrayLike | None = None) -> Floats:
        """The best feasible value after each row of the history; NaN before there is one.

        With several objectives it is the hypervolume of the feasible rows, up to `reference`. The
        default is the result's own, a tenth beyond its front; to compare runs, give them one.
        """
        signs = np.where(np.array(self.sense) == "min", 1.0, -1.0)
        violations = self.__dict__["violations"]
        if self.F.ndim == 1:
            if reference is not None:
                raise ValueError("reference needs several objectives")
            return signs * ranking.running_best(signs * self.F, violations)
        corner = self.reference if reference is None else checks.floats("reference", reference)
        if corner.shape != signs.shape or (reference is not None and not np.isfinite(corner).all()):
            raise ValueError(f"reference must be {len(signs)} finite numbers, not {reference!r}")
        feasible = np.where(violations[:, None] == 0, signs * self.F, np.nan)
        return running_hypervolume(feasible, signs * corner)

    def __repr__(self) -> str:
        return repr(OptimizeResult({name: self[name] for name in _PRINTED}))


def summarise(
    history: History,
    best: Recommendation | Front | None,
    status: Status,
    message: str,
    more: Mapping[str, object],
) -> Result:
    """A result that later evaluations leave as it is, with `more` as further fields."""
    space = history.space
    is_huge = np.transpose([are_huge(values) for values in history.Y.T])
    best = _checked(history, best, is_huge)
    answer = _front(history, best) if isinstance(best, Front) else _best_point(history, best)
    if history.best is None:
        status = Status.NO_VALUE
    elif answer["maxcv"] > 0:
        status = Status.INFEASIBLE
    result = Result(
        **answer,
        success=status < Status.INTERRUPTED,
        status=int(status),
        message=_MESSAGES.get(status, message),
        X=space.points(history.V),
        G=history.G.copy(),
        **more,
    )
    if history.best is None and history.succeeded.any():
        result.message = "Only points outside the bounds, or off their steps, have a finite value."
    usable = history.is_usable & ~is_huge.any(axis=1)
    result.__dict__.update(
        fit_model=functools.partial(fit_history, space, history.V[usable], result.F[usable]),
        violations=history.violation.copy(),
        space=space,
        answer=result.get("front", [] if best is None else best[0]),  # rows of the history
    )
    return result


def _checked(
    history: History, best: Recommendation | Front | None, is_huge: Flags
) -> Recommendation | Front | None:
    """Under noise `best` is a model's, which may pick an infeasible row and knows no huge value."""
    if isinstance(best, Front):
        return Front(best.rows, np.where(is_huge[best.rows], history.Y[best.rows], best.values))
    if best is None or history.best is None:
        return best
    if not history.is_feasible(best.row):
        return Recommendation(history.best, history.F[history.best])
    return Recommendation(best.row, history.F[best.row]) if is_huge[best.row, 0] else best


def _best_point(history: History, best: Recommendation | None) -> dict[str, Any]:
    space = history.space
    fields = {"F": history.sign * history.F, "sense": _sense(history.sign)}
    if best is None:
        x = np.full(len(space.variables), np.nan) if space.names is None else None
        return fields | {"x": x, "fun": np.nan, "maxcv": np.nan}
    return fields | {
        "x": space.point(history.V[best.row]),
        "fun": history.sign * float(best.value),
        "maxcv": float(history.violation[best.row]),
    }


def _front(history: History, front: Front) -> dict[str, Any]:
    """By the first objective, best first. With nothing feasible, the least infeasible point."""
    rows, values = front
    if not len(rows) and history.best is not None:
        rows = np.array([history.best])
        values = history.Y[rows]
    order = np.lexsort(values.T[::-1])
    return {
        "x": history.space.points(history.V[rows[order]]),
        "fun": history.signs * values[order],
        "maxcv": float(history.violation[rows].max()) if len(rows) else np.nan,
        "front": rows[order],
        "reference": history.signs * reference_point(values),
        "F": history.signs * history.Y,
        "sense": list(map(_sense, history.signs)),
    }


def _sense(sign: float) -> Sense:
    return "min" if sign > 0 else "max"
