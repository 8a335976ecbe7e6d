"""The forms in which a study takes its problems, methods and seeds."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from fastsurr._typing import Bounds, Objective
from fastsurr._util import checks
from fastsurr.methods import MethodLike, resolve
from fastsurr.methods.base import Method
from fastsurr.problems import Problem
from fastsurr.problems import get as built_in_problem

_MOST_SEEDS = 10**7  # every job is listed in memory before the first one runs


class HasObjective(Protocol):
    """A `Problem`, or an object like it. Its `name`, `f_opt` and `sense` are used if it has any."""

    @property
    def fun(self) -> Objective: ...

    @property
    def bounds(self) -> Bounds: ...


ProblemLike: TypeAlias = str | HasObjective | tuple[Objective, Bounds]
Problems: TypeAlias = ProblemLike | Iterable[ProblemLike] | Mapping[str, ProblemLike]
# A list of names that is kept in a variable is inferred to hold `str`, not the literals.
Methods: TypeAlias = MethodLike | Iterable[MethodLike | str] | Mapping[str, MethodLike | str]
Seeds: TypeAlias = int | np.integer | Iterable[int | np.integer]


def read_problems(given: Problems) -> list[Problem]:
    problems = [_problem(name, entry) for name, entry in _labelled_entries("problems", given)]
    if len({problem.name for problem in problems}) < len(problems):
        raise ValueError(
            "problems must have different names; give them as a dict of name -> problem"
        )
    return problems


def read_methods(given: Methods) -> dict[str, Method]:
    """By their labels."""
    entries = _labelled_entries("methods", given)
    methods = {}
    for label, entry in entries:
        method = resolve(entry)
        methods[label or describe_method(method)] = method
    if len(methods) < len(entries):
        raise ValueError("methods has the same method twice")
    return methods


def read_seeds(given: Seeds) -> list[int]:
    if not np.iterable(given):
        return list(range(checks.whole("seeds", given, 1, _MOST_SEEDS)))
    seeds = [checks.whole("A seed", seed, 0) for seed in given]
    if not seeds or len(set(seeds)) < len(seeds):
        raise ValueError(f"seeds must be a count, or a list of different seeds, not {given!r}")
    return seeds


def describe_method(method: Method) -> str:
    """Its name, with the settings that are not the defaults. Stores depend on this text."""
    name = type(method).__name__.lower()
    defaults = vars(type(method)())
    changed = [
        f"{setting}={value!r}"
        for setting, value in vars(method).items()
        if repr(value) != repr(defaults[setting])
    ]
    return f"{name}({', '.join(changed)})" if changed else name


def _labelled_entries(argument: str, given: object) -> list[tuple[str | None, Any]]:
    """(label, entry) from a dict; (None, entry) from a list or a single entry."""
    entries: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        entries = [(str(label), entry) for label, entry in given.items()]
    elif np.iterable(given) and not isinstance(given, str):
        entries = [(None, entry) for entry in given]
    else:
        entries = [(None, given)]
    if not entries:
        raise ValueError(f"{argument} is empty")
    return entries


def _problem(name: str | None, entry: Any) -> Problem:
    is_fun_and_bounds = isinstance(entry, tuple | list) and len(entry) == 2 and callable(entry[0])
    if is_fun_and_bounds:
        fun, bounds = entry
        entry = Problem(getattr(fun, "__name__", "problem"), fun, bounds)
    elif not hasattr(entry, "fun"):
        entry = built_in_problem(entry)
    has_several = not isinstance(getattr(entry, "sense", "min"), str)
    if has_several or getattr(entry, "objectives", 1) != 1:
        raise ValueError(
            "A study takes problems of one objective, whose sense is 'min' or 'max'; "
            "for several, call minimize with objectives"
        )
    return Problem(
        name if name else getattr(entry, "name", "problem"),
        entry.fun,
        entry.bounds,
        f_opt=getattr(entry, "f_opt", None),
        sense=getattr(entry, "sense", "min"),
    )
