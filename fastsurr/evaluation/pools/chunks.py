"""Several calls as one job. This runs inside a worker."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.evaluation.pools.errors import portable, reason_of
from fastsurr.evaluation.pools.worker import Call, Raised
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.outputs import NUMBER, Layout, Reported, read_many, read_one

# Seconds. A chunk hands back what it has after so long, since a crash would lose it.
LONGEST_CHUNK = 0.5


class Chunk(NamedTuple):
    arguments: list[Any] | Floats  # the first of each call; one array is far quicker to pickle
    rows_per_call: int | None  # None unless the function is vectorised


class Outcome(NamedTuple):
    """Of successive calls that ended alike. The evaluation's points are yet to be filled in."""

    evaluation: Evaluation
    raised: BaseException | None = None


class _Ending(NamedTuple):
    """All that successive calls must have in common to share an evaluation."""

    layout: Layout
    error: str | None = None
    origin: Any = None
    raised: BaseException | None = None


_NUMBER_RETURNED = _Ending(NUMBER)  # made once: that takes longer than a short call


@dataclass(frozen=True)
class ChunkCall:
    """The user's function as a function of a chunk."""

    call: Call

    def __call__(self, chunk: Chunk) -> list[Outcome]:
        """The outcomes of the first calls. The rest were not begun."""
        start = time.perf_counter()
        calls = []
        try:
            for argument in chunk.arguments:
                ending, values = self._read(self.call(argument), chunk)
                calls.append((ending, values))
                is_fatal = ending.raised is not None and not self.call.skips_errors
                if is_fatal or time.perf_counter() - start > LONGEST_CHUNK:
                    break
        except KeyboardInterrupt as interrupt:  # the calls so far are paid for
            calls.append((_Ending(Layout(), raised=interrupt), ()))
        return list(_outcomes(calls, chunk, time.perf_counter() - start))

    def gather(self, results: Iterable[object], chunk: Chunk) -> list[Outcome]:
        """The outcomes of calls that were made elsewhere."""
        return list(_outcomes([self._read(each, chunk) for each in results], chunk, math.nan))

    def _read(self, returned: Any, chunk: Chunk) -> tuple[_Ending, Any]:
        if isinstance(returned, Raised):
            return _Ending(Layout(), returned.reason, raised=returned.error), ()
        try:
            count = chunk.rows_per_call
            layout, values = read_one(returned) if count is None else read_many(returned, count)
        except Exception as error:
            raised = portable(error, self.call.home)
            return _Ending(Layout(), reason_of(error), raised=raised), ()
        if isinstance(returned, Reported):
            return _Ending(layout, returned.error, returned.origin), values
        return _NUMBER_RETURNED if layout is NUMBER else _Ending(layout), values


def _outcomes(calls: list[tuple[_Ending, Any]], chunk: Chunk, seconds: float) -> Iterator[Outcome]:
    rows_per_call = chunk.rows_per_call or 1
    seconds_per_row = seconds / (len(calls) * rows_per_call)
    for ending, group in itertools.groupby(calls, lambda call: call[0]):
        entries = [values for _, values in group]
        rows = len(entries) * rows_per_call
        evaluation = Evaluation(
            np.empty((rows, 0)),
            ending.layout,
            np.array(entries, float).reshape(rows, -1),
            ending.error,
            seconds_per_row,
            origin=ending.origin,
        )
        yield Outcome(evaluation, ending.raised)
