"""What a model of the runs says of each output."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.analysis import sensitivity
from fastsurr.history.evaluation import Evaluation
from fastsurr.history.outputs import NUMBER
from fastsurr.reports import figures
from fastsurr.reports.figures import Figure
from fastsurr.reports.subject import Subject
from fastsurr.surrogates.tabular.description import describe
from fastsurr.sweeps import Runs
from fastsurr.sweeps.plans import Planner

FEWEST_ROWS = 5  # for a model
MOST_ROWS = 1000  # of which one is made; choosing it then takes seconds
_MOST_EFFECTS = 12  # the inputs that matter most
_LEVELS = 25  # of a main effect
_BACKGROUNDS = 128  # settings of the other inputs, over which it is averaged
_DEPENDENT = 0.1  # the least eigenvalue of the inputs' correlations; independent ones have near 1
_ROWS_TO_TELL = 10  # for each input; with fewer, chance alone gives a low eigenvalue


class Finding(NamedTuple):
    output: str
    summary: str
    warnings: list[str]
    overview: list[Figure]
    effects: list[Figure]


def finding(subject: Subject, output: str) -> Finding:
    runs = _of_one_output(subject, output)
    if len(np.unique(runs.values, axis=0)) < FEWEST_ROWS or np.ptp(runs.Y) == 0:
        return Finding(output, "It does not vary, or has too few values for a model.", [], [], [])
    model = runs.surrogate
    validation = model.validation_
    with warnings.catch_warnings(action="ignore"):  # the page gives them
        found = sensitivity(runs)
    orders = {
        "first order": (found.first_order, found.first_order_interval),
        "total": (found.total_order, found.total_order_interval),
    }
    summary = (
        f"Model: {describe(model)}, of {len(runs):,} rows. On rows left out its error is "
        f"{validation.rmse:.3g}, R² is {validation.r2:.4f}, and {validation.coverage:.0%} lay "
        "within their 95% intervals."
    )
    overview = [
        figures.indices(runs.input_names, orders),
        figures.parity(output, validation.values, validation.predictions),
    ]
    cautions = [*found.warnings, *_cautions(subject, runs)]
    return Finding(output, summary, cautions, overview, _main_effects(runs, found.total_order))


def _of_one_output(subject: Subject, output: str) -> Runs:
    runs, column = subject.runs, subject.column(output)
    is_drawn = np.abs(column) <= figures.LARGEST_DRAWN
    rows = np.flatnonzero(is_drawn & runs.space.can_place(runs.values))
    if len(rows) > MOST_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, MOST_ROWS, replace=False))
    layout = NUMBER._replace(names=(output,))
    chosen = Runs(runs.space, [Evaluation(runs.values[rows], layout, column[rows, None])])
    chosen.constraints_hold = runs.constraints_hold
    return chosen


def _cautions(subject: Subject, runs: Runs) -> list[str]:
    swept = np.count_nonzero(~subject.runs.is_searched)
    if subject.message is not None and swept < _ROWS_TO_TELL * runs.space.free:
        return [
            "an optimisation samples mostly near its best point, so the model may be poor elsewhere"
        ]
    varying = runs.values[:, np.ptp(runs.values, axis=0) > 0]
    if len(varying) < _ROWS_TO_TELL * varying.shape[1] or varying.shape[1] < 2:
        return []
    if np.linalg.eigvalsh(np.corrcoef(varying.T))[0] < _DEPENDENT:
        return ["the inputs depend on each other, but the indices and effects vary each one freely"]
    return []


def _main_effects(runs: Runs, importance: Floats) -> list[Figure]:
    """The mean prediction along each input, the most important first, all on one scale."""
    space = runs.space
    planner = Planner(space, None)
    backgrounds = planner.sampled("sobol", _BACKGROUNDS, [0], runs.values[:0])
    effects: list[tuple[int, list[Any], Floats]] = []
    for k in np.argsort(-importance, kind="stable")[:_MOST_EFFECTS].tolist():
        if space.lower[k] == space.upper[k]:
            continue
        levels = planner.axis(k, space.upper[k] + 1 if k in space.groups else _LEVELS)
        values = np.tile(backgrounds, (len(levels), 1))
        values[:, k] = np.repeat(levels, len(backgrounds))
        columns = list(space.columns(values).values())
        table = dict(zip(runs.input_names, columns)) if space.names else values
        means = runs.surrogate.predict(table).reshape(len(levels), -1).mean(axis=1)
        effects.append((k, columns[k][:: len(backgrounds)].tolist(), means))
    everything = np.concatenate([means for *_, means in effects])
    room = 0.08 * np.ptp(everything)
    span = [float(everything.min() - room), float(everything.max() + room)]
    return [
        figures.main_effect(runs.input_names[k], space.variables[k], levels, means, span)
        for k, levels, means in effects
    ]
