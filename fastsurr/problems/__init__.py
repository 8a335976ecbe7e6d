"""Test problems: those of the five papers, and classic constrained designs. `get(name)`; `names()` lists them."""

import functools
import re
from dataclasses import replace

from fastsurr._util import checks
from fastsurr.problems import constrained, engineering, unconstrained
from fastsurr.problems.problem import Problem

__all__ = ["Problem", "get", "names"]


@functools.cache
def _fixed() -> dict[str, Problem]:
    return {
        p.name: p for module in (unconstrained, constrained, engineering) for p in module.PROBLEMS
    }


def names() -> list[str]:
    """The problems of the papers' own sizes. A name that ends in a dimension also takes any other from 2 to 1,000."""
    scalable = [
        f"{family}{d}" for family, (_, _, _, sizes) in unconstrained.FAMILIES.items() for d in sizes
    ]
    return sorted([*_fixed(), *scalable])


def get(name: str) -> Problem:
    """A problem, with `fun`, `bounds`, `f_opt`, `x_opt` and `sense`."""
    match = re.fullmatch(r"([a-z_]+)([0-9]{1,4})", str(name))
    if match and match[1] in unconstrained.FAMILIES and 2 <= (d := int(match[2])) <= 1000:
        fun, bounds, optimum, _ = unconstrained.FAMILIES[match[1]]
        return Problem(name, fun, [bounds] * d, 0.0, [[optimum] * d])
    checks.one_of("The problem's name", name, names())
    return replace(_fixed()[name])
