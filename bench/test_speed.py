"""The pytest-benchmark suite. Each case also times its references, and notes the ratio to the fastest."""

import time

import pytest

from .speed import CASES

_SETTLE = 0.15  # seconds for the other side's threads to stop spinning


def least_time(call, seconds):
    """The shortest of the calls that fit into `seconds`; at least one."""
    times, end = [], time.perf_counter() + seconds
    while not times or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.mark.benchmark(max_time=0.3, min_rounds=3)
@pytest.mark.parametrize("name", CASES)
def test_speed(benchmark, name):
    ours, references = CASES[name]()
    ours()
    time.sleep(0 if benchmark.disabled else _SETTLE)
    benchmark(ours)
    if benchmark.disabled:
        return
    own, theirs = benchmark.stats["min"], dict.fromkeys(references, float("inf"))
    for _ in range(
        3
    ):  # in turns, so that a busy spell of the machine cannot fall on one side alone
        for label, call in references.items():
            theirs[label] = min(theirs[label], least_time(call, 0.3))
        if min(theirs.values()) > 3:
            break
        time.sleep(_SETTLE)
        own = min(own, least_time(ours, 0.3))
    fastest = min(theirs, key=theirs.get)
    benchmark.extra_info.update(
        case=name, seconds=own, reference=fastest, ratio=theirs[fastest] / own
    )
