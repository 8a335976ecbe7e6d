"""The pytest-benchmark suite. Each case notes its ratio to the fastest of its references."""

import time

import pytest

from bench.common import least_time
from bench.speed import CASES

_SETTLE = 0.15  # seconds for the other side's threads to stop spinning


@pytest.mark.benchmark(max_time=0.3, min_rounds=3)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_speed(benchmark, name):
    ours, references = CASES[name]()
    ours()
    time.sleep(0 if benchmark.disabled else _SETTLE)
    benchmark(ours)
    if benchmark.disabled:
        return
    own = benchmark.stats["min"]
    theirs = dict.fromkeys(references, float("inf"))
    # In turns, so that a busy spell of the machine cannot fall on one side alone.
    for _ in range(3):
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
