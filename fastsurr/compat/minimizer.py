"""`minimize` as a custom method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from fastsurr.optimize import minimize
from fastsurr.optimize.result import Result, Status
from fastsurr.space import Space
from fastsurr.space.region import Region, constraint_list

_ALIASES = {
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "maxiter": "max_evals",
    "seed": "rng",
    "disp": "progress",
}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    **options: Any,
) -> Result:
    """Pass as `scipy.optimize.minimize(fun, x0, bounds=bounds, method=scipy_method, options={...})`.

    `options` are the keyword arguments of `fastsurr.minimize`; `maxfev`, `maxiter`, `seed` and `disp` are understood.
    """
    if bounds is None:
        raise ValueError("scipy_method needs finite bounds for every variable")
    start = np.atleast_1d(np.asarray(x0, float))
    if hasattr(bounds, "lb") and np.size(bounds.lb) == np.size(bounds.ub) == 1:
        bounds = [(np.ravel(bounds.lb)[0], np.ravel(bounds.ub)[0])] * len(start)
    if jac is not None or hess is not None or hessp is not None:
        warnings.warn("scipy_method does not use derivatives (jac, hess, hessp)", RuntimeWarning, 3)
    settings: dict[str, Any] = {}
    for name, value in options.items():
        name = _ALIASES.get(name, name)
        if name not in inspect.signature(minimize).parameters:
            warnings.warn(f"Unknown solver options: {name}", OptimizeWarning, 3)
        elif value is not None:
            settings[name] = min(value, settings.get(name, value)) if name == "max_evals" else value

    space = Space(bounds, settings.get("integrality"))
    unit = space.unit(space.read("x0", start, inside=False)[0][0].clip(space.lower, space.upper))
    first: Any = np.where(space.is_discrete, np.rint(start), start).clip(space.lower, space.upper)
    if (
        constraint_list(constraints)
        and (region := Region(constraints, space)).gap(space.snap(unit)) > 0
    ):
        nearest = region.project(
            unit
        )  # SciPy's methods may start outside the constraints; fun is not called there
        first = None if nearest is None else space.values(nearest)
    result = minimize(
        fun,
        bounds,
        args=args,
        x0=first,
        constraints=constraints,
        callback=_adapted(callback),
        **settings,
    )
    if result.status == Status.CALLBACK:
        result.update(success=False, status=99, message="`callback` raised `StopIteration`.")
    return result


def _adapted(callback: Callable[..., Any] | None) -> Callable[[Result], Any] | None:
    """SciPy tells the two styles of callback apart by the name of the parameter."""
    if callback is None:
        return None
    try:
        names = list(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have no signature
        names = []
    if names == ["intermediate_result"]:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)
