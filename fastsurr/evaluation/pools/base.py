"""What a pool is, and the pools that use workers of the user's: a map, or an executor."""

import abc
import itertools
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, NamedTuple

from fastsurr._typing import Executor, Floats
from fastsurr.evaluation.pools.chunks import ChunkCall
from fastsurr.evaluation.pools.worker import Job, timed

_RECOUNT = 0.5  # seconds between counts of a cluster's workers, which may come from a queue


class Lost(NamedTuple):
    """In place of the result of an evaluation that timed out, or whose worker died."""

    reason: Exception

    @classmethod
    def with_its_worker(cls) -> "Lost":
        return cls(RuntimeError("The worker process died"))


class Reply(NamedTuple):
    values: Floats
    returned: object  # what `fun` returned, or `Raised`, or `Lost`
    seconds: float = math.nan


class Pool(abc.ABC):
    """Holds up to `size` evaluations at once."""

    size: int

    @abc.abstractmethod
    def submit(self, values: Floats, point: object) -> None:
        """Start on `point`, which is the user's form of `values`."""

    @abc.abstractmethod
    def collect(self, wait: bool) -> Iterator[Reply]:
        """The evaluations that have ended. With `wait`, at least one, unless `size` has grown."""

    @abc.abstractmethod
    def close(self) -> None:
        """End whatever still runs."""


class MapPool(Pool):
    """Whole batches of chunks through a function like `map`.

    The built-in one evaluates in this process. Any other gets the function and the single points,
    as SciPy gives them, since it may look at them or compute the results itself.
    """

    def __init__(self, job: ChunkCall, mapper: Callable[..., Iterable[Any]]) -> None:
        self.size = 1 if mapper is map else _worker_count(getattr(mapper, "__self__", None))
        self._job = job
        self._mapper = mapper
        self._batch: list[tuple[Floats, Any]] = []

    def submit(self, values: Floats, point: object) -> None:
        self._batch.append((values, point))

    def collect(self, wait: bool) -> Iterator[Reply]:
        batch, self._batch = self._batch, []
        if not wait:
            return
        if self._mapper is map:
            yield from (Reply(values, *timed(self._job, chunk)) for values, chunk in batch)
            return
        start = time.perf_counter()
        arguments = [argument for _, chunk in batch for argument in chunk.arguments]
        results = iter(self._mapper(self._job.call, arguments))
        for values, chunk in batch:
            own = list(itertools.islice(results, len(chunk.arguments)))
            if len(own) < len(chunk.arguments):
                raise ValueError("workers must act like map, and give one result for each point")
            yield Reply(values, self._job.gather(own, chunk), time.perf_counter() - start)

    def close(self) -> None:
        self._batch = []


class ExecutorPool(Pool):
    """On the user's executor, which stays open."""

    def __init__(self, call: Job, executor: Executor) -> None:
        self._dask_client = getattr(executor, "_client", None)
        self._counted = -math.inf  # when
        self.size = _worker_count(executor)
        self._call = call
        self._executor = executor
        self._running: dict[futures.Future[Any], Floats] = {}
        self._recount()

    def submit(self, values: Floats, point: object) -> None:
        self._running[self._executor.submit(timed, self._call, point)] = values

    def collect(self, wait: bool) -> Iterator[Reply]:
        if wait:
            self._await_news()
        ended = [future for future in self._running if future.done()]
        # Results first: they are paid for.
        ended.sort(key=lambda future: future.cancelled() or future.exception() is not None)
        for future in ended:
            values = self._running.pop(future)
            if type(future.exception()).__name__ == "KilledWorker":  # Dask replaces the worker
                yield Reply(values, Lost.with_its_worker())
            else:
                yield Reply(values, *future.result())

    def _await_news(self) -> None:
        size = self.size
        patience = None if self._dask_client is None else _RECOUNT
        while True:
            done, _ = futures.wait(self._running, patience, futures.FIRST_COMPLETED)
            self._recount()
            if done or self.size > size:
                return

    def _recount(self) -> None:
        if self._dask_client is None or time.monotonic() - self._counted < _RECOUNT:
            return
        try:
            self.size = max(1, sum(self._dask_client.nthreads().values()))
        except Exception:
            # The scheduler is gone. Results that have arrived are still to be recorded.
            if not any(future.done() for future in self._running):
                raise
        self._counted = time.monotonic()

    def close(self) -> None:
        for future in self._running:
            future.cancel()


def _worker_count(pool: object) -> int:
    """Of a pool of the standard library; for any other, the number of cores."""
    known = getattr(pool, "_max_workers", None) or getattr(pool, "_processes", None)
    return known or max(2, os.cpu_count() or 1)
