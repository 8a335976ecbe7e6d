"""Fast surrogate models and optimisers for expensive black-box functions.

Names are imported on first use, so a program pays only for the parts that it needs.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Choice": "variables",
    "ConditioningWarning": "checks",
    "Exhausted": "optimizer",
    "Integer": "variables",
    "IntervalModel": "surrogates.interval",
    "Kriging": "surrogates.kriging",
    "MARS": "surrogates.mars",
    "Mixture": "surrogates.mixture",
    "Polynomial": "surrogates.polynomial",
    "Optimizer": "optimizer",
    "RBF": "surrogates.rbf",
    "RBFInterpolator": "compat.interpolate",
    "Real": "variables",
    "ars": "search.ars",
    "compare": "comparison",
    "load": "surrogates.storage",
    "maximize": "optimize",
    "minimize": "optimize",
    "scipy_method": "compat.minimizer",
    "study": "studies.run",
}
_MODULES = ("designs", "dst", "methods", "problems")
__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name not in (*__all__, "compat", "plot"):  # `import *` must not need matplotlib
        raise AttributeError(f"module 'fastsurr' has no attribute {name!r}")
    module = importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
