"""Named outputs, and how each is found in what a program wrote."""

import contextlib
import csv
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fastsurr._util.text import read_bytes, to_number
from fastsurr._util.timers import processor_time
from fastsurr.programs import schema
from fastsurr.programs.matches import NotFinite, is_not_finite, last_match, last_word
from fastsurr.programs.templates import apparent_encoding

STDOUT_FILE = "stdout.txt"  # in the folder of each evaluation
LOG_FILE = "log.txt"  # the point, the commands, the program's standard error, and the outcome

_MOST_BYTES = 200_000_000  # the whole output is searched in memory
# A pattern that backtracks may never end. A sound one searches tens of MB in a second.
_SEARCH_SECONDS = 10.0
_SEARCH_SECONDS_PER_CHARACTER = 5e-6
# The lines of a log that are ours, and not the program's. The last is there once it has ended.
_OWN_LINES = re.compile(r"^(point: \{|command: \[).*$|(outputs: \{|failed: ).*\n\Z", re.MULTILINE)
_COPIED = "this run did not write it: it was in the copied file already"


class Written(NamedTuple):
    """The text of a file in an evaluation's folder."""

    text: str
    old: int  # so many of its first characters were copied there before the run


@dataclass(frozen=True)
class Pattern:
    file: str
    pattern: re.Pattern[str]

    def __str__(self) -> str:
        return f"the pattern '{self.pattern.pattern}' in {self.file}"

    def find(self, text: str, old: int) -> str:
        """The last match, since solvers print their iterations first."""
        with _limited_search(text):
            match = last_match(self.pattern, text)
            if match is None:
                raise ValueError("there is no match")
            if old and match.end(self.pattern.groups) <= old:
                raise ValueError(_COPIED)
            return last_word(match)


@dataclass(frozen=True)
class FailIf:
    """A pattern by which a program says that it failed, although its exit code is 0."""

    file: str | None  # None for the standard output and the standard error
    pattern: re.Pattern[str]

    def __str__(self) -> str:
        return f"fail_if '{self.pattern.pattern}' in {self.file or 'the output'}"

    def complaint(self, folder: Path, written: Callable[[str], Written]) -> str:
        """The reason of the failure, with the first line that matches; or else an empty text."""
        for file in [self.file] if self.file else [STDOUT_FILE, LOG_FILE]:
            text, old = written(file) if (folder / file).is_file() else ("", 0)
            if file == LOG_FILE:
                text = _OWN_LINES.sub("", text)
            with _limited_search(text):
                match = self.pattern.search(text, old)
            if match:
                line = text[text.rfind("\n", 0, match.start()) + 1 :].partition("\n")[0]
                return f"{self} matched {line.strip()!r:.200}"
        return ""


@contextlib.contextmanager
def _limited_search(text: str) -> Iterator[None]:
    try:
        with processor_time(_SEARCH_SECONDS + _SEARCH_SECONDS_PER_CHARACTER * len(text)):
            yield
    except TimeoutError as error:
        raise ValueError(
            f"the search was stopped, since {error}; avoid a repeat within a repeat, "
            "such as (a+)+, and begin the pattern with fixed text"
        ) from None


@dataclass(frozen=True)
class JsonKey:
    file: str
    key: str  # with dots between its levels, and numbers for places in lists

    def __str__(self) -> str:
        return f"the key '{self.key}' in {self.file}"

    def find(self, text: str, old: int) -> str:
        if old:  # nothing can be added to JSON
            raise ValueError(_COPIED)
        try:
            entry = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"it is not JSON: {error}") from None
        levels = self.key.split(".")
        while levels:
            entry, levels = _descend(entry, levels)
        if entry is None:
            return "nan"  # as most writers of JSON put it
        return str(int(entry) if isinstance(entry, bool) else entry)


def _descend(entry: Any, levels: list[str]) -> tuple[Any, list[str]]:
    """What the first levels name, and the other levels. A key may have dots of its own."""
    if isinstance(entry, dict):
        for count in range(len(levels), 0, -1):
            if (key := ".".join(levels[:count])) in entry:
                return entry[key], levels[count:]
        raise ValueError(f"{levels[0]!r} is not among {list(entry)!r:.200}")
    is_place = isinstance(entry, list) and re.fullmatch(r"-?\d+", levels[0])
    if not is_place or not -len(entry) <= int(levels[0]) < len(entry):
        raise ValueError(f"{entry!r:.80} has no entry {levels[0]!r}")
    return entry[int(levels[0])], levels[1:]


@dataclass(frozen=True)
class CsvColumn:
    file: str
    column: str
    row: int  # from 1 under the header, or from -1 at the end

    def __str__(self) -> str:
        return f"the column '{self.column}', row {self.row}, in {self.file}"

    def find(self, text: str, old: int) -> str:
        header, *body = self._from_header([line for line in text.split("\n") if line.strip()])
        if header.count(self.column) > 1:
            raise ValueError("two columns have that name")
        if abs(self.row) > len(body):
            raise ValueError(f"there are {len(body)} rows")
        place = self.row - 1 if self.row > 0 else len(body) + self.row
        if old and len(body) - place > sum(map(_is_row, text[old:].split("\n"))):
            raise ValueError(_COPIED)
        cells = body[place]
        if len(cells) != len(header):  # cut short, or split at decimal commas
            raise ValueError(f"the row has {len(cells)} cells, and the header {len(header)}")
        return cells[header.index(self.column)]

    def _from_header(self, lines: list[str]) -> list[list[str]]:
        """The rows from the first that names the column, without later comments."""
        for place, line in enumerate(lines):
            for delimiter in ",;\t ":
                header = _cells(line.lstrip("#% "), delimiter)
                if self.column in header:
                    body = filter(_is_row, lines[place + 1 :])
                    return [header, *(_cells(each, delimiter) for each in body)]
        raise ValueError("there is no such column")


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(("#", "%"))


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"it is not CSV: {error}") from None
    return [cell.strip() for cell in cells]


Output: TypeAlias = Pattern | JsonKey | CsvColumn


def read_output(output: Output, text: str, old: int = 0) -> float:
    """The first `old` characters are not the program's own."""
    found = output.find(text, old)
    if is_not_finite(found.strip()):
        raise NotFinite(f"it is {found.strip()}")
    value = to_number(found)
    if value is None:
        raise ValueError(f"{found!r:.80} is not a number")
    if abs(value) == float("inf"):
        raise NotFinite(f"it is {found.strip()}")
    return value


def output_text(path: Path) -> str:
    return read_written(path, 0).text


def read_written(path: Path, old_bytes: int) -> Written:
    content = read_bytes(path, _MOST_BYTES)
    encoding = apparent_encoding(content)
    return Written(_plain(content, encoding), len(_plain(content[:old_bytes], encoding)))


def _plain(content: bytes, encoding: str) -> str:
    """With plain line ends. Stray bytes, such as the NULs of a C buffer, cost no result."""
    text = content.decode(encoding, "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", " ")
    return text.lstrip("\N{BYTE ORDER MARK}").removeprefix("ï»¿").removesuffix("\x1a")


def parse_output(entry: object) -> Output:
    """From an entry of [outputs]."""
    table = {"pattern": entry} if isinstance(entry, str) else entry
    if not isinstance(table, dict):
        raise ValueError(f"expected a pattern or a table, not {entry!r}")
    schema.NAMED_OUTPUT.check(table)
    file = schema.within_folder("file", table.get("file", STDOUT_FILE))
    if len(table.keys() & {"pattern", "key", "column"}) != 1:
        raise ValueError("expected one of pattern, key and column")
    if table.get("row") == 0 or ("row" in table and "column" not in table):
        raise ValueError("row needs a column, and counts from 1, or from -1 at the end")
    if "key" in table:
        return JsonKey(file, table["key"])
    if "column" in table:
        return CsvColumn(file, table["column"], table.get("row", -1))
    pattern = _compiled(table["pattern"])
    if pattern.groups > 1:
        raise ValueError(f"{table['pattern']!r} must have one group, around the number")
    return Pattern(file, pattern)


def parse_fail_if(entry: object) -> FailIf:
    table = {"pattern": entry} if isinstance(entry, str) else entry
    if not isinstance(table, dict):
        raise ValueError(f"each of fail_if must be a pattern or a table, not {entry!r}")
    schema.FAIL_IF.check(table, required=["pattern"])
    pattern = _compiled(table["pattern"])
    if pattern.search(""):
        raise ValueError(f"fail_if {pattern.pattern!r} matches an empty text, and so every run")
    return FailIf(schema.within_folder("file", table["file"]) if "file" in table else None, pattern)


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
