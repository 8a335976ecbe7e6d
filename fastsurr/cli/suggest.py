"""`suggest`: the next experiments, from a table of past ones."""

import math
from argparse import Namespace

from fastsurr._util import checks
from fastsurr.cli.output import print_csv, read_aloud, warn
from fastsurr.optimize.suggest import MOST_SUGGESTIONS, Wishes, next_experiments
from fastsurr.space import Sum
from fastsurr.tables.columns import read_columns
from fastsurr.tables.settings import Allowed


def suggest(options: Namespace) -> int:
    seed = checks.whole("--seed", options.seed, 0)
    count = checks.whole("-n", options.n, 1, MOST_SUGGESTIONS)
    if options.data is None:
        if not options.maximize:
            raise ValueError("suggest needs a table, as in: fastsurr suggest data.csv --target y")
        options.data = options.maximize.pop()
    maximize = options.maximize or options.maximize == []  # the bare flag names no target
    wishes = Wishes.read(options.targets, maximize, options.limit)
    steps = dict(_assignment("--step", entry, "NAME=STEP") for entry in options.step)
    allowed = Allowed(
        bounds=dict(_assignment("--bounds", entry, "NAME=LO:HI") for entry in options.bounds),
        steps={name: step for name, (step,) in steps.items()},
        integers=options.integer,
        sums=list(map(_sum, options.sum)),
        find_sums=not options.no_sum,
    )
    table = read_aloud(options.data, wishes.measured, options)
    data = read_columns(table, wishes.measured, options.inputs, keep_failed=True)
    warn(f"inputs: {', '.join(data.inputs)}")
    points = next_experiments(data, wishes, allowed, count, options.noisy, seed)
    print_csv(list(data.inputs), [list(point.values()) for point in points])
    return 0


def _sum(words: list[str]) -> Sum:
    last, (total,) = _assignment("--sum", words[-1], "NAME NAME=TOTAL")
    return Sum([*words[:-1], last], total)


def _assignment(option: str, entry: str, form: str) -> tuple[str, list[float]]:
    """The name before the equals sign, and as many numbers after it as `form` shows."""
    name, _, text = entry.rpartition("=")
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if not name or len(numbers) != 1 + form.count(":") or not all(map(math.isfinite, numbers)):
        raise ValueError(f"{option} takes {form}, not {entry!r}")
    return name, numbers
