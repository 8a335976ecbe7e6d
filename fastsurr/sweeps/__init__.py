"""Running a function over a design."""

from fastsurr.sweeps.function import sweep
from fastsurr.sweeps.runs import Runs

__all__ = ["Runs", "sweep"]
