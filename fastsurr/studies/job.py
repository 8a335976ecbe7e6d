"""One run of a study: performing it, and reading the record that it leaves."""

import hashlib
import time
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastsurr.kernels.parallel import serially
from fastsurr.methods.base import Method
from fastsurr.optimize import Result, maximize, minimize
from fastsurr.problems import Problem
from fastsurr.space import Space
from fastsurr.studies.results import Run

# What a worker sends back and a store keeps, in JSON's types: "error", "nfev", "trace", "x" and
# "seconds", each only if the run got far enough to have it.
Record: TypeAlias = dict[str, Any]

_NAME_BYTES = 8  # of the digest of a problem's name, which join the seed


class Job(NamedTuple):
    problem: Problem
    label: str  # of the method
    method: Method
    seed: int
    max_evals: int

    @property
    def sign(self) -> int:
        """The factor that makes the objective one to minimise."""
        return 1 if self.problem.sense == "min" else -1

    def perform(self) -> Record:
        """Run on one thread: the study's parallelism is across runs."""
        optimise = minimize if self.problem.sense == "min" else maximize
        stream = self._random_stream()
        record: Record = {}
        result: Result | None
        start = time.perf_counter()
        try:
            with serially():
                result = optimise(
                    self.problem.fun,
                    self.problem.bounds,
                    method=self.method,
                    max_evals=self.max_evals,
                    rng=stream,
                    progress=False,
                )
        except Exception as error:
            record["error"] = f"{type(error).__name__}: {error}"
            result = getattr(error, "result", None)  # the history up to the exception
        if result is not None:
            record["nfev"] = result.nfev
            record["trace"] = self._trace(result)
            if np.isfinite(result.fun):
                values, _ = Space(self.problem.bounds).read("x", result.x)
                record["x"] = values[0].tolist()
        record["seconds"] = time.perf_counter() - start
        return record

    def to_run(self, record: Record) -> Run:
        problem = self.problem
        error = record.get("error", "")
        trace = np.array(record.get("trace", []), float).reshape(-1, 2)
        success = len(trace) > 0 and not error
        fun = float(trace[-1, 1]) if success else np.nan
        x = Space(problem.bounds).point(np.array(record["x"], float)) if "x" in record else None
        return Run(
            problem=problem.name,
            method=self.label,
            seed=self.seed,
            fun=fun,
            gap=np.nan if problem.f_opt is None else (fun - problem.f_opt) * self.sign,
            nfev=record.get("nfev", 0),
            success=success,
            seconds=record.get("seconds", 0.0),
            error=error,
            x=x,
            sense=problem.sense,
            trace=trace,
        )

    def _random_stream(self) -> np.random.SeedSequence:
        """The same for every method, and whatever else is in the study."""
        digest = hashlib.sha256(self.problem.name.encode()).digest()
        return np.random.SeedSequence([self.seed, *digest[:_NAME_BYTES]])

    def _trace(self, result: Result) -> list[list[float]]:
        """The number and the value of each evaluation that improved on all before it."""
        best = np.nan_to_num(self.sign * result.curve(), nan=np.inf)
        best_before = np.append(np.inf, best[:-1])
        improved = np.flatnonzero(best < best_before)
        return np.column_stack([improved + 1, self.sign * best[improved]]).tolist()
