"""The lines of a store's file, and what they add up to. docs/formats.md describes them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

import numpy as np

from fastsurr._typing import Floats
from fastsurr.evaluation.store.coding import Description, check_description
from fastsurr.history.evaluation import Chooser, Evaluation, with_gaps_as_errors
from fastsurr.history.outputs import NUMBER, Layout, column_names

# An optimisation had a "journal" and a sweep a "sweep". Those are read, and no longer written.
KINDS = ("store", "journal", "sweep")
_HEADER_FIELDS = ("variables", "named", "seed", "args", "contents")


class Stage(NamedTuple):
    """A sweep's design, with the size that it has been asked for."""

    design: str
    seed: int
    n: int
    variables: Description
    inherited: int  # the first rows of sweeps, which another design paid for


@dataclass
class Contents:
    """The points are coded by `variables`."""

    header: dict[str, Any]
    variables: Description
    evaluations: list[Evaluation] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    state: set[str] = field(default_factory=set)  # the parts of `args` that the function changes
    definition: dict[str, Any] | None = None  # of a program
    running: int = 0  # evaluations, when the latest study last said so
    workers: int = 1  # that were busy with them
    left: int | None = None  # evaluations that it had yet to finish

    @classmethod
    def read(cls, path: Path, header: Mapping[str, Any], records: list[dict[str, Any]]) -> Self:
        """From a file of any of the `KINDS`."""
        number = 1
        try:
            fields = {name: header[name] for name in _HEADER_FIELDS if name in header}
            fields |= {"seed": int(header["seed"]), "contents": dict(header.get("contents", {}))}
            contents = cls(fields, check_description(header["variables"]))
            for record in records:
                number += 1
                contents.take(record)
            if header["format"] == "fastsurr sweep":
                for place, failure in with_gaps_as_errors(contents.evaluations)[1].items():
                    contents.evaluations[place] = failure
        except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
            raise ValueError(f"{path} is damaged at line {number}: {error!r}") from None
        return contents

    def take(self, record: Mapping[str, Any]) -> None:
        self.state.update(map(str, record.get("state", ())))
        if "x" in record:
            points = np.array(record["x"], float).reshape(-1, len(self.variables))
            self.evaluations.append(_evaluation(points, record))
            if self.left:
                self.left = max(self.left - len(points), 0)
        elif "replaces" in record:
            old = self.evaluations[record["replaces"]]
            self.evaluations[record["replaces"]] = _evaluation(old.points, record)
        elif "restart" in record:
            self.evaluations, self.stages = [], []
        elif "stage" in record:
            self.stages.append(Stage(**record["stage"]))
        elif "variables" in record:
            self.variables = check_description(record["variables"], self.variables)
        elif "definition" in record:
            self.definition = {part: dict(record["definition"][part]) for part in ("code", "files")}
        elif "running" in record:
            self.running, self.left = int(record["running"]), int(record["left"])
            self.workers = max(int(record["workers"]), 1)
        elif "state" not in record:
            raise KeyError("x")

    def records(self) -> Iterator[dict[str, Any]]:
        """The lines after the header that give these contents."""
        if self.state:
            yield {"state": sorted(self.state)}
        if self.definition is not None:
            yield {"definition": self.definition}
        yield from ({"stage": stage._asdict()} for stage in self.stages)
        yield from ({"x": each.points} | record_of(each) for each in self.evaluations)


def record_of(evaluation: Evaluation) -> dict[str, Any]:
    """All its fields but the points. Those that say nothing are left out."""
    layout = evaluation.layout
    fields = {
        "outputs": evaluation.outputs,
        "form": None if layout.form == "dict" else layout.form,
        "f_size": layout.f_size or None,
        "error": evaluation.error,
        "seconds": None if math.isnan(evaluation.seconds) else float(f"{evaluation.seconds:.4g}"),
        "by": evaluation.by,
        "origin": evaluation.origin,
    }
    return {name: value for name, value in fields.items() if value is not None}


def _evaluation(points: Floats, record: Mapping[str, Any]) -> Evaluation:
    if "outputs" not in record:
        return _of_old_journal(points, record) if "f" in record else _of_old_sweep(points, record)
    evaluation = Evaluation.of(
        points,
        {name: np.array(rows, float) for name, rows in record["outputs"].items()},
        error=None if "error" not in record else str(record["error"]),
        seconds=float(record.get("seconds", math.nan)),
        by=get_args(Chooser)[get_args(Chooser).index(record["by"])],
        origin=None if "origin" not in record else _origin(record["origin"]),
    )
    form, f_size = record.get("form", "dict"), int(record.get("f_size", 0))
    if form not in ("dict", "number", "sequence") or not 0 <= f_size <= evaluation.values.shape[1]:
        raise ValueError(f"the form {form!r:.50} with f_size {f_size}")
    return replace(evaluation, layout=evaluation.layout._replace(form=form, f_size=f_size))


def _origin(stored: Mapping[str, Any]) -> dict[str, Any]:
    read = dict(stored["read"])
    if not all(isinstance(entry, float | str) for entry in read.values()):
        raise TypeError("what was read must be numbers and reasons")
    return {"folder": str(stored["folder"]), "read": read}


def _of_old_journal(points: Floats, record: Mapping[str, Any]) -> Evaluation:
    f, g = np.array(record["f"], float), np.array(record.get("g", ()), float)
    return Evaluation.read(points.reshape(-1), (f, g) if g.size else f, by="optimiser")


def _of_old_sweep(points: Floats, record: Mapping[str, Any]) -> Evaluation:
    """Its names are those of columns: the shapes of arrays were not kept."""
    if "error" in record:
        return Evaluation.of(points, {}, error=str(record["error"]))
    names = tuple(map(str, record["names"]))
    values = np.array(record["y"], float).reshape(len(points), len(names))
    unnamed = NUMBER if record.get("scalar") else Layout(("y",), ((len(names),),), "sequence")
    is_unnamed = column_names(unnamed) == names
    return Evaluation(points, unnamed if is_unnamed else Layout(names, ((),) * len(names)), values)
