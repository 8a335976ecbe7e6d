"""From the user's `bounds` and `integrality` to variables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsurr._util import checks
from fastsurr._util.labels import are_places, first_labels, is_series, with_dicts
from fastsurr.space.variables import Choice, Integer, Real, Variable


def read_bounds(bounds: Any, integrality: Any) -> tuple[list[Any] | None, list[Variable]]:
    """The names, if `bounds` is a dict, and the variables."""
    names = None
    labels = labels_of(bounds)
    if hasattr(bounds, "columns"):
        raise ValueError(
            "bounds cannot be a table; give a dict of name -> (lower, upper), "
            "such as dict(zip(table.index, table.to_numpy()))"
        )
    if isinstance(bounds, Mapping):
        names = list(bounds)
        bounds = list(bounds.values())
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        lower, upper = np.broadcast_arrays(np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub))
        bounds = zip(lower, upper)
    entries = list(bounds) if np.iterable(bounds) else []
    if not entries:
        raise ValueError(
            "bounds must be a list of (lower, upper) pairs, a Bounds or a dict of variables, "
            f"not {bounds!r}"
        )

    is_integer = _read_integrality(_in_order(integrality, labels), len(entries))
    variables = []
    for i, entry in enumerate(entries):
        try:
            variables.append(_read_variable(entry, is_integer[i], has_name=names is not None))
        except ValueError as error:
            raise ValueError(f"bounds of {variable_label(names, i)}: {error}") from None
    return names, variables


def labels_of(bounds: Any) -> list[Any] | None:
    """The keys of a dict, or the index of a Series."""
    if isinstance(bounds, Mapping):
        return list(bounds)
    is_labelled = is_series(bounds) and not are_places(list(bounds.index))
    return list(bounds.index) if is_labelled else None


def _in_order(integrality: Any, labels: list[Any] | None) -> Any:
    flags = with_dicts(integrality)
    given = first_labels(flags)
    if labels is None or given is None or (are_places(given) and set(given) != set(labels)):
        return integrality
    if set(given) != set(labels):
        raise ValueError(f"integrality has the labels {given}, but bounds has {labels}")
    return [flags[label] for label in labels]


def variable_label(names: list[Any] | None, variable: int) -> str:
    """What an error message calls a variable."""
    return f"variable {variable}" if names is None else f"variable {names[variable]!r}"


def _read_integrality(integrality: Any, count: int) -> list[bool]:
    """As in SciPy: a flag for each variable, or one for all."""
    flags = np.asarray(False if integrality is None else integrality)
    are_flags = flags.dtype.kind in "biuf" and np.isin(flags, (0, 1)).all()
    if not are_flags or flags.shape not in ((), (1,), (count,)):
        raise ValueError(
            f"integrality must have True or False for each of {count} variables, "
            f"not {integrality!r}"
        )
    return [bool(flag) for flag in np.broadcast_to(flags, count)]


def _read_variable(entry: Any, is_integer: bool, has_name: bool) -> Variable:
    if isinstance(entry, Choice) and not has_name:
        raise ValueError("a Choice needs named variables; give bounds as a dict")
    if not isinstance(entry, Variable):
        if checks.length(entry) != 2:
            raise ValueError(
                f"expected a (lower, upper) pair, Real, Integer or Choice, not {entry!r}"
            )
        entry = Real(*entry)
    if is_integer and isinstance(entry, Real):
        if math.ceil(entry.lo) > entry.hi:
            raise ValueError("there is no integer between them")
        if entry.step and (entry.lo % 1 or entry.step % 1):
            raise ValueError("integrality needs a whole lower bound and a whole step")
        step = int(entry.step) if entry.step else None
        return Integer(math.ceil(entry.lo), math.floor(entry.hi), entry.log, step=step)
    return entry
