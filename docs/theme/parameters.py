"""An extension of Griffe, by which mkdocstrings reads the docstrings."""

import re
from typing import Any

import griffe

# As in "lower, upper", and the indented lines that describe them.
_GROUP = re.compile(r"^(\w+(?:, \w+)+)\n((?:    .*(?:\n|\Z))+)", re.MULTILINE)


class SeparateParameters(griffe.Extension):
    """Gives each name of a group its own entry. Griffe would give all the first one's default."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            obj.docstring.value = _GROUP.sub(_entries, obj.docstring.value)


def _entries(group: re.Match[str]) -> str:
    names, description = group.groups()
    return "".join(f"{name}\n{description.rstrip()}\n" for name in names.split(", "))
