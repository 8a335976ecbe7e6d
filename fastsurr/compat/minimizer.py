"""`minimize` as a custom method of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from fastsurr._typing import ArrayLike, Constraints, Floats, Objective, UnnamedBounds
from fastsurr.optimize import minimize
from fastsurr.optimize.result import Result, Status
from fastsurr.space import Space
from fastsurr.space.region import read_space

_ALIASES = {
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "maxiter": "max_evals",
    "seed": "rng",
    "disp": "progress",
}
_STOPPED_BY_CALLBACK = 99  # SciPy's status
_USER_LEVEL = 3  # of a warning in `scipy_method`: the line that called SciPy


def scipy_method(
    fun: Objective,
    x0: ArrayLike,
    args: object = (),
    *,
    bounds: UnnamedBounds | None = None,
    constraints: Constraints = (),
    callback: Callable[..., object] | None = None,
    jac: object = None,
    hess: object = None,
    hessp: object = None,
    **options: object,
) -> Result:
    """A `method` for `scipy.optimize.minimize`, which passes these arguments on.

    Parameters
    ----------
    fun, args, constraints
        As in `fastsurr.minimize`.
    x0
        The first point to evaluate, once it is moved into the bounds and the constraints.
    bounds
        Finite ones for every variable.
    callback
        In either of SciPy's styles. It is called after every evaluation.
    jac, hess, hessp
        Not used; giving one is warned of.
    **options
        The keyword arguments of `fastsurr.minimize`, but for `objectives`. `maxfev`, `maxfun` and
        `maxiter` stand for `max_evals`, `seed` for `rng`, and `disp` for `progress`.

    Returns
    -------
    Result
        The result of `fastsurr.minimize`.

    Examples
    --------
    >>> import fastsurr as fs
    >>> from scipy.optimize import minimize
    >>> result = minimize(
    ...     lambda x: (x[0] - 1) ** 2,
    ...     [0],
    ...     bounds=[(-2, 2)],
    ...     method=fs.scipy_method,
    ...     options={"maxfev": 20, "seed": 0},
    ... )
    >>> result.x.round(3)
    array([1.])
    """
    if bounds is None:
        raise ValueError("scipy_method needs finite bounds for every variable")
    start = np.atleast_1d(np.asarray(x0, float))
    bounds = _for_each_variable(bounds, len(start))
    if jac is not None or hess is not None or hessp is not None:
        message = "scipy_method does not use derivatives (jac, hess, hessp)"
        warnings.warn(message, RuntimeWarning, _USER_LEVEL)
    if "objectives" in options:
        raise ValueError(
            "scipy_method minimises one objective; pass objectives to fastsurr.minimize instead"
        )
    settings = _read_options(options)

    admissible = _admissible_start(start, bounds, constraints, settings.get("integrality"))
    result = minimize(
        fun,
        bounds,
        args=args,
        x0=admissible,
        constraints=constraints,
        callback=_adapted(callback),
        **settings,
    )
    if result.status == Status.CALLBACK:
        message = "`callback` raised `StopIteration`."
        result.update(success=False, status=_STOPPED_BY_CALLBACK, message=message)
    return result


def _for_each_variable(bounds: Any, count: int) -> UnnamedBounds:
    """In SciPy, one pair of bounds holds for every variable."""
    if hasattr(bounds, "lb"):
        is_shared = np.size(bounds.lb) == np.size(bounds.ub) == 1
        return [(np.ravel(bounds.lb)[0], np.ravel(bounds.ub)[0])] * count if is_shared else bounds
    pairs = list(bounds)
    return pairs * count if len(pairs) == 1 else pairs


def _read_options(options: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments for `minimize`."""
    known = inspect.signature(minimize).parameters
    settings: dict[str, Any] = {}
    for given_name, value in options.items():
        name = _ALIASES.get(given_name, given_name)
        if name not in known:
            warnings.warn(f"Unknown solver options: {name}", OptimizeWarning, _USER_LEVEL + 1)
        elif value is not None:
            is_second_budget = name == "max_evals" and name in settings
            settings[name] = min(value, settings[name]) if is_second_budget else value
    return settings


def _admissible_start(
    start: Floats, bounds: Any, constraints: Constraints, integrality: Any
) -> Floats | None:
    """SciPy's methods may start anywhere, but we call `fun` only within bounds and constraints."""

    def clipped(space: Space) -> Floats:
        return space.unit(space.read("x0", start, inside=False)[0].clip(space.lower, space.upper))

    space, region = read_space(bounds, constraints, integrality, lambda s: s.values(clipped(s)))
    unit = clipped(space)[0]
    if region is not None and region.gap(space.snap(unit)) > 0:
        nearest = region.project(unit)
        return None if nearest is None else space.values(nearest)
    if space.steps or space.sums:
        return space.values(unit)
    rounded = np.where(space.is_discrete, np.rint(start), start)
    return rounded.clip(space.lower, space.upper)


def _adapted(callback: Callable[..., object] | None) -> Callable[[Result], object] | None:
    """SciPy tells the two styles of callback apart by the name of the parameter."""
    if callback is None:
        return None
    try:
        names = list(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have no signature
        names = []

    def call(result: Result) -> None:
        """As in SciPy, only `StopIteration` stops a run, whatever is returned."""
        if names == ["intermediate_result"]:
            callback(intermediate_result=result)
        else:
            callback(result.x)

    return call
