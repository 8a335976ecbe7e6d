"""From observations to hyperparameters: which are searched, in what box, for which correlation."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.surrogates.fitting import Learned
from fastsurr.surrogates.kriging.dense import DenseLikelihood
from fastsurr.surrogates.kriging.likelihood import LEAST_NUGGET, Likelihood, Trial, parameter_box
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import Process
from fastsurr.surrogates.kriging.starts import first_starts, typical_stretch

# (the likelihood, the box of its parameters, starts) -> the best trial
Search: TypeAlias = Callable[[Likelihood, Floats, list[Floats]], Trial]

# What correlation="auto" tries: the usual choice, a smoother one, and two rougher ones.
AUTO = ("matern52", "gaussian", "matern32", "exponential")
# In log-likelihood. Where the smoother of the first two leads by this, a rougher one will not win.
_CLEARLY_SMOOTH = 4.0
_CLEARLY_BETTER = 2.0  # a smaller lead is often chance, and the usual choice is the safest
_VARIANCE_RANGE = (1e-6, 1e10)  # of the process, for standardised values with a known noise
_NO_STRETCH = 1e-300  # 0 has no logarithm


class Estimate(NamedTuple):
    learned: Learned
    cost: float  # comparable between processes on the same observations


def estimate_each(
    processes: Mapping[str, Process],
    observed: Observations,
    earlier: Learned | None,
    search: Search,
) -> list[Estimate]:
    """For each of the correlations that has a chance. `earlier` was learned from similar data."""
    found: dict[str, Estimate] = {}
    for name, process in processes.items():
        learned, cost = estimate(process, observed, earlier, search)
        found[name] = Estimate(learned | {"correlation": name}, cost)
        if len(found) == 1:
            earlier = learned  # length scales mean much the same under every correlation
        if len(found) == 2 and cost < found[AUTO[0]].cost - _CLEARLY_SMOOTH:
            break
    return list(found.values())


def most_likely(estimates: list[Estimate]) -> Estimate:
    """The first, unless another is clearly more likely."""
    best = min(estimates, key=lambda each: each.cost)
    return best if best.cost < estimates[0].cost - _CLEARLY_BETTER else estimates[0]


def estimate(
    process: Process, observed: Observations, earlier: Learned | None, search: Search
) -> Estimate:
    """By maximum likelihood, where the data say anything; otherwise typical values."""
    points = observed.points
    stretch = typical_stretch(points) if process.stretch is None else process.stretch
    learned: Learned = {"stretch": process.masked(stretch).tolist(), "nugget": LEAST_NUGGET}
    if observed.noise_is_known:
        learned |= {"nugget": process.floor(observed), "variance": 1.0}
    elif process.nugget is not None:
        learned["nugget"] = process.nugget

    likelihood = DenseLikelihood(process, process.pooled(observed))
    if not (observed.row_values.any() and likelihood.has_freedom):
        return Estimate(learned, math.inf)
    starts = first_starts(points, None if earlier is None else _parameters(earlier, observed))
    if observed.noise_is_known:  # start from a process with the variance of the data
        for start in starts[: len(starts) - (earlier is not None)]:
            start[-1] = math.log(observed.typical_variance)
    best = search(likelihood, _box(process, observed), starts)

    nugget = math.exp(best.parameters[-1])
    if process.stretch is None:
        learned["stretch"] = process.masked(np.exp(best.parameters[:-1])).tolist()
    if observed.noise_is_known:
        learned["variance"] = observed.typical_variance / nugget
    elif process.nugget is None:
        learned["nugget"] = nugget / observed.typical_variance
    return Estimate(learned, best.cost)


def _parameters(learned: Learned, observed: Observations) -> Floats:
    """The likelihood's nugget is that of a typical observation, not of a row."""
    nugget = 1 / learned["variance"] if "variance" in learned else learned["nugget"]
    return np.log(np.append(learned["stretch"], nugget * observed.typical_variance) + _NO_STRETCH)


def _box(process: Process, observed: Observations) -> Floats:
    """The limits (2, d + 1) of the parameters. They meet for one that is not to be learned."""
    box = parameter_box(observed.points.shape[1])
    stretches = np.exp(box[:, :-1]) if process.stretch is None else process.stretch
    box[:, :-1] = np.log(process.masked(stretches) + _NO_STRETCH)
    if observed.noise_is_known:
        box[:, -1] = np.log(observed.typical_variance / np.array(_VARIANCE_RANGE[::-1]))
    elif process.nugget is not None:
        box[:, -1] = math.log(max(process.nugget * observed.typical_variance, LEAST_NUGGET))
    return box
