"""`suggest`: the optimiser's next points, given a table of experiments."""

from __future__ import annotations

import contextlib
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import FilePath, Floats, NamedPoint, Seed, Table
from fastsurr._util import checks
from fastsurr.history.goal import MOST_OBJECTIVES, Goal, Limit, Score, read_limits
from fastsurr.methods.auto.batch import Batch
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core
from fastsurr.space import Sum
from fastsurr.tables.caller import python_caller
from fastsurr.tables.columns import Dataset, read_columns
from fastsurr.tables.memory import table_of
from fastsurr.tables.placing import place
from fastsurr.tables.reader import open_table
from fastsurr.tables.settings import Allowed, read_settings
from fastsurr.tables.table import list_lines

MOST_SUGGESTIONS = 1000


def suggest(
    table: Table | FilePath,
    target: str | Sequence[str],
    n: int = 1,
    *,
    inputs: Sequence[str] = (),
    maximize: bool | str | Sequence[str] = False,
    subject_to: str | Sequence[str] = (),
    bounds: Mapping[str, Any] | None = None,
    steps: Mapping[str, float] | None = None,
    integers: str | Sequence[str] = (),
    sums: Sum | Sequence[Sum] = (),
    find_sums: bool = True,
    noisy: bool = False,
    rng: Seed = 0,
) -> list[NamedPoint]:
    """Choose the next experiments from a table of earlier ones.

    Rows outside the bounds still inform the models. A row without a value for a target counts as a
    failed experiment, and its surroundings are avoided. Whatever is left out gets a warning.

    Parameters
    ----------
    table
        What `read_table` gives, a DataFrame, a dict of columns, or the name of a file.
    target
        The column to make low. With a list of up to six, the batch seeks their Pareto front.
    n
        How many different experiments, up to 1,000.
    inputs
        The input columns. The default is all other columns, except counters and remarks.
    maximize
        The targets to make high instead, or True for a single target.
    subject_to
        Limits on measured columns, such as "impurity <= 0.5".
    bounds
        For some inputs, a (lower, upper) pair, `Real`, `Integer` or `Choice`. The other inputs
        keep the range, or the categories, of the data.
    steps
        The step of some inputs. The default is a power of ten that gives 200 to 2,000 steps.
    integers
        The inputs that take whole numbers.
    sums
        A `Sum` for each group of inputs with a fixed total.
    find_sums
        Whether to keep, too, any sum that every row meets within 2%.
    noisy
        Whether a setting that has been tried may be suggested again.
    rng
        A seed or a generator. The same table and seed give the same suggestions.

    Returns
    -------
    list of dict
        The inputs of each experiment. There are fewer than `n` if the untried settings run out.

    Examples
    --------
    >>> table = {"heat": [20, 30, 40, 70, 80], "yield": [10, 60, 90, 60, 10]}
    >>> fs.suggest(table, target="yield", maximize=True, steps={"heat": 10})
    [{'heat': 50}]
    """
    wishes = Wishes.read(target, maximize, subject_to)
    checks.one_of("find_sums", find_sums, [False, True])
    allowed = Allowed(bounds or {}, steps or {}, _listed(integers), sums, find_sums)
    with python_caller() as caller:
        if isinstance(table, str | os.PathLike):
            cells = open_table(table, wishes.measured, caller)
        else:
            cells = table_of(table, caller)
        data = read_columns(cells, wishes.measured, _listed(inputs), keep_failed=True)
        return next_experiments(data, wishes, allowed, n, noisy, rng)


class Wishes(NamedTuple):
    """What the measured columns should be. Names are as the user spells them."""

    targets: list[str]
    maximize: bool | list[str]
    limits: list[Limit]

    @classmethod
    def read(cls, target: Any, maximize: Any, subject_to: Any) -> Wishes:
        targets = _listed(target)
        checks.whole("The number of targets", len(targets), 1, MOST_OBJECTIVES)
        maximize = bool(maximize) if isinstance(maximize, bool | np.bool_) else _listed(maximize)
        return cls(targets, maximize, read_limits(subject_to))

    @property
    def measured(self) -> list[str]:
        return [*self.targets, *(limit.name for limit in self.limits)]


def _listed(names: Any) -> list[str]:
    is_single = isinstance(names, str) or not np.iterable(names)
    return [] if names is None else list(map(str, [names] if is_single else names))


def next_experiments(
    data: Dataset, wishes: Wishes, allowed: Allowed, n: int, noisy: bool, rng: Seed
) -> list[NamedPoint]:
    caller = data.table.caller
    count = checks.whole(caller.flags.get("n", "n"), n, 1, MOST_SUGGESTIONS)
    objectives = _objectives(data, wishes)
    placed = place(data.inputs, *read_settings(data, allowed))
    limited = [_excesses(data, limit) for limit in wishes.limits]
    excesses = np.reshape(limited, (-1, len(objectives)))
    if isinstance(rng, numbers.Integral):  # new numbers once the table grows
        rng = np.random.default_rng([checks.whole("rng", rng, 0), len(objectives)])
    core = Core(
        placed.bounds,
        Batch(size=count),
        goal=Goal(["min"] * objectives.shape[1]),
        constraints=placed.constraints,
        noisy=noisy,
        rng=rng,
    )
    is_far = ~core.space.can_place(placed.values)
    if is_far.any():
        caller.say(f"left out, as too far outside the bounds to model: {_lines(data, is_far)}")
    for row in np.flatnonzero(~is_far):
        core.add(Score(placed.values[row], objectives[row], excesses[:, row]))

    rows: dict[bytes, Floats] = {}
    with contextlib.suppress(Finished):
        for _ in range(count):
            values = core.propose_or_fill()
            rows[values.tobytes()] = values  # a noisy space that is used up gives repeats
    if not rows:
        raise ValueError("no untried setting was found within the bounds, steps and sums")
    if len(rows) < count:
        caller.say(f"only {len(rows)} untried settings were found")
    points = map(core.space.point, rows.values())
    return [{name: point[name] for name in data.inputs} for point in points]


def _objectives(data: Dataset, wishes: Wishes) -> Floats:
    """The targets (rows, targets), with the signs that make low values good."""
    caller = data.table.caller
    names = list(map(data.column, wishes.targets))
    if len(set(names)) < len(names):
        raise ValueError(f"{caller.option('target')} names a column twice")
    option = caller.option("maximize")
    if wishes.maximize is True and len(names) > 1:
        raise ValueError(f"{option} must say which of the targets: {', '.join(names)}")
    maximised = names if wishes.maximize is True else list(map(data.column, wishes.maximize or ()))
    for name in maximised:
        if name not in names:
            raise ValueError(f"{option} names {name!r}, but the targets are {', '.join(names)}")
    values = np.column_stack([data.outputs[name] for name in names])
    has_failed = np.asarray(np.isnan(values).any(axis=1))
    if has_failed.any():
        caller.say(
            f"left out of the model, and avoided as failed: {has_failed.sum():,} of the rows, "
            f"with no value for {' or '.join(names)}: {_lines(data, has_failed)}"
        )
    for name, column in zip(names, values[~has_failed].T):
        if _is_constant(column):
            caller.say(
                f"every result has the same {name}, so that target cannot guide the suggestions"
            )
    return values * np.where(np.isin(names, maximised), -1, 1)


def _excesses(data: Dataset, limit: Limit) -> Floats:
    caller = data.table.caller
    column = data.outputs[data.column(limit.name)]
    if np.isnan(column).all():
        raise ValueError(f"{caller.option('subject_to')} names {limit.name!r}, which has no values")
    excesses = limit.excess(column)
    is_met = (excesses <= 0).any()
    if _is_constant(column):
        effect = "that limit cannot guide the suggestions"
        if not is_met:
            effect = f"the suggestions only fill the space, until a row has {limit}"
        caller.say(f"every result has the same {limit.name}, so {effect}")
    elif not is_met:
        caller.say(f"no row has {limit} yet, so the suggestions seek that first")
    return excesses


def _is_constant(column: Floats) -> bool:
    known = column[~np.isnan(column)]
    return len(known) > 1 and bool((known == known[0]).all())


def _lines(data: Dataset, is_meant: np.ndarray) -> str:
    table = data.table
    return list_lines([table.rows[row][0] for row in np.flatnonzero(is_meant)], table.unit)
