"""Figures of which inputs matter, and of how uncertain an output is."""

import numpy as np
from matplotlib.axes import Axes

from fastsurr._util import checks
from fastsurr.analysis import Distribution, Sensitivity
from fastsurr.plot.canvas import axes_or_new, literal

_MOST_INPUTS = 20  # with more, the names overlap
_BAR = 0.38  # its height, where inputs are 1 apart
_BINS = 64
_TAIL = 0.0005  # of the samples, left out at each end: a heavy tail would squeeze the rest
_BAND = (0.05, 0.95)


def sensitivity(
    result: Sensitivity, *, output: str | int | None = None, ax: Axes | None = None
) -> Axes:
    """Bars of the first-order and the total indices with their intervals, for up to 20 inputs.

    Parameters
    ----------
    result
        From `fastsurr.sensitivity`. The inputs with the largest totals come first.
    output
        The name or the place of an output, if there are several.
    ax
        By default those of a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> runs = fs.sweep(lambda x: x["a"] + 2 * x["b"], {"a": (0, 1), "b": (0, 1)}, rng=0)
    >>> ax = fs.plot.sensitivity(fs.sensitivity(runs))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['b', 'a']
    """
    if not isinstance(result, Sensitivity):
        raise TypeError(f"result must come from fastsurr.sensitivity, not be {result!r:.100}")
    place = _place(result.output_names, output)
    d = len(result.names)
    indices = np.reshape([result.first_order, result.total_order], (2, -1, d))[:, place]
    intervals = [result.first_order_interval, result.total_order_interval]
    ends = np.reshape(intervals, (2, 2, -1, d))[:, :, place]
    shown = np.argsort(-indices[1], kind="stable")[:_MOST_INPUTS]
    rows = np.arange(len(shown))

    ax = axes_or_new(ax)
    for order, label in enumerate(["alone (first order)", "with interactions (total)"]):
        reach = np.abs(ends[order] - indices[order])[:, shown]
        centres = rows + (order - 0.5) * _BAR
        ax.barh(centres, indices[order, shown], _BAR, xerr=reach, label=label)
    ax.set_yticks(rows, [literal(result.names[k]) for k in shown])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlim(left=0)
    name = literal(result.output_names[place])
    ax.set_xlabel(f"share of the variance of {name}, with {100 * result.level:g}% intervals")
    if len(shown) < d:
        ax.set_ylabel(f"the {len(shown)} largest of {d} inputs")
    ax.legend()
    return ax


def distribution(
    result: Distribution, *, output: str | int | None = None, ax: Axes | None = None
) -> Axes:
    """A histogram of an output, with its mean and the range from 5% to 95%.

    Parameters
    ----------
    result
        From `fastsurr.propagate`. The farthest 0.1% of its samples are not drawn.
    output
        The name or the place of an output, if there are several.
    ax
        By default those of a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> runs = fs.sweep(lambda x: {"area": x[0] * x[1]}, [(1, 2), (1, 2)], rng=0)
    >>> fs.plot.distribution(fs.propagate(runs)).get_xlabel()
    'area'
    """
    if not isinstance(result, Distribution):
        raise TypeError(f"result must come from fastsurr.propagate, not be {result!r:.100}")
    place = _place(result.output_names, output)
    samples = result.samples.reshape(len(result.samples), -1)[:, place]
    low, lower, upper, high = np.quantile(samples, [_TAIL, *_BAND, 1 - _TAIL])
    if high - low <= 1e-12 * abs(high):  # a constant has no room for bins
        margin = 0.05 * abs(high) or 0.5
        low, high = low - margin, high + margin
    counts, edges = np.histogram(samples, _BINS, (low, high))

    ax = axes_or_new(ax)
    ax.axvspan(lower, upper, color="0.9", label=f"5% to 95%: {lower:.4g} to {upper:.4g}")
    ax.stairs(counts / len(samples) / np.diff(edges), edges, fill=True)
    ax.axvline(samples.mean(), color="black", label=f"mean: {samples.mean():.4g}")
    ax.set(xlabel=literal(result.output_names[place]), ylabel="probability density")
    ax.legend()
    return ax


def _place(names: list[str], output: str | int | None) -> int:
    if output is None and len(names) == 1:
        return 0
    if output is None or isinstance(output, str):
        checks.one_of("output", output, names)
        return names.index(str(output))
    return checks.whole("output", output, 0, len(names) - 1)
