"""Radial basis function models."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from .. import checks
from ..kernels import basis
from ..kernels.runtime import Floats
from ..kernels.terms import monomials
from .base import Fit, Learned, Surrogate
from .expansion import Expansion
from .system import System, merge_repeats, refuse_if_huge


class Radial(NamedTuple):
    kind: int
    least_degree: int  # of the tail, for the system to be solvable
    has_shape: bool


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
NOTICEABLE_MISFIT = 1e-3
_FLAT = 0.01  # below this epsilon the basis varies by under 1e-4 over the data, and only nearly linear values can fit


class SystemFit(Fit):
    def __init__(self, system: System, learned: Learned) -> None:
        self.system, self.learned = system, learned

    def parts(self) -> list[Expansion]:
        return [self.system.expansion()]

    def loo_errors(self) -> Floats:
        return self.system.loo_errors()

    def extended(self, points: Floats, values: Floats) -> "SystemFit":
        return SystemFit(self.system.extended(points, values), self.learned)


class RBF(Surrogate):
    """A radial basis function model with a polynomial tail.

    kernel: "linear", "cubic", "quintic", "thin_plate_spline", "gaussian", "multiquadric", "inverse_multiquadric",
        "inverse_quadratic", or "hybrid", which is exp(-(epsilon r)^2) + gamma r^3.
    epsilon, gamma: shape parameters, for inputs scaled to a unit range. None chooses the one with the least
        leave-one-out error; the values used are `epsilon_` and `gamma_`.
    degree: of the tail, -1 for none. None is the least that the kernel needs, and at least 0.
    smoothing: added to the diagonal; 0 interpolates.
    """

    _one_fit_for_all_outputs = True

    def __init__(
        self,
        kernel: str = "cubic",
        *,
        epsilon: float | None = None,
        gamma: float | None = None,
        degree: int | None = None,
        smoothing: float = 0.0,
    ) -> None:
        self.kernel, self.epsilon, self.gamma, self.degree, self.smoothing = kernel, epsilon, gamma, degree, smoothing

    @property
    def epsilon_(self) -> float:
        return self._fits[0].learned["epsilon"]

    @property
    def gamma_(self) -> float:
        return self._fits[0].learned["gamma"]

    def fit(self, X: Any, y: Any) -> Self:
        super().fit(X, y)
        if self.epsilon is not None and self._is_too_flat():
            message = f"With epsilon={self.epsilon:g} the system is ill-conditioned, so the model may smooth the data"
            warnings.warn(f"{message}; raise epsilon, or leave it to be chosen", checks.ConditioningWarning, 2)
        return self

    def update(self, X: Any, y: Any) -> Self:
        """Add samples in O(n^2) each. A chosen shape is chosen again only if it is too flat to pass through them."""
        super().update(X, y)
        return self._fit(self.X_train_, self.y_train_) if self.epsilon is None and self._is_too_flat() else self

    def _is_too_flat(self) -> bool:
        (fit,) = self._fits
        if not (KERNELS[self.kernel].has_shape and isinstance(fit, SystemFit) and fit.system.jitter):
            return False
        return fit.system.misfit() > NOTICEABLE_MISFIT or self.epsilon_ < _FLAT

    def _check(self, n: int, d: int) -> None:
        checks.one_of("kernel", self.kernel, KERNELS)
        checks.real("smoothing", self.smoothing, 0)
        if self.epsilon is not None:
            checks.real("epsilon", self.epsilon, 0, above=True)
        if self.gamma is not None:
            checks.real("gamma", self.gamma, 0)
            checks.one_of("with gamma, kernel", self.kernel, ["hybrid"])
        if self.degree is not None:
            checks.whole(f"the degree for the {self.kernel} kernel", self.degree, KERNELS[self.kernel].least_degree)
        refuse_if_huge(max(n, math.comb(d + max(self._degree(), 0), d)))

    def _degree(self) -> int:
        return max(KERNELS[self.kernel].least_degree, 0) if self.degree is None else int(self.degree)

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> SystemFit:
        d, epsilon = points.shape[1], learned["epsilon"]
        shape = learned["gamma"] / epsilon**3  # the kernel sees distances that are already multiplied by epsilon
        kind, tail = KERNELS[self.kernel].kind, monomials(d, self._degree())
        system = System(kind, shape, np.full(d, epsilon), tail, float(self.smoothing), points, values)
        return SystemFit(system, learned)

    def _loo_cost(self, points: Floats, values: Floats, learned: Learned) -> float:
        system = self._solve(points, values, learned).system
        return float(np.nansum(system.loo_errors() ** 2) + len(points) * system.misfit() ** 2)

    def _learn(self, points: Floats, values: Floats, scale: Floats, start: Learned | None) -> Learned:
        learned = {"epsilon": float(self.epsilon or 1.0), "gamma": float(self.gamma or 0.0)}
        ranges = {}  # in powers of ten
        if self.epsilon is None and KERNELS[self.kernel].has_shape:
            inputs = int(points.any(axis=0).sum()) or 1
            ranges["epsilon"] = (-1.5, 0.7 + math.log10(len(points)) / inputs)  # to well past the points' spacing
        if self.gamma is None and self.kernel == "hybrid":
            learned["gamma"], ranges["gamma"] = 0.1, (-9.0, 2.0)
        if ranges:  # a twin would give a left-out point away
            points, values = merge_repeats(points, values)

        def tune(name: str, powers: Floats, refinements: int) -> None:
            def cost(power: float) -> float:
                return self._loo_cost(points, values, learned | {name: 10**power})

            learned[name] = 10 ** _minimise(cost, np.unique(np.clip(powers, *ranges[name])), refinements)

        if start is None:
            for name, (low, high) in ranges.items():
                tune(name, np.linspace(low, high, 14 if name == "epsilon" else 8), 2)
        else:
            learned = dict(start)
        if start is not None or len(ranges) > 1:
            for name, (low, high) in ranges.items():
                tune(name, math.log10(learned[name]) + (high - low) / 12 * np.array([-1, 0, 1]), 1)
        return learned


def _minimise(cost: Callable[[float], float], grid: Floats, refinements: int) -> float:
    """The best of a grid, which is halved around it `refinements` times. The error has too many dips for Brent."""
    costs = {float(x): cost(x) for x in grid}
    for _ in range(refinements):
        tried = sorted(costs)
        best = tried.index(min(tried, key=costs.__getitem__))
        for x in {(tried[best] + other) / 2 for other in tried[max(best - 1, 0) : best + 2]} - set(tried):
            costs[x] = cost(x)
    return min(sorted(costs), key=costs.__getitem__)
