"""What a run returns."""

import enum
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fastsurr._typing import Floats, Sense
from fastsurr.history import History, ranking
from fastsurr.methods.base import Recommendation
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


_MESSAGES = {  # a method that converges gives its own reason
    Status.BUDGET: "All max_evals evaluations were used.",
    Status.TARGET: "The target was reached.",
    Status.TIME: "max_time was reached.",
    Status.CALLBACK: "The callback asked to stop.",
    Status.RUNNING: "The best point so far.",
    Status.INTERRUPTED: "An exception ended the run.",
    Status.INFEASIBLE: "No feasible point was found; x is the least infeasible one.",
    Status.NO_VALUE: "No evaluation gave a finite value.",
}
_PRINTED = ("message", "success", "status", "fun", "x", "nit", "nfev", "maxcv")


class Result(OptimizeResult):
    """An `OptimizeResult` whose `surrogate` is fitted when it is first used.

    Its attributes are the entries of a dict. What is not to be among them is in `__dict__`.
    """

    x: Any  # an array, or a dict for named variables
    fun: float
    maxcv: float
    success: bool
    status: int
    message: str
    nfev: int
    nit: int
    sense: Sense
    X: Any  # an array, or a list of dicts
    F: Floats
    G: Floats

    def __missing__(self, name: str) -> Any:
        if name != "surrogate":
            raise KeyError(name)
        hidden = self.__dict__
        if "model" not in hidden:
            hidden["model"] = hidden["fit_model"]()
        return hidden["model"]

    def curve(self) -> Floats:
        """The best feasible value after each row of the history; NaN before there is one."""
        sign = 1 if self.sense == "min" else -1
        return sign * ranking.running_best(sign * self.F, self.__dict__["violations"])

    def __repr__(self) -> str:
        return repr(OptimizeResult({name: self[name] for name in _PRINTED}))


def summarise(
    history: History,
    best: Recommendation | None,
    status: Status,
    message: str,
    more: Mapping[str, object],
) -> Result:
    """A result that later evaluations leave as it is, with `more` as further fields."""
    space = history.space
    if best is None:
        status = Status.NO_VALUE
        x = np.full(len(space.variables), np.nan) if space.names is None else None
        fun = maxcv = np.nan
    else:
        status = status if history.is_feasible(best.row) else Status.INFEASIBLE
        x = space.point(history.V[best.row])
        fun = history.sign * float(best.value)
        maxcv = float(history.violation[best.row])
    result = Result(
        x=x,
        fun=fun,
        success=status < Status.INTERRUPTED,
        status=int(status),
        message=_MESSAGES.get(status, message),
        maxcv=maxcv,
        X=space.points(history.V),
        F=history.sign * history.F,
        G=history.G.copy(),
        sense="min" if history.sign > 0 else "max",
        **more,
    )
    succeeded = history.succeeded
    result.__dict__.update(
        fit_model=functools.partial(fit_history, space, history.V[succeeded], result.F[succeeded]),
        violations=history.violation.copy(),
        space=space,
        points=history.V,  # rows are only ever added
        errors=dict(history.errors),
    )
    return result
