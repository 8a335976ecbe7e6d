"""Whether a journal is of this problem: its variables, its sense and its function's arguments."""

import hashlib
import secrets
import time
import warnings
from typing import Any

import numpy as np

from fastsurr.evaluation.fingerprint import (
    ATTRIBUTES,
    FUNCTION,
    Fingerprint,
    carried_arguments,
    differences,
    fingerprint,
)
from fastsurr.evaluation.journal import Journal
from fastsurr.space import Choice, Space

SEED_BITS = 52  # any reader of JSON holds such a number exactly
_QUICK_LOOK = 0.01  # seconds; `args` that are digested in so little are looked at for each record
_SHARE_OF_TIME = 0.01  # that looking at larger ones may take


class Identity:
    """Begins a journal. An old one must be of this problem, though perhaps with narrower bounds."""

    def __init__(
        self, journal: Journal, space: Space, fun: object, args: tuple[Any, ...], **identity: object
    ) -> None:
        self._fun = fun
        self._args = args
        self._options = _look_alike_options(space)
        self._contents = self._current_contents()
        self._records = 0
        self._next_look = 0.0  # at the `args`; also at record 1, 2, 4 and so on
        problem = {"variables": _variables(journal, space), **identity, "args": _numbers(args)}
        header = journal.begin(problem, seed=secrets.randbits(SEED_BITS), contents=self._contents)
        try:
            self.seed = int(header["seed"])
            stored = dict(header.get("contents", {}))  # the first journals have none
            self._state = {str(at) for each in journal.records for at in each.get("state", ())}
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{journal.path} is damaged: {error!r}") from None
        _require_same(journal, differences(stored, self._contents, self._state))
        if journal.records:
            _warn_of_equal_options(journal, self._options)

    def _current_contents(self) -> Fingerprint:
        contents = {"len(args)": str(len(self._args))} | carried_arguments(self._fun)
        for place, arg in enumerate(self._args):
            contents |= fingerprint(f"args[{place}]", arg)
        for name, options in self._options.items():
            for place, option in enumerate(options):
                contents |= fingerprint(f"{name}'s option {place}", option)
        return contents

    def notes(self) -> dict[str, list[str]]:
        """For the next record: the parts of `args` that the function itself has changed.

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


def _require_same(journal: Journal, changed: list[str]) -> None:
    if certain := [place for place in changed if not _may_be_harmless(place)]:
        raise ValueError(
            f"{journal.path} belongs to another problem: {', '.join(certain):.300} changed. Use "
            'another file; or if its results still hold, remove "contents" from its first line'
        )
    if changed:
        warnings.warn(
            f"{', '.join(changed):.300} changed since {journal.path} was begun. "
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


def _warn_of_equal_options(journal: Journal, choices: dict[str, tuple[Any, ...]]) -> None:
    for name, options in choices.items():
        if len({str(fingerprint("", option)) for option in options}) < len(options):
            warnings.warn(
                f"{journal.path} knows the options of {name} by their order alone. "
                "If that has changed, use another file",
                RuntimeWarning,
                stacklevel=2,
            )


def _variables(journal: Journal, space: Space) -> list[Any]:
    """As the header has them, or is to."""
    variables = space.description()
    stored = (journal.header or {}).get("variables")
    if not isinstance(stored, list) or len(stored) != len(variables):
        return variables
    for old, new in zip(stored, variables):
        if not _lies_within(old, new):
            raise ValueError(
                f"{journal.path} belongs to another problem: among its variables is "
                f"{old!r:.200}, not {new!r:.200}. Bounds may only be widened; use another file"
            )
    return stored


def _lies_within(old: Any, new: dict[str, Any]) -> bool:
    try:
        is_wider = "lo" not in new or new["lo"] <= old["lo"] <= old["hi"] <= new["hi"]
        return is_wider and all(old[key] == new[key] for key in new.keys() - {"lo", "hi", "log"})
    except (KeyError, TypeError):
        return False


def _numbers(args: tuple[Any, ...]) -> list[str]:
    """The bare numbers and arrays among `args`, which every journal's header has."""
    prints = []
    for arg in args:
        if isinstance(arg, int | float | np.number):
            prints.append(repr(float(np.real(arg))))
        elif isinstance(arg, np.ndarray) and arg.dtype.kind in "biuf":
            prints.append(hashlib.sha256(arg.astype("<f8").tobytes()).hexdigest()[:16])
    return prints
