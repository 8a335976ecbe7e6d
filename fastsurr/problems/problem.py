"""The record of a test problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsurr._util import checks


@dataclass(frozen=True, eq=False)
class Problem:
    """`fun(x)` gives f, or (f, g). `x_opt` has one row for each global optimum; `sense` is "min" or "max"."""

    name: str
    fun: Callable[..., Any]
    bounds: Any
    f_opt: float | None = None
    x_opt: Any = None
    sense: str = "min"

    def __post_init__(self) -> None:
        checks.one_of("sense", self.sense, ["min", "max"])
        if isinstance(self.bounds, list):
            object.__setattr__(self, "bounds", list(self.bounds))
        if self.x_opt is not None:
            object.__setattr__(self, "x_opt", np.array(self.x_opt, float, ndmin=2))
