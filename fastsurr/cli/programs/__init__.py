"""External programs as objectives, and the problem files that describe them."""

from fastsurr.cli.programs.problem_file import ProblemFile, read_problem
from fastsurr.cli.programs.program import Program

__all__ = ["ProblemFile", "Program", "read_problem"]
