"""Accelerated random search (Appel, Labarre & Radulović 2003), from many starts at once."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import OptimizeResult

from fastsurr._typing import Bounds, Floats, Seed
from fastsurr._util import checks
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.numerics.streams import seeds
from fastsurr.kernels.searches import ars as kernel
from fastsurr.kernels.simd import LANES
from fastsurr.kernels.tiles import tile_count
from fastsurr.space import Space
from fastsurr.surrogates.base import Surrogate, surface_of

CONTRACTION = math.sqrt(2)  # the paper's c
PRECISION = 1e-4  # the paper's rho

# More than these is surely a mistake, and would exhaust the memory or never end.
_MOST_STARTS = 10**7
_MOST_ITERATIONS = 10**9


def in_whole_tiles(goal: kernel.Goal | None, starts: int, d: int) -> kernel.Goal:
    """The goal for a kernel, which runs a start in every lane: the last vector is filled up."""
    if goal is None:  # one without samples stands for the surface itself
        goal = kernel.Goal(np.empty((0, d)), np.empty((0, 2, d)), np.zeros((2, starts)))
    padding = np.zeros((2, tile_count(starts) * LANES - starts))
    return goal._replace(starts=np.hstack([goal.starts, padding]))


def search(
    surface: Surface,
    box: Floats,
    starts: int,
    schedule: tuple[int, float, float],
    rng: np.random.Generator,
    goal: kernel.Goal | None = None,
) -> tuple[Floats, Floats]:
    """Each start's best point in `box` (2, d), and its score: the value of `goal`, or the surface.

    `schedule` is the number of iterations, the contraction and the precision.
    """
    goal = in_whole_tiles(goal, starts, box.shape[1])
    lanes = goal.starts.shape[1]
    points, scores = kernel.search(surface, goal, box, schedule, seeds(rng, lanes))
    return points[:starts], scores[:starts]


def ars(
    model: Surrogate,
    bounds: Bounds,
    starts: int = 64,
    iterations: int = 500,
    rng: Seed = 0,
    *,
    contraction: float = CONTRACTION,
    precision: float = PRECISION,
) -> OptimizeResult:
    """Minimise a fitted model within `bounds`, by accelerated random search.

    Each start samples a box around its best point. The box shrinks after a failure, and is the
    whole domain again after a success, or once it is very small.

    Parameters
    ----------
    model
        A fitted surrogate of one output.
    bounds
        As for `minimize`, with real variables only.
    starts
        The number of independent searches.
    iterations
        The samples that each takes after its first.
    rng
        A seed or a NumPy generator.
    contraction
        The factor, above 1, by which a box shrinks.
    precision
        The share of the domain below which a box is reset.

    Returns
    -------
    OptimizeResult
        A `scipy.optimize.OptimizeResult` with the best point `x` and the model's value `fun` there,
        and every start's end point and value, `X` and `F`.

    Examples
    --------
    >>> import numpy as np
    >>> import fastsurr as fs
    >>> X = np.linspace(0, 1, 9)[:, None]
    >>> model = fs.Polynomial(2).fit(X, (X[:, 0] - 0.3) ** 2)
    >>> fs.ars(model, [(0, 1)]).x.round(2)
    array([0.3])
    """
    surface = surface_of(model)
    space = Space(bounds)
    if len(space.variables) != model.n_features_in_:
        raise ValueError(
            f"bounds has {len(space.variables)} variables, "
            f"but the model has {model.n_features_in_} inputs"
        )
    if space.is_discrete.any():
        raise ValueError("ars searches real variables only; use minimize for integers and choices")
    starts = checks.whole("starts", starts, 1, _MOST_STARTS)
    iterations = checks.whole("iterations", iterations, 0, _MOST_ITERATIONS)
    contraction = checks.real("contraction", contraction, 1, above=True)
    precision = checks.real("precision", precision, 0, 1, above=True)

    box = np.array([space.lower, space.upper])
    schedule = (iterations, contraction, precision)
    points, values = search(surface, box, starts, schedule, np.random.default_rng(rng))
    if not model.solution_.fits[0].has_surface:  # the search was of a stand-in
        values = model.predict(points).ravel()
    best = values.argmin()
    return OptimizeResult(
        x=space.point(points[best]),
        fun=float(values[best]),
        X=points,
        F=values,
        nfev=starts * (iterations + 1),
        nit=iterations,
        success=True,
        status=0,
        message="All iterations were done.",
    )
