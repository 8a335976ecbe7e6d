"""The commands that work on a table of data."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr._util.tables import format_csv
from fastsurr.cli.table import Table, read_table
from fastsurr.surrogates.base import load
from fastsurr.surrogates.mixture import Mixture

MOST_ROWS_TO_FIT = 5000


def _columns(table: Table, options: Namespace) -> tuple[int, list[int]]:
    target = table.find(options.target)
    inputs = [table.find(name) for name in options.inputs or ()] or [
        c for c in table.named if c != target
    ]
    if not inputs or target in inputs or len(set(inputs)) < len(inputs):
        raise ValueError(
            f"{table.path} needs one or more input columns, which differ from each other and from the target"
        )
    if not options.inputs:
        table.refuse_unnamed()
        try:
            table.numbers(inputs)
        except ValueError as error:
            raise ValueError(
                f"{error}. If that column is no input, list the inputs with --inputs"
            ) from None
    return target, inputs


def _print_csv(header: list[str], rows: Any) -> None:
    print(format_csv(header, rows).replace("\r\n", "\n"), end="")


def fit(options: Namespace) -> int:
    table = read_table(Path(options.data), [options.target])
    target, inputs = _columns(table, options)
    if not 3 <= len(table.rows) <= MOST_ROWS_TO_FIT:
        raise ValueError(
            f"fit takes 3 to {MOST_ROWS_TO_FIT:,} rows of data, and {table.path} has {len(table.rows):,}"
        )
    if options.save and Path(options.save).resolve() == table.path.resolve():
        raise ValueError("--save names the data file, which would be overwritten")
    model = Mixture().fit(table.numbers(inputs), table.numbers([target])[:, 0])
    model.feature_names_in_ = np.array([table.names[column] for column in inputs], dtype=object)
    print(
        f"{table.names[target]} from {', '.join(model.feature_names_in_)}: {len(table.rows)} rows\n"
    )
    print("Leave-one-out errors (MAE is the largest, MAD the median):\n\n" + model.table())
    if options.save:
        model.save(options.save)
    return 0


def predict(options: Namespace) -> int:
    model = load(options.model)
    names = list(getattr(model, "feature_names_in_", ()))
    table = read_table(Path(options.points), names)
    columns = [table.find(name) for name in names] or table.named
    points = table.numbers(columns)
    values = model.predict(points).reshape(len(points), -1)
    outputs = (
        ["prediction"]
        if values.shape[1] == 1
        else [f"prediction {k + 1}" for k in range(values.shape[1])]
    )
    _print_csv(
        [*(names or [table.names[column] for column in columns]), *outputs],
        np.hstack([points, values]).tolist(),
    )
    return 0


def suggest(options: Namespace) -> int:
    from fastsurr.optimize.optimizer import Optimizer

    table = read_table(Path(options.data), [options.target])
    target, inputs = _columns(table, options)
    points, values = table.numbers(inputs), table.numbers([target], failures=True)[:, 0]
    box, whole = (
        _box(table, inputs, points, options.bounds),
        {table.find(name) for name in options.integer},
    )
    if not whole <= set(inputs):
        raise ValueError("--integer must name inputs")
    names = [table.names[column] for column in inputs]
    settings: dict[str, Any] = {
        "integrality": [column in whole for column in inputs],
        "noisy": options.noisy,
    }
    optimizer = Optimizer(
        dict(zip(names, box.T)),
        rng=[checks.whole("--seed", options.seed, 0), len(values)],
        **settings,
    )
    inside = ((points >= box[0]) & (points <= box[1])).all(axis=1)
    if not inside.all():
        print(
            f"fastsurr: {np.count_nonzero(~inside)} rows lie outside --bounds, and are not used",
            file=sys.stderr,
        )
    optimizer.tell(points[inside], -values[inside] if options.maximize else values[inside])
    _print_csv(
        names, [point.values() for point in optimizer.ask(checks.whole("-n", options.n, 1, 1000))]
    )
    return 0


def _box(table: Table, inputs: list[int], points: Floats, ranges: list[str]) -> Floats:
    box = np.array([points.min(axis=0), points.max(axis=0)])
    for entry in ranges:
        name, _, span = entry.rpartition("=")
        try:
            low, high = map(float, span.split(":"))
        except ValueError:
            raise ValueError(f"--bounds takes NAME=LO:HI, not {entry!r}") from None
        if table.find(name) not in inputs:
            raise ValueError(f"--bounds names {name!r}, which is not an input")
        box[:, inputs.index(table.find(name))] = low, high
    return box
