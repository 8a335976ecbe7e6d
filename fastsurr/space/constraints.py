"""From constraints in SciPy's forms to one form: lower <= function(values) <= upper."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr.space.space import Space


class Constraint(NamedTuple):
    """The function takes a point's values, and gives one number or several."""

    function: Callable[[Floats], ArrayLike]
    lower: ArrayLike
    upper: ArrayLike


def constraint_list(constraints: Any) -> list[Any]:
    """The user's `constraints` as a list: SciPy takes None, one, or several."""
    if constraints is None:
        return []
    is_single = isinstance(constraints, Mapping) or not np.iterable(constraints)
    return [constraints] if is_single else list(constraints)


def read_constraint(entry: Any, space: Space) -> Constraint:
    """A `LinearConstraint`, `Bounds`, `NonlinearConstraint`, or dict of type and fun."""
    if isinstance(entry, optimize.LinearConstraint):
        columns = entry.A.shape[1]
        if columns != len(space.variables):
            raise ValueError(
                f"A LinearConstraint has {columns} columns for {len(space.variables)} variables"
            )
        return Constraint(entry.A.dot, entry.lb, entry.ub)
    if isinstance(entry, optimize.Bounds):
        return Constraint(np.asarray, entry.lb, entry.ub)
    if isinstance(entry, optimize.NonlinearConstraint):
        function = partial(_call_on_point, entry.fun, (), space)
        return Constraint(function, entry.lb, entry.ub)
    if isinstance(entry, Mapping) and callable(entry.get("fun")):
        kind = str(entry.get("type")).lower()
        checks.one_of("a constraint's type", kind, ["eq", "ineq"])
        function = partial(_call_on_point, entry["fun"], tuple(entry.get("args", ())), space)
        return Constraint(function, 0.0, 0.0 if kind == "eq" else np.inf)
    raise TypeError(
        "constraints must be LinearConstraint, NonlinearConstraint or dicts of type and fun, "
        f"not {entry!r}"
    )


def _call_on_point(
    function: Callable[..., ArrayLike], args: tuple[object, ...], space: Space, values: Floats
) -> ArrayLike:
    """The user's functions take the user's form of a point."""
    return function(space.point(values), *args)
