"""`suggest`: the next experiments, from a table of past ones."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.cli.columns import choose_columns
from fastsurr.cli.output import print_csv, warn
from fastsurr.cli.tables import Table, read_table
from fastsurr.optimize.optimizer import Optimizer

MOST_SUGGESTIONS = 1000


def suggest(options: Namespace) -> int:
    table = read_table(Path(options.data), [options.target])
    target, inputs = choose_columns(table, options.target, options.inputs)
    names = table.names_of(inputs)
    points = table.numbers(inputs)
    values = table.numbers([target], failures=True)[:, 0]
    if options.maximize:
        values = -values

    box = _box(table, inputs, points, options.bounds)
    integrality = _integrality(table, inputs, options.integer)
    seed = checks.whole("--seed", options.seed, 0)
    optimizer = Optimizer(
        dict(zip(names, box.T)),
        integrality=integrality,
        noisy=options.noisy,
        rng=[seed, len(values)],  # a table that has grown gets new random numbers
    )

    inside = ((points >= box[0]) & (points <= box[1])).all(axis=1)
    if not inside.all():
        warn(f"{np.count_nonzero(~inside)} rows lie outside --bounds, and are not used")
    optimizer.tell(points[inside], values[inside])

    count = checks.whole("-n", options.n, 1, MOST_SUGGESTIONS)
    print_csv(names, [list(point.values()) for point in optimizer.ask(count)])
    return 0


def _box(table: Table, inputs: list[int], points: Floats, ranges: list[str]) -> Floats:
    """The bounds (2, inputs): those of the data, but for the `ranges` of `--bounds`."""
    box = np.array([points.min(axis=0), points.max(axis=0)])
    for entry in ranges:
        name, _, span = entry.rpartition("=")
        try:
            low, high = map(float, span.split(":"))
        except ValueError:
            raise ValueError(f"--bounds takes NAME=LO:HI, not {entry!r}") from None
        column = table.find(name)
        if column not in inputs:
            raise ValueError(f"--bounds names {name!r}, which is not an input")
        box[:, inputs.index(column)] = low, high
    return box


def _integrality(table: Table, inputs: list[int], integer_names: list[str]) -> list[bool]:
    integers = {table.find(name) for name in integer_names}
    if not integers <= set(inputs):
        raise ValueError("--integer must name inputs")
    return [column in integers for column in inputs]
