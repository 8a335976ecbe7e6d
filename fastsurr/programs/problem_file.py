"""The TOML file of an external program. All of it is checked before the program first runs."""

import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from fastsurr._typing import Sense
from fastsurr._util import checks
from fastsurr._util.text import read_text
from fastsurr.methods.capabilities import MOST_OBJECTIVES
from fastsurr.programs import schema, variables
from fastsurr.programs.goal import Goal, Limit, Objective, parse_goal
from fastsurr.programs.outputs import Output, parse_output
from fastsurr.programs.program import USUAL_PATIENCE
from fastsurr.programs.schema import TomlTable
from fastsurr.programs.setup import Setup, parse_setup
from fastsurr.space.relations import Relations

_MOST_BYTES = 1_000_000  # it is read whole, so a wrong path must not fill the memory
# The time and memory of `tomllib` grow as the square of a key's levels. Ours have three at most.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")


class ProblemFile(NamedTuple):
    path: Path
    relations: Relations  # the variables
    start: dict[str, Any] | None  # a point of the search
    setup: Setup
    outputs: dict[str, Output]
    goal: Goal
    runs: Path
    journal: Path  # of the optimisation
    timeout: float | None
    patience: int
    stops_on_crashes: bool
    settings: dict[str, Any]  # the other arguments of `minimize`
    coding: dict[str, object]  # what gives the points of the search their meaning

    def senses(self) -> list[Sense]:
        """Of the objectives, if they make an optimisation. A sweep may have any number."""
        count = len(self.goal.objectives)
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
        return [objective.sense for objective in self.goal.objectives]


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
    relations = variables.parse_variables(content)
    setup = parse_setup(section, home, runs, relations.variables)
    outputs, goal = _outputs_and_goal(content)
    for name, output in outputs.items():
        if output.file in (source.name for source in setup.copies):
            raise ValueError(
                f"{name} is read from {output.file}, but copy would put an old one there"
            )
    settings = _settings(content)
    journal = home / settings.pop("journal") if "journal" in settings else runs / "journal.jsonl"
    timeout = section.get("timeout")
    return ProblemFile(
        path=path,
        relations=relations,
        start=variables.parse_start(content, relations),
        setup=setup,
        outputs=outputs,
        goal=goal,
        runs=runs,
        journal=journal,
        timeout=None if timeout is None else checks.real("timeout", timeout, 0, above=True),
        patience=checks.whole("patience", section.get("patience", USUAL_PATIENCE), 1),
        # Files of the short form count on a search that outlasts any number of crashes.
        stops_on_crashes="output" not in content or "patience" in section,
        settings=settings,
        coding=_coding(content),
    )


def _outputs_and_goal(content: TomlTable) -> tuple[dict[str, Output], Goal]:
    entries, short_goal = _short_form(content["output"]) if "output" in content else ({}, None)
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
    goal = parse_goal(content.get("goal", {}), outputs)
    if short_goal is not None:
        goal = Goal(short_goal.objectives + goal.objectives, short_goal.limits + goal.limits)
    return outputs, goal


def _short_form(section: TomlTable) -> tuple[dict[str, object], Goal]:
    """[output], as entries of [outputs] and a goal."""
    schema.OUTPUT.check(section, required=["objective"])
    sense = section.get("sense", "min")
    checks.one_of("sense", sense, ["min", "max"])
    texts = schema.texts(section, "constraints")
    constraints = {f"constraint{number}": text for number, text in enumerate(texts, 1)}
    file = {"file": section["file"]} if "file" in section else {}
    patterns = {"objective": section["objective"], **constraints}
    goal = Goal([Objective("objective", sense)], [Limit(name, True, 0.0) for name in constraints])
    return {name: {"pattern": text, **file} for name, text in patterns.items()}, goal


def _settings(content: TomlTable) -> dict[str, Any]:
    """Under the names that `minimize` has for them."""
    settings = dict(content.get("optimizer", {}))
    schema.OPTIMIZER.check(settings)
    seed = settings.pop("seed", None)
    settings["rng"] = None if seed is None else checks.whole("seed", seed, 0)
    return settings


def _coding(content: TomlTable) -> dict[str, object]:
    coding: dict[str, object] = {
        f"the step or the lower bound of {name}": [step, content["variables"][name]["lower"]]
        for name, step in variables.steps(content).items()
    }
    return coding | {f"the sum {entry}": True for entry in variables.sums(content)}
