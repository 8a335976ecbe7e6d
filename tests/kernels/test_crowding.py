"""The pause of parallel calls after a stall, on a clock of the test's own."""

import time

import pytest

from fastsurr.kernels.parallel.crowding import Crowding

MS = 10**6


@pytest.fixture
def clock(monkeypatch):
    now = [0]
    monkeypatch.setattr(time, "perf_counter_ns", lambda: now[0])
    return now


def test_two_stalls_pause_short_calls_for_a_while(clock):
    crowding = Crowding()
    clock[0] = 5 * MS
    for is_second in (False, True):
        crowding.ran_in_parallel("kernel", 0.1 * MS, start=0)
        assert crowding.forbids(0.1 * MS) == is_second
    assert not crowding.forbids(50 * MS)
    clock[0] = 1000 * MS
    assert not crowding.forbids(0.1 * MS)


def test_a_slow_processor_is_not_taken_for_a_crowded_one(clock):
    crowding = Crowding()
    clock[0] = 8 * MS
    crowding.ran_serially("kernel", 1 * MS, start=0)
    for _ in range(2):
        crowding.ran_in_parallel("kernel", 1 * MS, start=4 * MS)
    assert not crowding.forbids(1 * MS)
