"""The {name} and {{name}} in a command or a template."""

import re
from collections.abc import Iterator, Mapping

HOME = "dir"  # the name that stands for the folder of the problem file
_PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}|\{([^{}]*)\}")


def _name(match: re.Match[str]) -> str:
    return (match[1] or match[2] or "").strip()


def placeholders(text: str) -> Iterator[tuple[str, str]]:
    """The name in each pair of braces, and the placeholder as it is written."""
    for match in _PLACEHOLDER.finditer(text):
        yield _name(match), match[0]


def fill(text: str, values: Mapping[str, object]) -> str:
    """Replace each placeholder that names a value, in one pass. Other braces stay as they are."""

    def replace(match: re.Match[str]) -> str:
        name = _name(match)
        if name not in values:
            return match[0]
        value = values[name]
        return str(value).lower() if isinstance(value, bool) else str(value)  # as TOML spells it

    return _PLACEHOLDER.sub(replace, text)
