"""What a run begins with: `data`, the rows of its store, and `x0`."""

import warnings
from collections.abc import Sequence

from fastsurr._typing import Floats, Points
from fastsurr.evaluation.store.store import Store
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.outputs import places
from fastsurr.optimize.core import Core
from fastsurr.tables.data import read_data


def take_data(core: Core, store: Store, data: object) -> list[Evaluation]:
    """Record `data` and the rows of sweeps. Gives the optimiser's own rows, which are not recorded.

    Rows that lack an output of the goal are left out, with a warning.
    """
    given, stored = read_data(data, core.space, store), store.evaluations
    core.gate.check_rows(len(core.history) + sum(map(len, [*given, *stored])))
    _check(core, given, "data", is_required=True)
    _check(core, stored, "checkpoint", is_required=False)
    for evaluation in [*given, *(each for each in stored if each.by == "sweep")]:
        core.record(evaluation)
    core.check_constraint_values()
    own = [each for each in stored if each.by == "optimiser"]
    return [each[row : row + 1] for each in own for row in range(len(each))]


def _check(core: Core, evaluations: Sequence[Evaluation], name: str, is_required: bool) -> None:
    """With `is_required`, it is an error if no row has the outputs of the goal."""
    try:
        lacking = [each for each in evaluations if core.goal.scores(each) is None]
    except ValueError as error:
        raise ValueError(f"The evaluations in {name} do not fit this goal: {error}") from None
    if not lacking:
        return
    names = ", ".join(core.goal.lacking(places(lacking[0].layout)))
    if is_required and len(lacking) == sum(each.error is None for each in evaluations):
        raise ValueError(f"{name} has no output {names}; it has {list(lacking[0].layout.names)}")
    count = sum(map(len, lacking))
    message = f"{count:,} rows of {name} lack the output {names}, so the search does not use them"
    warnings.warn(message, stacklevel=5)


def take_start(core: Core, x0: Points | None, y0: object) -> list[Floats]:
    """Record the data in `x0` and `y0`, or return the points of `x0` that are to be evaluated."""
    if x0 is None:
        if y0 is not None:
            raise ValueError("y0 needs x0, the points that it belongs to")
        return []
    if y0 is not None:
        for evaluation in core.read_told(x0, y0, names=("x0", "y0")):
            core.record(evaluation)
        return []
    rows, _ = core.space.read("x0", x0)
    region = core.task.region
    for number, values in enumerate(rows):
        if region is not None and region.gap(core.space.unit(values)) > 0:
            place = f" in row {number}" if len(rows) > 1 else ""
            raise ValueError(f"x0 breaks constraints{place}, so fun may not be called there")
    if core.task.noisy:
        return list(rows)
    distinct = {values.tobytes(): values for values in rows}
    return list(distinct.values())
