"""`suggest`: the next experiments, from a table of past ones."""

import math
from argparse import Namespace
from decimal import Decimal

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.cli.batches import Lattice, choose_batch
from fastsurr.cli.mixtures import evident_sums
from fastsurr.cli.output import print_csv, read_aloud, warn
from fastsurr.history.goal import MOST_OBJECTIVES, Limit, parse_limit
from fastsurr.space.relations import Relations, Sum
from fastsurr.space.variables import Choice, Integer, Real, Variable
from fastsurr.tables.columns import Dataset, read_columns
from fastsurr.tables.table import list_lines

MOST_SUGGESTIONS = 1000
_FEWEST_STEPS = 200  # in a range, by default: a power of ten then gives 200 to 2,000
_MOST_STEPS = 10**7  # by default, even where the lower bound is tiny


def suggest(options: Namespace) -> int:
    count = checks.whole("-n", options.n, 1, MOST_SUGGESTIONS)
    seed = checks.whole("--seed", options.seed, 0)
    if options.data is None:
        if not options.maximize:
            raise ValueError("suggest needs a table, as in: fastsurr suggest data.csv --target y")
        options.data = options.maximize.pop()
    checks.whole("The number of targets", len(options.targets), 1, MOST_OBJECTIVES)
    limits = list(map(parse_limit, options.limit))
    measured = [*options.targets, *(limit.name for limit in limits)]
    table = read_aloud(options.data, measured, options)
    data = read_columns(table, measured, options.inputs, keep_failed=True)
    warn(f"inputs: {', '.join(data.inputs)}")
    targets = _targets(data, options)
    values = np.column_stack(list(targets.values()))
    if failed := [row[0] for row, each in zip(data.table.rows, values) if np.isnan(each).any()]:
        warn(
            f"left out of the model, and avoided as failed: {len(failed):,} of the rows, "
            f"with no value for {' or '.join(targets)}: {list_lines(failed)}"
        )
    results = values[~np.isnan(values).any(axis=1)]
    for name, column in zip(targets, results.T):
        if _is_constant(column):
            warn(f"every result has the same {name}, so that target cannot guide the suggestions")

    lattice = _lattice(data, options)
    batch = choose_batch(
        lattice,
        lattice.rows_of(data.inputs),
        values,
        count,
        excesses=[_excesses(data, limit) for limit in limits],
        noisy=options.noisy,
        rng=np.random.default_rng([seed, len(data.values)]),  # new numbers once the table grows
    )
    if not batch:
        raise ValueError("no untried setting was found within the bounds, steps and sums")
    if len(batch) < count:
        warn(f"only {len(batch)} untried settings were found")
    print_csv(list(data.inputs), [list(lattice.values(row).values()) for row in batch])
    return 0


def _column(data: Dataset, name: str) -> str:
    """As the table spells it."""
    return data.table.names[data.table.find(name)]


def _targets(data: Dataset, options: Namespace) -> dict[str, Floats]:
    """With the signs that make low values good."""
    names = [_column(data, name) for name in options.targets]
    if len(set(names)) < len(names):
        raise ValueError("--target names a column twice")
    maximised = [_column(data, name) for name in options.maximize or ()]
    if options.maximize == []:
        if len(names) > 1:
            raise ValueError(f"--maximize must say which of the targets: {', '.join(names)}")
        maximised = names
    for name in maximised:
        if name not in names:
            raise ValueError(f"--maximize names {name!r}, but the targets are {', '.join(names)}")
    return {
        name: -data.outputs[name] if name in maximised else data.outputs[name] for name in names
    }


def _excesses(data: Dataset, limit: Limit) -> Floats:
    column = data.outputs[_column(data, limit.name)]
    if np.isnan(column).all():
        raise ValueError(f"--limit names {limit.name!r}, which has no values")
    excesses = np.array(list(map(limit.excess, column)))
    is_met = (excesses <= 0).any()
    if _is_constant(column):
        effect = "that limit cannot guide the suggestions"
        if not is_met:
            effect = f"the suggestions only fill the space, until a row has {limit}"
        warn(f"every result has the same {limit.name}, so {effect}")
    elif not is_met:
        warn(f"no row has {limit} yet, so the suggestions seek that first")
    return excesses


def _is_constant(column: Floats) -> bool:
    known = column[~np.isnan(column)]
    return len(known) > 1 and bool((known == known[0]).all())


def _lattice(data: Dataset, options: Namespace) -> Lattice:
    """The settings that may be suggested. Every number that varies gets a step."""
    numbers = {name: each for name, each in data.inputs.items() if isinstance(each, np.ndarray)}
    declared = _ranges(data, options.bounds)
    ranges = {name: (each.min(), each.max()) for name, each in numbers.items()} | declared
    for name, (low, high) in declared.items():
        if not ((low <= numbers[name]) & (numbers[name] <= high)).any():
            warn(f"warning: no row has {name} within its --bounds, so the model is guessing there")
    integers = {_input(data, "--integer", name) for name in options.integer}
    given_steps = dict.fromkeys(integers, 1.0)
    for entry in options.step:
        name, (step,) = _assignment(data, "--step", entry, "NAME=STEP")
        if step <= 0:
            raise ValueError(f"--step must be above 0, not {entry!r}")
        given_steps[name] = step

    sums = [_sum(data, words) for words in options.sum]
    if not options.no_sum:
        summed = {name for entry in sums for name in entry.names}
        for entry in evident_sums({k: each for k, each in numbers.items() if k not in summed}):
            warn(f"keeping {entry}, as in the data (--no-sum lifts it)")
            sums.append(entry)

    steps = _default_steps(ranges, given_steps, sums) | given_steps
    variables: dict[str, Variable] = {}
    for name, column in data.inputs.items():
        if name not in numbers:
            variables[name] = Choice(dict.fromkeys(column))
            continue
        low, high = ranges[name]
        is_chosen = name in given_steps and name not in integers
        starts_steps = is_chosen and (name in declared or _in_steps(numbers[name], steps[name]))
        if name in steps and not starts_steps:
            low = _round_up(low, 1.0 if name in integers else steps[name])
        if low > high:
            raise ValueError(f"no step or whole number lies within the range of {name}")
        is_whole = name in integers or (steps.get(name, 0.5) % 1 == 0 and low % 1 == 0)
        variables[name] = Integer(int(low), math.floor(high)) if is_whole else Real(low, high)
    return Lattice(Relations(variables, steps=steps, sums=sums), steps, sums)


def _default_steps(
    ranges: dict[str, tuple[float, float]], given: dict[str, float], sums: list[Sum]
) -> dict[str, float]:
    """Powers of ten. The members of a sum share one, fine enough for any to take the rest."""
    powers = {}
    for name, (low, high) in ranges.items():
        if low < high and name not in given:
            step = (high - low) / _FEWEST_STEPS
            if low > 0:  # a range such as 0.0001 to 1 keeps its lower end
                step = min(step, max(low, (high - low) / _MOST_STEPS))
            powers[name] = math.floor(math.log10(step))
    for entry in sums:
        free = [name for name in entry.names if name in powers]
        fixed = [name for name in entry.names if name not in powers]
        exact = [entry.total, *(given.get(name, ranges[name][0]) for name in fixed)]
        finest = min([*(powers[name] for name in free), *map(_last_place, exact)])
        powers |= dict.fromkeys(free, finest)
    return {name: float(f"1e{power}") for name, power in powers.items()}


def _last_place(number: float) -> int:
    """The power of ten of its last digit."""
    return int(Decimal(f"{number:.12g}").normalize().as_tuple().exponent)


def _round_up(number: float, step: float) -> float:
    exact_step = Decimal(str(step))
    return float(math.ceil(Decimal(str(number)) / exact_step) * exact_step)


def _in_steps(column: Floats, step: float) -> bool:
    counts = (column - column.min()) / step
    return np.allclose(counts, counts.round(), rtol=0, atol=1e-6)


def _ranges(data: Dataset, entries: list[str]) -> dict[str, tuple[float, float]]:
    ranges = {}
    for entry in entries:
        name, (low, high) = _assignment(data, "--bounds", entry, "NAME=LO:HI")
        if low > high:
            raise ValueError(f"--bounds {entry}: the lower bound is above the upper bound")
        ranges[name] = low, high
    return ranges


def _sum(data: Dataset, words: list[str]) -> Sum:
    last, (total,) = _assignment(data, "--sum", words[-1], "NAME NAME=TOTAL")
    return Sum([*(_input(data, "--sum", name) for name in words[:-1]), last], total)


def _assignment(data: Dataset, option: str, entry: str, form: str) -> tuple[str, list[float]]:
    """The input before the equals sign, and as many numbers after it as `form` shows."""
    name, _, text = entry.rpartition("=")
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if not name or len(numbers) != 1 + form.count(":") or not np.isfinite(numbers).all():
        raise ValueError(f"{option} takes {form}, not {entry!r}")
    return _input(data, option, name), numbers


def _input(data: Dataset, option: str, name: str) -> str:
    found = _column(data, name)
    if not isinstance(data.inputs.get(found), np.ndarray):
        raise ValueError(f"{option} names {name!r}, which is not an input of numbers")
    return found
