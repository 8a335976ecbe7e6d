"""Figures of a model over a plane of two inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from fastsurr._typing import Bounds, Floats, Points
from fastsurr._util import checks
from fastsurr.plot.canvas import axes_or_new
from fastsurr.plot.view import RESOLUTION, ModelOrResult, View, view_of

_CONTOUR_LEVELS = 24
_AROUND_FALSE_AND_TRUE = [-0.5, 0.5, 1.5]  # levels that give each of the two its own colour


def contour(
    model: ModelOrResult,
    bounds: Bounds | None = None,
    *,
    inputs: Sequence[int] = (0, 1),
    at: Points | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A model over two inputs, with the samples.

    Parameters
    ----------
    model
        A fitted model of one output, or a result, whose surrogate is drawn.
    bounds
        The range of every input; by default that of the samples.
    inputs
        The indices of the horizontal and the vertical input.
    at
        The point at which the other inputs are held; by default the best sample.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> X = fs.designs.maximin_lhs(20, 3, rng=0)
    >>> model = fs.RBF().fit(X, X.prod(axis=1))
    >>> fs.plot.contour(model, inputs=(0, 2)).get_ylabel()
    'x[2]'
    """
    view = view_of(model, bounds, at)
    ax = axes_or_new(ax)
    plane = _plane(view, inputs)
    _draw_samples(ax, view, plane)
    predictions = view.model.predict(plane.points).reshape(plane.x.shape)
    filled = ax.contourf(plane.x, plane.y, predictions, _CONTOUR_LEVELS)
    ax.figure.colorbar(filled, ax=ax, label="prediction")
    return ax


def plausible_region(
    model: ModelOrResult,
    bounds: Bounds | None = None,
    *,
    best: float | None = None,
    inputs: Sequence[int] = (0, 1),
    at: Points | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Where an `IntervalModel` allows a value below `best`.

    Parameters
    ----------
    model
        A fitted `IntervalModel`.
    best
        The value to beat; by default the lowest sample.
    bounds, inputs, at, ax
        As in `contour`.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> X = fs.designs.maximin_lhs(20, 2, rng=0)
    >>> model = fs.IntervalModel().fit(X, X.prod(axis=1))
    >>> fs.plot.plausible_region(model, best=100).get_title()
    'plausible (green): 100.0% of this plane'
    """
    view = view_of(model, bounds, at)
    if not hasattr(view.model, "plausible"):
        raise TypeError(
            f"model must be an IntervalModel, not a {type(model).__name__}; "
            "for a run, pass fastsurr.IntervalModel().fit(result.X, result.F)"
        )
    ax = axes_or_new(ax)
    plane = _plane(view, inputs)
    _draw_samples(ax, view, plane)
    if best is None:
        best = float(view.model.y_train_.min())
    plausible = view.model.plausible(plane.points, best).reshape(plane.x.shape)
    ax.contourf(plane.x, plane.y, plausible, _AROUND_FALSE_AND_TRUE, colors=["0.92", "tab:green"])
    ax.set_title(f"plausible (green): {plausible.mean():.1%} of this plane")
    return ax


class _Plane(NamedTuple):
    """A grid over two inputs, with the others held."""

    inputs: tuple[int, int]
    x: Floats  # (RESOLUTION, RESOLUTION)
    y: Floats
    points: Floats  # (RESOLUTION**2, d)


def _plane(view: View, inputs: Sequence[int]) -> _Plane:
    d = len(view.centre)
    if d < 2 or len(set(inputs)) != 2:
        raise ValueError(f"A map needs two different inputs of the model's {d}, not {inputs!r}")
    i, j = (checks.whole("An entry of inputs", k, 0, d - 1) for k in inputs)
    ticks = np.linspace(view.box[0], view.box[1], RESOLUTION)
    x, y = np.meshgrid(ticks[:, i], ticks[:, j])
    points = np.tile(view.centre, (x.size, 1))
    points[:, i] = x.ravel()
    points[:, j] = y.ravel()
    return _Plane((i, j), x, y, points)


def _draw_samples(ax: Axes, view: View, plane: _Plane) -> None:
    """With the labels and the limits of the axes."""
    i, j = plane.inputs
    samples = view.model.X_train_
    ax.scatter(
        samples[:, i], samples[:, j], s=14, c="white", edgecolors="black", linewidths=0.6, zorder=3
    )
    ax.set(
        xlabel=view.input_name(i),
        ylabel=view.input_name(j),
        xlim=view.box[:, i],
        ylim=view.box[:, j],
    )
