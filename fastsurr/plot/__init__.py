"""Figures, with matplotlib (the `plot` extra).

Each function draws on `ax` or a new figure, and returns the axes.
"""

try:
    from matplotlib import pyplot  # noqa: F401
except ImportError as error:
    raise ImportError("fastsurr.plot needs matplotlib: install the plot extra") from error

from fastsurr.plot.analysis import distribution, sensitivity
from fastsurr.plot.fronts import pareto
from fastsurr.plot.maps import contour, plausible_region
from fastsurr.plot.models import parity, slices
from fastsurr.plot.runs import boxplot, convergence, weights

__all__ = [
    "boxplot",
    "contour",
    "convergence",
    "distribution",
    "pareto",
    "parity",
    "plausible_region",
    "sensitivity",
    "slices",
    "weights",
]
