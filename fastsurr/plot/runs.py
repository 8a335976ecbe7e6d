"""Figures of optimisation runs, and of studies."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr.plot.canvas import axes_or_new, literal
from fastsurr.studies.results import Run, Study

if TYPE_CHECKING:
    from fastsurr.optimize import Result

Group: TypeAlias = "Sequence[Result | Run]"
Runs: TypeAlias = "Result | Group | Mapping[str, Result | Group] | Study"

_QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9]  # the median, and the ends of the two bands
_LEAST_DISTANCE = 1e-15  # relative to the optimum: rounding error, since a log scale has no zero


def convergence(
    runs: Runs,
    *,
    problem: str | None = None,
    f_opt: float | None = None,
    reference: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The best feasible value, or with several objectives the hypervolume, against evaluations.

    Several runs are drawn as their median, with bands for the middle 50% and 80% of them.

    Parameters
    ----------
    runs
        A result, a list of them, a dict of label -> either, or a study.
    problem
        Which of a study's problems, if it has several.
    f_opt
        A known optimum. The distance to it is then drawn, on a log scale.
    reference
        Of the hypervolume. By default the worst of the runs' own, in each objective.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, max_evals=20, rng=0)
    >>> fs.plot.convergence(result, f_opt=0).get_yscale()
    'log'
    """
    groups: Mapping[str, Group]
    if isinstance(runs, Study):
        problem, groups = _runs_by_method(runs, problem)
    else:
        groups = _results_by_label(runs)

    corner = _shared_reference([run for group in groups.values() for run in group], reference)
    if corner is not None and f_opt is not None:
        raise ValueError("f_opt needs one objective; with several, the hypervolume is drawn")

    ax = axes_or_new(ax)
    if isinstance(runs, Study):
        ax.set_title(literal(problem))
    for label, group in groups.items():
        quantiles = _quantile_curves(group, corner)
        if f_opt is not None:
            floor = _LEAST_DISTANCE * max(abs(f_opt), 1)
            quantiles = np.maximum(np.abs(quantiles - f_opt), floor)
        _draw_quantiles(ax, quantiles, label, with_bands=len(group) > 1)

    if corner is not None:
        ax.set(xlabel="evaluations", ylabel="hypervolume", yscale="linear")
    elif f_opt is None:
        ax.set(xlabel="evaluations", ylabel="best value", yscale="linear")
    else:
        ax.set(xlabel="evaluations", ylabel="distance to the optimum", yscale="log")
    if any(label for label in groups):
        ax.legend()
    return ax


def _runs_by_method(study: Study, problem: str | None) -> tuple[str, dict[str, list[Run]]]:
    """The name of the problem, which may be left out if there is only one, and its runs."""
    groups = study.groups()
    names = list(dict.fromkeys(name for name, _ in groups))
    if problem is None and len(names) == 1:
        problem = names[0]
    checks.one_of("problem", problem, names)
    by_method = {method: runs for (name, method), runs in groups.items() if name == problem}
    return str(problem), by_method


def _results_by_label(runs: Any) -> dict[str, Group]:
    """A result is a mapping itself, and is told from a dict of labels by its history `F`."""
    has_labels = isinstance(runs, Mapping) and "F" not in runs
    labelled = runs if has_labels else {"": runs}
    groups = {}
    for label, entry in labelled.items():
        is_one_result = isinstance(entry, Mapping)
        groups[label] = [entry] if is_one_result else entry
    return groups


def _shared_reference(runs: Sequence[Any], given: ArrayLike | None) -> ArrayLike | None:
    """None for runs of one objective. Hypervolumes compare only up to the same point."""
    if all(isinstance(run.sense, str) for run in runs):
        if given is not None:
            raise ValueError("reference needs several objectives")
        return None
    if any(run.sense != runs[0].sense for run in runs):
        raise ValueError("runs must have the same objectives, to share a figure")
    if given is not None:
        return given
    signs = np.where(np.array(runs[0].sense) == "min", 1.0, -1.0)
    references = [signs * run.reference for run in runs if run.maxcv == 0]
    # If nothing is feasible, the volume is 0 up to any point.
    return signs * np.max(references, axis=0) if references else np.zeros(len(signs))


def _quantile_curves(group: Sequence[Any], reference: ArrayLike | None) -> Floats:
    """(quantiles, evaluations), best first; NaN until that share of the runs has a value."""
    sign = 1 if reference is None and group[0].sense == "min" else -1
    curves = [run.curve() if reference is None else run.curve(reference) for run in group]
    table = np.full((len(curves), max(len(curve) for curve in curves)), np.nan)
    for row, curve in zip(table, curves):
        if len(curve):
            row[: len(curve)] = curve
            row[len(curve) :] = curve[-1]  # a run that has ended keeps its last value
    # A run without a value is the worst. "nearest" never interpolates towards its infinity.
    minimised = np.nan_to_num(sign * table, nan=np.inf)
    quantiles = sign * np.quantile(minimised, _QUANTILES, axis=0, method="nearest")
    return np.where(np.isfinite(quantiles), quantiles, np.nan)


def _draw_quantiles(ax: Axes, quantiles: Floats, label: str, with_bands: bool) -> None:
    q10, q25, median, q75, q90 = quantiles
    evaluations = np.arange(1, len(median) + 1)
    (line,) = ax.plot(evaluations, median, drawstyle="steps-post", label=literal(label))
    if with_bands:
        colour = line.get_color()
        for low, high in ((q10, q90), (q25, q75)):
            ax.fill_between(evaluations, low, high, step="post", color=colour, alpha=0.15, lw=0)


def boxplot(study: Study, *, problem: str | None = None, ax: Axes | None = None) -> Axes:
    """The final values of each method on one problem. A label counts the runs that failed.

    Parameters
    ----------
    study
        What `fastsurr.study` returned.
    problem
        Which of its problems, if it has several.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> study = fs.study("branin", seeds=3, max_evals=20, n_jobs=1)
    >>> fs.plot.boxplot(study).get_title()
    'branin'
    """
    ax = axes_or_new(ax)
    problem, groups = _runs_by_method(study, problem)
    boxes = []
    labels = []
    for method, runs in groups.items():
        values = [run.fun for run in runs if run.success]
        failed = len(runs) - len(values)
        boxes.append(values)
        labels.append(literal(method) + (f"\n({failed} failed)" if failed else ""))
    ax.boxplot(boxes)
    ax.set_xticks(range(1, len(boxes) + 1), labels)
    ax.set(title=literal(problem), ylabel="final value")
    return ax


def weights(result: "Result", *, ax: Axes | None = None) -> Axes:
    """The weight of each model in each iteration of a run of the "dst" method.

    Parameters
    ----------
    result
        Of a run with `method="dst"` that got past its first design.
    ax
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The axes.

    Examples
    --------
    >>> import fastsurr as fs
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method="dst", max_evals=15, rng=0)
    >>> fs.plot.weights(result).get_ylabel()
    'weight'
    """
    iterations = result.get("models")
    if not iterations:
        raise ValueError('result must come from method="dst", and have passed its first design')
    ax = axes_or_new(ax)
    evaluations = [iteration["nfev"] for iteration in iterations]
    mixtures = [iteration["weights"] for iteration in iterations]
    # The last weights hold until the end of the run.
    evaluations.append(len(result.F))
    mixtures.append(mixtures[-1])

    names = sorted(set().union(*mixtures))
    shares = [[mixture.get(name, 0.0) for mixture in mixtures] for name in names]
    ax.stackplot(evaluations, shares, labels=names, step="post")
    ax.set(
        xlabel="evaluations", ylabel="weight", xlim=(evaluations[0], evaluations[-1]), ylim=(0, 1)
    )
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
