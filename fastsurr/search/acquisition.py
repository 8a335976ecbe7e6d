"""Acquisition functions: how much a point is worth evaluating, by the models' posteriors.

Each is called with points (m, d) and gives the logarithms of their worth (m,). Logarithms still
rank points where the worth itself underflows, and turn a product of acquisitions into a sum.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import log_ndtr

from fastsurr._typing import Floats, Ints
from fastsurr.history.hypervolume import Undominated
from fastsurr.kernels.searches.hypervolume import expected_gains
from fastsurr.kernels.searches.trials import log_improvement

# Points (m, d) -> the mean and the standard deviation of one output, as a pair or as (2, m).
Posterior: TypeAlias = Callable[[Floats], tuple[Floats, Floats] | Floats]
Acquisition: TypeAlias = Callable[[Floats], Floats]

_LEAST_DEVIATION = 1e-12  # as a share of the mean: below this it is rounding


@dataclass(frozen=True)
class ExpectedImprovement:
    """log E max(0, incumbent - y), with the standard deviation of y times `exploration`."""

    posterior: Posterior
    incumbent: float
    exploration: float = 1.0

    def __call__(self, points: Floats) -> Floats:
        mean, deviation = self.posterior(points)
        return log_improvement(self.incumbent - mean, self.exploration * deviation)


class HypervolumeImprovement:
    """log E of the volume that a point adds to `front` (n, k), between two corners (k,).

    The posterior gives the means and the standard deviations of all objectives, each (k, m).
    """

    def __init__(
        self, posterior: Posterior, front: Floats, floor: Floats, reference: Floats
    ) -> None:
        self._posterior = posterior
        region = Undominated(reference)
        for point in front:
            region.add(point)
        heights = np.vstack([np.full(len(reference), -np.inf), floor, front, reference])
        self._levels = np.ascontiguousarray(np.sort(heights, axis=0).T)
        self._lower = self._places(np.maximum(region.lower, floor))
        self._upper = self._places(np.maximum(region.upper, floor))

    def _places(self, corners: Floats) -> Ints:
        places = np.column_stack(list(map(np.searchsorted, self._levels, corners.T)))
        return places.astype(np.int64)

    def __call__(self, points: Floats) -> Floats:
        means, deviations = map(np.ascontiguousarray, self._posterior(points))
        gains = expected_gains(means, deviations, self._levels, self._lower, self._upper)
        return np.log(np.maximum(gains, 1e-300))


@dataclass(frozen=True)
class Feasibility:
    """log P(g <= 0)."""

    posterior: Posterior

    def __call__(self, points: Floats) -> Floats:
        mean, deviation = self.posterior(points)
        return log_ndtr(-mean / np.maximum(deviation, _LEAST_DEVIATION * np.abs(mean) + 1e-300))


@dataclass(frozen=True)
class Product:
    """Of acquisitions on independent outputs."""

    factors: Sequence[Acquisition]

    def __call__(self, points: Floats) -> Floats:
        worth = np.zeros(len(points))
        for factor in self.factors:
            worth += factor(points)
        return worth


def constrained_improvement(
    objective: Posterior,
    constraints: Sequence[Posterior],
    incumbent: float | None,
    exploration: float = 1.0,
) -> Acquisition:
    """Expected improvement times the chance of feasibility; that alone without an `incumbent`."""
    factors: list[Acquisition] = [Feasibility(constraint) for constraint in constraints]
    if incumbent is not None:
        factors.insert(0, ExpectedImprovement(objective, incumbent, exploration))
    return Product(factors)
