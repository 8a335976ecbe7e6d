"""`fit` and `predict`: a model of a table of data."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from fastsurr.cli.columns import choose_columns
from fastsurr.cli.output import print_csv
from fastsurr.cli.tables import read_table
from fastsurr.surrogates.base import load
from fastsurr.surrogates.mixture import Mixture

FEWEST_ROWS_TO_FIT = 3  # leaving one out must leave enough for a line
MOST_ROWS_TO_FIT = 5000  # the dense models take time in the cube of this


def fit(options: Namespace) -> int:
    table = read_table(Path(options.data), [options.target])
    target, inputs = choose_columns(table, options.target, options.inputs)
    count = len(table.rows)
    if not FEWEST_ROWS_TO_FIT <= count <= MOST_ROWS_TO_FIT:
        raise ValueError(
            f"fit takes {FEWEST_ROWS_TO_FIT} to {MOST_ROWS_TO_FIT:,} rows of data, "
            f"and {table.path} has {count:,}"
        )
    if options.save and Path(options.save).resolve() == table.path.resolve():
        raise ValueError("--save names the data file, which would be overwritten")

    points = table.numbers(inputs)
    values = table.numbers([target])[:, 0]
    names = table.names_of(inputs)
    model = Mixture().fit(points, values)
    model.feature_names_in_ = np.array(names, dtype=object)

    print(f"{table.names[target]} from {', '.join(names)}: {count} rows\n")
    print("Leave-one-out errors (MAE is the largest, MAD the median):\n\n" + model.table())
    if options.save:
        model.save(options.save)
    return 0


def predict(options: Namespace) -> int:
    model = load(options.model)
    names = list(getattr(model, "feature_names_in_", ()))
    table = read_table(Path(options.points), names)
    if names:
        columns = [table.find(name) for name in names]
    else:  # the model was fitted to an array, so the columns count by their order
        columns = table.named
        names = table.names_of(columns)

    points = table.numbers(columns)
    predictions = model.predict(points).reshape(len(points), -1)
    header = [*names, *_prediction_names(predictions.shape[1])]
    print_csv(header, np.hstack([points, predictions]).tolist())
    return 0


def _prediction_names(outputs: int) -> list[str]:
    if outputs == 1:
        return ["prediction"]
    return [f"prediction {k + 1}" for k in range(outputs)]
