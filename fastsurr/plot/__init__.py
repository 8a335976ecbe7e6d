"""Figures, with matplotlib (the `plot` extra). Each function draws on `ax` or a new figure, and returns the axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.space import Space
from fastsurr.studies.results import Run, Study

try:
    from matplotlib import pyplot
except ImportError as error:
    raise ImportError("fastsurr.plot needs matplotlib: install the plot extra") from error

__all__ = ["boxplot", "contour", "convergence", "parity", "plausible_region", "slices", "weights"]

_SIDE = 161  # points along each axis of a map


def _axes(ax: Any) -> Any:
    return pyplot.subplots(figsize=(6, 4.2), layout="constrained")[1] if ax is None else ax


def _text(label: Any) -> str:
    """Dollar signs would start mathematics."""
    return str(label).replace("$", r"\$")


def _runs_by_method(study: Study, problem: str | None) -> tuple[str, dict[str, list[Run]]]:
    groups = study.groups()
    names = list(dict.fromkeys(name for name, _ in groups))
    problem = names[0] if problem is None and len(names) == 1 else problem
    checks.one_of("problem", problem, names)
    return str(problem), {
        method: runs for (name, method), runs in groups.items() if name == problem
    }


def convergence(
    runs: Any, *, problem: str | None = None, f_opt: float | None = None, ax: Any = None
) -> Any:
    """The best feasible value against evaluations: the median, with bands for the middle 50% and 80% of the runs.

    `runs` is a result, a list of them, a dict of label -> either, or a study (name a `problem` if it has several).
    With a known optimum `f_opt`, the distance to it is drawn on a log scale.
    """
    ax = _axes(ax)
    groups: dict[str, Any]
    if isinstance(runs, Study):
        problem, groups = _runs_by_method(runs, problem)
        ax.set_title(_text(problem))
    else:
        labelled = runs if isinstance(runs, Mapping) and "F" not in runs else {"": runs}
        groups = {
            label: [entry] if isinstance(entry, Mapping) else entry
            for label, entry in labelled.items()
        }
    for label, group in groups.items():
        sign = 1 if group[0].sense == "min" else -1
        curves = [np.append(np.nan, run.curve()) for run in group]
        length = max(map(len, curves))
        table = (
            sign
            * np.array([np.pad(curve, (0, length - len(curve)), "edge") for curve in curves])[:, 1:]
        )
        levels = sign * np.quantile(
            np.nan_to_num(table, nan=np.inf), [0.1, 0.25, 0.5, 0.75, 0.9], 0, method="nearest"
        )
        levels = np.where(np.isfinite(levels), levels, np.nan)
        levels = (
            levels
            if f_opt is None
            else np.maximum(np.abs(levels - f_opt), 1e-15 * max(abs(f_opt), 1))
        )
        (line,) = ax.plot(
            np.arange(1, length), levels[2], drawstyle="steps-post", label=_text(label)
        )
        for low, high in ((0, 4), (1, 3)) if len(group) > 1 else ():
            ax.fill_between(
                np.arange(1, length),
                levels[low],
                levels[high],
                step="post",
                color=line.get_color(),
                alpha=0.15,
                lw=0,
            )
    ax.set(
        xlabel="evaluations", ylabel="best value" if f_opt is None else "distance to the optimum"
    )
    ax.set_yscale("linear" if f_opt is None else "log")
    if any(groups):
        ax.legend()
    return ax


def boxplot(study: Study, *, problem: str | None = None, ax: Any = None) -> Any:
    """The final values of each method on one problem. A label counts the runs that failed."""
    ax = _axes(ax)
    problem, groups = _runs_by_method(study, problem)
    values = [[run.fun for run in runs if run.success] for runs in groups.values()]
    failed = [len(runs) - len(kept) for runs, kept in zip(groups.values(), values)]
    ax.boxplot(values)
    ax.set_xticks(
        range(1, len(values) + 1),
        [_text(m) + (f"\n({n} failed)" if n else "") for m, n in zip(groups, failed)],
    )
    ax.set(title=_text(problem), ylabel="final value")
    return ax


def _frame(model: Any, bounds: Any, at: Any, lowest: int = 1) -> tuple[Any, Floats, Floats]:
    """The model, the box (2, d) to draw, and the point that the other inputs are held at."""
    if isinstance(model, Mapping):
        model, lowest = model["surrogate"], 1 if model["sense"] == "min" else -1
    if not hasattr(model, "X_train_") or model.y_train_.ndim != 1:
        raise ValueError(
            "model must be a fitted model of one output, or the result of a run on unnamed, linear variables"
        )
    points = model.X_train_
    space = Space(
        np.column_stack([points.min(axis=0), points.max(axis=0)]) if bounds is None else bounds
    )
    centre = (
        points[(lowest * model.y_train_).argmin()]
        if at is None
        else space.read("at", at, inside=False)[0][0]
    )
    return model, np.array([space.lower, space.upper]), centre


def _name(model: Any, k: int) -> str:
    return _text(model.feature_names_in_[k]) if hasattr(model, "feature_names_in_") else f"x[{k}]"


def _map(
    model: Any, box: Floats, centre: Floats, inputs: Sequence[int], ax: Any
) -> tuple[list[Floats], Floats]:
    """Draw the samples, and return the grid of two inputs with its points."""
    if len(centre) < 2 or len(set(inputs)) != 2:
        raise ValueError(
            f"A map needs two different inputs of the model's {len(centre)}, not {inputs!r}"
        )
    i, j = (checks.whole("An entry of inputs", k, 0, len(centre) - 1) for k in inputs)
    grid = list(np.meshgrid(*np.linspace(box[0], box[1], _SIDE).T[[i, j]]))
    points = np.tile(centre, (_SIDE**2, 1))
    points[:, i], points[:, j] = grid[0].ravel(), grid[1].ravel()
    ax.scatter(
        *model.X_train_[:, [i, j]].T, s=14, c="white", edgecolors="black", linewidths=0.6, zorder=3
    )
    ax.set(xlabel=_name(model, i), ylabel=_name(model, j), xlim=box[:, i], ylim=box[:, j])
    return grid, points


def contour(
    model: Any,
    bounds: Any = None,
    *,
    inputs: Sequence[int] = (0, 1),
    at: Any = None,
    ax: Any = None,
) -> Any:
    """A model, or a result's surrogate, over two `inputs`, with the samples.

    The other inputs are held `at` a point, by default the best sample.
    """
    (model, box, centre), ax = _frame(model, bounds, at), _axes(ax)
    grid, points = _map(model, box, centre, inputs, ax)
    ax.figure.colorbar(
        ax.contourf(*grid, model.predict(points).reshape(_SIDE, _SIDE), 24),
        ax=ax,
        label="prediction",
    )
    return ax


def plausible_region(
    model: Any,
    bounds: Any = None,
    *,
    best: float | None = None,
    inputs: Sequence[int] = (0, 1),
    at: Any = None,
    ax: Any = None,
) -> Any:
    """Where an `IntervalModel` allows a value below `best`, by default its lowest sample."""
    (model, box, centre), ax = _frame(model, bounds, at), _axes(ax)
    grid, points = _map(model, box, centre, inputs, ax)
    allowed = model.plausible(points, float(model.y_train_.min()) if best is None else best)
    ax.contourf(
        *grid, allowed.reshape(_SIDE, _SIDE), [-0.5, 0.5, 1.5], colors=["0.92", "tab:green"]
    )
    ax.set_title(f"plausible (green): {allowed.mean():.1%} of this plane")
    return ax


def slices(model: Any, bounds: Any = None, *, at: Any = None, ax: Any = None) -> Any:
    """A model along each input through the point `at`, with two deviations for Kriging.

    `ax` has an entry for each input. Samples fade with their distance from the slice.
    """
    model, box, centre = _frame(model, bounds, at)
    d, columns = len(centre), min(len(centre), 4)
    if ax is None:
        rows = -(-d // columns)
        figure = pyplot.figure(figsize=(3 * columns + 1, 2.8 * rows), layout="constrained")
        ax = [figure.add_subplot(rows, columns, k + 1) for k in range(d)]
    gaps = ((model.X_train_ - centre) / np.where(box[1] > box[0], box[1] - box[0], 1)) ** 2
    for k, axes in zip(range(d), np.ravel(ax), strict=True):
        points = np.tile(centre, (_SIDE, 1))
        points[:, k] = np.linspace(box[0, k], box[1, k], _SIDE)
        axes.plot(points[:, k], model.predict(points))
        if hasattr(model, "sample_y"):
            mean, deviation = model.predict(points, return_std=True)
            axes.fill_between(
                points[:, k], mean - 2 * deviation, mean + 2 * deviation, alpha=0.2, lw=0
            )
        nearness = np.exp(-30 * np.delete(gaps, k, axis=1).sum(axis=1))
        axes.scatter(
            model.X_train_[:, k],
            model.y_train_,
            s=12,
            c="black",
            alpha=0.05 + 0.95 * nearness,
            linewidths=0,
        )
        axes.set(xlabel=_name(model, k), ylabel="" if k % columns else "prediction")
    return ax


def parity(model: Any, *, ax: Any = None) -> Any:
    """Leave-one-out predictions against the true values."""
    model, ax = _frame(model, None, None)[0], _axes(ax)
    true, predicted = model.y_train_, model.loo_predict()
    ax.axline((true[0], true[0]), slope=1, color="0.6", lw=1)
    ax.scatter(true, predicted, s=14, zorder=2)
    ax.set(
        xlabel="true",
        ylabel="leave-one-out prediction",
        title=f"RMSE {np.sqrt(np.mean((true - predicted) ** 2)):.3g}",
    )
    return ax


def weights(result: Any, *, ax: Any = None) -> Any:
    """The weight of each model in each iteration of a run of the "dst" method."""
    if not result.get("models"):
        raise ValueError('result must come from method="dst", and have passed its first design')
    ax, names = _axes(ax), sorted({name for step in result.models for name in step["weights"]})
    counts = [step["nfev"] for step in result.models] + [len(result.F)]
    shares = [
        [step["weights"].get(name, 0.0) for step in (*result.models, result.models[-1])]
        for name in names
    ]
    ax.stackplot(counts, shares, labels=names, step="post")
    ax.set(xlabel="evaluations", ylabel="weight", xlim=(counts[0], counts[-1]), ylim=(0, 1))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
