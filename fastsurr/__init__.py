"""Fast surrogate models and optimisers for expensive black-box functions.

Names are imported on first use, so a program pays only for the parts that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from . import compat, designs, dst, methods, plot, problems
    from .checks import ConditioningWarning
    from .comparison import compare
    from .compat.interpolate import RBFInterpolator
    from .compat.minimizer import scipy_method
    from .optimize import maximize, minimize
    from .optimizer import Exhausted, Optimizer
    from .search.ars import ars
    from .studies.run import study
    from .surrogates.interval import IntervalModel
    from .surrogates.kriging import Kriging
    from .surrogates.mars import MARS
    from .surrogates.mixture import Mixture
    from .surrogates.polynomial import Polynomial
    from .surrogates.rbf import RBF
    from .surrogates.storage import load
    from .variables import Choice, Integer, Real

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
