"""The report's figures, as Plotly's dicts of data and layout."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.reports.subject import Subject
from fastsurr.space import Choice

Figure = dict[str, Any]

LARGEST_DRAWN = 1e300  # nearer to the largest float, the range of an axis overflows
_MOST_DOTS = 3000  # a browser draws no more at ease
_MOST_LINES = 300  # more hide each other
_MOST_AXES = 16
_MOST_MARKS = 8  # on one of them
_BLUE, _ORANGE, _GREY = "#2563a8", "#e07b1a", "#b8bfc8"
_SHADES = ("#440154", "#3b528b", "#21918c", "#5ec962", "#d8c800")  # viridis, the best first


def text(label: object) -> str:
    """Plotly reads some HTML in its labels."""
    return html.escape(str(label), quote=False)


def figure(data: list[dict[str, Any]], x: str = "", y: str = "", **layout: Any) -> Figure:
    axes = {
        f"{axis}axis": {"title": {"text": text(title)}, "automargin": True, "zeroline": False}
        | layout.pop(f"{axis}axis", {})
        for axis, title in (("x", x), ("y", y))
    }
    margin = {"l": 50, "r": 20, "t": 30, "b": 45}
    legend = {"orientation": "h", "y": 1.12}
    return {
        "data": _drawable(data),
        "layout": _drawable({"margin": margin, "height": 300, "legend": legend} | axes | layout),
    }


def _drawable(part: Any) -> Any:
    """With None, a gap to Plotly, for each number that it cannot draw or that JSON cannot hold."""
    if isinstance(part, dict):
        return {key: _drawable(value) for key, value in part.items()}
    if isinstance(part, list):
        return list(map(_drawable, part))
    return None if isinstance(part, float) and not abs(part) <= LARGEST_DRAWN else part


def _some(rows: Ints, count: int) -> Ints:
    """Evenly, with the first and the last."""
    return rows[np.unique(np.linspace(0, len(rows) - 1, count).astype(int))] if len(rows) else rows


def _dots(
    x: Floats, y: Floats, rows: Ints, name: str, colour: str, size: int = 5
) -> dict[str, Any]:
    rows = _some(rows, _MOST_DOTS)
    return {
        "x": x[rows].tolist(),
        "y": y[rows].tolist(),
        "text": [f"row {row}" for row in rows],
        "name": name,
        "mode": "markers",
        "marker": {"color": colour, "size": size},
    }


def convergence(subject: Subject) -> Figure:
    output = subject.outputs[0]
    values = subject.column(output)
    counts = np.arange(1.0, len(values) + 1)
    better = np.fmax if subject.goal.get(output) == "max" else np.fmin
    best = better.accumulate(np.where(subject.feasible, values, np.nan))
    steps = np.flatnonzero(
        np.isfinite(best) & ((best != np.roll(best, 1)) | (counts == counts[-1]))
    )
    line = _dots(counts, best, steps, "best so far", _ORANGE)
    data = [
        _dots(counts, values, np.flatnonzero(subject.feasible), "feasible", _BLUE),
        _dots(
            counts,
            values,
            np.flatnonzero(subject.runs.succeeded & ~subject.feasible & np.isfinite(values)),
            "infeasible",
            _GREY,
        ),
        line | {"mode": "lines", "line": {"shape": "hv", "color": _ORANGE}},
    ]
    feasible = values[subject.feasible]
    spans_decades = len(feasible) > 0 and 0 < feasible.min() < feasible.max() / 100
    return figure(data, "evaluations", output, yaxis={"type": "log" if spans_decades else "linear"})


def hypervolume(subject: Subject) -> Figure:
    with np.errstate(over="ignore", invalid="ignore"):  # such a volume is not drawn
        volumes = subject.hypervolumes()
    counts = np.arange(1.0, len(volumes) + 1)
    line = _dots(counts, volumes, np.arange(len(volumes)), "hypervolume", _ORANGE)
    style = {"mode": "lines", "line": {"shape": "hv", "color": _ORANGE}}
    return figure([line | style], "evaluations", "hypervolume")


def front(subject: Subject, x: str, y: str) -> Figure:
    columns = subject.column(x), subject.column(y)
    data = [
        _dots(*columns, np.flatnonzero(subject.feasible), "feasible", _GREY),
        _dots(*columns, subject.front(), "Pareto front", _ORANGE, size=8),
    ]
    return figure(data, x, y)


def parallel(subject: Subject) -> Figure:
    """Of plain lines, since Plotly's own kind needs WebGL and shows no values on hover."""
    runs = subject.runs
    infeasible = np.flatnonzero(runs.succeeded & ~subject.feasible)
    ranked = _some(subject.ranked(), _MOST_LINES - min(len(infeasible), _MOST_LINES // 2))
    rows = np.append(ranked, _some(infeasible, _MOST_LINES - len(ranked)))
    varying = np.flatnonzero(np.ptp(runs.values[rows], axis=0) > 0)[: _MOST_AXES - 1]
    outputs = subject.outputs[: _MOST_AXES - len(varying)]
    axes = [_input_axis(runs.space.variables[k], runs.values[rows, k]) for k in varying]
    axes += [_input_axis(None, subject.column(name)[rows]) for name in outputs]
    names = [*(runs.input_names[k] for k in varying), *outputs]
    heights = np.column_stack([height for height, _ in axes])

    data = []
    groups = np.array_split(np.arange(len(ranked)), len(_SHADES))
    groups.append(np.arange(len(ranked), len(rows)))
    for shade, group in reversed(list(zip([*_SHADES, _GREY], groups))):
        remark = ", infeasible" if shade == _GREY else ""
        trace: dict[str, Any] = {"x": [], "y": [], "hovertext": []}
        for i in group:
            values = [f"{text(name)}: {text(labels[i])}" for name, (_, labels) in zip(names, axes)]
            trace["x"] += [*range(len(names)), None]
            trace["y"] += [*heights[i].round(4).tolist(), None]
            label = "<br>".join([f"row {rows[i]}{remark}", *values])
            trace["hovertext"] += [label] * len(names) + [None]
        line = {"color": shade, "width": 1, "dash": "dot" if remark else "solid"}
        style = {"line": line, "marker": {"size": 3}, "opacity": 0.55}
        data.append(trace | style | {"mode": "lines+markers", "hoverinfo": "text"})
    marks = [
        mark
        for place, (height, labels) in enumerate(axes)
        for mark in _marks(place, height, labels)
    ]
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(text, names))}
    return figure(
        data,
        xaxis=ticks | {"gridcolor": "#555"},
        yaxis={"visible": False},
        annotations=marks,
        showlegend=False,
        height=380,
    )


def _marks(place: int, heights: Floats, labels: list[str]) -> list[dict[str, Any]]:
    """The labels of an axis: every level if there are few, and otherwise its two ends."""
    levels, rows = np.unique(heights, return_index=True)
    rows = rows[~np.isnan(levels)]  # of runs that lack this output
    shown = rows if len(rows) <= _MOST_MARKS else rows[[0, -1]]
    style = {"showarrow": False, "font": {"size": 11}, "bgcolor": "white"}
    shifts = {0.0: -12, 1.0: 12}  # pixels, to clear the lines
    return [
        {"x": place, "y": float(heights[row]), "text": text(labels[row])}
        | {"yshift": shifts.get(heights[row], 0), **style}
        for row in shown
    ]


def _input_axis(variable: object, values: Floats) -> tuple[Floats, list[str]]:
    """The heights from 0 to 1, and the labels, of some values."""
    if isinstance(variable, Choice):
        labels = [str(variable.options[int(value)]) for value in values]
    else:
        labels = [f"{value:.5g}" for value in values]
    scaled = np.log(values) if getattr(variable, "log", False) and values.min() > 0 else values
    low, high = np.fmin.reduce(scaled) / 2, np.fmax.reduce(scaled) / 2  # halves cannot overflow
    return (scaled / 2 - low) / ((high - low) or 1), labels


def indices(names: Sequence[str], orders: dict[str, tuple[Floats, Floats]]) -> Figure:
    """`orders` maps a label to the indices (d,) and their intervals (2, d)."""
    data = [
        {
            "type": "bar",
            "name": label,
            "x": list(map(text, names)),
            "y": values.tolist(),
            "marker": {"color": colour},
            "error_y": {
                "array": np.maximum(upper - values, 0).tolist(),
                "arrayminus": np.maximum(values - lower, 0).tolist(),
                "symmetric": False,
                "thickness": 1,
            },
        }
        for (label, (values, (lower, upper))), colour in zip(orders.items(), (_BLUE, _ORANGE))
    ]
    return figure(data, y="share of the variance", xaxis={"type": "category"})


def parity(output: str, values: Floats, predictions: Floats) -> Figure:
    ends = [float(values.min()), float(values.max())]
    diagonal = {
        "x": ends,
        "y": ends,
        "mode": "lines",
        "line": {"color": _GREY},
        "hoverinfo": "skip",
    }
    dots = _dots(values, predictions, np.arange(len(values)), "", _BLUE) | {"text": None}
    return figure([diagonal, dots], output, "predicted, when left out", showlegend=False)


def main_effect(
    name: str, variable: object, levels: list[Any], means: Floats, span: list[float]
) -> Figure:
    is_choice = isinstance(variable, Choice)
    trace = {
        "x": list(map(text, levels)) if is_choice else levels,
        "y": means.tolist(),
        "mode": "markers" if is_choice else "lines",
        "line": {"color": _BLUE},
        "marker": {"color": _BLUE, "size": 9},
    }
    kind = "category" if is_choice else "log" if getattr(variable, "log", False) else "linear"
    return figure([trace], name, xaxis={"type": kind}, yaxis={"range": span}, height=200)
