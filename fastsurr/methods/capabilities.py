"""What a method declares that it can do, and the one place where a run is checked against that."""

from collections.abc import Mapping
from dataclasses import dataclass

from fastsurr.space import Space

MOST_COORDINATES = 200  # with choices, each of whose options takes one
MOST_ROWS = 20_000  # of earlier data; every step of a method reads them all

# How a run asks for each ability, in the words of an error.
_ASKED_BY = {
    "constraint_values": "constraint values g",
    "cheap_constraints": "the argument constraints",
    "noise": "the argument noisy",
    "several_objectives": "several objectives",
}


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    constraint_values: bool = False  # `fun` may return (f, g)
    cheap_constraints: bool = False
    noise: bool = False
    several_objectives: bool = False
    most_variables: int = 50
    most_evaluations: int = 5000

    @property
    def widest_batch(self) -> int:
        """Any method fills a batch, with space-filling points if it must."""
        return self.most_evaluations


@dataclass(frozen=True)
class Gate:
    """Refuses what the method `name` cannot do, and names those of `alternatives` that can."""

    name: str
    capabilities: Capabilities
    alternatives: Mapping[str, Capabilities]

    def require(self, ability: str, asked_by: str = "") -> None:
        if getattr(self.capabilities, ability):
            return
        able = ", ".join(
            name for name, other in self.alternatives.items() if getattr(other, ability)
        )
        asked_by = asked_by or _ASKED_BY[ability]
        raise ValueError(f"The method {self.name} cannot honour {asked_by}; these can: {able}")

    def check_problem(self, space: Space, *, cheap_constraints: bool, noise: bool) -> None:
        if cheap_constraints:
            self.require("cheap_constraints", f"the sum {space.sums[0]}" if space.sums else "")
        if noise:
            self.require("noise")
        if space.free > (limit := self.capabilities.most_variables):
            raise ValueError(
                f"The method {self.name} takes at most {limit} free variables, not {space.free}"
            )
        if space.groups and space.d > MOST_COORDINATES:
            raise ValueError(
                f"The variables and the options of choices number {space.d}; "
                f"the limit is {MOST_COORDINATES}"
            )

    def check_rows(self, rows: int) -> None:
        limit = max(MOST_ROWS, self.capabilities.most_evaluations)
        if rows > limit:
            raise ValueError(
                f"The method {self.name} takes at most {limit:,} rows of data, not {rows:,}"
            )
