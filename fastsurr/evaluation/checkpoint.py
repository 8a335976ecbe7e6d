"""The journal of one run. It stores evaluations, not a method's state: resuming replays the method against them."""

import hashlib
import os
import secrets
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..history import Outcome, read_outcome
from ..kernels.runtime import Floats
from ..space import Space
from .journal import Journal


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], space: Space, sense: str, args: tuple[Any, ...]) -> None:
        self.journal = Journal(path, "journal")
        try:
            identity = {"variables": space.description(), "sense": sense, "args": _fingerprint(args)}
            self.seed = int(self.journal.begin(identity, seed=secrets.randbits(52))["seed"])  # for rng=None
            self._unused = dict(enumerate(self._read(space)))
        except BaseException:
            self.journal.close()
            raise
        self._places: dict[bytes, deque[int]] = defaultdict(deque)
        for place, (values, _) in self._unused.items():
            self._places[values.tobytes()].append(place)

    def _read(self, space: Space) -> Iterator[tuple[Floats, Outcome]]:
        for number, record in enumerate(self.journal.records, 1):
            try:
                values = np.array(record["x"], float).reshape(len(space.variables))
                yield values, read_outcome((float(record["f"]), np.array(record.get("g", ()), float)))
            except (KeyError, TypeError, ValueError) as error:
                raise ValueError(f"{self.journal.path} is damaged at evaluation {number}: {error!r}") from None

    def __len__(self) -> int:
        """The number of stored evaluations that have not been handed back yet."""
        return len(self._unused)

    def take(self, values: Floats) -> Outcome | None:
        """The stored outcome at this point, if there is one."""
        places = self._places.get(values.tobytes())
        return self._unused.pop(places.popleft())[1] if places else None

    def take_rest(self) -> list[tuple[Floats, Outcome]]:
        rest, self._unused = list(self._unused.values()), {}
        self._places.clear()
        return rest

    def write(self, values: Floats, outcome: Outcome) -> None:
        self.journal.append(
            {"x": values.tolist(), "f": outcome.f} | ({} if outcome.g is None else {"g": outcome.g.tolist()})
        )


def _fingerprint(args: tuple[Any, ...]) -> list[Any]:
    """The numbers among `args`, which tell a parameter study's problems apart. Other objects are not compared."""
    prints: list[Any] = []
    for arg in args:
        if isinstance(arg, int | float | np.number):
            prints.append(repr(float(np.real(arg))))
        elif isinstance(arg, np.ndarray) and arg.dtype.kind in "biuf":
            prints.append(hashlib.sha256(arg.astype("<f8").tobytes()).hexdigest()[:16])
    return prints
