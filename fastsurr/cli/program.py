"""An external program as an objective. No shell is involved, so a value is always exactly one piece of text."""

import itertools
import math
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastsurr.cli.text import read_text, to_number

PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}|\{([^{}]*)\}")
_MOST_OUTPUT = 200_000_000


def fill(text: str, values: dict[str, Any]) -> str:
    """Replace each {name} or {{name}} of a value, in one pass. Other braces are left as they are."""

    def replace(match: re.Match[str]) -> str:
        name = (match[2] if match[1] is None else match[1]).strip()
        if name not in values:
            return match[0]
        return str(values[name]).lower() if isinstance(values[name], bool) else str(values[name])

    return PLACEHOLDER.sub(replace, text)


@dataclass(frozen=True)
class Program:
    command: list[str]
    home: Path  # the folder of the problem file
    runs: Path
    template: str | None
    input: str
    output: str  # the file to read the results from
    patterns: list[re.Pattern[str]]  # of the objective, then of each constraint

    def __call__(self, point: dict[str, Any]) -> Any:
        folder, values = self._new_folder(), {"dir": self.home, **point}
        if self.template is not None:
            (folder / self.input).write_text(fill(self.template, values), "utf-8")
        arguments = [fill(argument, values) for argument in self.command]
        with (
            open(folder / "stdout.txt", "wb") as stdout,
            open(folder / "log.txt", "a", 1, "utf-8") as log,
        ):
            print(f"point: {point}\ncommand: {arguments}", file=log)
            code = subprocess.run(
                arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=log
            ).returncode
            try:
                if code:
                    raise ValueError(f"the program ended with code {code}")
                text = read_text(folder / self.output, _MOST_OUTPUT)
                f, *g = (_last_match(pattern, text) for pattern in self.patterns)
            except (ValueError, OSError) as error:
                print(f"failed: {error}", file=log)
                return math.nan
            print(f"objective: {f}\nconstraints: {g}", file=log)
        return (f, g) if g else f

    def _new_folder(self) -> Path:
        """Workers may race for a number: making the folder decides."""
        for number in itertools.count(
            1 + sum(entry.name.isdigit() for entry in self.runs.iterdir())
        ):
            try:
                (folder := self.runs / f"{number:05d}").mkdir()
            except FileExistsError:
                continue
            break
        return folder


def _last_match(pattern: re.Pattern[str], text: str) -> float:
    """The last one, since solvers print their iterations first."""
    found = [match[pattern.groups] or "" for match in pattern.finditer(text)]
    if not found:
        raise ValueError(f"the output has no match for {pattern.pattern!r}")
    if (value := to_number(found[-1])) is None:
        raise ValueError(f"{pattern.pattern!r} matched {found[-1]!r:.80}, which is not a number")
    return value
