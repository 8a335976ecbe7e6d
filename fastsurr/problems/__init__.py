"""Test problems: those of the five papers, and classic constrained designs."""

import functools
import re
from dataclasses import replace

from fastsurr._util import checks
from fastsurr.problems import constrained, engineering, unconstrained
from fastsurr.problems.problem import Problem

__all__ = ["Problem", "get", "names"]

_DIMENSIONS = range(2, 1001)  # of a scalable problem; Rosenbrock's function needs two


@functools.cache
def _of_fixed_size() -> dict[str, Problem]:
    problems = [*unconstrained.PROBLEMS, *constrained.PROBLEMS, *engineering.PROBLEMS]
    return {problem.name: problem for problem in problems}


def names() -> list[str]:
    """The names of the problems, in the papers' own sizes.

    Returns
    -------
    list[str]
        A sorted list. The Ackley, Griewank and Rosenbrock names end in a dimension, and `get` also
        takes any other from 2 to 1,000.

    Examples
    --------
    >>> import fastsurr as fs
    >>> "branin" in fs.problems.names()
    True
    """
    found = list(_of_fixed_size())
    for stem, family in unconstrained.FAMILIES.items():
        found += [f"{stem}{d}" for d in family.dimensions]
    return sorted(found)


def get(name: str) -> Problem:
    """A test problem by its name.

    Parameters
    ----------
    name
        One of `names()`, or a scalable one with another dimension, such as "rosenbrock7".

    Returns
    -------
    Problem
        A new `Problem`, with `fun`, `bounds`, `f_opt`, `x_opt` and `sense`.

    Examples
    --------
    >>> import fastsurr as fs
    >>> problem = fs.problems.get("rosenbrock3")
    >>> problem.fun(problem.x_opt[0])
    0.0
    """
    if match := re.fullmatch(r"(?P<stem>[a-z_]+)(?P<d>[0-9]{1,4})", str(name)):
        family = unconstrained.FAMILIES.get(match["stem"])
        d = int(match["d"])
        if family is not None and d in _DIMENSIONS:
            return Problem(name, family.fun, [family.bounds] * d, 0.0, [family.optimum] * d)
    checks.one_of("The problem's name", name, names())
    return replace(_of_fixed_size()[name])  # a copy, whose bounds the caller may change
