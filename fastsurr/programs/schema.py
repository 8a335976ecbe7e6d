"""The keys that each table of a problem file may have, and their types."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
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
_TEXTS = Kind("text, or a list of texts", (str, list))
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


def texts(table: TomlTable, key: str) -> list[str]:
    """Of an entry that is one text, or a list of them, or is absent."""
    entry = table.get(key, [])
    found = entry if isinstance(entry, list) else [entry]
    if not all(isinstance(text, str) for text in found):
        raise ValueError(f"{key} must be {_TEXTS.description}, not {entry!r}")
    return found


def within_folder(key: str, name: str) -> str:
    if not Path(name).parts or Path(name).is_absolute() or ".." in Path(name).parts:
        raise ValueError(f"{key} must name a file within the evaluation's folder, not {name!r}")
    return name


FILE = Schema(
    "the file",
    {
        "variables": _TABLE,
        "sums": _LIST,
        "start": _TABLE,
        "program": _TABLE,
        "outputs": _TABLE,
        "goal": _TABLE,
        "output": _TABLE,
        "optimizer": _TABLE,
    },
)
VARIABLE = Schema(
    "a variable",
    {
        "lower": _NUMBER,
        "upper": _NUMBER,
        "integer": _FLAG,
        "log": _FLAG,
        "step": _NUMBER,
        "choices": _LIST,
    },
)
SUM = Schema("[[sums]]", {"of": _LIST, "total": _NUMBER})
PROGRAM = Schema(
    "[program]",
    {
        "command": _LIST,
        "template": _TEXTS,
        "input": _TEXTS,
        "encoding": _TEXT,
        "copy": _TEXTS,
        "timeout": _NUMBER,
        "patience": _WHOLE,
        "fail_if": Kind("a pattern, a table, or a list of those", (str, dict, list)),
        "runs": _TEXT,
    },
)
NAMED_OUTPUT = Schema(
    "an output", {"file": _TEXT, "pattern": _TEXT, "key": _TEXT, "column": _TEXT, "row": _WHOLE}
)
FAIL_IF = Schema("fail_if", {"file": _TEXT, "pattern": _TEXT})
GOAL = Schema("[goal]", {"minimize": _TEXTS, "maximize": _TEXTS, "subject_to": _TEXTS})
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
