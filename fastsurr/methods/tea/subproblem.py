"""The local model of equation 9, and the solvers of equation 3 on it."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import minimize

from fastsurr._typing import Floats
from fastsurr.kernels.models.basis import CUBIC
from fastsurr.kernels.models.surface import Surface, gradient, predict
from fastsurr.kernels.numerics.streams import seeds
from fastsurr.kernels.searches.evolution import descend, evolve
from fastsurr.kernels.terms import monomials
from fastsurr.methods.task import Task
from fastsurr.methods.tea.equations import cubic_weights, trusted_box
from fastsurr.surrogates.base import refit, surface_of
from fastsurr.surrogates.core.expansion import Expansion, compose
from fastsurr.surrogates.rbf import RBF

Inner: TypeAlias = Literal["mirrored", "clipped"]
GradientSolver: TypeAlias = Literal["cg", "sqp"]

# The paper gives no such settings for its solvers.
_CLIPPED_FIRST_STEP = 0.1  # of the region; longer steps would put most children on its faces
_ITERATIONS = 30  # of a gradient solver

# A step of this share of the radius is at the boundary, for the equality of equation 5.
_ON_BOUNDARY = 0.999  # allows for rounding
_NEAR_BOUNDARY = 0.9  # a mirrored child never lands on it


class Solver(NamedTuple):
    # Moves a point, in place, to the surface's minimum in a box (2, d); returns the value there.
    solve: Callable[[Surface, Floats, Floats], float]
    boundary: float = _ON_BOUNDARY


def local_model(points: Floats, values: Floats, tail: bool) -> Surface:
    """Equation 9: the cubic RBF through the samples, with or without a linear tail."""
    if tail:
        return surface_of(refit(RBF(), points, values))
    d = points.shape[1]
    weights = cubic_weights(points, values)[:, None]
    no_tail = np.zeros((1, 1))
    expansion = Expansion(CUBIC, 0.0, np.ones(d), points, weights, monomials(d, 0), no_tail)
    return compose([expansion], 0, shift=np.zeros(d), scale=np.ones(d), mean=0.0, spread=1.0)


def solve_subproblem(
    task: Task, surface: Surface, origin: Floats, radius: Floats, solver: Solver
) -> tuple[Floats, float]:
    """Equation 3: the model's best point within the region, and its predicted gain.

    Where the model has nothing new to offer, a case that the paper lacks, it is a random point.
    """
    box = trusted_box(origin, radius)
    x = origin.copy()
    predicted_gain = predict(surface, origin[None])[0] - solver.solve(surface, box, x)
    if predicted_gain > 0 and not task.history.is_taken(task.history.key(x)):
        return x, predicted_gain
    return task.rng.uniform(box[0], box[1]), 0.0


def inner_strategy(
    inner: Inner, offspring: int, t: int, sigma: float, rng: np.random.Generator
) -> Solver:
    """Figure 2: t generations of the (1, lambda) strategy on the model."""
    mirrors = inner == "mirrored"
    first_step = float(sigma) if mirrors else _CLIPPED_FIRST_STEP

    def solve(surface: Surface, box: Floats, x: Floats) -> float:
        keeps_parent = False
        seed = seeds(rng, 1)
        return evolve(surface, box, x, first_step, offspring, t, keeps_parent, seed, mirrors)

    return Solver(solve, _NEAR_BOUNDARY if mirrors else _ON_BOUNDARY)


def gradient_solver(name: GradientSolver) -> Solver:
    """Figure 1's solver. Section IV.B has FSQP, for which SciPy's SQP stands."""
    return Solver(_sqp if name == "sqp" else _conjugate_gradients)


def _conjugate_gradients(surface: Surface, box: Floats, x: Floats) -> float:
    return descend(surface, box, x, _ITERATIONS)


def _sqp(surface: Surface, box: Floats, x: Floats) -> float:
    """In shares of the box and of the first slope, since SLSQP's tolerance is an absolute one."""
    low, width = box[0], box[1] - box[0]
    first_value = predict(surface, x[None])[0]
    first_slope = np.abs(gradient(surface, x[None])[0] * width).max()
    if first_slope == 0:
        return first_value

    def cost(shares: Floats) -> tuple[float, Floats]:
        point = (low + shares * width)[None]
        rise = predict(surface, point)[0] - first_value
        return rise / first_slope, gradient(surface, point)[0] * width / first_slope

    start = np.divide(x - low, width, out=np.zeros(len(x)), where=width > 0)
    bounds = [(0, 1)] * len(x)
    options = {"maxiter": _ITERATIONS}
    found = minimize(cost, start, method="SLSQP", jac=True, bounds=bounds, options=options)
    x[:] = low + found.x.clip(0, 1) * width
    return predict(surface, x[None])[0]
