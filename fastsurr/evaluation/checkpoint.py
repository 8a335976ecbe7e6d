"""The journal of one run.

It stores evaluations, not a method's state: resuming replays the method against them.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastsurr._typing import FilePath, Floats, Sense
from fastsurr.evaluation.identity import Identity
from fastsurr.evaluation.journal import Journal
from fastsurr.history.evaluation import ConstraintCount, Evaluation, read_evaluation
from fastsurr.space import Space


class Checkpoint:
    """Hands back each stored evaluation once, and stores new ones."""

    def __init__(
        self,
        path: FilePath,
        space: Space,
        senses: Sequence[Sense],
        fun: object = None,
        args: tuple[Any, ...] = (),
    ) -> None:
        self._objectives = len(senses)
        sense = senses[0] if len(senses) == 1 else list(senses)
        self._journal = Journal(path, "journal")
        try:
            self._identity = Identity(self._journal, space, fun, args, sense=sense)
            self.seed = self._identity.seed
            self._unused = dict(enumerate(self._read(space)))  # by their places in the file
        except BaseException:
            self.close()
            raise
        self._places: dict[bytes, deque[int]] = defaultdict(deque)  # a noisy run repeats points
        for place, evaluation in self._unused.items():
            self._places[evaluation.point.tobytes()].append(place)

    def _read(self, space: Space) -> Iterator[Evaluation]:
        constraint_count = ConstraintCount()
        for number, record in enumerate(self._journal.records, 1):
            try:
                values = np.array(record["x"], float).reshape(len(space.variables))
                constraints = np.array(record.get("g", ()), float)
                returned = np.array(record["f"], float), constraints
                evaluation = read_evaluation(values, returned, objectives=self._objectives)
                constraint_count.note(evaluation)
            except (KeyError, TypeError, ValueError, OverflowError) as error:
                message = f"{self._journal.path} is damaged at evaluation {number}: {error!r}"
                raise ValueError(message) from None
            if not np.all((space.lower <= values) & (values <= space.upper)):
                raise ValueError(
                    f"{self._journal.path} belongs to another problem: its evaluation {number} is "
                    "outside these bounds. Bounds may only be widened; use another file"
                )
            yield evaluation

    def __len__(self) -> int:
        """The number of stored evaluations that have not been handed back yet."""
        return len(self._unused)

    def take(self, values: Floats) -> Evaluation | None:
        places = self._places.get(values.tobytes())
        return self._unused.pop(places.popleft()) if places else None

    def take_rest(self) -> list[Evaluation]:
        rest = list(self._unused.values())
        self._unused.clear()
        self._places.clear()
        return rest

    def write(self, evaluation: Evaluation) -> None:
        outputs = evaluation.outputs.tolist()
        record = {"x": evaluation.point.tolist(), "f": outputs if len(outputs) > 1 else outputs[0]}
        if len(evaluation.constraints):
            record["g"] = evaluation.constraints.tolist()
        self._journal.append(record | self._identity.notes())

    def close(self) -> None:
        self._journal.close()
