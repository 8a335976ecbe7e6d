"""Accelerated random search (Appel, Labarre & Radulović 2003), from J starts at once."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.kernels import ars as kernel
from fastsurr.kernels.simd import LANES
from fastsurr.kernels.streams import seeds
from fastsurr.kernels.surface import Surface
from fastsurr.kernels.tiles import tile_count
from fastsurr.space import Space
from fastsurr.surrogates.base import Surrogate, surface_of

CONTRACTION, PRECISION = math.sqrt(2), 1e-4


def search(
    surface: Surface,
    box: Floats,
    starts: int,
    schedule: tuple[int, float, float],
    rng: np.random.Generator,
    goal: kernel.Goal | None = None,
) -> tuple[Floats, Floats]:
    """Each start's best point in `box` (2, d), and its score: the value of the surface, or of `goal`."""
    d, lanes = box.shape[1], tile_count(starts) * LANES
    goal = goal or kernel.Goal(np.empty((0, d)), np.empty((0, 2, d)), np.zeros((2, starts)))
    goal = goal._replace(starts=np.hstack([goal.starts, np.zeros((2, lanes - starts))]))
    points, scores = kernel.search(surface, goal, box, schedule, seeds(rng, lanes))
    return points[:starts], scores[:starts]


def ars(
    model: Surrogate,
    bounds: Any,
    starts: int = 64,
    iterations: int = 500,
    rng: Any = 0,
    *,
    contraction: float = CONTRACTION,
    precision: float = PRECISION,
) -> OptimizeResult:
    """Minimise a fitted model within `bounds`. The result also has every start's end point and value, `X` and `F`.

    Each start samples a box around its best point. The box shrinks by `contraction` after a failure, and is the whole
    domain again after a success, or once it is smaller than `precision` of the domain.
    """
    surface, space = surface_of(model), Space(bounds)
    if len(space.variables) != model.n_features_in_:
        raise ValueError(
            f"bounds has {len(space.variables)} variables, but the model has {model.n_features_in_} inputs"
        )
    if space.is_discrete.any():
        raise ValueError("ars searches real variables only; use minimize for integers and choices")
    starts, iterations = (
        checks.whole("starts", starts, 1, 10**7),
        checks.whole("iterations", iterations, 0, 10**9),
    )
    factor = checks.real("contraction", contraction, 1, above=True)
    schedule = iterations, factor, checks.real("precision", precision, 0, 1, above=True)
    points, values = search(
        surface, np.array([space.lower, space.upper]), starts, schedule, np.random.default_rng(rng)
    )
    best = values.argmin()
    counts = {"nfev": starts * (iterations + 1), "nit": iterations}
    status = {"success": True, "status": 0, "message": "All iterations were done."}
    return OptimizeResult(
        x=space.point(points[best]), fun=float(values[best]), X=points, F=values, **counts, **status
    )
