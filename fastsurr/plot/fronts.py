"""The figure of a Pareto front."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from fastsurr._typing import Floats
from fastsurr.plot.canvas import axes_or_new, literal

if TYPE_CHECKING:
    from fastsurr.optimize import Result

_DARKER_PART = 0.9  # of viridis, whose end is too pale for thin lines
_WIDEST_VIEW = 4  # times the view of the front alone


def pareto(result: "Result", *, names: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """The Pareto front of a run with several objectives.

    Two are drawn against each other, with the other evaluations in grey unless they lie far off.
    More are drawn as parallel coordinates: a line for each point of the front, and the best
    of each objective at the bottom.

    Parameters
    ----------
    result
        Of a run with `objectives`, in which some point was feasible.
    names
        Of the objectives; by default f0, f1, ....
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> result = fs.minimize(lambda x: [x[0], 1 / x[0]], [(1, 2)], objectives=2, max_evals=9, rng=0)
    >>> fs.plot.pareto(result, names=["mass", "sag"]).get_xlabel()
    'mass (min)'
    """
    if not hasattr(result, "front"):
        raise ValueError("result must come from a run with several objectives")
    if result.maxcv != 0:
        raise ValueError("result has no feasible point, and so no Pareto front")
    count = len(result.sense)
    if names is None:
        names = [f"f{k}" for k in range(count)]
    if isinstance(names, str) or len(names) != count:
        raise ValueError(f"names must be a list of {count}, one for each objective, not {names!r}")
    labels = [f"{literal(name)} ({sense})" for name, sense in zip(names, result.sense)]
    ax = axes_or_new(ax)
    if count == 2:
        _draw_plane(ax, result)
        ax.set(xlabel=labels[0], ylabel=labels[1])
    else:
        _draw_parallel(ax, result.fun, result.sense)
        ax.set_xticks(range(count), labels)
    return ax


def _draw_plane(ax: Axes, result: "Result") -> None:
    violations = vars(result)["violations"]
    is_dominated = violations == 0
    is_dominated[result.front] = False
    is_infeasible = (violations > 0) & (violations < np.inf)
    # The steps bound what the front dominates.
    ax.plot(*result.fun.T, "o-", drawstyle="steps-post", ms=4, lw=1, label="Pareto front")
    ax.margins(0.25)
    near_front = ax.get_xlim(), ax.get_ylim()
    ax.margins(0.05)
    for rows, marker, label in (
        (is_dominated, ".", "dominated"),
        (is_infeasible, "x", "infeasible"),
    ):
        if rows.any():
            x, y = result.F[rows].T
            ax.scatter(x, y, s=18, c="0.65", marker=marker, lw=0.8, label=label)
    if len(result.front) > 1:
        _zoom_in(ax, *near_front)
    ax.legend()


def _zoom_in(ax: Axes, x: tuple[float, float], y: tuple[float, float]) -> None:
    """Early evaluations and penalties can lie so far off that the front would be one dot."""
    for near, whole, limit in ((x, ax.get_xlim(), ax.set_xlim), (y, ax.get_ylim(), ax.set_ylim)):
        if np.ptp(whole) > _WIDEST_VIEW * np.ptp(near):
            limit(near)


def _draw_parallel(ax: Axes, front: Floats, senses: Sequence[str]) -> None:
    is_minimised = np.array(senses) == "min"
    best = np.where(is_minimised, front.min(axis=0), front.max(axis=0))
    worst = np.where(is_minimised, front.max(axis=0), front.min(axis=0))
    heights = (front - best) / np.where(worst == best, 1.0, worst - best)
    for line in heights:
        ax.plot(line, color=colormaps["viridis"](_DARKER_PART * line[0]), lw=1, alpha=0.7)
    for k in range(len(senses)):
        ax.vlines(k, 0, 1, color="0.2", lw=1)
        ax.text(k, -0.02, f"{best[k]:.4g}", ha="center", va="top")
        ax.text(k, 1.02, f"{worst[k]:.4g}", ha="center", va="bottom")
    ax.set(ylim=(-0.1, 1.1), xlim=(-0.3, len(senses) - 0.7))
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
