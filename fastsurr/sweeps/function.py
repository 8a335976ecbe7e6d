"""`sweep`: check the arguments, and join a design to an evaluator."""

from __future__ import annotations

import os
from functools import partial
from typing import Literal, get_args

import numpy as np

from fastsurr._typing import Bounds, Constraints, FilePath, Floats, Objective, Points, Seed, Workers
from fastsurr._util import checks
from fastsurr.evaluation.evaluator import Evaluator
from fastsurr.evaluation.runs import Runs
from fastsurr.evaluation.store.store import SEED_BITS
from fastsurr.space import Space
from fastsurr.space.region import read_space
from fastsurr.sweeps.campaign import Campaign
from fastsurr.sweeps.plans import DesignName, Planner
from fastsurr.tables.data import read_data, read_points

MOST_POINTS = 10_000_000
MOST_ADAPTIVE_POINTS = 20_000  # each batch fits a model to them all
_OTHER_NAMES = {"latin": "lhs", "one-at-a-time": "oat", "one_at_a_time": "oat"}
_BYTES_PER_NUMBER = 64  # the copies that planning and matching hold


def sweep(
    fun: Objective,
    bounds: Bounds,
    *,
    n: int | None = None,
    design: DesignName | Points | os.PathLike[str] = "sobol",
    args: object = (),
    constraints: Constraints = (),
    vectorized: bool = False,
    workers: Workers = 1,
    data: object = None,
    checkpoint: FilePath | None = None,
    timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "skip",
    rng: Seed = None,
    progress: bool | None = None,
) -> Runs:
    """Evaluate a function over a design, and give the table.

    Parameters
    ----------
    fun
        `fun(x, *args)` returns a number, a sequence, or a dict of named outputs.
    bounds, args, constraints, workers, timeout, rng, progress
        As for `minimize`.
    n
        The number of points; for "grid" and "oat", the most. By default 10 for each variable and at
        least 32, or 5 levels of each.
    design
        "sobol"; "lhs", a Latin hypercube; "maximin", the most spread out of many; "grid"; "oat",
        one variable at a time from the centre; "adaptive", which samples where a model of the
        results is least sure; or your own points, or the `Path` of a table that has them.
    vectorized
        `fun` takes many points, as an array (m, d) or a dict of arrays (m,), and gives a row for
        each.
    data
        Evaluations that are paid for, as for `minimize`. They are not paid for again, and those of
        a sweep or a table count towards `n`.
    checkpoint
        The file that stores each evaluation, which `minimize` may share. The same call resumes from
        it, and one with a larger `n` adds to it.
    on_error
        "skip" records an exception from `fun` as a failure; "raise" passes it on, with the table so
        far as its `result`.

    Returns
    -------
    Runs
        The `Runs`, with `X`, `Y`, `errors`, `surrogate`, `to_dataframe()` and `to_csv(path)`.

    Examples
    --------
    >>> bounds = {"w": (1, 2), "h": (1, 3)}
    >>> runs = fs.sweep(lambda x: {"area": x["w"] * x["h"]}, bounds, design="grid", n=4)
    >>> runs["area"]
    array([1., 3., 2., 6.])
    """
    known = None if isinstance(design, str) else partial(_own_points, design=design)
    space, region = read_space(bounds, constraints, known=known)
    planner = Planner(space, region)
    plan = _read_design(planner, design, n)
    seed = None if rng is None else int(np.random.default_rng(rng).integers(2**SEED_BITS))
    with Evaluator(
        fun,
        space,
        "sweep",
        args=args,
        vectorized=vectorized,
        workers=workers,
        timeout=timeout,
        on_error=on_error,
        checkpoint=checkpoint,
    ) as evaluator:
        campaign = Campaign(planner, evaluator, read_data(data, space, evaluator.store), progress)
        if isinstance(plan, tuple):
            return campaign.run_sampled(*plan, seed)
        return campaign.run_listed(plan)


def _own_points(space: Space, design: Points | os.PathLike[str]) -> Floats:
    if isinstance(design, os.PathLike):
        return read_points(design, space)
    if space.names and set(space.names) < set(getattr(design, "columns", ())):
        design = design[space.names]  # type: ignore[index,call-overload]  # a table of runs
    return space.read("design", design)[0]


def _read_design(
    planner: Planner, design: DesignName | Points | os.PathLike[str], n: int | None
) -> Floats | tuple[str, int]:
    """The points; or for a random design, its name and size."""
    space = planner.space
    if not isinstance(design, str):
        values = _own_points(space, design)
        if n not in (None, len(values)) or not len(values):
            raise ValueError(f"design has {len(values)} points, but n is {n}")
        if not (is_allowed := planner.is_allowed(values)).all():
            raise ValueError(f"design breaks constraints in row {is_allowed.argmin()}")
        return values
    name = _OTHER_NAMES.get(design, design)
    checks.one_of("design, unless it is your own points,", name, get_args(DesignName))
    most = MOST_ADAPTIVE_POINTS if name == "adaptive" else MOST_POINTS
    label = "n" if n is not None else f"The number of points of the default {name} design"
    size = checks.whole(label, planner.usual_size(name) if n is None else n, 1, most)
    checks.fits_in_memory("This sweep", _BYTES_PER_NUMBER * size * len(space.variables), "lower n")
    if name == "grid":
        return planner.grid(None if n is None else size)
    if name == "oat":
        return planner.one_at_a_time(None if n is None else size)
    return name, size
