"""The table [program]: the files that an evaluation's folder gets, and the commands to run."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastsurr.programs import schema
from fastsurr.programs.copies import copy_into
from fastsurr.programs.outputs import LOG_FILE, STDOUT_FILE
from fastsurr.programs.placeholders import HOME, fill, placeholders
from fastsurr.programs.schema import TomlTable
from fastsurr.programs.templates import Template, read_template
from fastsurr.space import Choice, Variable

# A file of these kinds in a command is the program itself. Another may be one that it writes to.
_SCRIPTS = {".py", ".sh", ".bash", ".bat", ".ps1", ".m", ".jl", ".r", ".pl", ".js", ".tcl", ".lua"}


@dataclass(frozen=True)
class Setup:
    home: Path  # the folder of the problem file
    commands: list[list[str]]  # as they are written
    executables: list[str]  # the first word of each, as it is found from an evaluation's folder
    templates: list[Template]
    copies: list[Path]

    def prepare(self, folder: Path, values: Mapping[str, object]) -> list[list[str]]:
        """Put the files into the folder, and give the commands."""
        values = {HOME: self.home, **values}
        copy_into(folder, self.copies)
        for template in self.templates:
            template.write(folder, values)
        return [
            [executable, *(fill(word, values) for word in words[1:])]
            for executable, words in zip(self.executables, self.commands)
        ]

    def named_files(self) -> dict[str, Path]:
        """The files beside the problem file that the commands name."""
        found = {}
        for words in self.commands:
            for word in words:
                path = fill(word, {HOME: self.home})
                if path != word and os.path.isfile(path):
                    found[word] = Path(path)
        for words, executable in zip(self.commands, map(Path, self.executables)):
            if os.path.dirname(words[0]) and executable.is_relative_to(self.home):
                found[words[0]] = executable
        return found

    def definition(self) -> dict[str, dict[str, Any]]:
        """The "code" that decides the results, and other "files" that may, wherever they lie."""
        code: dict[str, Any] = {"the command": self.commands}
        for template in self.templates:
            code[f"the template for {template.target}"] = digest(template.source)
        for source in self.copies:
            code[f"the copied {source.name}"] = digest(source)
        first_words = [words[0] for words in self.commands]
        files = {}
        for word, path in self.named_files().items():
            if word in first_words or path.suffix.lower() in _SCRIPTS:
                code[f"the program {word}"] = digest(path)
            else:
                files[word] = digest(path)
        return {"code": code, "files": files}


class SolverChanged(ValueError):
    """The stored results were made by other code."""


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]


def require_same_code(path: Path, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    if changed := changes(old, new):
        raise SolverChanged(
            f"since the results in {path} were made, this has changed: {', '.join(changed)}. Undo "
            "that, or remove that file to start afresh, or pass --keep-results (in Python, "
            "keep_results=True) if they still hold"
        )


def digest(path: Path) -> str:
    """Of a file, or of a folder and all in it."""
    if path.is_dir():
        listing = [(entry.name, digest(entry)) for entry in sorted(path.iterdir())]
        return hashlib.sha256(ascii(listing).encode()).hexdigest()
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def parse_setup(
    section: TomlTable, home: Path, runs: Path, variables: Mapping[str, Variable]
) -> Setup:
    templates = list(_templates(section, home))
    copies = [_copied(name, home, runs) for name in schema.texts(section, "copy")]
    targets = [Path(template.target) for template in templates]
    targets += [Path(source.name) for source in copies]
    taken = [Path(STDOUT_FILE), Path(LOG_FILE)]
    for target in targets:
        if target in taken:
            raise ValueError(f"input and copy would give each evaluation two files named {target}")
        taken.append(target)

    commands = _commands(section["command"], {*variables, HOME})
    executables = [
        _executable(words[0], home, targets, is_first=number == 0)
        for number, words in enumerate(commands)
    ]
    arguments = [word for words in commands for word in words[1:]]
    _check_placeholders([*arguments, *(template.text for template in templates)], variables)
    for template in templates:
        _check_encoding(template, variables, home)
    return Setup(home, commands, executables, templates, copies)


def _templates(section: TomlTable, home: Path) -> Iterator[Template]:
    sources = schema.texts(section, "template")
    targets = schema.texts(section, "input") or [Path(source).name for source in sources]
    if len(targets) != len(sources):
        raise ValueError("input in [program] needs a template for each of its names")
    for source, target in zip(sources, targets):
        schema.within_folder("input", target)
        yield read_template(home / source, target, section.get("encoding"))


def _copied(name: str, home: Path, runs: Path) -> Path:
    source = Path(os.path.abspath(home / name))
    if not source.is_file() and not source.is_dir():
        raise ValueError(f"copy names {name!r}, which is neither a file nor a folder")
    if runs.resolve().is_relative_to(source.resolve()):
        raise ValueError(f"copy names {name!r}, which holds the evaluations' own folders")
    return source


def _commands(entry: list[object], known: set[str]) -> list[list[str]]:
    are_several = bool(entry) and all(isinstance(words, list) for words in entry)
    commands: list[list[str]] = []
    for words in entry if are_several else [entry]:
        if not (isinstance(words, list) and words and all(isinstance(w, str) for w in words)):
            raise ValueError(
                "command must be a list of texts: the program, then each argument; "
                f"or a list of such lists, not {words!r}"
            )
        commands.append(words)
        for each in (found for word in words for found in placeholders(word)):
            # Other braces may be the program's own, as in awk's {print $1} or Python's {f:.3e}.
            if each.name.isidentifier() and not each.format and each.name not in known:
                raise ValueError(f"command has {each.written}, but there is no such variable")
    return commands


def _executable(word: str, home: Path, targets: list[Path], is_first: bool) -> str:
    """An absolute path, unless the program is in the evaluation's folder."""
    name = fill(word, {HOME: home})
    is_bare = not os.path.dirname(name)  # and so is looked for on the PATH
    is_relative = not is_bare and not os.path.isabs(name)
    if is_relative and any(Path(name).is_relative_to(target) for target in targets):
        return name
    if found := shutil.which(name if is_bare else home / name):
        return os.path.abspath(found)
    if is_relative and not is_first:  # an earlier command may build it
        return name
    raise ValueError(f"the program {word!r} was not found, or may not be run")


def _extremes(variable: Variable) -> list[object]:
    return list(variable.options) if isinstance(variable, Choice) else [variable.lo, variable.hi]


def _check_placeholders(texts: list[str], variables: Mapping[str, Variable]) -> None:
    used = {each for text in texts for each in placeholders(text) if each.name in variables}
    if unused := variables.keys() - {each.name for each in used}:
        name = min(unused)
        raise ValueError(
            f"the variable {name!r} reaches the program nowhere; "
            f"write {{{name}}}, or with a format {{{name}:10.3e}}, in command or a template"
        )
    for placeholder in sorted(used):
        for value in _extremes(variables[placeholder.name]):
            placeholder.text(value)


def _check_encoding(template: Template, variables: Mapping[str, Variable], home: Path) -> None:
    texts = {HOME: str(home)} | {name: str(_extremes(each)) for name, each in variables.items()}
    for name in texts.keys() & {each.name for each in placeholders(template.text)}:
        try:
            texts[name].encode(template.encoding, "surrogateescape")
        except UnicodeError:
            raise ValueError(
                f"{template.source} seems to be in {template.encoding}, which cannot hold the "
                f"values of {{{name}}}; set encoding in [program]"
            ) from None
