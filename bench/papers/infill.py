"""Juliani & Gomes's figures and Table 2; the same with moved optima; each departure undone."""

import dataclasses

import numpy as np
from matplotlib import pyplot

import fastsurr as fs
from bench.common import options, publish, spread
from bench.papers.common import moved
from bench.report import DOCS
from fastsurr.methods import Infill

SCENARIOS = {
    "RBF": Infill(),
    "Kriging I": Infill(surrogate="kriging"),
    "Kriging II": Infill(surrogate="kriging", global_search="ei"),
}
SETTINGS = {"rosenbrock10": {"initial": 50}, "truss7": {"subspaces": 10}}
# The chances in % that RBF is better than, level with and worse than Kriging I, then Kriging II.
PUBLISHED = {
    "ackley2": ("60 / 0 / 40", "59 / 0 / 41"),
    "cross_in_tray": ("51 / 27 / 22", "24 / 36 / 41"),
    "rosenbrock2": ("level", "level"),
    "simionescu": ("level", "level"),
    "townsend": ("40 / 6 / 54", "63 / 8 / 29"),
    "truss4": ("94 / 0 / 6", "78 / 0 / 22"),
    "rosenbrock10": ("57 / 3 / 41", "52 / 2 / 46"),
    "truss7": ("61 / 0 / 39", "72 / 0 / 28"),
}
SOLVED = 1e-4  # the distance to the optimal value
LEVEL = 1e-6  # the tolerance of Table 2, for which the paper gives none

# The paper's own rules, and the scenarios that each is tried in.
SHARED = {
    "penalty": "paper",
    "boxes": "centred",
    "restart": "always",
    "grid": "paper",
    "explore": "never",
}
OF_RBF = {"tail": "none"}
OF_KRIGING = {"nugget": 0, "likelihood": "pso"}
UNDONE = {
    "RBF": [{}, *({k: v} for k, v in (OF_RBF | SHARED).items()), OF_RBF | SHARED],
    "Kriging I": [{}, {"nugget": None}],
    "Kriging II": [
        {},
        {"nugget": None},
        {"likelihood": "pso"},
        {"explore": "idle"},
        {"explore": "never"},
        OF_KRIGING | SHARED,
    ],
}


def gaps(name, method, seed, is_moved, stops):
    """After each evaluation, the best feasible value less the optimum; NaN before there is one."""
    problem = fs.problems.get(name)
    result = fs.minimize(
        moved(problem, seed) if is_moved else problem.fun,
        problem.bounds,
        method=dataclasses.replace(method, **SETTINGS.get(name, {})),
        target=problem.f_opt + SOLVED if stops else None,
        rng=seed,
    )
    is_feasible = (result.G <= 0).all(axis=1)
    return np.fmin.accumulate(np.where(is_feasible, result.F, np.nan)) - problem.f_opt


def runs(name, method, seeds, is_moved=False, stops=True):
    return spread(gaps, [(name, method, seed, is_moved, stops) for seed in range(seeds)])


def effort(curves):
    """How many runs are solved and, if most are, the median of the evaluations needed."""
    needed = [np.argmax(curve <= SOLVED) + 1 if curve[-1] <= SOLVED else np.inf for curve in curves]
    solved = np.isfinite(needed).sum()
    return f"{solved} ({np.median(needed):.0f})" if 2 * solved > len(curves) else str(solved)


def chances(name, finals):
    for other, theirs in zip(("Kriging I", "Kriging II"), PUBLISHED[name]):
        ours = fs.compare(finals["RBF"], finals[other], tolerance=LEVEL)
        yield " / ".join(f"{100 * chance:.0f}" for chance in ours) + f" ({theirs})"


def draw_histories(curves):
    """Figures 3 and 4. A mean begins once every run has a feasible point."""
    figure, axes = pyplot.subplots(2, 4, figsize=(11, 5), layout="constrained")
    for ax, (name, scenarios) in zip(axes.flat, curves.items()):
        for k, (label, each) in enumerate(scenarios.items()):
            each = np.maximum(each, 1e-10)  # for the logarithm
            evaluations = np.arange(1, each.shape[1] + 1)
            ax.semilogy(evaluations, each.mean(axis=0), f"C{k}", label=label)
            ax.semilogy(evaluations, np.fmin.reduce(each), f"C{k}:")
        ax.set_title(name)
    axes[1, 1].legend(frameon=False)
    figure.supxlabel("evaluations")
    figure.supylabel("distance to the optimal value")
    return figure


def draw_simionescu():
    """Figure 1."""
    problem = fs.problems.get("simionescu")
    result = fs.minimize(
        problem.fun, problem.bounds, method=SCENARIOS["Kriging I"], max_evals=50, rng=0
    )
    mesh = np.meshgrid(*[np.linspace(*problem.bounds[0], 120)] * 2)
    nodes = np.column_stack([axis.ravel() for axis in mesh])
    true = np.array([np.hstack(problem.fun(node)) for node in nodes])
    model = fs.Kriging(nugget=0).fit(result.X, np.column_stack([result.F, result.G]))
    modelled = model.predict(nodes)
    figure, axes = pyplot.subplots(1, 2, figsize=(7.5, 3.6), layout="constrained")
    for ax, outputs, title in zip(axes, (true, modelled), ("Simionescu", "Kriging, 50 samples")):
        f, g = outputs.T.reshape(2, *mesh[0].shape)
        ax.contourf(*mesh, f, np.linspace(-0.16, 0.16, 17), cmap="Blues_r")
        ax.contour(*mesh, g, [0], colors="k")
        ax.set(title=title, aspect="equal")
    axes[0].plot(*problem.x_opt.T, "C1*", markersize=12)
    axes[1].plot(*result.X[:20].T, "ko", markersize=4, clip_on=False)
    axes[1].plot(*result.X[20:].T, "C1o", markersize=4, clip_on=False)
    return figure


def paper(short):
    curves = {}
    errors, table_2, efforts = [], [], []
    for name in list(PUBLISHED)[: 6 if short else 8]:
        seeds = 2 if short else 20
        curves[name] = {
            label: np.array(runs(name, method, seeds, stops=False))
            for label, method in SCENARIOS.items()
        }
        finals = {label: each[:, -1] for label, each in curves[name].items()}
        errors.append([name, *(f"{abs(f).mean():.0e} ± {f.std():.0e}" for f in finals.values())])
        table_2.append([name, *chances(name, finals)])
        efforts.append([name, *map(effort, curves[name].values())])
        if not name.startswith("truss"):  # whose areas would turn negative
            shifted = [runs(name, method, seeds, is_moved=True) for method in SCENARIOS.values()]
            efforts.append([f"{name}, moved", *map(effort, shifted)])
        print(*errors[-1], flush=True)
    publish("infill-errors", ["problem", *SCENARIOS], errors)
    publish("infill-chances", ["problem", "against Kriging I", "against Kriging II"], table_2)
    publish("infill-moved", ["problem", *SCENARIOS], efforts)
    figures = {"histories": draw_histories(curves), "simionescu": draw_simionescu()}
    if not short:
        for name, figure in figures.items():
            figure.savefig(DOCS / f"infill-{name}.png", dpi=80)


def title(change):
    if len(change) != 1:
        return "all the paper's rules" if change else "the defaults"
    ((setting, value),) = change.items()
    return f"`{setting}={value!r}`".replace("'", '"')


def departures(short):
    """On the problems of two variables. Ackley's optimum is moved, since it is a grid's node."""
    names = list(PUBLISHED)[:6]
    rows = []
    for label, changes in UNDONE.items():
        for change in changes:
            method = dataclasses.replace(SCENARIOS[label], **change)
            found = [runs(name, method, 1 if short else 20, name == "ackley2") for name in names]
            rows.append([title(change) if change else f"**{label}**", *map(effort, found)])
            print(*rows[-1], flush=True)
    publish("infill-departures", ["setting", "ackley2, moved", *names[1:]], rows)


def final_gap(case, method, seed):
    if case.startswith("rosenbrock10"):
        return gaps("rosenbrock10", method, seed, case.endswith("moved"), stops=False)[-1]
    problem = fs.problems.get("branin")
    noise = np.random.default_rng([seed, 1])  # apart from the run's own stream
    result = fs.minimize(
        lambda x: problem.fun(x) + noise.normal(), problem.bounds, method=method, rng=seed
    )
    return problem.fun(result.x) - problem.f_opt


def harder(short):
    """The departures that are meant for many variables or for noise."""
    nuggets = [{}, {"nugget": None}]
    trials = [
        ("rosenbrock10", "RBF", 10, [{}, {"grid": "paper"}]),  # few, since that grid is slow
        ("rosenbrock10", "Kriging I", 40, [*nuggets, {"explore": "never"}]),
        ("rosenbrock10, moved", "Kriging I", 40, nuggets),
        ("noisy branin", "Kriging I", 40, [*nuggets, {"nugget": 0}]),
    ]
    rows = []
    for case, label, count, changes in trials:
        seeds = range(1 if short else count)
        for change in changes:
            method = dataclasses.replace(SCENARIOS[label], **change)
            found = spread(final_gap, [(case, method, seed) for seed in seeds])
            rows.append([case, label, title(change), len(seeds), np.median(found), np.mean(found)])
            print(*rows[-1], flush=True)
    publish("infill-harder", ["problem", "scenario", "setting", "seeds", "median", "mean"], rows)


if __name__ == "__main__":
    parts = {"paper": paper, "departures": departures, "harder": harder}
    given = options(__doc__, parts)
    for part in given.parts:
        parts[part](given.short)
