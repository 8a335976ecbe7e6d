"""What all figures share: their axes, and labels that are shown as they are written."""

from matplotlib import pyplot
from matplotlib.axes import Axes

_FIGURE_INCHES = (6, 4.2)


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = pyplot.subplots(figsize=_FIGURE_INCHES, layout="constrained")
    return ax


def literal(label: object) -> str:
    """Dollar signs would start mathematics."""
    return str(label).replace("$", r"\$")
