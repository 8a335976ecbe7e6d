"""The variables and sums for the next experiments, from a table and what its user allows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.space import Choice, Integer, Real, Space, Sum
from fastsurr.space.bounds import read_bounds
from fastsurr.space.steps import as_written
from fastsurr.space.variables import Variable
from fastsurr.tables.columns import Dataset
from fastsurr.tables.mixtures import evident_sums
from fastsurr.tables.placing import as_options

_FEWEST_STEPS = 200  # in a range, by default: a power of ten then gives 200 to 2,000
_MOST_STEPS = 10**7  # by default, even where the lower bound is tiny


class Allowed(NamedTuple):
    """The arguments of `suggest` that restrict the inputs. Names are as the user spells them."""

    bounds: Mapping[str, Any]
    steps: Mapping[str, float]
    integers: Sequence[str]
    sums: Sum | Sequence[Sum]
    find_sums: bool


def read_settings(data: Dataset, allowed: Allowed) -> tuple[dict[str, Variable], list[Sum]]:
    """A variable for each input, and the sums. A number that varies gets a step."""
    for argument, given in {"bounds": allowed.bounds, "steps": allowed.steps}.items():
        if not isinstance(given, Mapping):
            raise TypeError(f"{argument} must be a dict by the inputs' names, not {given!r:.60}")
    declared = _declared(data, allowed.bounds)
    choices = [name for name, each in declared.items() if isinstance(each, Choice)]
    data = data._replace(inputs=data.inputs | {name: list(data.inputs[name]) for name in choices})
    numbers = {name: each for name, each in data.inputs.items() if isinstance(each, np.ndarray)}
    variables = {
        name: Real(np.min(each), np.max(each)) if name in numbers else Choice(dict.fromkeys(each))
        for name, each in data.inputs.items()
    } | declared
    ranges = {name: each for name, each in variables.items() if not isinstance(each, Choice)}

    integers = {_number(data, "integers", name) for name in allowed.integers}
    integers |= {name for name, each in ranges.items() if isinstance(each, Integer)}
    chosen = {name: each.step for name, each in ranges.items() if each.step}
    for name, step in allowed.steps.items():
        option = f"{data.table.caller.option('steps')} for {name}"
        if checks.real(option, step) <= 0:
            raise ValueError(f"{option} must be above 0, not {step:g}")
        chosen[_number(data, "steps", name)] = step
    sums = _sums(data, numbers, allowed)
    given = dict.fromkeys(integers, 1.0) | chosen

    for name, step in (_default_steps(ranges, given, sums) | given).items():
        low, high = ranges[name].lo, ranges[name].hi
        starts_steps = name in chosen and (name in declared or _in_steps(numbers[name], step))
        if name in integers or not starts_steps:
            low = _round_up(low, 1.0 if name in integers else step)
        if low > high:
            raise ValueError(f"no step or whole number lies within the range of {name}")
        is_whole = name in integers or (step % 1 == 0 and low % 1 == 0)
        whole_or_real = Integer(int(low), math.floor(high)) if is_whole else Real(low, high)
        details: Any = {"log": ranges[name].log, "step": None if is_whole and step == 1 else step}
        try:
            variables[name] = replace(whole_or_real, **details)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    Space(variables, sums=sums)  # refuses a sum that cannot hold
    return variables, sums


def _declared(data: Dataset, bounds: Mapping[str, Any]) -> dict[str, Variable]:
    declared: dict[str, Variable] = {}
    for given, variable in zip(bounds, read_bounds(bounds, None)[1] if bounds else ()):
        if isinstance(variable, Choice):
            name = data.column(given)
            if name not in data.inputs:
                raise ValueError(f"bounds names {given!r}, which is not an input")
            cells = as_options(variable, data.inputs[name])
            is_met = any(cell in variable.options for cell in cells)
        else:
            name = _number(data, "bounds", given)
            is_met = any(variable.lo <= cell <= variable.hi for cell in data.inputs[name])
        if not is_met:
            option = data.table.caller.option("bounds")
            data.table.caller.say(
                f"warning: no row has {name} within its {option}, so the model is guessing there"
            )
        declared[name] = variable
    return declared


def _sums(data: Dataset, numbers: Mapping[str, Floats], allowed: Allowed) -> list[Sum]:
    """Those that are declared, and those that are evident among the other inputs."""
    sums = []
    for entry in [allowed.sums] if isinstance(allowed.sums, Sum) else allowed.sums:
        if not isinstance(entry, Sum):
            raise TypeError(f"sums must be a list such as [fs.Sum(['a', 'b'], 1)], not {entry!r}")
        sums.append(Sum([_number(data, "sums", name) for name in entry.names], entry.total))
    summed = {name for entry in sums for name in entry.names}
    others = {name: each for name, each in numbers.items() if name not in summed}
    caller = data.table.caller
    for entry in evident_sums(others) if allowed.find_sums else ():
        option = caller.flags.get("find_sums", "find_sums=False")
        caller.say(f"keeping {entry}, as in the data ({option} lifts it)")
        sums.append(entry)
    return sums


def _default_steps(
    ranges: Mapping[str, Real | Integer], given: Mapping[str, float], sums: list[Sum]
) -> dict[str, float]:
    """Powers of ten. The members of a sum share one, fine enough for any to take the rest."""
    powers = {}
    for name, each in ranges.items():
        if each.lo < each.hi and name not in given and not each.log:
            step = (each.hi - each.lo) / _FEWEST_STEPS
            if each.lo > 0:  # a range such as 0.0001 to 1 keeps its lower end
                step = min(step, max(each.lo, (each.hi - each.lo) / _MOST_STEPS))
            powers[name] = math.floor(math.log10(step))
    for entry in sums:
        free = [name for name in entry.names if name in powers]
        fixed = [name for name in entry.names if name not in powers]
        exact = [entry.total, *(given.get(name, ranges[name].lo) for name in fixed)]
        finest = min([*(powers[name] for name in free), *map(_last_place, exact)])
        powers |= dict.fromkeys(free, finest)
    return {name: float(f"1e{power}") for name, power in powers.items()}


def _last_place(number: float) -> int:
    """The power of ten of its last digit."""
    return int(as_written(float(f"{number:.12g}")).normalize().as_tuple().exponent)


def _round_up(number: float, step: float) -> float:
    return float(math.ceil(as_written(number) / as_written(step)) * as_written(step))


def _in_steps(column: Floats, step: float) -> bool:
    counts = (column - column.min()) / step
    return np.allclose(counts, counts.round(), rtol=0, atol=1e-6)


def _number(data: Dataset, argument: str, name: str) -> str:
    found = data.column(name)
    if not isinstance(data.inputs.get(found), np.ndarray):
        option = data.table.caller.option(argument)
        raise ValueError(f"{option} names {name!r}, which is not an input of numbers")
    return found
