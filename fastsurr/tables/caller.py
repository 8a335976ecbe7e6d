"""Who reads a table: a command, or a Python program."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

_WARNING = "warning: "  # marks the remarks that a command prints as warnings


class Caller(NamedTuple):
    """`say` is told of all that is left out. `flags` are a command's names for the arguments."""

    say: Callable[[str], None]
    flags: Mapping[str, str] = {}

    def option(self, name: str) -> str:
        """What a message calls the Python argument `name`."""
        return self.flags.get(name, f"{name}=")


@contextlib.contextmanager
def python_caller() -> Iterator[Caller]:
    # The remarks become warnings at the end, where the user's line is a known number of frames up.
    remarks: list[str] = []
    yield Caller(remarks.append)
    for remark in remarks:
        message = remark.removeprefix(_WARNING)
        warnings.warn(message, stacklevel=4)
