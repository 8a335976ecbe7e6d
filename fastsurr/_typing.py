"""The array aliases, and the types of public arguments that several layers share."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastsurr.kernels.arrays import Flags, Floats, Ints

__all__ = [
    "ArrayLike",
    "Bounds",
    "Constraints",
    "FilePath",
    "Flags",
    "Floats",
    "Ints",
    "MethodName",
    "NamedBounds",
    "NamedPoint",
    "Names",
    "Objective",
    "Objectives",
    "Point",
    "Points",
    "Rule",
    "Seed",
    "Sense",
    "Table",
    "UnnamedBounds",
    "Workers",
]

FilePath: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = (
    int
    | np.integer
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)
Table: TypeAlias = ArrayLike | Mapping[str, Any]  # rows, a DataFrame, or a dict of columns
Sense: TypeAlias = Literal["min", "max"]
Objectives: TypeAlias = int | Sequence[Sense]  # how many, or the sense of each
Names: TypeAlias = str | Sequence[str]
MethodName: TypeAlias = Literal["auto", "dst", "kbim", "infill", "tea", "es", "trf", "zoom"]
Rule: TypeAlias = Literal["dempster", "yager", "inagaki", "pcr5"]


class Limits(Protocol):
    """`scipy.optimize.Bounds`, `LinearConstraint` or `NonlinearConstraint`."""

    @property
    def lb(self) -> ArrayLike: ...

    @property
    def ub(self) -> ArrayLike: ...


class Interval(Protocol):
    """`Real` or `Integer`."""

    @property
    def lo(self) -> float: ...

    @property
    def hi(self) -> float: ...


class Total(Protocol):
    """`Sum`."""

    @property
    def total(self) -> float: ...


Pair: TypeAlias = Sequence[float] | np.ndarray
UnnamedBounds: TypeAlias = Sequence[Pair | Interval] | np.ndarray | Limits
# The values are pairs or variables, but a dict that mixes them is inferred to hold `object`.
NamedBounds: TypeAlias = Mapping[str, object]
Bounds: TypeAlias = UnnamedBounds | NamedBounds

NamedPoint: TypeAlias = dict[str, Any]  # a choice may have options of any type
Point: TypeAlias = Floats | NamedPoint
Points: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]  # one or several

Constraint: TypeAlias = Limits | Total | Mapping[str, Any]
Constraints: TypeAlias = Constraint | Iterable[Constraint] | None

# `fun(x, *args)` gives a number or a sequence, a pair (f, g), or a dict of named outputs.
Objective: TypeAlias = Callable[
    ..., ArrayLike | tuple[ArrayLike, ArrayLike | None] | Mapping[str, Any]
]


class Executor(Protocol):
    """As in `concurrent.futures`; or a Dask client."""

    @property
    def submit(self) -> Callable[..., Any]: ...


Workers: TypeAlias = int | Executor | Callable[..., Iterable[Any]]
