"""The record of one call of the user's function."""

import math
import numbers
import warnings
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.truth import truth_values


@dataclass(frozen=True, eq=False, slots=True)
class Evaluation:
    """What the function gave at a point, in the user's units and sign."""

    point: Floats  # a number for each variable: the `values` of `Space`
    outputs: Floats
    constraints: Floats = field(default_factory=lambda: np.empty(0))  # feasible at 0 or below
    error: Exception | None = None  # why there are no outputs, where that is known
    seconds: float = math.nan  # in the function; NaN for a result that was told or stored

    @classmethod
    def failure(cls, point: Floats, error: Exception, seconds: float = math.nan) -> Self:
        return cls(point, np.array([np.nan]), error=error, seconds=seconds)

    @property
    def objective(self) -> float:
        """The only output."""
        return self.outputs.item()

    @property
    def has_value(self) -> bool:
        """A bare NaN may stand for a failure, so only these say how many constraints there are."""
        return all(map(math.isfinite, self.outputs))

    @property
    def succeeded(self) -> bool:
        return self.has_value and bool(np.isfinite(self.constraints).all())


def read_evaluation(
    point: Floats,
    returned: object,
    source: str = "fun",
    seconds: float = math.nan,
    objectives: int = 1,
) -> Evaluation:
    """From `f` or `(f, g)`. An error names `source` as where they came from."""
    f, g = _split(returned, objectives)
    outputs = _real_numbers(f)
    constraints = np.empty(0) if g is None else _real_numbers(g)
    is_complete = outputs is not None and (outputs.size == objectives or _is_failure(outputs))
    if outputs is None or not is_complete or constraints is None:
        kind = TypeError if outputs is None else ValueError
        wanted = "one real number" if objectives == 1 else f"{objectives} real numbers"
        has_several = objectives == 1 and outputs is not None and outputs.size > 1
        raise kind(
            f"{source} must give {wanted} f, or a tuple (f, g) with constraint values g, "
            f"not {returned!r:.200}" + (". For several, pass objectives=" if has_several else "")
        )
    # A failure's g is not read, and `return nan, False` is a natural way to report one.
    if g is not None and np.isfinite(outputs).all() and truth_values(g).any():
        warnings.warn(
            f"{source} gave True or False among the constraint values g. True counts as 1, which "
            "is NOT feasible, and False as 0, which is. A number finds the boundary sooner: for "
            "a <= b, give a - b",
            stacklevel=2,
        )
    return Evaluation(point, outputs, constraints, seconds=seconds)


def _split(returned: object, objectives: int) -> tuple[object, object]:
    """Into f and g. A pair of numbers is two objectives, if that many are expected."""
    if not isinstance(returned, tuple) or len(returned) != 2:
        return returned, None
    first = None if objectives == 1 else _real_numbers(returned[0])
    if first is None or first.size > 1 or _is_failure(first):
        return returned[0], returned[1]
    return returned, None


def _is_failure(outputs: Floats) -> bool:
    """One NaN stands for all the objectives."""
    return outputs.size == 1 and not math.isfinite(outputs[0])


def _real_numbers(value: object) -> Floats | None:
    """A flat copy, or None if `value` holds anything else."""
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        array = np.asarray(value)
    except ValueError:  # ragged
        return None
    if array.dtype.kind == "O":  # Fraction and Decimal
        is_real = all(isinstance(entry, numbers.Number) for entry in array.flat)
    else:
        is_real = array.dtype.kind in "biuf"
    return array.astype(float).ravel() if is_real else None


class ConstraintCount:
    """Holds the evaluations of a run to one number of constraint values."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count  # None until an evaluation has shown it

    def check(self, evaluation: Evaluation) -> None:
        given = len(evaluation.constraints)
        if evaluation.has_value and self.count not in (None, given):
            raise ValueError(
                f"This evaluation has {given} constraint values, but earlier ones had {self.count}"
            )

    def note(self, evaluation: Evaluation) -> None:
        self.check(evaluation)
        if evaluation.has_value:
            self.count = len(evaluation.constraints)
