"""The TOML file of `fastsurr run`. Everything in it is checked before the program first runs."""

import difflib
import os
import re
import shutil
import tomllib
from pathlib import Path
from typing import Any

from fastsurr._util import checks
from fastsurr.cli.program import PLACEHOLDER, Program, fill
from fastsurr.cli.text import read_text
from fastsurr.space import Choice, Integer, Real, Variable

_NUMBER = (int, float)
_KEYS: dict[str, dict[str, Any]] = {
    "the file": {"variables": dict, "program": dict, "output": dict, "optimizer": dict},
    "[program]": {"command": list, "template": str, "input": str, "timeout": _NUMBER, "runs": str},
    "[output]": {"file": str, "objective": str, "constraints": list, "sense": str},
    "[optimizer]": {
        "method": str,
        "max_evals": int,
        "workers": int,
        "seed": int,
        "noisy": bool,
        "target": _NUMBER,
        "max_time": _NUMBER,
        "journal": str,
    },
    "a variable": {
        "lower": _NUMBER,
        "upper": _NUMBER,
        "integer": bool,
        "log": bool,
        "choices": list,
    },
}
_KINDS = {
    dict: "a table",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
    _NUMBER: "a number",
}


def _checked(kind: str, table: dict[str, Any], *required: str) -> dict[str, Any]:
    for key, value in table.items():
        if key not in _KEYS[kind]:
            close = difflib.get_close_matches(key.lower(), _KEYS[kind], 1)
            hint = (
                f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(_KEYS[kind])}"
            )
            raise ValueError(f"{kind} has the unknown key {key!r}; {hint}")
        expected = _KEYS[kind][key]
        if not isinstance(value, expected) or (isinstance(value, bool) and expected is not bool):
            raise ValueError(f"{key} in {kind} must be {_KINDS[expected]}, not {value!r}")
    for key in required:
        if key not in table:
            raise ValueError(f"{kind} needs the key {key!r}")
    return table


def _variable(name: str, entry: Any) -> Variable:
    try:
        if isinstance(entry, list) and len(entry) == 2:
            return Real(*entry)
        if not isinstance(entry, dict):
            raise ValueError(
                f"expected [lower, upper], or a table with lower and upper or with choices, not {entry!r}"
            )
        if _checked("a variable", entry).keys() == {"choices"}:
            return Choice(entry["choices"])
        if "choices" in _checked("a variable", entry, "lower", "upper"):
            raise ValueError("choices goes with no other key")
        return (Integer if entry.get("integer") else Real)(
            entry["lower"], entry["upper"], entry.get("log", False)
        )
    except ValueError as error:
        raise ValueError(f"variable {name!r}: {error}") from None


def _pattern(text: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(text, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise ValueError(f"{text!r} in [output] is not a regular expression: {error}") from None
    if pattern.groups > 1:
        raise ValueError(f"{text!r} in [output] must have one group, around the number")
    return pattern


def _within_folder(key: str, name: str) -> str:
    if not name or Path(name).is_absolute() or ".." in Path(name).parts:
        raise ValueError(f"{key} must name a file within the evaluation's folder, not {name!r}")
    return name


def _command(words: list[Any], home: Path, names: set[str]) -> list[str]:
    """With the program's own path made absolute, since it runs in another folder."""
    if not words or not all(isinstance(word, str) for word in words):
        raise ValueError(
            f"command must be a list of texts: the program, then each argument, not {words!r}"
        )
    for word in words:
        for match in PLACEHOLDER.finditer(word):
            if (name := (match[1] or match[2] or "").strip()).isidentifier() and name not in {
                *names,
                "dir",
            }:
                raise ValueError(f"command has {match[0]}, but there is no such variable")
    first = fill(words[0], {"dir": home})
    found = shutil.which(home / first if os.path.dirname(first) else first)
    if found is None:
        raise ValueError(f"the program {words[0]!r} was not found, or may not be run")
    return [os.path.abspath(found), *words[1:]]


def _program(content: dict[str, Any], path: Path) -> Program:
    home, names = path.resolve().parent, set(content["variables"])
    section = _checked("[program]", content["program"], "command")
    output = _checked("[output]", content["output"], "objective")
    template = read_text(home / section["template"], 50_000_000) if "template" in section else None
    if template is None and "input" in section:
        raise ValueError("input in [program] needs a template")
    command = _command(section["command"], home, names)
    used = {
        (m[1] or m[2] or "").strip()
        for text in (*command, template or "")
        for m in PLACEHOLDER.finditer(text)
    }
    if unused := sorted(names - used):
        raise ValueError(
            f"the variable {unused[0]!r} reaches the program nowhere; write {{{unused[0]}}} in command or the template"
        )
    name = _within_folder(
        "input", section.get("input", Path(section.get("template", "input")).name)
    )
    if len(Path(name).parts) > 1 or name in ("stdout.txt", "log.txt"):
        raise ValueError(
            f"input must be a plain file name other than stdout.txt and log.txt, not {name!r}"
        )
    patterns = [_pattern(text) for text in (output["objective"], *output.get("constraints", ()))]
    runs = home / section.get("runs", f"{path.stem}-runs")
    results = _within_folder("file", output.get("file", "stdout.txt"))
    return Program(command, home, runs, template, name, results, patterns)


def read_problem(path: Path) -> tuple[Program, dict[str, Variable], str, dict[str, Any]]:
    """The objective, its bounds, its sense, and the other arguments of `minimize`."""
    text = read_text(path, 1_000_000)
    try:
        content = _checked("the file", tomllib.loads(text), "variables", "program", "output")
        bounds = {name: _variable(name, entry) for name, entry in content["variables"].items()}
        if not bounds or "dir" in bounds:
            raise ValueError("[variables] must have at least one entry, and none named dir")
        program, sense = _program(content, path), content["output"].get("sense", "min")
        checks.one_of("sense", sense, ["min", "max"])
        settings = dict(_checked("[optimizer]", content.get("optimizer", {})))
        seed = checks.whole("seed", settings.pop("seed"), 0) if "seed" in settings else None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
    journal = (
        program.home / settings.pop("journal")
        if "journal" in settings
        else program.runs / "journal.jsonl"
    )
    settings |= {"rng": seed, "checkpoint": journal, "timeout": content["program"].get("timeout")}
    return program, bounds, sense, settings
