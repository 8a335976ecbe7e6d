"""Radial basis function models."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Literal, NamedTuple, Self, TypeAlias, cast

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Table
from fastsurr._util import checks
from fastsurr.kernels.models import basis
from fastsurr.kernels.terms import monomials
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.core.repeats import merge_repeats, warn_of_conflicts
from fastsurr.surrogates.core.scaling import varying_inputs
from fastsurr.surrogates.core.system import System, SystemFit, refuse_if_huge


class Radial(NamedTuple):
    kind: int
    least_degree: int  # of the tail, for the system to be solvable
    has_shape: bool


KernelName: TypeAlias = Literal[
    "linear",
    "cubic",
    "quintic",
    "thin_plate_spline",
    "thin_plate",
    "gaussian",
    "multiquadric",
    "inverse_multiquadric",
    "inverse_quadratic",
    "hybrid",
]
KERNELS = {
    "linear": Radial(basis.LINEAR, 0, False),
    "cubic": Radial(basis.CUBIC, 1, False),
    "quintic": Radial(basis.QUINTIC, 2, False),
    "thin_plate_spline": Radial(basis.THIN_PLATE, 1, False),
    "gaussian": Radial(basis.GAUSSIAN, -1, True),
    "multiquadric": Radial(basis.MULTIQUADRIC, 0, True),
    "inverse_multiquadric": Radial(basis.INVERSE_MULTIQUADRIC, -1, True),
    "inverse_quadratic": Radial(basis.INVERSE_QUADRATIC, -1, True),
    "hybrid": Radial(basis.HYBRID, 1, True),
}
KERNELS["thin_plate"] = KERNELS["thin_plate_spline"]

NOTICEABLE_MISFIT = 1e-3  # of the values: about what a plot would show
# Below this epsilon the basis varies by under 1e-4 over the data: only nearly linear values fit.
_FLAT = 0.01
_FIRST_GAMMA = 0.1  # held while epsilon is first searched
_NEARBY = 12  # a second search of a parameter looks this many times nearer than its whole range


class _Range(NamedTuple):
    """Of a shape parameter, in powers of ten, with the size of the first grid over it."""

    low: float
    high: float
    nodes: int


# From where the cubic part only steadies the Gaussian to where it is all that matters.
_GAMMA_RANGE = _Range(-9.0, 2.0, nodes=8)


def _epsilon_range(points: Floats) -> _Range:
    """From nearly flat to five times narrower than the points' spacing."""
    return _Range(-1.5, 0.7 + math.log10(len(points)) / varying_inputs(points), nodes=14)


class RBF(Surrogate):
    """A radial basis function model with a polynomial tail.

    Parameters
    ----------
    kernel
        "linear", "cubic", "quintic", "thin_plate_spline", "gaussian", "multiquadric",
        "inverse_multiquadric", "inverse_quadratic", or "hybrid": exp(-(epsilon r)^2) + gamma r^3.
    epsilon, gamma
        Shape parameters, for inputs scaled to a unit range. None chooses the one with the least
        leave-one-out error.
    degree
        Of the tail, -1 for none. None is the least that the kernel needs, and at least 0.
    smoothing
        Added to the diagonal; 0 interpolates.

    Attributes
    ----------
    epsilon_, gamma_
        The values used.

    Examples
    --------
    >>> X = np.linspace(0, 3, 12)[:, None]
    >>> fs.RBF().fit(X, np.sin(X[:, 0])).predict([[1.0]]).round(3)
    array([0.841])
    """

    def __init__(
        self,
        kernel: KernelName = "cubic",
        *,
        epsilon: float | None = None,
        gamma: float | None = None,
        degree: int | None = None,
        smoothing: float = 0.0,
    ) -> None:
        self.kernel = kernel
        self.epsilon = epsilon
        self.gamma = gamma
        self.degree = degree
        self.smoothing = smoothing

    @property
    def epsilon_(self) -> float:
        return self.solution_.learned[0]["epsilon"]

    @property
    def gamma_(self) -> float:
        return self.solution_.learned[0]["gamma"]

    def fit(self, X: Table, y: ArrayLike) -> Self:
        super().fit(X, y)
        if self.epsilon is not None and self._is_too_flat():
            warnings.warn(
                f"With epsilon={self.epsilon:g} the system is ill-conditioned, so the model may "
                "smooth the data; raise epsilon, or leave it to be chosen",
                checks.ConditioningWarning,
                stacklevel=2,
            )
        warn_of_conflicts(self._system.conflicts(), "set smoothing")
        return self

    def update(self, X: Table, y: ArrayLike) -> Self:
        """Add samples in O(n^2) each. A chosen shape that is too flat for them is chosen again."""
        super().update(X, y)
        if self.epsilon is None and self._is_too_flat():
            self.adopt(self.learner.fit(self.data_))
        warn_of_conflicts(self._system.conflicts(), "set smoothing")
        return self

    @property
    def _system(self) -> System:
        return cast(SystemFit, self.solution_.fits[0]).system

    def _is_too_flat(self) -> bool:
        if not (KERNELS[self.kernel].has_shape and self._system.jitter):
            return False
        return self._system.misfit() > NOTICEABLE_MISFIT or self.epsilon_ < _FLAT

    def _has_one_fit_for_all_outputs(self) -> bool:
        return True

    def _check(self, n: int, d: int) -> None:
        checks.one_of("kernel", self.kernel, KERNELS)
        checks.real("smoothing", self.smoothing, 0)
        if self.epsilon is not None:
            checks.real("epsilon", self.epsilon, 0, above=True)
        if self.gamma is not None:
            checks.real("gamma", self.gamma, 0)
            checks.one_of("with gamma, kernel", self.kernel, ["hybrid"])
        if self.degree is not None:
            least = KERNELS[self.kernel].least_degree
            checks.whole(f"the degree for the {self.kernel} kernel", self.degree, least)
        tail_terms = math.comb(d + max(self._degree(), 0), d)
        refuse_if_huge(max(n, tail_terms))

    def _degree(self) -> int:
        if self.degree is None:
            return max(KERNELS[self.kernel].least_degree, 0)
        return int(self.degree)

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> SystemFit:
        d = points.shape[1]
        epsilon = learned["epsilon"]
        system = System(
            kind=KERNELS[self.kernel].kind,
            shape=learned["gamma"] / epsilon**3,  # the kernel sees distances times epsilon
            stretch=np.full(d, epsilon),
            terms=monomials(d, self._degree()),
            smoothing=float(self.smoothing),
            points=points,
            values=values,
        )
        return SystemFit(system, learned)

    def _loo_cost(self, points: Floats, values: Floats, learned: Learned) -> float:
        """The squared leave-one-out errors, with a charge for missing the data through jitter."""
        system = self._solve(points, values, learned).system
        return float(np.nansum(system.loo_errors() ** 2) + len(points) * system.misfit() ** 2)

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        """Search the open shape parameters one at a time: over all their range, then nearby."""
        learned = {"epsilon": float(self.epsilon or 1.0), "gamma": float(self.gamma or 0.0)}
        ranges = {}
        if self.epsilon is None and KERNELS[self.kernel].has_shape:
            ranges["epsilon"] = _epsilon_range(points)
        if self.gamma is None and self.kernel == "hybrid":
            ranges["gamma"] = _GAMMA_RANGE
            learned["gamma"] = _FIRST_GAMMA
        if ranges:  # a repeat would give a left-out point away
            points, values = merge_repeats(points, values)

        def tune(name: str, powers: Floats, refinements: int) -> None:
            def cost(power: float) -> float:
                return self._loo_cost(points, values, learned | {name: 10**power})

            grid = np.unique(np.clip(powers, ranges[name].low, ranges[name].high))
            learned[name] = 10 ** grid_minimum(cost, grid, refinements)

        if start is None:
            for name, (low, high, nodes) in ranges.items():
                tune(name, np.linspace(low, high, nodes), refinements=2)
        else:
            learned = dict(start)
        if start is not None or len(ranges) > 1:
            for name, (low, high, _) in ranges.items():
                steps = (high - low) / _NEARBY * np.array([-1, 0, 1])
                tune(name, math.log10(learned[name]) + steps, refinements=1)
        return learned


def grid_minimum(cost: Callable[[float], float], grid: Floats, refinements: int) -> float:
    """The best of a grid that is halved around it `refinements` times.

    A leave-one-out error has too many dips for Brent's method.
    """
    costs = {float(x): cost(x) for x in grid}
    for _ in range(refinements):
        tried = sorted(costs)
        best = tried.index(min(tried, key=costs.__getitem__))
        midpoints = {(tried[best] + other) / 2 for other in tried[max(best - 1, 0) : best + 2]}
        costs |= {x: cost(x) for x in midpoints - set(tried)}
    return min(sorted(costs), key=costs.__getitem__)
