"""From observations to hyperparameters: which are searched, in what box, for which correlation."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.kriging.restarts import SOME_NOISE
from fastsurr.kernels.kriging.search import Optimum
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.kriging.likelihood import (
    Likelihood,
    first_starts,
    parameter_box,
    typical_stretch,
)
from fastsurr.surrogates.kriging.neighbourhoods import patches
from fastsurr.surrogates.kriging.neighbours import trend_of
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import LEAST_NUGGET, Process

# Of the likelihood, the box of its parameters, and starts.
Search: TypeAlias = Callable[[Likelihood, Floats, Floats], Optimum]

# What correlation="auto" tries: the usual choice, a smoother one, and two rougher ones.
AUTO = ("matern52", "gaussian", "matern32", "exponential")
# In log-likelihood. Where the smoother of the first two leads by this, a rougher one will not win.
_CLEARLY_SMOOTH = 4.0
_CLEARLY_BETTER = 2.0  # a smaller lead is often chance, and the usual choice is the safest
_VARIANCE_RANGE = (1e-6, 1e10)  # of the process, for standardised values with a known noise
# With more points than this, the search starts from the optimum for a third of them. That is a
# 27th of the work for each step, and saves about half of the steps.
_PILOT_FROM = 300
_PILOT_DIVISOR = 3
_LEAST_PILOT_STRETCH = 0.5  # of the typical one
_EXACT_UP_TO = 600  # points, whose exact likelihood costs no more than that of the patches
# The rows in all the patches. A few thousand fix the length scales to within some percent.
_ROUGH_ROWS = 2000
_FINAL_ROWS = 4000
_LEAST_SHARE = 0.05  # of the largest stretch: an input that seems idle in a sample may not be
_NO_STRETCH = 1e-300  # 0 has no logarithm


class Estimate(NamedTuple):
    learned: Learned
    cost: float  # comparable between processes on the same observations


def estimate_each(
    processes: Mapping[str, Process],
    observed: Observations,
    earlier: Learned | None,
    search: Search,
    patch_size: int | None = None,
) -> list[Estimate]:
    """For each of the correlations that has a chance. `earlier` was learned from similar data.

    With a `patch_size`, the likelihood is that of some patches of so many neighbours.
    """
    (first_name, first), *rivals = processes.items()
    is_given = first.stretch is not None and first.nugget is not None
    if is_given and not (rivals or observed.noise_is_known):
        learned = _defaults(first, observed) | {"correlation": first_name}
        return [Estimate(learned, math.inf)]
    rows = None
    if patch_size is not None and len(observed.points) > max(_EXACT_UP_TO, patch_size):
        observed, rows, earlier = _settle_patches(first, observed, earlier, search, patch_size)
    found: dict[str, Estimate] = {}
    for name, process in processes.items():
        learned, cost = estimate(process, observed, earlier, search, rows)
        found[name] = Estimate(learned | {"correlation": name}, cost)
        if len(found) == 1:
            earlier = learned  # length scales mean much the same under every correlation
        if len(found) == 2 and cost < found[AUTO[0]].cost - _CLEARLY_SMOOTH:
            break
    return list(found.values())


def _settle_patches(
    process: Process, observed: Observations, earlier: Learned | None, search: Search, size: int
) -> tuple[Observations, Ints, Learned]:
    """The residuals of the trend, their patches, and a start.

    Which points are neighbours depends on the length scales, so those are estimated twice before.
    """
    if earlier is None:
        earlier, _ = estimate(process, observed.sample(_PILOT_FROM), None, search)
    observed = observed._replace(
        values=observed.values - trend_of(process, observed)(observed.points)
    )
    stretch = np.array(earlier["stretch"])
    stretch = np.maximum(stretch, _LEAST_SHARE * stretch.max())
    rows = patches(observed.points * stretch, size, _ROUGH_ROWS)
    earlier, _ = estimate(process, observed, earlier, search, rows)
    return observed, patches(observed.points * earlier["stretch"], size, _FINAL_ROWS), earlier


def most_likely(estimates: list[Estimate]) -> Estimate:
    """The first, unless another is clearly more likely."""
    best = min(estimates, key=lambda each: each.cost)
    return best if best.cost < estimates[0].cost - _CLEARLY_BETTER else estimates[0]


def estimate(
    process: Process,
    observed: Observations,
    earlier: Learned | None,
    search: Search,
    rows: Ints | None = None,
) -> Estimate:
    """By maximum likelihood, where the data say anything; otherwise typical values."""
    likelihood = Likelihood(process, process.pooled(observed), rows)
    if not (observed.row_values.any() and likelihood.has_freedom):
        return Estimate(_defaults(process, observed), math.inf)
    starts = _starts(process, observed, earlier, search)
    best = search(likelihood, _box(process, observed), starts)

    nugget = math.exp(best.parameters[-1])
    stretch = np.exp(best.parameters[:-1]) if process.stretch is None else process.stretch
    learned = _defaults(process._replace(stretch=stretch), observed)
    if observed.noise_is_known:
        learned["variance"] = observed.typical_variance / nugget
    elif process.nugget is None:
        learned["nugget"] = nugget / observed.typical_variance
    return Estimate(learned, best.cost)


def _defaults(process: Process, observed: Observations) -> Learned:
    """What is given, and typical values for the rest."""
    stretch = process.stretch
    if stretch is None:
        stretch = np.full(observed.points.shape[1], typical_stretch(observed.points))
    learned: Learned = {"stretch": process.masked(stretch).tolist(), "nugget": LEAST_NUGGET}
    if observed.noise_is_known:
        learned |= {"nugget": process.floor(observed), "variance": 1.0}
    elif process.nugget is not None:
        learned["nugget"] = process.nugget
    return learned


def _starts(
    process: Process, observed: Observations, earlier: Learned | None, search: Search
) -> Floats:
    count = len(observed.points)
    if earlier is None and count > _PILOT_FROM:
        pilot = estimate(process, observed.sample(count // _PILOT_DIVISOR), None, search)
        if pilot.cost < math.inf:
            start = _parameters(pilot.learned, observed)
            if pilot.learned["nugget"] > SOME_NOISE or observed.noise_is_known:
                # Noise hides weak inputs from a sample, and a search cannot revive an idle one.
                least = np.log(_LEAST_PILOT_STRETCH * typical_stretch(observed.points))
                start[:-1] = np.maximum(start[:-1], least)
            return start[None]
    starts = first_starts(observed.points, is_warm=earlier is not None)
    if observed.noise_is_known:  # start from a process with the variance of the data
        starts[:, -1] = math.log(observed.typical_variance)
    return starts if earlier is None else np.vstack([starts, _parameters(earlier, observed)])


def _parameters(learned: Learned, observed: Observations) -> Floats:
    """The likelihood's nugget is that of a typical observation, not of a row."""
    nugget = 1 / learned["variance"] if "variance" in learned else learned["nugget"]
    return np.log(np.append(learned["stretch"], nugget * observed.typical_variance) + _NO_STRETCH)


def _box(process: Process, observed: Observations) -> Floats:
    """The limits (2, d + 1) of the parameters. They meet for one that is not to be learned."""
    box = parameter_box(*observed.points.shape)
    if process.stretch is not None:
        box[:, :-1] = np.log(process.stretch + _NO_STRETCH)
    if process.drifts:
        box[:, -1 - process.drifts : -1] = math.log(_NO_STRETCH)
    if observed.noise_is_known:
        box[:, -1] = np.log(observed.typical_variance / np.array(_VARIANCE_RANGE[::-1]))
    elif process.nugget is not None:
        box[:, -1] = math.log(max(process.nugget * observed.typical_variance, LEAST_NUGGET))
    return box
