"""Fast surrogate models and optimisers for expensive black-box functions.

Names are imported on first use, so a program pays only for the parts that it needs.

Examples
--------
>>> import fastsurr as fs
>>> result = fs.minimize(lambda x: (x[0] - 1) ** 2, [(-2, 2)], max_evals=20, rng=0)
>>> result.x.round(3)
array([1.])
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# A literal, since type checkers and editors read it without running anything.
# The API reference follows its order.
__all__ = [  # noqa: RUF022
    "Choice",
    "CoKriging",
    "ConditioningWarning",
    "Exhausted",
    "Integer",
    "IntervalModel",
    "Kriging",
    "MARS",
    "Mixture",
    "Optimizer",
    "Polynomial",
    "Program",
    "RBF",
    "RBFInterpolator",
    "Real",
    "Sum",
    "ars",
    "compare",
    "designs",
    "dst",
    "fit",
    "load",
    "maximize",
    "methods",
    "minimize",
    "problems",
    "propagate",
    "read_runs",
    "read_table",
    "report",
    "scipy_method",
    "sensitivity",
    "study",
    "suggest",
    "sweep",
    "validate",
]

# The module that holds each class and function of `__all__`.
_HOMES = {
    "Choice": "space",
    "CoKriging": "surrogates.kriging.fidelities",
    "ConditioningWarning": "_util.checks",
    "Exhausted": "optimize",
    "Integer": "space",
    "IntervalModel": "surrogates.interval",
    "Kriging": "surrogates.kriging",
    "MARS": "surrogates.mars",
    "Mixture": "surrogates.mixture",
    "Optimizer": "optimize",
    "Polynomial": "surrogates.polynomial",
    "Program": "programs",
    "RBF": "surrogates.rbf",
    "RBFInterpolator": "compat.interpolate",
    "Real": "space",
    "Sum": "space",
    "ars": "search.ars",
    "compare": "studies.comparison",
    "fit": "surrogates.tabular",
    "load": "surrogates.model",
    "maximize": "optimize",
    "minimize": "optimize",
    "propagate": "analysis",
    "read_runs": "evaluation.store.store",
    "read_table": "tables",
    "report": "reports",
    "scipy_method": "compat.minimizer",
    "sensitivity": "analysis",
    "study": "studies.run",
    "suggest": "optimize.suggest",
    "sweep": "sweeps",
    "validate": "surrogates.tabular",
}
# `compat` and `plot` stay out of `__all__`: `import *` must not need optional libraries.
_MODULES = ("compat", "designs", "dst", "methods", "plot", "problems")

if TYPE_CHECKING:
    from fastsurr import compat as compat
    from fastsurr import designs as designs
    from fastsurr import dst as dst
    from fastsurr import methods as methods
    from fastsurr import plot as plot
    from fastsurr import problems as problems
    from fastsurr._util.checks import ConditioningWarning as ConditioningWarning
    from fastsurr.analysis import propagate as propagate
    from fastsurr.analysis import sensitivity as sensitivity
    from fastsurr.compat.interpolate import RBFInterpolator as RBFInterpolator
    from fastsurr.compat.minimizer import scipy_method as scipy_method
    from fastsurr.evaluation.store.store import read_runs as read_runs
    from fastsurr.optimize import Exhausted as Exhausted
    from fastsurr.optimize import Optimizer as Optimizer
    from fastsurr.optimize import maximize as maximize
    from fastsurr.optimize import minimize as minimize
    from fastsurr.optimize.suggest import suggest as suggest
    from fastsurr.programs import Program as Program
    from fastsurr.reports import report as report
    from fastsurr.search.ars import ars as ars
    from fastsurr.space import Choice as Choice
    from fastsurr.space import Integer as Integer
    from fastsurr.space import Real as Real
    from fastsurr.space import Sum as Sum
    from fastsurr.studies.comparison import compare as compare
    from fastsurr.studies.run import study as study
    from fastsurr.surrogates.interval import IntervalModel as IntervalModel
    from fastsurr.surrogates.kriging import Kriging as Kriging
    from fastsurr.surrogates.kriging.fidelities import CoKriging as CoKriging
    from fastsurr.surrogates.mars import MARS as MARS
    from fastsurr.surrogates.mixture import Mixture as Mixture
    from fastsurr.surrogates.model import load as load
    from fastsurr.surrogates.polynomial import Polynomial as Polynomial
    from fastsurr.surrogates.rbf import RBF as RBF
    from fastsurr.surrogates.tabular import fit as fit
    from fastsurr.surrogates.tabular import validate as validate
    from fastsurr.sweeps import sweep as sweep
    from fastsurr.tables import read_table as read_table
else:
    # A type checker that saw this function would accept every misspelt name.
    def __getattr__(name: str) -> object:
        if name in _HOMES:
            home = importlib.import_module(f".{_HOMES[name]}", __name__)
            found = getattr(home, name)
        elif name in _MODULES:
            found = importlib.import_module(f".{name}", __name__)
        else:
            raise AttributeError(f"module 'fastsurr' has no attribute {name!r}")
        globals()[name] = found  # later look-ups do not come here
        return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
