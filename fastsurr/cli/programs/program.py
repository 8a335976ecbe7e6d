"""An external program as an objective.

No shell is involved, so a value is always exactly one piece of text.
"""

import math
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from fastsurr._typing import NamedPoint
from fastsurr.cli.programs.placeholders import HOME, fill
from fastsurr.cli.text import read_text, to_number

# In the folder of each evaluation
STDOUT_FILE = "stdout.txt"
LOG_FILE = "log.txt"  # the point, the command, the program's standard error, and the outcome

_MOST_OUTPUT_BYTES = 200_000_000  # the whole output is searched in memory


@dataclass(frozen=True)
class Program:
    """Each call runs `command` in a new, numbered folder under `runs`."""

    command: list[str]
    home: Path  # the folder of the problem file
    runs: Path
    template: str | None
    input: str  # the file to write the filled template to
    output: str  # the file to read the results from
    patterns: list[re.Pattern[str]]  # of the objective, then of each constraint

    def __call__(self, point: NamedPoint) -> float | tuple[float, list[float]]:
        """f, or (f, g). A failure gives NaN, and leaves its reason in the log."""
        folder = self._new_folder()
        values = {HOME: self.home, **point}
        if self.template is not None:
            (folder / self.input).write_text(fill(self.template, values), "utf-8")
        arguments = [fill(argument, values) for argument in self.command]
        # The program writes to the log too. Line buffering keeps our lines in order with its own.
        with (
            open(folder / STDOUT_FILE, "wb") as stdout,
            open(folder / LOG_FILE, "a", buffering=1, encoding="utf-8") as log,
        ):
            print(f"point: {point}\ncommand: {arguments}", file=log)
            process = subprocess.run(
                arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=log
            )
            try:
                objective, *constraints = self._read_results(folder, process.returncode)
            except (ValueError, OSError) as error:
                print(f"failed: {error}", file=log)
                return math.nan
            print(f"objective: {objective}\nconstraints: {constraints}", file=log)
        return (objective, constraints) if constraints else objective

    def _new_folder(self) -> Path:
        """Workers may race for a number: making the folder decides."""
        number = 1 + sum(entry.name.isdigit() for entry in self.runs.iterdir())
        while True:
            folder = self.runs / f"{number:05d}"
            try:
                folder.mkdir()
            except FileExistsError:
                number += 1
            else:
                return folder

    def _read_results(self, folder: Path, exit_code: int) -> list[float]:
        if exit_code != 0:
            raise ValueError(f"the program ended with code {exit_code}")
        text = read_text(folder / self.output, _MOST_OUTPUT_BYTES)
        return [_last_match(pattern, text) for pattern in self.patterns]


def _last_match(pattern: re.Pattern[str], text: str) -> float:
    """The last one, since solvers print their iterations first."""
    group = pattern.groups  # 1; or 0, the whole match, for a pattern without a group
    found = [match[group] or "" for match in pattern.finditer(text)]
    if not found:
        raise ValueError(f"the output has no match for {pattern.pattern!r}")
    value = to_number(found[-1])
    if value is None:
        raise ValueError(f"{pattern.pattern!r} matched {found[-1]!r:.80}, which is not a number")
    return value
