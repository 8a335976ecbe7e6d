"""Noticing that other programs, or other thread pools, have the cores.

A parallel call ends only when each of its threads has had a core, which on a crowded machine takes
milliseconds. So after two such stalls, short calls stay on one thread for a while. No result
depends on this.
"""

import time
from collections import defaultdict

_LEAST_STALL = 1e6  # ns; the scheduler's slices are longer, and the usual jitter shorter
_LONGEST_STALL = 1e7  # ns; the most that is put down to crowding
_MARGIN = 2.5  # over the time expected on one thread; estimates and clocks both vary
_PAUSE = 40  # stalls, so that trying again wastes a twentieth of the time
_SHORT = 2  # stalls; a longer call gains from threads all the same


class Crowding:
    """`work` is the estimate of a call on one thread, in ns."""

    def __init__(self) -> None:
        self._until = 0
        self._stall = 0.0
        self._stalls_in_a_row = 0
        # For each kernel, its true time on one thread over the estimate.
        self._slowness: dict[object, float] = defaultdict(lambda: 1.0)

    def forbids(self, work: float) -> bool:
        return work < _SHORT * self._stall and time.perf_counter_ns() < self._until

    def ran_serially(self, kernel: object, work: float, start: int) -> None:
        self._slowness[kernel] = (time.perf_counter_ns() - start) / work

    def ran_in_parallel(self, kernel: object, work: float, start: int) -> None:
        now = time.perf_counter_ns()
        lost = now - start - _MARGIN * self._slowness[kernel] * work
        self._stalls_in_a_row = (self._stalls_in_a_row + 1) * (lost > _LEAST_STALL)
        if self._stalls_in_a_row == 2:  # one alone is often just the waking of a thread
            self._stalls_in_a_row = 0
            self._stall = min(lost, _LONGEST_STALL)
            self._until = now + int(_PAUSE * self._stall)
