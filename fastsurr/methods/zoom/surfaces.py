"""The response surface of section 2.3, with and without a constant term.

A (1 + lambda) strategy finds the shape of least leave-one-out error. It works on epsilon, which is
1 / h, and starts from that of the last fit.
"""

import math
from collections.abc import Callable

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.models import basis
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.terms import monomials
from fastsurr.methods.zoom import equations
from fastsurr.search.population import one_plus_lambda
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.core.expansion import Expansion, compose
from fastsurr.surrogates.core.fitting import Learned
from fastsurr.surrogates.rbf import RBF

_FIRST_EPSILON = 3.0  # h is a third of the bounds
_LOG_EPSILON_RANGE = (-1.0, 2.5)  # from nearly flat to nearly a cone
_SHAPES_TRIED = 32  # in all generations, rounded up to whole ones: each costs a factorisation
# Beta can be far larger than the values, and must not overflow. Scaling moves no minimum.
_LARGEST_SPREAD = 1e150


def best_epsilon(cost: Callable[[float], float], start: float, offspring: int, seed: int) -> float:
    """Section 2.3: the shape of least `cost` that a (1 + `offspring`) strategy finds."""

    def costs(children: Floats) -> Floats:
        return np.array([cost(float(10 ** child[0])) for child in children])

    box = np.array(_LOG_EPSILON_RANGE)[:, None]
    generations = math.ceil(_SHAPES_TRIED / offspring)
    rng = np.random.default_rng(seed)  # its own, so that a fit depends on its data alone
    return float(
        10 ** one_plus_lambda(costs, box, np.log10([start]), offspring, generations, rng)[0]
    )


class WithConstant(RBF):
    """Equation 4 plus a constant, so that an offset in the values changes nothing."""

    def __init__(self, offspring: int) -> None:
        super().__init__("multiquadric")
        self.offspring = offspring

    def surface(self, points: Floats, values: Floats) -> Surface:
        return surface_of(refit(self, points, values))

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        def cost(epsilon: float) -> float:
            return self._loo_cost(points, values, {"epsilon": epsilon, "gamma": 0.0})

        last = start["epsilon"] if start else _FIRST_EPSILON
        return {"epsilon": best_epsilon(cost, last, self.offspring, len(points)), "gamma": 0.0}


class WithoutConstant:
    """Equation 4 as it stands. Its matrix is indefinite, which `RBF` cannot factorise."""

    def __init__(self, offspring: int) -> None:
        self.offspring = offspring
        self.epsilon_ = _FIRST_EPSILON

    def surface(self, points: Floats, values: Floats) -> Surface:
        size = np.abs(values).max() or 1.0  # keeps the squared errors from overflowing

        def cost(epsilon: float) -> float:
            return equations.interpolation(points, values / size, 1 / epsilon)[1]

        epsilon = self.epsilon_ = best_epsilon(cost, self.epsilon_, self.offspring, len(points))
        beta, _ = equations.interpolation(points, values / size, 1 / epsilon)
        d = points.shape[1]
        expansion = Expansion(
            kind=basis.MULTIQUADRIC,  # -sqrt(1 + (epsilon r)^2), or -epsilon times the paper's
            shape=0.0,
            stretch=np.full(d, epsilon),
            centres=points * epsilon,
            weights=-beta[:, None] / epsilon,
            terms=monomials(d, 0),
            coefficients=np.zeros((1, 1)),
        )
        spread = min(size, _LARGEST_SPREAD)
        return compose([expansion], 0, np.zeros(d), np.ones(d), mean=0.0, spread=spread)
