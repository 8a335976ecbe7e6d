"""The keys that each table of a problem file may have, and their types."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

TomlTable: TypeAlias = dict[str, Any]


class Kind(NamedTuple):
    description: str
    types: tuple[type, ...]

    def allows(self, value: object) -> bool:
        return type(value) in self.types  # to `isinstance`, true would be a whole number


_TABLE = Kind("a table", (dict,))
_LIST = Kind("a list", (list,))
_TEXT = Kind("text", (str,))
_WHOLE = Kind("a whole number", (int,))
_NUMBER = Kind("a number", (int, float))
_FLAG = Kind("true or false", (bool,))


@dataclass(frozen=True)
class Schema:
    title: str  # what errors call the table
    kinds: Mapping[str, Kind]

    def check(self, table: TomlTable, required: Sequence[str] = ()) -> None:
        for key, value in table.items():
            if key not in self.kinds:
                raise ValueError(f"{self.title} has the unknown key {key!r}; {self._hint(key)}")
            kind = self.kinds[key]
            if not kind.allows(value):
                raise ValueError(f"{key} in {self.title} must be {kind.description}, not {value!r}")
        for key in required:
            if key not in table:
                raise ValueError(f"{self.title} needs the key {key!r}")

    def _hint(self, unknown: str) -> str:
        close = difflib.get_close_matches(unknown.lower(), self.kinds, n=1)
        return f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(self.kinds)}"


FILE = Schema(
    "the file",
    {"variables": _TABLE, "program": _TABLE, "output": _TABLE, "optimizer": _TABLE},
)
VARIABLE = Schema(
    "a variable",
    {"lower": _NUMBER, "upper": _NUMBER, "integer": _FLAG, "log": _FLAG, "choices": _LIST},
)
PROGRAM = Schema(
    "[program]",
    {"command": _LIST, "template": _TEXT, "input": _TEXT, "timeout": _NUMBER, "runs": _TEXT},
)
OUTPUT = Schema(
    "[output]",
    {"file": _TEXT, "objective": _TEXT, "constraints": _LIST, "sense": _TEXT},
)
OPTIMIZER = Schema(
    "[optimizer]",
    {
        "method": _TEXT,
        "max_evals": _WHOLE,
        "workers": _WHOLE,
        "seed": _WHOLE,
        "noisy": _FLAG,
        "target": _NUMBER,
        "max_time": _NUMBER,
        "journal": _TEXT,
    },
)
