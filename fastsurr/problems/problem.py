"""The record of a test problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastsurr._typing import ArrayLike, Bounds, Floats, Objective, Sense
from fastsurr._util import checks

Coordinates: TypeAlias = Floats | Sequence[float]
Answer: TypeAlias = tuple[float, Floats]  # f and g


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to optimise, with what is known of its optimum.

    Parameters
    ----------
    name
        What a study calls it.
    fun, bounds
        As in `fastsurr.minimize`: `fun(x)` gives f, or (f, g).
    f_opt
        The best feasible value.
    x_opt
        Where that is reached. It is kept as an array with a row for each global optimum.
    sense
        "min" or "max".

    Examples
    --------
    >>> import fastsurr as fs
    >>> bowl = fs.problems.Problem("bowl", lambda x: x @ x, [(-1, 2)] * 2, 0.0, (0, 0))
    >>> bowl.x_opt
    array([[0., 0.]])
    """

    name: str
    fun: Callable[..., Any]
    bounds: Bounds
    f_opt: float | None = None
    x_opt: Floats | None = None
    sense: Sense = "min"

    def __init__(
        self,
        name: str,
        fun: Objective,
        bounds: Bounds,
        f_opt: float | None = None,
        x_opt: ArrayLike | None = None,
        sense: Sense = "min",
    ) -> None:
        checks.one_of("sense", sense, ["min", "max"])
        # The list and the array are copied, so that changing them changes no other problem.
        vars(self).update(
            name=name,
            fun=fun,
            bounds=list(bounds) if isinstance(bounds, list) else bounds,
            f_opt=f_opt,
            x_opt=None if x_opt is None else np.array(x_opt, float, ndmin=2),
            sense=sense,
        )
