"""The default method with many workers, on BBOB. It was tuned on instances 6 and up."""

import heapq
import itertools
import time

import numpy as np

import fastsurr as fs
from bench.auto import TARGETS, bbob_problem, score
from bench.common import options, publish, spread

ROUNDS = 20
WIDTHS = (8, 32, 64)
INSTANCE = 1


def error_after_rounds(function, d, width, is_asynchronous):
    """An asynchronous evaluation takes from half a round to one and a half."""
    fun, bounds = bbob_problem(function, INSTANCE, d)
    optimizer = fs.Optimizer(bounds, rng=100 * INSTANCE + function)
    rng = np.random.default_rng(function)
    numbers = itertools.count()
    running = []
    now = 0
    least = np.inf
    while least > TARGETS[-1]:
        for x in optimizer.ask(width - len(running)):
            duration = rng.uniform(0.5, 1.5) if is_asynchronous else 1
            heapq.heappush(running, (now + duration, next(numbers), x))
        now = running[0][0]
        if now > ROUNDS:
            break
        while running and running[0][0] == now:
            x = heapq.heappop(running)[-1]
            optimizer.tell(x, value := fun(x))
            least = min(least, value)
    return least


def scores(short):
    functions = range(1, 25, 12 if short else 1)
    rows = []
    for d, is_asynchronous in itertools.product((2, 5, 10), (False, True)):
        row = [d, "asynchronous" if is_asynchronous else "batches"]
        for width in WIDTHS:
            jobs = [(function, d, width, is_asynchronous) for function in functions]
            row.append(f"{score(spread(error_after_rounds, jobs)):.3f}")
        rows.append(row)
    publish("auto-wide", ["d", "run", *(f"{width} workers" for width in WIDTHS)], rows)


def seconds_per_point(d, width, evaluations):
    seconds = 0
    for function in range(3, 25, 4):
        fun, bounds = bbob_problem(function, INSTANCE, d)
        optimizer = fs.Optimizer(bounds, rng=function)
        for _ in range(evaluations // width):
            start = time.process_time()
            X = optimizer.ask(width)
            seconds += time.process_time() - start
            optimizer.tell(X, [fun(x) for x in X])
    return seconds


def cost(short):
    evaluations = 256 if short else 512
    seconds_per_point(2, 64, 128)  # compilation is not timed
    rows = []
    for d in (2, 5, 10):
        serial, *wide = (seconds_per_point(d, width, evaluations) for width in (1, 64, 256))
        rows.append([d, *(seconds / serial for seconds in wide)])
    publish("auto-wide-cost", ["d", "batches of 64", "batches of 256"], rows)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (scores, cost)}
    given = options(__doc__, PARTS)
    for name in given.parts:
        PARTS[name](given.short)
