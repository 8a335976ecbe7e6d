"""The variables of a problem file, with their steps and sums, and the start point."""

from typing import Any

from fastsurr.programs import schema
from fastsurr.programs.placeholders import HOME
from fastsurr.programs.schema import TomlTable
from fastsurr.space import Choice, Integer, Real, Space, Sum, SummedBounds, Variable


def parse_variables(content: TomlTable) -> SummedBounds:
    variables = {}
    for name, entry in content["variables"].items():
        try:
            variables[name] = _variable(entry)
        except ValueError as error:
            raise ValueError(f"variable {name!r}: {error}") from None
    if not variables or HOME in variables:
        raise ValueError(f"[variables] must have at least one entry, and none named {HOME}")
    bounds = SummedBounds(variables, list(map(_sum, content.get("sums", ()))))
    Space(bounds)  # refuses sums that cannot hold
    return bounds


def _sum(entry: object) -> Sum:
    if not isinstance(entry, dict):
        raise ValueError(f"each of [[sums]] must be a table with of and total, not {entry!r}")
    schema.SUM.check(entry, required=["of", "total"])
    return Sum(schema.texts(entry, "of"), entry["total"])


def _variable(entry: object) -> Variable:
    if isinstance(entry, list) and len(entry) == 2:
        return Real(*entry)
    if not isinstance(entry, dict):
        raise ValueError(
            "expected [lower, upper], or a table with lower and upper or with choices, "
            f"not {entry!r}"
        )
    if entry.keys() == {"choices"}:
        schema.VARIABLE.check(entry)
        return Choice(entry["choices"])
    schema.VARIABLE.check(entry, required=["lower", "upper"])
    if "choices" in entry:
        raise ValueError("choices goes with no other key")
    kind = Integer if entry.get("integer") else Real
    return kind(entry["lower"], entry["upper"], entry.get("log", False), step=entry.get("step"))


def parse_start(content: TomlTable, bounds: SummedBounds) -> dict[str, Any] | None:
    if "start" not in content:
        return None
    space = Space(bounds)
    rows, _ = space.read("[start]", content["start"])
    return space.point(rows[0])
