"""The user's knowledge of slopes, taken from their variables to the unit cube."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from fastsurr._util import checks
from fastsurr._util.labels import is_series, with_dicts
from fastsurr.space import Space
from fastsurr.surrogates.interval.knowledge import Prior, Slope, Slopes, read_prior

Knowledge: TypeAlias = Slopes | Mapping[str, Slope] | None  # of one output


def negated(prior: Prior) -> Prior:
    """Of the negated output: the ends of each interval change places."""
    return Prior(np.sort(-prior.ends, axis=1), np.sort(-prior.multiples, axis=1))


def in_unit_cube(space: Space, slopes: Knowledge, name: str) -> Prior:
    """`slopes` has an entry for each variable; the result, for each unit coordinate."""
    if is_series(slopes) and space.names:
        slopes = with_dicts(slopes)
    if isinstance(slopes, Mapping):
        names = space.names or ()
        if slopes and not names:
            raise ValueError(f"{name} can be a dict only if bounds is one; give a list")
        for key in slopes:
            checks.one_of(f"A key of {name}", key, names)
        slopes = [slopes.get(key) for key in names]
    ends, multiples = read_prior(slopes, len(space.variables), name)
    has_size = (multiples != 0) | (np.isfinite(ends) & (ends != 0))

    unit = read_prior(None, space.d)
    for variable, (coordinate, width) in space.axes().items():
        is_log_scaled = np.isnan(width)
        if not has_size[variable].any():
            unit.ends[coordinate] = ends[variable]
        elif is_log_scaled:
            raise ValueError(
                f"{name} can have no numbers for {space.label(variable)}, which is log-scaled; "
                "use a word"
            )
        else:
            unit.ends[coordinate] = ends[variable] * width
            unit.multiples[coordinate] = multiples[variable] * width
    for variable, coordinates in space.groups.items():
        has_no_effect = not ends[variable].any()
        if has_no_effect:
            unit.ends[coordinates] = 0
        elif has_size[variable].any() or np.isfinite(ends[variable]).any():
            raise ValueError(
                f"{name} can only say 'none' or 'unknown' of {space.label(variable)}, "
                "whose options have no order"
            )
    return unit
