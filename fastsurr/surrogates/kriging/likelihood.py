"""Kriging's likelihood of some observations, and the box and the starts of its search.

`kernels.kriging.search` does the search, and `kernels.kriging.blocks` explains its *parameters*.
"""

import functools
import math

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.kriging import search
from fastsurr.kernels.kriging.blocks import Blocks, padded
from fastsurr.kernels.kriging.search import Optimum
from fastsurr.kernels.terms import term_matrix
from fastsurr.surrogates.core.algebra import independent_terms
from fastsurr.surrogates.core.scaling import varying_inputs
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import LEAST_NUGGET, Process

_MOST_NUGGET = 10.0  # beyond this the process explains nothing anyway
_STRETCH_RANGE = (1e-3, 1e3)  # from an input without effect to one that 1,000 points resolve
_MOST_OUTPUTS = 12  # of those that share their hyperparameters, so many stand for all
_NO_LOADINGS = np.empty((0, 0))

# First starts: (the factor on the typical stretch, the nugget).
_SMOOTH = (0.6, 1e-8)
_ROUGH = (2.5, 1e-8)
_NOISY = (1.0, 1e-2)
_FINE = (8.0, 1e-4)  # for ten or more points along each input, which can resolve short scales


class Likelihood:
    """Of independent blocks of the observations, whose `rows` (blocks, n) are given.

    By default there is one block of all the rows, which is exact. Only that has a trend: the
    process's, unless its terms (n, t) are given.
    """

    def __init__(
        self,
        process: Process,
        observed: Observations,
        rows: Ints | None = None,
        trend: Floats | None = None,
        loadings: Floats = _NO_LOADINGS,
    ) -> None:
        self._settings, d = observed.points.shape
        values = (
            observed.values if observed.values.shape[1] == 1 else _some_outputs(observed.values)
        )
        typical_noise = observed.typical_variance
        points, shares = observed.points, observed.variances / typical_noise
        if rows is None:
            terms = term_matrix(process.terms, points) if trend is None else trend
            terms = terms if terms.shape[1] == 1 else independent_terms(terms)[0]
            points, shares = points[None], shares[None]
            data = np.concatenate([terms, values], axis=1).T[None]
        else:
            points, shares, data = points[rows], shares[rows], values[rows].transpose(0, 2, 1)
        self.points = points.reshape(-1, d)
        counted = len(self.points) / self._settings  # the share of the repeats' evidence
        self.blocks = Blocks(
            kind=process.kind,
            shape=float(process.shape),
            points=np.ascontiguousarray(points),
            shares=shares,
            data=padded(data),
            terms=data.shape[1] - values.shape[1],
            floor=process.floor(observed),
            known_noise=typical_noise * observed.noise_is_known,
            scatter=counted * observed.scatter * typical_noise,
            freedom=counted * observed.freedom,
            has_one_variance=process.has_one_variance,
            loadings=np.ascontiguousarray(loadings),
        )

    @property
    def has_freedom(self) -> bool:
        """Whether the data are more than the trend and the variance alone can match."""
        return len(self.points) + self.blocks.freedom > self.blocks.terms + 1

    def maximise(self, box: Floats, starts: Floats, effort: int = search.RESTART) -> Optimum:
        """Within `box` (2, parameters), from the best of `starts` (count, parameters)."""
        log_typical = math.log(typical_stretch(self.points))
        plan = search.Plan(box, starts, effort, log_typical, self._settings)
        return search.search(self.blocks, plan)

    def costs(self, box: Floats, parameters: Floats) -> Floats:
        """The negative log-likelihood of each row, up to a constant."""
        return self.maximise(box, np.ascontiguousarray(parameters), search.RATE).start_costs


def _some_outputs(values: Floats) -> Floats:
    """Evenly spread over those that vary, starting in the middle."""
    varying = np.flatnonzero(values.any(axis=0))
    if len(varying) == 0:
        return values[:, :1]
    count = min(len(varying), _MOST_OUTPUTS)
    chosen = varying[((np.arange(count) + 0.5) * len(varying) / count).astype(int)]
    return values[:, np.roll(chosen, -(count // 2))]


def parameter_box(n: int, d: int) -> Floats:
    """The lower and upper limits (2, d + 1) of the parameters."""
    return _box(max(_STRETCH_RANGE[1], n), d).copy()


@functools.lru_cache(maxsize=64)
def _box(highest: float, d: int) -> Floats:
    return np.log([[_STRETCH_RANGE[0]] * d + [LEAST_NUGGET], [highest] * d + [_MOST_NUGGET]])


def typical_stretch(points: Floats) -> float:
    """At this stretch, two typical points of the cube have a correlation of about a half."""
    return 2 / math.sqrt(varying_inputs(points))


def first_starts(points: Floats, is_warm: bool = False) -> Floats:
    """Fixed ones, so that a fit is repeatable. A warm search has one from similar data too."""
    n, d = points.shape
    varying = varying_inputs(points)
    cold = (_SMOOTH, _ROUGH, _NOISY, _FINE) if n > 10**varying else (_SMOOTH, _ROUGH, _NOISY)
    return _starts((_ROUGH,) if is_warm else cold, 2 / math.sqrt(varying), d).copy()


@functools.lru_cache(maxsize=64)
def _starts(kinds: tuple[tuple[float, float], ...], typical: float, d: int) -> Floats:
    return np.log([[factor * typical] * d + [nugget] for factor, nugget in kinds])
