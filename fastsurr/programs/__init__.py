"""External programs as functions, and the problem files that describe them."""

from fastsurr.programs.problem_file import ProblemFile, read_problem
from fastsurr.programs.program import NeverWorked, Program
from fastsurr.programs.store import Store

__all__ = ["NeverWorked", "ProblemFile", "Program", "Store", "read_problem"]
