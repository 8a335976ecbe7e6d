"""The TOML file of an external program. All of it is checked before the program first runs."""

import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from fastsurr._typing import Sense
from fastsurr._util import checks
from fastsurr._util.text import read_text
from fastsurr.history.goal import MOST_OBJECTIVES, Goal, Limit, parse_limit
from fastsurr.programs import schema, variables
from fastsurr.programs.outputs import FailIf, Output, parse_fail_if, parse_output
from fastsurr.programs.schema import TomlTable
from fastsurr.programs.setup import Setup, parse_setup
from fastsurr.space import SummedBounds

_USUAL_PATIENCE = 4  # runs that lack an output; one or two may be chance
_SENSES: dict[str, Sense] = {"minimize": "min", "maximize": "max"}
_MOST_BYTES = 1_000_000  # it is read whole, so a wrong path must not fill the memory
# The time and memory of `tomllib` grow as the square of a key's levels. Ours have three at most.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")


class ProblemFile(NamedTuple):
    path: Path
    bounds: SummedBounds
    start: dict[str, Any] | None
    setup: Setup
    outputs: dict[str, Output]
    fail_if: list[FailIf]
    goal: Goal
    runs: Path
    journal: Path  # the store of its evaluations
    timeout: float | None
    patience: int
    stops_on_crashes: bool
    settings: dict[str, Any]  # the other arguments of `minimize`

    def search_arguments(self) -> dict[str, Any]:
        """For `minimize`, if the goal makes an optimisation. A sweep may have any goal."""
        goal, count = self.goal, len(self.goal.names)
        if not 1 <= count <= MOST_OBJECTIVES:
            raise ValueError(
                f"{self.path}: an optimisation needs 1 to {MOST_OBJECTIVES} objectives, and [goal] "
                f"has {count}; name outputs as minimize or maximize, "
                "and limit others with subject_to"
            )
        if count > 1 and "target" in self.settings:
            raise ValueError(
                f"{self.path}: target in [optimizer] needs one objective, and [goal] has {count}"
            )
        return self.settings | {
            "objective": goal.names,
            "objectives": goal.senses,
            "subject_to": list(map(str, goal.limits)),
            "x0": self.start,
        }


def read_problem(path: Path) -> ProblemFile:
    text = read_text(path, _MOST_BYTES)
    if _DEEP_KEY.search(text):
        raise ValueError(f"{path}: a key has over 100 levels")
    try:
        return _problem(tomllib.loads(text), path)
    except RecursionError:
        raise ValueError(f"{path}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _problem(content: TomlTable, path: Path) -> ProblemFile:
    schema.FILE.check(content, required=["variables", "program"])
    section = content["program"]
    schema.PROGRAM.check(section, required=["command"])
    home = path.resolve().parent
    runs = home / section.get("runs", f"{path.stem}-runs")
    bounds = variables.parse_variables(content)
    setup = parse_setup(section, home, runs, bounds)
    outputs, goal = _outputs_and_goal(content)
    for name, output in outputs.items():
        if output.file in (source.name for source in setup.copies):
            raise ValueError(
                f"{name} is read from {output.file}, but copy would put an old one there"
            )
    settings = _settings(content)
    journal = home / settings.pop("journal") if "journal" in settings else runs / "journal.jsonl"
    timeout = section.get("timeout")
    fail_if = section.get("fail_if", [])
    return ProblemFile(
        path=path,
        bounds=bounds,
        start=variables.parse_start(content, bounds),
        setup=setup,
        outputs=outputs,
        fail_if=list(map(parse_fail_if, fail_if if isinstance(fail_if, list) else [fail_if])),
        goal=goal,
        runs=runs,
        journal=journal,
        timeout=None if timeout is None else checks.real("timeout", timeout, 0, above=True),
        patience=checks.whole("patience", section.get("patience", _USUAL_PATIENCE), 1),
        # Files of the short form count on a search that outlasts any number of crashes.
        stops_on_crashes="output" not in content or "patience" in section,
        settings=settings,
    )


def _outputs_and_goal(content: TomlTable) -> tuple[dict[str, Output], Goal]:
    entries, short_goal = _short_form(content["output"]) if "output" in content else ({}, Goal([]))
    for name, entry in content.get("outputs", {}).items():
        if name in entries or name in content["variables"]:
            raise ValueError(f"the output {name!r} has the name of a variable or another output")
        entries[name] = entry
    if not entries:
        raise ValueError("the file needs [outputs] with at least one entry, or [output]")
    outputs = {}
    for name, entry in entries.items():
        try:
            outputs[name] = parse_output(entry)
        except ValueError as error:
            raise ValueError(f"output {name!r}: {error}") from None
    goal = _goal(content.get("goal", {}), short_goal)
    if lacking := goal.lacking(outputs):
        raise ValueError(f"[goal] names {lacking[0]!r}, but the outputs are {', '.join(outputs)}")
    return outputs, goal


def _goal(section: TomlTable, short: Goal) -> Goal:
    """[goal], after the goal of the short form."""
    schema.GOAL.check(section)
    senses, names = list(short.senses), list(short.names)
    for key in filter(_SENSES.__contains__, section):
        for name in schema.texts(section, key):
            if name in names:
                raise ValueError(f"[goal] has the objective {name!r} twice")
            names.append(name)
            senses.append(_SENSES[key])
    return Goal(
        senses, names, [*short.limits, *map(parse_limit, schema.texts(section, "subject_to"))]
    )


def _short_form(section: TomlTable) -> tuple[dict[str, object], Goal]:
    """[output], as entries of [outputs] and a goal."""
    schema.OUTPUT.check(section, required=["objective"])
    sense = section.get("sense", "min")
    checks.one_of("sense", sense, ["min", "max"])
    texts = schema.texts(section, "constraints")
    constraints = {f"constraint{number}": text for number, text in enumerate(texts, 1)}
    file = {"file": section["file"]} if "file" in section else {}
    patterns = {"objective": section["objective"], **constraints}
    goal = Goal([sense], ["objective"], [Limit(name, True, 0.0) for name in constraints])
    return {name: {"pattern": text, **file} for name, text in patterns.items()}, goal


def _settings(content: TomlTable) -> dict[str, Any]:
    """Under the names that `minimize` has for them."""
    settings = dict(content.get("optimizer", {}))
    schema.OPTIMIZER.check(settings)
    seed = settings.pop("seed", None)
    settings["rng"] = None if seed is None else checks.whole("seed", seed, 0)
    return settings
