"""The {name}, {{name}} and {name:format} in a command or a template."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

HOME = "dir"  # the name that stands for the folder of the problem file
_PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}|\{([^{}]*)\}")
# Only part of Python's formats, so that other braces, such as {x: 1} or {x: f}, are left alone.
_FORMATTED = re.compile(
    r"(?P<name>.*):(?P<format>[<>^]?(?:\+| (?=[#.\d]))?#?(?P<width>\d{0,4})(?:\.\d\d?)?[deEfFgGs])"
)


class Placeholder(NamedTuple):
    written: str
    name: str
    format: str = ""
    width: int = 0  # of its field, or 0 for any

    def text(self, value: object) -> str:
        if isinstance(value, bool):
            value = str(value).lower()  # as TOML spells it
        if not self.format:
            return str(value)
        try:
            text = format(value, self.format)
        except (ValueError, TypeError):
            raise ValueError(f"the format in {self.written} does not suit {value!r}") from None
        if 0 < self.width < len(text):  # it would push the next field out of its columns
            raise ValueError(f"{text} does not fit the {self.width} columns of {self.written}")
        return text


def _read(match: re.Match[str]) -> Placeholder:
    content = (match[1] or match[2] or "").strip()
    if parts := _FORMATTED.fullmatch(content):
        width = int(parts["width"] or 0)
        return Placeholder(match[0], parts["name"].strip(), parts["format"], width)
    return Placeholder(match[0], content)


def placeholders(text: str) -> Iterator[Placeholder]:
    """Each pair of braces, whether or not it names a variable."""
    return map(_read, _PLACEHOLDER.finditer(text))


def fill(text: str, values: Mapping[str, object]) -> str:
    """Replace each placeholder that names a value, in one pass. Other braces stay as they are."""

    def replace(match: re.Match[str]) -> str:
        placeholder = _read(match)
        if placeholder.name not in values:
            return placeholder.written
        return placeholder.text(values[placeholder.name])

    return _PLACEHOLDER.sub(replace, text)
