"""From constraints in SciPy's forms to one form: lower <= function(levels) <= upper."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr._util.truth import truth_values
from fastsurr.space.space import Space
from fastsurr.space.steps import as_written
from fastsurr.space.sums import Balance

_SLACK = 1e-13  # of a sum's size: lets in points on the boundary, in spite of binary rounding


class Constraint(NamedTuple):
    """The function takes a point's levels (see `Space`), and gives one number or several."""

    function: Callable[[Floats], ArrayLike]
    lower: ArrayLike
    upper: ArrayLike
    is_linear: bool = False  # by its type


def constraint_list(constraints: Any) -> list[Any]:
    """The user's `constraints` as a list: SciPy takes None, one, or several."""
    if constraints is None:
        return []
    is_single = isinstance(constraints, Mapping) or not np.iterable(constraints)
    return [constraints] if is_single else list(constraints)


def read_constraint(entry: Any, space: Space) -> Constraint:
    """A `LinearConstraint`, `Bounds`, `NonlinearConstraint`, or dict of type and fun."""
    of_values = _read_for_values(entry, space)
    return of_values._replace(function=partial(_call_on_values, of_values.function, space))


def _read_for_values(entry: Any, space: Space) -> Constraint:
    if isinstance(entry, optimize.LinearConstraint):
        columns = entry.A.shape[1]
        if columns != len(space.variables):
            raise ValueError(
                f"A LinearConstraint has {columns} columns for {len(space.variables)} variables"
            )
        return Constraint(entry.A.dot, entry.lb, entry.ub, is_linear=True)
    if isinstance(entry, optimize.Bounds):
        return Constraint(np.asarray, entry.lb, entry.ub, is_linear=True)
    if isinstance(entry, optimize.NonlinearConstraint):
        function = partial(_call_on_point, entry.fun, (), space)
        return Constraint(partial(_within, function, entry.lb, entry.ub), entry.lb, entry.ub)
    if isinstance(entry, Mapping) and callable(entry.get("fun")):
        kind = str(entry.get("type")).lower()
        checks.one_of("a constraint's type", kind, ["eq", "ineq"])
        function = partial(_call_on_point, entry["fun"], tuple(entry.get("args", ())), space)
        if kind == "eq":
            return Constraint(partial(_zero, function), 0.0, 0.0)
        return Constraint(partial(_at_least_zero, function), 0.0, np.inf)
    raise TypeError(
        "constraints must be LinearConstraint, NonlinearConstraint or dicts of type and fun, "
        f"or Sum, not {entry!r}"
    )


def remainder_in_range(balance: Balance, space: Space) -> Constraint:
    """What the other members of a sum leave must lie within the remainder's range."""
    row = np.zeros((1, len(space.variables)))
    available = as_written(balance.sum.total)
    for k in balance.others:
        steps = space.steps.get(k)
        row[0, k] = steps.step if steps else 1
        available -= steps.low if steps else 0
    least = float(available - as_written(space.upper[balance.remainder]))
    most = float(available - as_written(space.lower[balance.remainder]))
    slack = _SLACK * balance.size
    return Constraint(row.dot, least - slack, most + slack, is_linear=True)


def _call_on_values(
    function: Callable[[Floats], ArrayLike], space: Space, levels: Floats
) -> ArrayLike:
    return function(space.from_levels(levels, rounded=False))


def _call_on_point(
    function: Callable[..., ArrayLike], args: tuple[object, ...], space: Space, values: Floats
) -> ArrayLike:
    """The user's functions take the user's form of a point, always within the bounds."""
    if space.sums:
        values = values.clip(space.lower, space.upper)
    return function(space.point(values), *args)


# What True and False mean in each form


def _at_least_zero(function: Callable[[Floats], ArrayLike], values: Floats) -> ArrayLike:
    """True is satisfied and False is not, although as numbers both are at least 0."""
    given = function(values)
    is_truth = truth_values(given)
    if not is_truth.any():
        return given
    numbers = np.ravel(given).astype(float)
    return np.where(is_truth & (numbers == 0), -1.0, numbers)


def _zero(function: Callable[[Floats], ArrayLike], values: Floats) -> ArrayLike:
    given = function(values)
    if truth_values(given).any():
        raise TypeError(
            f"A constraint of type 'eq' gave {given!r:.60}, but must give numbers that are 0 where "
            "it holds: for a == b, return a - b. One of type 'ineq' may give True or False"
        )
    return given


def _within(
    function: Callable[[Floats], ArrayLike], lower: ArrayLike, upper: ArrayLike, values: Floats
) -> ArrayLike:
    """Limits that tell 1 from 0 say which of True and False is wanted."""
    given = function(values)
    is_truth = truth_values(given)
    if is_truth.any() and (is_truth & np.less_equal(lower, 0) & np.greater_equal(upper, 1)).any():
        raise TypeError(
            f"A NonlinearConstraint gave {given!r:.60}, and its lb and ub allow both True and "
            "False. Return a number, or use {'type': 'ineq', 'fun': ...}, where True is feasible"
        )
    return given
