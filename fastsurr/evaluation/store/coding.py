"""Taking points from one description of the variables to another.

Bounds, scales and steps do not change what a point is. The order of variables, and the places of a
choice's options, do.
"""

import ast
import json
from typing import Any, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.space import Choice, Integer, Real, Space, Variable

Description: TypeAlias = list[dict[str, Any]]  # see `Space.description`


def describe(space: Space) -> Description:
    """As it is after a trip through a file."""
    return json.loads(json.dumps(space.description()))


def check_description(stored: Any, earlier: Description | None = None) -> Description:
    """Of a file, in which later descriptions only change bounds and add options."""
    variables = [dict(entry) for entry in stored]
    if not variables or not all(isinstance(entry["name"], str) for entry in variables):
        raise ValueError("the variables have no names")
    for entry in variables:
        _variable(entry)
    if earlier is not None and merged(earlier, variables, "it") != variables:
        raise ValueError("the variables changed")
    return variables


def merged(old: Description, new: Description, source: object) -> Description:
    """`new`, in the order of `old` and with its options first, so that old points keep their codes.

    `source` is what has the `old` variables.
    """
    by_name = {entry["name"]: entry for entry in new}
    if sorted(entry["name"] for entry in old) != sorted(entry["name"] for entry in new):
        raise ValueError(
            f"{source} belongs to another problem: its variables are "
            f"{[entry['name'] for entry in old]!r:.200}, not {list(by_name)!r:.200}. "
            "Use another file"
        )
    return [_merged_entry(entry, by_name[entry["name"]], source) for entry in old]


def _merged_entry(old: dict[str, Any], new: dict[str, Any], source: object) -> dict[str, Any]:
    before, now = old.get("options"), new.get("options")
    if before == now:
        return new
    # Options that share a name are known by their places alone.
    if before is None or now is None or any(len(set(each)) < len(each) for each in (before, now)):
        raise ValueError(
            f"{source} belongs to another problem: among its variables is {old!r:.200}, "
            f"not {new!r:.200}. Use another file"
        )
    return new | {"options": list(dict.fromkeys([*before, *now]))}


def recoded(points: Floats, old: Description, new: Description) -> Floats:
    """Between descriptions that can be `merged`. An option that `new` lacks becomes NaN."""
    if old == new:
        return points
    places = {entry["name"]: place for place, entry in enumerate(old)}
    points = points[:, [places[entry["name"]] for entry in new]]
    for column, entry in zip(points.T, new):
        before, now = old[places[entry["name"]]].get("options", []), entry.get("options", [])
        if before != now:
            codes = np.array([now.index(each) if each in now else np.nan for each in before])
            column[:] = codes[column.astype(int)]
    return points


def space_of(variables: Description, is_named: bool | None) -> Space:
    """Where it is not known whether they had names, x0, x1, ... are taken for none."""
    bounds = {entry["name"]: _variable(entry) for entry in variables}
    if is_named is None:
        has_choice = any("options" in entry for entry in variables)
        is_named = has_choice or list(bounds) != [f"x{k}" for k in range(len(variables))]
    return Space(bounds if is_named else list(bounds.values()))


def _variable(entry: dict[str, Any]) -> Variable:
    if "options" not in entry:
        settings = {key: value for key, value in entry.items() if key not in ("name", "type")}
        return (Integer if entry["type"] == "Integer" else Real)(**settings)
    names = entry["options"]
    try:
        return Choice(map(_option, names))
    except ValueError:  # some look alike, or are equal, as 1 and 1.0 are
        return Choice(f"{name} ({place})" for place, name in enumerate(names))


def _option(name: str) -> object:
    """The option itself if it is a number, a text or the like; otherwise its name."""
    try:
        return ast.literal_eval(name)
    except (ValueError, SyntaxError, MemoryError, RecursionError):
        return name
