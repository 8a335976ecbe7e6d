"""Running a function over a design."""

from fastsurr.evaluation.runs import Runs
from fastsurr.sweeps.function import sweep
from fastsurr.sweeps.plans import DesignName

__all__ = ["DesignName", "Runs", "sweep"]
