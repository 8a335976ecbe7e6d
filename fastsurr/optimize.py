"""`minimize` and `maximize`: check the arguments, and set up the loop."""

import contextlib
import os
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from . import checks
from .evaluation.checkpoint import Checkpoint
from .evaluation.loop import Loop, progress_bar
from .evaluation.pools import open_pool
from .kernels.runtime import Floats
from .optimizer import Optimizer
from .result import Result


def _entry_point(name: str, sign: float, summary: str) -> Any:
    def optimize(
        fun: Callable[..., Any],
        bounds: Any,
        *,
        args: Any = (),
        method: Any = "auto",
        max_evals: int | None = None,
        x0: Any = None,
        y0: Any = None,
        constraints: Any = (),
        integrality: Any = None,
        noisy: bool = False,
        rng: Any = None,
        workers: Any = 1,
        callback: Callable[[Result], Any] | None = None,
        target: float | None = None,
        max_time: float | None = None,
        on_error: str = "raise",
        timeout: float | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
    ) -> Result:
        """
        fun: `fun(x, *args)` returns `f`, or `(f, g)` with constraint values that are feasible at `g <= 0`. NaN or
            infinity is a failed evaluation.
        bounds: (lower, upper) pairs, a `scipy.optimize.Bounds`, or a dict of name -> pair, `Real`, `Integer` or
            `Choice`. With a dict, points are dicts.
        method: a name, or the settings of one of `fastsurr.methods`.
        max_evals: the cap on calls of `fun`, those in `checkpoint` included.
        x0, y0: one point or several to evaluate first; with `y0`, what `fun` gave for them, they are data.
        constraints: cheap ones, in SciPy's forms. `fun` is never called where they fail.
        integrality: True for each variable that is an integer.
        noisy: whether `fun` gives different values at the same point. The best point is then judged by the model.
        rng: a seed or a NumPy generator.
        workers: a number of processes (-1 for all cores), a function like `map`, or an executor.
        callback: gets the result so far after each evaluation; returning True or raising StopIteration stops the run.
        target, max_time: stop at a feasible value this good, or start no evaluation after this many seconds.
        on_error: "raise" passes on an exception from `fun`, with the history as its `result`; "skip" records a failure.
        timeout: seconds after which an evaluation is ended, and recorded as failed.
        checkpoint: a journal file. The same call resumes from it.
        progress: whether to show a bar; by default on a terminal only.
        """
        for argument, value in (("fun", fun), ("callback", callback or fun)):
            if not callable(value):
                raise TypeError(f"{argument} must be callable, not {value!r}")
        checks.one_of("on_error", on_error, ["raise", "skip"])
        target = None if target is None else checks.real("target", target)
        max_time = None if max_time in (None, np.inf) else checks.real("max_time", max_time, 0, above=True)
        args = args if isinstance(args, tuple) else (args,)
        optimizer = Optimizer(bounds, method, constraints=constraints, integrality=integrality, noisy=noisy, rng=rng)
        optimizer._task.sign = sign
        limit = optimizer._method._most_evaluations
        budget = min(limit, optimizer._method._budget(optimizer._space.free)) if max_evals is None else max_evals
        budget = checks.whole("max_evals", budget, 1, limit if optimizer._space.size > limit or noisy else np.inf)
        first, pool = _take_start(optimizer, x0, y0), open_pool(fun, args, workers, timeout)
        with contextlib.ExitStack() as stack:
            stored = None
            if checkpoint is not None:
                stored = Checkpoint(checkpoint, optimizer._space, name[:3], args)
                stack.callback(stored.journal.close)
                if rng is None:
                    optimizer._task.rng = np.random.default_rng(stored.seed)
            bar = progress_bar(progress, budget, "eval")
            return Loop(
                optimizer, pool, budget, first, stored, callback, target, max_time, on_error == "skip", bar
            ).run()

    optimize.__name__ = optimize.__qualname__ = name
    optimize.__doc__ = f"{summary}\n{optimize.__doc__}"
    return optimize


def _take_start(optimizer: Optimizer, x0: Any, y0: Any) -> deque[Floats]:
    """Record the data in `x0` and `y0`, or return the points of `x0` that are still to be evaluated."""
    space, region = optimizer._space, optimizer._task.region
    if x0 is None:
        if y0 is not None:
            raise ValueError("y0 needs x0, the points that it belongs to")
        return deque()
    if y0 is not None:
        optimizer._tell("x0", x0, "y0", y0)
        return deque()
    rows, _ = space.read("x0", x0)
    for number, values in enumerate(rows):
        if region is not None and region.gap(space.unit(values)) > 0:
            raise ValueError(
                f"x0 breaks constraints{f' in row {number}' * (len(rows) > 1)}, so fun may not be called there"
            )
    return deque(rows if optimizer._task.noisy else {values.tobytes(): values for values in rows}.values())


minimize = _entry_point("minimize", 1.0, "Find the lowest value of an expensive function within `bounds`.")
maximize = _entry_point("maximize", -1.0, "Find the highest value. Values, `y0` and `target` are in your own sign.")
