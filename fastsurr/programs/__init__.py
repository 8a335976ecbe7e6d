"""External programs as functions, and the problem files that describe them."""

from fastsurr.programs.patience import NeverWorked
from fastsurr.programs.program import Program

__all__ = ["NeverWorked", "Program"]
