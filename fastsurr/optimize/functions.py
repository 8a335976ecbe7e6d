"""`minimize` and `maximize`: check the arguments, and join a core to an evaluator."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from fastsurr._typing import (
    ArrayLike,
    Bounds,
    Constraints,
    FilePath,
    Names,
    Objective,
    Objectives,
    Points,
    Seed,
    Sense,
    Workers,
)
from fastsurr._util import checks
from fastsurr.evaluation.evaluator import Evaluator
from fastsurr.evaluation.store.makers import Solver
from fastsurr.history.goal import Goal
from fastsurr.methods import MethodLike
from fastsurr.optimize.core import Core
from fastsurr.optimize.loop import Loop, StoppingRules
from fastsurr.optimize.result import Result
from fastsurr.optimize.start import take_data, take_start


def minimize(
    fun: Objective,
    bounds: Bounds,
    *,
    args: object = (),
    objective: Names | None = None,
    subject_to: Names = (),
    objectives: Objectives = 1,
    method: MethodLike = "auto",
    max_evals: int | None = None,
    x0: Points | None = None,
    y0: ArrayLike | Sequence[object] | None = None,
    data: object = None,
    constraints: Constraints = (),
    integrality: ArrayLike | None = None,
    noisy: bool = False,
    rng: Seed = None,
    workers: Workers = 1,
    callback: Callable[[Result], object] | None = None,
    target: float | None = None,
    max_time: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the lowest value of an expensive function within `bounds`.

    Parameters
    ----------
    fun
        `fun(x, *args)` returns `f`; or `(f, g)` with constraint values that are feasible at
        `g <= 0`; or a dict of named outputs. NaN or infinity is a failed evaluation.
    bounds
        (lower, upper) pairs, a `scipy.optimize.Bounds`, or a dict of name -> pair, `Real`,
        `Integer` or `Choice`. With a dict, points are dicts.
    args
        Further arguments of `fun`: a tuple, or a single one.
    objective
        The name of the output to minimise, or a list of up to 6 names.
    subject_to
        Limits on named outputs, such as `["stress <= 200"]`. A limit on an array holds for each of
        its entries.
    objectives
        How many numbers `f` has, up to 6; or "min" or "max" for each objective.
    method
        A name, or the settings of one of `fastsurr.methods`.
    max_evals
        The cap on calls of `fun`, the optimiser's earlier ones in `checkpoint` included. The rows
        of `data` and of sweeps do not count. None is the method's own: for
        "auto" and "kbim", 30 for each variable and at least 100; for "dst" at least 150; for
        "zoom" 50 for each and at least 100; for "infill" 100 for each; for the others 1,000.
    x0, y0
        One point or several to evaluate first. With `y0`, what `fun` gave for them, they are data.
    data
        Evaluations to start from: the runs of a sweep, a result, a checkpoint's path, or a table
        with a column for each variable and output. Rows outside `bounds` inform the model, and
        cannot be the answer.
    constraints
        Cheap ones, in SciPy's forms. `fun` is never called where they fail.
    integrality
        True for each variable that is an integer.
    noisy
        Whether `fun` gives different values at one point. The model then judges which is best.
    rng
        A seed or a NumPy generator.
    workers
        A number of processes (-1 for all cores), a function like `map`, or an executor.
    callback
        Gets the result so far after each evaluation. Returning True, or raising StopIteration,
        stops the run.
    target
        Stop at a feasible value this good.
    max_time
        Start no evaluation after this many seconds.
    on_error
        "raise" passes on an exception from `fun`, with the history as its `result`; "skip"
        records a failure.
    timeout
        Seconds after which an evaluation is ended, and recorded as failed.
    checkpoint
        The file that stores each evaluation. The same call resumes from it. A sweep may share the
        file, and so may a run with another goal or other ranges.
    progress
        Whether to show a bar; by default on a terminal only.

    Returns
    -------
    Result
        A `scipy.optimize.OptimizeResult` with the best point `x`, its value `fun` and its violation
        `maxcv`; `success`, `status` and `message`; the history `X`, `F` and `G`; and a `surrogate`.
        `outputs` has every output at `x`, and `runs` every evaluation, with its `errors`.
        With several objectives, `x` and `fun` have a row for each point of the Pareto set.

    Examples
    --------
    >>> result = fs.minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-2, 2), (0, 3)], rng=0)
    >>> result.x.round(3)
    array([1., 0.])
    """
    return _optimize("min", **locals())


def maximize(
    fun: Objective,
    bounds: Bounds,
    *,
    args: object = (),
    objective: Names | None = None,
    subject_to: Names = (),
    objectives: Objectives = 1,
    method: MethodLike = "auto",
    max_evals: int | None = None,
    x0: Points | None = None,
    y0: ArrayLike | Sequence[object] | None = None,
    data: object = None,
    constraints: Constraints = (),
    integrality: ArrayLike | None = None,
    noisy: bool = False,
    rng: Seed = None,
    workers: Workers = 1,
    callback: Callable[[Result], object] | None = None,
    target: float | None = None,
    max_time: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the highest value of an expensive function within `bounds`.

    The parameters and the result are those of `minimize`. Values, `y0` and `target` are in your
    own sign.

    Examples
    --------
    >>> result = fs.maximize(lambda x: 5 - (x["n"] - 3) ** 2, {"n": fs.Integer(0, 9)}, rng=0)
    >>> result.x, result.fun
    ({'n': 3}, 5.0)
    """
    return _optimize("max", **locals())


def _optimize(
    sense: Sense,
    fun: Objective,
    bounds: Bounds,
    *,
    args: object,
    objective: Names | None,
    subject_to: Names,
    objectives: Objectives,
    method: MethodLike,
    max_evals: int | None,
    x0: Points | None,
    y0: ArrayLike | Sequence[object] | None,
    data: object,
    constraints: Constraints,
    integrality: ArrayLike | None,
    noisy: bool,
    rng: Seed,
    workers: Workers,
    callback: Callable[[Result], object] | None,
    target: float | None,
    max_time: float | None,
    on_error: Literal["raise", "skip"],
    timeout: float | None,
    checkpoint: FilePath | None,
    progress: bool | None,
) -> Result:
    if callback and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    if target is not None:
        target = checks.real("target", target)
    if max_time not in (None, math.inf):
        max_time = checks.real("max_time", max_time, 0, above=True)

    goal = Goal.read(sense, objectives, objective, subject_to)
    if isinstance(fun, Solver):  # its outputs are known before it runs
        goal.require(fun.outputs, repr(fun))

    core = Core(
        bounds,
        method,
        constraints=constraints,
        integrality=integrality,
        noisy=noisy,
        rng=rng,
        goal=goal,
        x0=x0,
    )
    if target is not None and len(goal.senses) > 1:
        raise ValueError("target needs one objective; with several, stop the run from callback")
    rules = StoppingRules(
        max_evals=_budget(core, max_evals), target=target, max_time=max_time, callback=callback
    )
    first = take_start(core, x0, y0)
    with Evaluator(
        fun,
        core.space,
        "optimiser",
        args=args,
        workers=workers,
        timeout=timeout,
        on_error=on_error,
        checkpoint=checkpoint,
    ) as evaluator:
        evaluator.screen = core.screen
        if rng is None:
            core.task.rng = np.random.default_rng(evaluator.store.seed)
        stored = take_data(core, evaluator.store, data)
        return Loop(core, evaluator, rules, first, stored, progress).run()


def _budget(core: Core, max_evals: int | None) -> int:
    limit = core.method.capabilities.most_evaluations
    if max_evals is None:
        return min(limit, core.method.default_budget(core.space.free))
    runs_out_first = core.space.size <= limit and not core.task.noisy
    return checks.whole("max_evals", max_evals, 1, math.inf if runs_out_first else limit)
