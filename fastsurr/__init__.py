"""Fast surrogate models and optimisers for expensive black-box functions.

Names are imported on first use, so a program pays only for the parts that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from fastsurr import compat, designs, dst, methods, plot, problems
    from fastsurr._util.checks import ConditioningWarning
    from fastsurr.compat.interpolate import RBFInterpolator
    from fastsurr.compat.minimizer import scipy_method
    from fastsurr.optimize import maximize, minimize
    from fastsurr.optimize.optimizer import Exhausted, Optimizer
    from fastsurr.search.ars import ars
    from fastsurr.space import Choice, Integer, Real
    from fastsurr.studies.comparison import compare
    from fastsurr.studies.run import study
    from fastsurr.surrogates.base import load
    from fastsurr.surrogates.interval import IntervalModel
    from fastsurr.surrogates.kriging import Kriging
    from fastsurr.surrogates.mars import MARS
    from fastsurr.surrogates.mixture import Mixture
    from fastsurr.surrogates.polynomial import Polynomial
    from fastsurr.surrogates.rbf import RBF

__version__ = "0.1.0"

_HOMES = {
    "Choice": "space",
    "ConditioningWarning": "_util.checks",
    "Exhausted": "optimize",
    "Integer": "space",
    "IntervalModel": "surrogates.interval",
    "Kriging": "surrogates.kriging",
    "MARS": "surrogates.mars",
    "Mixture": "surrogates.mixture",
    "Polynomial": "surrogates.polynomial",
    "Optimizer": "optimize",
    "RBF": "surrogates.rbf",
    "RBFInterpolator": "compat.interpolate",
    "Real": "space",
    "ars": "search.ars",
    "compare": "studies.comparison",
    "load": "surrogates.base",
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
