"""What made a store's evaluations, and whether that is still the same."""

import abc
import hashlib
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr.evaluation.store.contents import Contents
from fastsurr.evaluation.store.fingerprint import (
    ATTRIBUTES,
    FUNCTION,
    Fingerprint,
    carried_arguments,
    differences,
    fingerprint,
)
from fastsurr.history.evaluation import Evaluation
from fastsurr.space import Choice, Space

_QUICK_LOOK = 0.01  # seconds; `args` that are digested in so little are looked at for each record
_SHARE_OF_TIME = 0.01  # that looking at larger ones may take


class Maker:
    """The source of one study's evaluations, as its store sees it. This one accepts any store."""

    def identity(self) -> dict[str, Any]:
        """For the header of a new store."""
        return {}

    def prepare(self, path: Path) -> None:
        """Before the store's file is opened for writing."""

    def migrated(self, path: Path, old: Contents | None) -> Contents | None:
        """What a file of an older format, or a new file, is to hold in today's format."""
        return old

    def accept(self, path: Path, contents: Contents) -> list[dict[str, Any]]:
        """Raise if the stored results no longer hold. Gives records to add to the store."""
        return []

    def revised(self, evaluation: Evaluation) -> Evaluation:
        """An earlier evaluation with the outputs that it would have now; itself if it has them."""
        return evaluation

    def starts_afresh(self, evaluations: list[Evaluation], was_finished: bool) -> bool:
        """Whether the stored evaluations are failures that are to be tried again."""
        return False

    def notes(self) -> dict[str, Any]:
        """Further fields for the next record."""
        return {}

    def watch(self, evaluation: Evaluation) -> None:
        """Sees each new evaluation once it is stored. Raising ends the study."""


class Solver(abc.ABC):
    """A function that knows what decides its results, and gives its failures as values."""

    outputs: list[str]  # their names

    @abc.abstractmethod
    def maker(self, space: Space) -> Maker: ...


def maker_of(fun: object, args: tuple[Any, ...], space: Space) -> Maker:
    return fun.maker(space) if isinstance(fun, Solver) else _Function(fun, args, space)


class _Function(Maker):
    """A Python function is known by its arguments. Its code cannot be compared."""

    def __init__(self, fun: object, args: tuple[Any, ...], space: Space) -> None:
        self._fun = fun
        self._args = args
        self._options = _look_alike_options(space)
        self._contents: Fingerprint = {}  # digested only if there is a file
        self._state: set[str] = set()
        self._records = 0
        self._next_look = 0.0  # at the `args`; also at record 1, 2, 4 and so on

    def identity(self) -> dict[str, Any]:
        self._contents = self._contents or self._current_contents()
        return {"args": _numbers(self._args), "contents": self._contents}

    def accept(self, path: Path, contents: Contents) -> list[dict[str, Any]]:
        numbers = self.identity()["args"]
        if (stored := contents.header.get("args", numbers)) != numbers:
            raise ValueError(
                f"{path} belongs to another problem: it has args {stored!r:.300}, "
                f"not {numbers!r:.300}. Use another file"
            )
        self._state = set(contents.state)
        _require_same(path, differences(contents.header["contents"], self._contents, self._state))
        if contents.evaluations:
            _warn_of_equal_options(path, self._options)
        return []

    def _current_contents(self) -> Fingerprint:
        contents = {"len(args)": str(len(self._args))} | carried_arguments(self._fun)
        for place, arg in enumerate(self._args):
            contents |= fingerprint(f"args[{place}]", arg)
        for name, options in self._options.items():
            for place, option in enumerate(options):
                contents |= fingerprint(f"{name}'s option {place}", option)
        return contents

    def notes(self) -> dict[str, Any]:
        """The parts of `args` that the function itself has changed.

        Those are its state, such as a log or a cache, and say nothing of the problem.
        """
        self._records += 1
        start = time.monotonic()
        has_arguments = len(self._contents) > 1  # beyond their count
        is_due = start >= self._next_look or self._records.bit_count() == 1
        if not (has_arguments and is_due):
            return {}
        try:
            changed = differences(self._contents, self._current_contents(), self._state)
        except RuntimeError:  # an evaluation in another thread is changing them right now
            return {}
        seconds = time.monotonic() - start
        self._next_look = start + seconds / _SHARE_OF_TIME if seconds > _QUICK_LOOK else 0.0
        self._state.update(changed)
        return {"state": changed} if changed else {}


def _require_same(path: Path, changed: list[str]) -> None:
    if certain := [place for place in changed if not _may_be_harmless(place)]:
        raise ValueError(
            f"{path} belongs to another problem: {', '.join(certain):.300} changed. Use "
            'another file; or if its results still hold, remove "contents" from its first line'
        )
    if changed:
        warnings.warn(
            f"{', '.join(changed):.300} changed since {path} was begun. "
            "If that changes the results, use another file",
            RuntimeWarning,
            stacklevel=2,
        )


def _may_be_harmless(place: str) -> bool:
    """An object may have mere state, and a function may carry a folder to work in."""
    return place.endswith(ATTRIBUTES) or place.partition("[")[0] == FUNCTION


def _look_alike_options(space: Space) -> dict[str, tuple[Any, ...]]:
    """Of each choice whose options have no names of their own, and so can swap unseen."""
    return {
        described["name"]: tuple(variable.options)
        for described, variable in zip(space.description(), space.variables)
        if isinstance(variable, Choice) and len(set(described["options"])) < len(variable.options)
    }


def _warn_of_equal_options(path: Path, choices: dict[str, tuple[Any, ...]]) -> None:
    for name, options in choices.items():
        if len({str(fingerprint("", option)) for option in options}) < len(options):
            warnings.warn(
                f"{path} knows the options of {name} by their order alone. "
                "If that has changed, use another file",
                RuntimeWarning,
                stacklevel=2,
            )


def _numbers(args: tuple[Any, ...]) -> list[str]:
    """The bare numbers and arrays among `args`, which every journal's header has."""
    prints = []
    for arg in args:
        if isinstance(arg, int | float | np.number):
            prints.append(repr(float(np.real(arg))))
        elif isinstance(arg, np.ndarray) and arg.dtype.kind in "biuf":
            prints.append(hashlib.sha256(arg.astype("<f8").tobytes()).hexdigest()[:16])
    return prints
