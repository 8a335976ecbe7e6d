"""What a run returns."""

import enum
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .history import History
from .kernels.runtime import Floats
from .space import Space

_KRIGING_UP_TO = 1000  # points; beyond this the likelihood search takes seconds


class Status(enum.IntEnum):
    BUDGET = 0
    TARGET = 1
    CONVERGED = 2
    TIME = 3
    CALLBACK = 4
    RUNNING = 5
    INTERRUPTED = 6
    INFEASIBLE = 7
    NO_VALUE = 8


_MESSAGES = {
    Status.BUDGET: "All max_evals evaluations were used.",
    Status.TARGET: "The target was reached.",
    Status.TIME: "max_time was reached.",
    Status.CALLBACK: "The callback asked to stop.",
    Status.RUNNING: "The best point so far.",
    Status.INTERRUPTED: "An exception ended the run.",
    Status.INFEASIBLE: "No feasible point was found; x is the least infeasible one.",
    Status.NO_VALUE: "No evaluation gave a finite value.",
}


class Result(OptimizeResult):
    """An `OptimizeResult` whose `surrogate` is fitted when it is first used."""

    def __missing__(self, name: str) -> Any:
        if name != "surrogate":
            raise KeyError(name)
        state = self.__dict__
        if "model" not in state:
            state["model"] = _fit_surrogate(*state["data"])
        return state["model"]

    def curve(self) -> Floats:
        """The best feasible value after each row of the history; NaN before there is one."""
        return (np.fmin if self.sense == "min" else np.fmax).accumulate(
            np.where(self.__dict__["feasible"], self.F, np.nan)
        )

    def __repr__(self) -> str:
        return repr(
            OptimizeResult({k: self[k] for k in ("message", "success", "status", "fun", "x", "nit", "nfev", "maxcv")})
        )


def summarise(
    history: History, sign: float, best: tuple[int, float] | None, status: Status, message: str = "", **more: Any
) -> Result:
    """`best` is the row to return and its value, in the history's sign."""
    space = history.space
    row, value = best or (None, np.nan)
    maxcv = np.nan if row is None else float(history.violation[row])
    status = Status.NO_VALUE if row is None else Status.INFEASIBLE if maxcv > 0 else status
    nowhere = np.full(len(space.variables), np.nan) if space.names is None else None
    result = Result(
        x=nowhere if row is None else space.point(history.V[row]),
        fun=sign * float(value),
        success=status < Status.INTERRUPTED,
        status=int(status),
        message=_MESSAGES.get(status, message),
        maxcv=maxcv,
        X=space.points(history.V),
        F=sign * history.F,
        G=history.G.copy(),
        sense="min" if sign > 0 else "max",
        **more,
    )
    result.__dict__["data"] = space, history.V.copy(), np.where(history.succeeded, result.F, np.nan)
    result.__dict__["feasible"] = history.violation == 0
    return result


class SpaceModel:
    """A model of the unit coordinates, asked in the user's points: for named, log-scaled and chosen variables."""

    def __init__(self, space: Space, model: Any) -> None:
        self.space, self.model = space, model

    def predict(self, X: Any, **options: Any) -> Any:
        return self.model.predict(_features(self.space, self.space.read("X", X, inside=False)[0]), **options)

    def loo_predict(self, *, refit: bool = False) -> Floats:
        return self.model.loo_predict(refit=refit)


def _features(space: Space, values: Floats) -> Floats:
    return space.unit(values) if space.d else np.zeros((len(values), 1))


def _fit_surrogate(space: Space, values: Floats, outputs: Floats) -> Any:
    from .surrogates.kriging import Kriging
    from .surrogates.rbf import RBF

    ok = np.isfinite(outputs)
    if not ok.any():
        return None
    model = Kriging("matern52") if ok.sum() <= _KRIGING_UP_TO else RBF()
    if space.names is None and not any(getattr(variable, "log", False) for variable in space.variables):
        return model.fit(values[ok], outputs[ok])
    return SpaceModel(space, model.fit(_features(space, values[ok]), outputs[ok]))
