"""What the rules of a problem file find in an evaluation's folder.

An evaluation keeps its *readings*: for the text of each rule, the number that it found, or the
reason why it found none. So a rule that is renamed, or changed and changed back, needs no folder.
"""

import ast
import functools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from fastsurr.history.outputs import Reported
from fastsurr.programs.copies import old_size
from fastsurr.programs.matches import NotFinite
from fastsurr.programs.outputs import (
    LOG_FILE,
    FailIf,
    Output,
    Written,
    output_text,
    read_output,
    read_written,
)
from fastsurr.programs.problem_file import ProblemFile

Readings: TypeAlias = dict[str, float | str]  # a `FailIf` that did not match has an empty text

_NOT_FINITE = ", which is not finite"
_SHOWN_LINES = 15
_SHOWN_BYTES = 2000


def rules_of(problem: ProblemFile) -> list[Output | FailIf]:
    return [*problem.outputs.values(), *problem.fail_if]


def read(rules: Iterable[Output | FailIf], folder: Path, copied: list[Path]) -> Readings:
    """`copied` are the files and folders that the evaluation's folder was given."""

    @functools.cache
    def written(file: str) -> Written:
        return read_written(folder / file, old_size(folder, file, copied))

    found: Readings = {}
    for rule in rules:
        try:
            if isinstance(rule, FailIf):
                found[str(rule)] = rule.complaint(folder, written)
            else:
                found[str(rule)] = read_output(rule, *written(rule.file))
        except NotFinite as error:
            found[str(rule)] = f"{error}{_NOT_FINITE}"
        except (ValueError, OSError) as error:
            found[str(rule)] = str(error.strerror if isinstance(error, OSError) else error)
    return found


def is_unread(reading: float | str | None) -> bool:
    """Whether an output's rule found nothing, as a rule with a typing error would."""
    return isinstance(reading, str) and not reading.endswith(_NOT_FINITE)


def earlier_complaint(found: Readings) -> str:
    """What any `FailIf` has matched; or an empty text."""
    return next(
        (str(each) for rule, each in found.items() if rule.startswith("fail_if") and each), ""
    )


def origin(folder: str, found: Readings) -> dict[str, Any]:
    return {"folder": folder, "read": found}


def reported(problem: ProblemFile, folder: str, found: Readings) -> Reported:
    """Of a program that ran to its end. An output whose rule has no reading is left out."""
    complaints = [str(found[str(rule)]) for rule in problem.fail_if if found.get(str(rule))]
    outputs, reasons = {}, []
    for name, rule in problem.outputs.items():
        reading = found.get(str(rule))
        if isinstance(reading, str):
            reasons.append(f"no {name} from {rule}: {reading}")
        if reading is not None:
            outputs[name] = math.nan if isinstance(reading, str) or complaints else reading
    error = "; ".join(complaints or reasons) or None
    return Reported(outputs, error=error, origin=origin(folder, found))


def logged_point(folder: Path) -> Mapping[str, Any] | None:
    """None if the folder has no log. A log that cannot be understood gives an empty point."""
    try:
        with open(folder / LOG_FILE, encoding="utf-8", errors="replace") as log:
            return dict(ast.literal_eval(log.readline().removeprefix("point: ")))
    except OSError:
        return None
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return {}


def excerpt(folder: Path, file: str) -> str:
    """The end of a file of an evaluation; or if it is missing, what the folder has instead."""
    try:
        text = output_text(folder / file)[-_SHOWN_BYTES:]
    except (OSError, ValueError):
        return f"{folder} has: {', '.join(sorted(entry.name for entry in folder.glob('*')))}"
    lines = text.rstrip().split("\n")[-_SHOWN_LINES:]
    plain = ("".join(c if c.isprintable() or c == "\t" else "?" for c in line) for line in lines)
    return f"The end of {folder / file}:" + "".join(f"\n    {line}" for line in plain)
