"""One optimisation: `minimize`, or `Optimizer` for those who evaluate the points themselves."""

from fastsurr.optimize.functions import maximize, minimize
from fastsurr.optimize.optimizer import Exhausted, Optimizer
from fastsurr.optimize.result import Result

__all__ = ["Exhausted", "Optimizer", "Result", "maximize", "minimize"]
