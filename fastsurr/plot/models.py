"""Figures of a model along each input, and against its own data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar, overload

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from fastsurr._typing import Bounds, Floats, Points
from fastsurr.plot.canvas import axes_or_new
from fastsurr.plot.view import RESOLUTION, ModelOrResult, View, model_of, view_of

_MOST_COLUMNS = 4  # of slices in a figure
_BAND_DEVIATIONS = 2  # on each side of the mean: about 95%
_FADING = 30  # with this, a sample is half as dark at 15% of the box from the slice
_FAINTEST = 0.05  # the opacity of the farthest samples

_Panels = TypeVar("_Panels", bound=Axes | Sequence[Axes] | np.ndarray)


@overload
def slices(
    model: ModelOrResult, bounds: Bounds | None = None, *, at: Points | None = None, ax: None = None
) -> list[Axes]: ...


@overload
def slices(
    model: ModelOrResult, bounds: Bounds | None = None, *, at: Points | None = None, ax: _Panels
) -> _Panels: ...


def slices(
    model: ModelOrResult,
    bounds: Bounds | None = None,
    *,
    at: Points | None = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
) -> Axes | Sequence[Axes] | np.ndarray:
    """A model along each input, with a band of two standard deviations for Kriging.

    Samples fade with their distance from the slice.

    Parameters
    ----------
    model
        A fitted model of one output, or a result, whose surrogate is drawn.
    bounds
        The range of every input; by default that of the samples.
    at
        The point that the slices pass through; by default the best sample.
    ax
        Axes for each input; by default those of a new figure.

    Returns
    -------
    sequence of Axes
        The axes of each input.

    Examples
    --------
    >>> import fastsurr as fs
    >>> X = fs.designs.maximin_lhs(20, 3, rng=0)
    >>> model = fs.RBF().fit(X, X.prod(axis=1))
    >>> [ax.get_xlabel() for ax in fs.plot.slices(model)]
    ['x[0]', 'x[1]', 'x[2]']
    """
    view = view_of(model, bounds, at)
    d = len(view.centre)
    columns = min(d, _MOST_COLUMNS)
    if ax is None:
        ax = _new_panels(d, columns)
    samples = view.model.X_train_
    for k, panel in zip(range(d), np.ravel(np.asanyarray(ax)), strict=True):
        _draw_prediction(panel, view, k)
        opacity = _opacity(view, k)
        panel.scatter(
            samples[:, k], view.model.y_train_, s=12, c="black", alpha=opacity, linewidths=0
        )
        starts_row = k % columns == 0
        panel.set(xlabel=view.input_name(k), ylabel="prediction" if starts_row else "")
    return ax


def _new_panels(count: int, columns: int) -> list[Axes]:
    rows = math.ceil(count / columns)
    figure = pyplot.figure(figsize=(3 * columns + 1, 2.8 * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _draw_prediction(ax: Axes, view: View, k: int) -> None:
    along = np.linspace(view.box[0, k], view.box[1, k], RESOLUTION)
    points = np.tile(view.centre, (RESOLUTION, 1))
    points[:, k] = along
    ax.plot(along, view.model.predict(points))
    has_posterior = hasattr(view.model, "sample_y")
    if has_posterior:
        mean, deviation = view.model.predict(points, return_std=True)
        half_width = _BAND_DEVIATIONS * deviation
        ax.fill_between(along, mean - half_width, mean + half_width, alpha=0.2, lw=0)


def _opacity(view: View, k: int) -> Floats:
    """Of each sample, by its distance from the slice along input `k`."""
    lower, upper = view.box
    widths = np.where(upper > lower, upper - lower, 1)
    offsets = (view.model.X_train_ - view.centre) / widths
    squared_distances = np.delete(offsets**2, k, axis=1).sum(axis=1)
    nearness = np.exp(-_FADING * squared_distances)
    return _FAINTEST + (1 - _FAINTEST) * nearness


def parity(model: ModelOrResult, *, ax: Axes | None = None) -> Axes:
    """The predictions of `validation_`, for rows left out, against the true values.

    Parameters
    ----------
    model
        A fitted model of one output, or a result, whose surrogate is drawn.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> X = fs.designs.maximin_lhs(20, 2, rng=0)
    >>> model = fs.RBF().fit(X, X.prod(axis=1))
    >>> fs.plot.parity(model).get_ylabel()
    'cross-validated prediction'
    """
    validation = model_of(model).validation_
    ax = axes_or_new(ax)
    true = validation.values
    predicted = validation.predictions
    # The axes stretch to hold the point that defines the diagonal, so it is one among the data.
    ax.axline((true[0], true[0]), slope=1, color="0.6", lw=1)
    ax.scatter(true, predicted, s=14, zorder=2)
    ax.set(xlabel="true", ylabel="cross-validated prediction", title=f"RMSE {validation.rmse:.3g}")
    return ax
