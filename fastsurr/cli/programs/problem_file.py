"""The TOML file of `fastsurr run`. Everything in it is checked before the program first runs."""

import os
import re
import shutil
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from fastsurr._typing import Sense
from fastsurr._util import checks
from fastsurr.cli.programs import schema
from fastsurr.cli.programs.placeholders import HOME, fill, placeholders
from fastsurr.cli.programs.program import LOG_FILE, STDOUT_FILE, Program
from fastsurr.cli.programs.schema import TomlTable
from fastsurr.cli.text import read_text
from fastsurr.space import Choice, Integer, Real, Variable

# Both files are read whole, so a wrong path must not fill the memory.
_MOST_PROBLEM_BYTES = 1_000_000
_MOST_TEMPLATE_BYTES = 50_000_000


class ProblemFile(NamedTuple):
    program: Program
    bounds: dict[str, Variable]
    sense: Sense
    settings: dict[str, Any]  # the other arguments of `minimize`


def read_problem(path: Path) -> ProblemFile:
    text = read_text(path, _MOST_PROBLEM_BYTES)
    try:
        content = tomllib.loads(text)
        schema.FILE.check(content, required=["variables", "program", "output"])
        bounds = _bounds(content["variables"])
        program = _program(content, path)
        sense = content["output"].get("sense", "min")
        checks.one_of("sense", sense, ["min", "max"])
        settings = _settings(content, program)
    except (ValueError, RecursionError) as error:  # tomllib recurses into nested lists
        raise ValueError(f"{path}: {error}") from None
    return ProblemFile(program, bounds, sense, settings)


# [variables]


def _bounds(section: TomlTable) -> dict[str, Variable]:
    bounds = {}
    for name, entry in section.items():
        try:
            bounds[name] = _variable(entry)
        except ValueError as error:
            raise ValueError(f"variable {name!r}: {error}") from None
    if not bounds or HOME in bounds:
        raise ValueError(f"[variables] must have at least one entry, and none named {HOME}")
    return bounds


def _variable(entry: object) -> Variable:
    if isinstance(entry, list) and len(entry) == 2:
        return Real(*entry)
    if not isinstance(entry, dict):
        raise ValueError(
            "expected [lower, upper], or a table with lower and upper or with choices, "
            f"not {entry!r}"
        )
    if entry.keys() == {"choices"}:
        schema.VARIABLE.check(entry)
        return Choice(entry["choices"])
    schema.VARIABLE.check(entry, required=["lower", "upper"])
    if "choices" in entry:
        raise ValueError("choices goes with no other key")
    kind = Integer if entry.get("integer") else Real
    return kind(entry["lower"], entry["upper"], entry.get("log", False))


# [program] and [output]


def _program(content: TomlTable, path: Path) -> Program:
    section = content["program"]
    output = content["output"]
    schema.PROGRAM.check(section, required=["command"])
    schema.OUTPUT.check(output, required=["objective"])

    home = path.resolve().parent
    variables = set(content["variables"])
    template = _template(section, home)
    command = _command(section["command"], home, variables)
    _refuse_unused(variables, [*command, template or ""])
    input_name = _input_name(section)
    patterns = [_pattern(text) for text in (output["objective"], *output.get("constraints", ()))]
    output_name = output.get("file", STDOUT_FILE)
    _require_within_folder("file", output_name)
    return Program(
        command=command,
        home=home,
        runs=home / section.get("runs", f"{path.stem}-runs"),
        template=template,
        input=input_name,
        output=output_name,
        patterns=patterns,
    )


def _template(section: TomlTable, home: Path) -> str | None:
    if "template" in section:
        return read_text(home / section["template"], _MOST_TEMPLATE_BYTES)
    if "input" in section:
        raise ValueError("input in [program] needs a template")
    return None


def _command(words: list[Any], home: Path, variables: set[str]) -> list[str]:
    """With the program's own path made absolute, since it runs in another folder."""
    if not words or not all(isinstance(word, str) for word in words):
        raise ValueError(
            f"command must be a list of texts: the program, then each argument, not {words!r}"
        )
    known = {*variables, HOME}
    for word in words:
        for name, written in placeholders(word):
            # Other braces may be the program's own, as in awk's {print $1}.
            if name.isidentifier() and name not in known:
                raise ValueError(f"command has {written}, but there is no such variable")

    executable = fill(words[0], {HOME: home})
    is_bare_name = not os.path.dirname(executable)  # which is looked for on the PATH
    found = shutil.which(executable if is_bare_name else home / executable)
    if found is None:
        raise ValueError(f"the program {words[0]!r} was not found, or may not be run")
    return [os.path.abspath(found), *words[1:]]


def _refuse_unused(variables: set[str], texts: list[str]) -> None:
    used = {name for text in texts for name, _ in placeholders(text)}
    if unused := variables - used:
        name = min(unused)
        raise ValueError(
            f"the variable {name!r} reaches the program nowhere; "
            f"write {{{name}}} in command or the template"
        )


def _input_name(section: TomlTable) -> str:
    """Of the filled template: by default the template's own."""
    default = Path(section.get("template", "input")).name
    name = section.get("input", default)
    _require_within_folder("input", name)
    if len(Path(name).parts) > 1 or name in (STDOUT_FILE, LOG_FILE):
        raise ValueError(
            f"input must be a plain file name other than {STDOUT_FILE} and {LOG_FILE}, not {name!r}"
        )
    return name


def _require_within_folder(key: str, name: str) -> None:
    if not name or Path(name).is_absolute() or ".." in Path(name).parts:
        raise ValueError(f"{key} must name a file within the evaluation's folder, not {name!r}")


def _pattern(text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text, re.MULTILINE)
    except (re.error, TypeError) as error:  # the schema does not look inside a list
        raise ValueError(f"{text!r} in [output] is not a regular expression: {error}") from None
    if pattern.groups > 1:
        raise ValueError(f"{text!r} in [output] must have one group, around the number")
    return pattern


# [optimizer]


def _settings(content: TomlTable, program: Program) -> dict[str, Any]:
    """Under the names that `minimize` has for them."""
    settings = dict(content.get("optimizer", {}))
    schema.OPTIMIZER.check(settings)
    seed = settings.pop("seed", None)
    settings["rng"] = None if seed is None else checks.whole("seed", seed, 0)
    if "journal" in settings:
        settings["checkpoint"] = program.home / settings.pop("journal")
    else:
        settings["checkpoint"] = program.runs / "journal.jsonl"
    settings["timeout"] = content["program"].get("timeout")
    return settings
