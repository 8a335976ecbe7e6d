"""What the user knows of the slopes: words, numbers, and multiples of an unknown size A."""

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Pair
from fastsurr._util import checks

Word: TypeAlias = Literal["increasing", "decreasing", "none", "unknown", "no effect", "no_effect"]
RelativePair: TypeAlias = tuple[float | str, float | str]  # such as (0, "2A")
Slope: TypeAlias = Word | Pair | RelativePair | None  # what is known of one input
Slopes: TypeAlias = Sequence[Slope] | np.ndarray

# What each word allows a slope to be.
KNOWLEDGE: dict[Word, tuple[float, float]] = {
    "increasing": (0, np.inf),
    "decreasing": (-np.inf, 0),
    "none": (0, 0),
    "unknown": (-np.inf, np.inf),
    "no effect": (0, 0),
    "no_effect": (0, 0),
}

_MULTIPLE = re.compile(r"([+-]?)((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)? ?A")


class Prior(NamedTuple):
    """The knowledge of one output."""

    ends: Floats  # (d, 2); an infinite one is for the data to supply
    multiples: Floats  # (d, 2), of A; both are 0 for an input whose knowledge is not relative


def read_prior(slopes: Slopes | Prior | None, d: int, name: str = "slopes") -> Prior:
    """`slopes` as the user gave them for d inputs, checked."""
    if isinstance(slopes, Prior):
        return slopes
    if slopes is None:
        slopes = [None] * d
    if checks.length(slopes) != d:
        raise ValueError(f"{name} must have an entry for each of the {d} inputs, not {slopes!r}")
    prior = Prior(np.empty((d, 2)), np.zeros((d, 2)))
    for k, entry in enumerate(slopes):
        if _is_relative(entry):
            lower, upper = prior.multiples[k] = _read_multiples(entry, f"{name}[{k}]")
            # A is positive, so the signs are known already.
            prior.ends[k] = (-np.inf if lower < 0 else 0), (np.inf if upper > 0 else 0)
        else:
            prior.ends[k] = _read_ends(entry, f"{name}[{k}]")
    return prior


def read_slopes(slopes: Slopes | None, d: int, name: str = "slopes") -> Floats:
    """The ends (d, 2) of `read_prior`."""
    return read_prior(slopes, d, name).ends


def _is_relative(entry: Any) -> bool:
    return checks.length(entry) == 2 and any(isinstance(end, str) and "A" in end for end in entry)


def _read_multiples(entry: Any, name: str) -> Pair:
    lower, upper = map(_multiple, entry)
    if not -np.inf < lower <= upper < np.inf:
        raise ValueError(
            f"{name} must have lower <= upper, each 0 or a multiple of A, "
            f"as in (0, '2A') or ('-A', '0.5A'), not {entry!r}"
        )
    return lower, upper


def _multiple(end: Any) -> float:
    """NaN for an end that is neither 0 nor a multiple of A."""
    if isinstance(end, str) and (match := _MULTIPLE.fullmatch(end)):
        sign, size = match.groups()
        return float(sign + (size or "1"))
    return 0.0 if np.isscalar(end) and end in (0, "0") else np.nan


def _read_ends(entry: Any, name: str) -> Pair:
    if entry is None or isinstance(entry, str):
        word: Any = entry or "unknown"
        checks.one_of(f"{name}, unless it is a (lower, upper) pair,", word, KNOWLEDGE)
        return KNOWLEDGE[word]
    pair = checks.floats(name, entry)
    is_ordered_pair = pair.shape == (2,) and pair[0] <= pair[1]
    if not is_ordered_pair or pair[0] == np.inf or pair[1] == -np.inf:
        raise ValueError(f"{name} must be a pair with lower <= upper, not {entry!r}")
    return pair
