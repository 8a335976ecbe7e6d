"""Held-out errors of the models beside their peers: RMSE over the deviation of the true values."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

import fastsurr as fs
from bench import cases, speed
from bench.common import least_time, options, publish
from fastsurr.compat import smt

_MOST_ROWS = 600  # of a measured table; scikit-learn's fits would take minutes on more
_FOLDS = 5


def scikit_learn(X, y, Q, smoothness=2.5, noise=0.1):
    """As its manual advises: scaled data, a length scale for each input, and a WhiteKernel."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    low, width = X.min(axis=0), np.ptp(X, axis=0)
    matern = kernels.Matern(np.ones(X.shape[1]), (1e-2, 1e3), nu=smoothness)
    kernel = kernels.ConstantKernel() * matern + kernels.WhiteKernel(noise, (1e-12, 1e5))
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit((X - low) / width, y)
    return model.predict((Q - low) / width)


def extra_trees(X, y, Q):
    from sklearn.ensemble import ExtraTreesRegressor

    return ExtraTreesRegressor(200, random_state=0).fit(X, y).predict(Q)


def smooth(given):
    """Each peer has the best of its correlations, picked by the test error itself."""
    import egobox

    sizes = [80] if given.short else [80, 200, 500]
    sets = {f"borehole, n={n}": (*cases.borehole(n), *cases.borehole(20_000, 1)) for n in sizes}
    for case in (cases.piston, cases.ishigami):
        sets[f"{case.__name__}, n=200"] = (*case(200), *case(20_000, 1))
    sets["B777 thrust, n=300"] = cases.b777()
    singles = [fs.Kriging(), fs.Kriging("matern52"), fs.RBF()]
    specs = [egobox.CorrelationSpec.SQUARED_EXPONENTIAL, egobox.CorrelationSpec.MATERN52]
    rows = []
    for name, (X, y, Q, true) in sets.items():
        rivals = [
            [fs.fit(X, y).predict(Q)],
            *([model.fit(X, y).predict(Q)] for model in singles),
            [scikit_learn(X, y, Q, smoothness, noise=1e-4) for smoothness in (np.inf, 2.5)],
            [egobox.Gpx.builder(corr_spec=spec).fit(X, y).predict(Q) for spec in specs],
        ]
        if len(X) == 80:  # SMT takes minutes on more
            rivals += [[speed.smt_kriging(X, y, each).predict_values(Q)] for each in (smt, None)]
        errors = [min(cases.error(values, true) for values in tries) for tries in rivals]
        rows.append([name, *(f"{error:.2e}" for error in errors), *[""] * (8 - len(errors))])
    ours = ["fs.fit", "Kriging", "Matérn 5/2", "RBF"]
    publish("accuracy", ["data", *ours, "scikit-learn", "egobox", "our KRG", "SMT KRG"], rows)


def measured(given):
    """Five folds, with the repeats of a setting in one."""
    from sklearn.datasets import load_diabetes

    tables = {
        path.stem: np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8-sig")
        for path in given.tables
    }
    tables["diabetes"] = np.column_stack(load_diabetes(return_X_y=True))
    rows = [[name, *_cross_validate(table)] for name, table in tables.items()]
    header = ["table", "fs.fit", "its claim", "its coverage", "Matérn 5/2", "scikit-learn", "trees"]
    publish("measured", header, rows)


def _cross_validate(table):
    table = np.random.default_rng(0).permutation(table)[:_MOST_ROWS]
    X, y = table[:, :-1], table[:, -1]
    setting = np.unique(X, axis=0, return_inverse=True)[1].ravel()
    fold = np.random.default_rng(1).permutation(setting.max() + 1)[setting] % _FOLDS
    predictions = np.empty((4, len(y)))
    claims, covered = [], 0
    for is_unseen in fold == np.arange(_FOLDS)[:, None]:
        data, Q = (X[~is_unseen], y[~is_unseen]), X[is_unseen]
        model = fs.fit(*data)
        predictions[:, is_unseen] = [
            model.predict(Q),
            fs.Kriging("matern52").fit(*data).predict(Q),
            scikit_learn(*data, Q),
            extra_trees(*data, Q),
        ]
        lower, upper = model.predict_interval(Q)
        covered += np.sum((lower <= y[is_unseen]) & (y[is_unseen] <= upper))
        claims.append(model.validation_.rmse / y.std())
    ours, *others = [cases.error(each, y) for each in predictions]
    return [f"{figure:.3f}" for figure in (ours, np.mean(claims), covered / len(y), *others)]


def cost(given):
    """The whole of fs.fit over one fit of scikit-learn's Matérn model, on noisy data."""
    rows = []
    for case in (cases.ishigami, cases.borehole):
        for n in (100, 500):
            X, y = case(n)
            y = y + 0.1 * y.std() * np.random.default_rng(0).normal(size=n)
            fs.fit(X, y)  # loads the kernels
            ours = least_time(lambda X=X, y=y: fs.fit(X, y), 3)
            theirs = least_time(lambda X=X, y=y: scikit_learn(X, y, X[:1]), 3)
            rows.append([f"{case.__name__} with noise, n={n}", ours, ours / theirs])
    publish("fit-cost", ["data", "fs.fit, s", "over one scikit-learn fit"], rows)


def fidelities(given):
    """The designs are nested, as MFK needs. The medians over the seeds."""
    rows = []
    sizes = {cases.forrester: (15, 5), cases.currin: (40, 12), cases.borehole: (80, 20)}
    for case, (many, few) in sizes.items():
        runs = [_two_levels(case, many, few, seed) for seed in range(1 if given.short else 7)]
        rows.append([f"{case.__name__}, {many} + {few}", *np.median(runs, axis=0)])
    header = ["data", "CoKriging", "SMT's MFK", "Kriging of the costly alone", "times as fast"]
    publish("fidelities", header, rows)


def _two_levels(case, many, few, seed):
    from smt.applications.mfk import MFK

    costly = case(few, seed)
    parts = case(few, seed, is_cheap=True), case(many - few, 100 + seed, is_cheap=True)
    cheap = [np.concatenate(pair) for pair in zip(*parts)]
    Q, true = case(5000, 999)

    ours = fs.CoKriging()
    seconds = least_time(lambda: ours.fit(*zip(cheap, costly)), 0.1)
    peer = MFK(theta0=[1.0] * Q.shape[1], print_global=False)
    peer.set_training_values(*cheap, name=0)
    peer.set_training_values(*costly)
    start = time.perf_counter()
    peer.train()
    ratio = (time.perf_counter() - start) / seconds
    found = ours.predict(Q), peer.predict_values(Q), fs.Kriging().fit(*costly).predict(Q)
    return [*(cases.error(values, true) for values in found), ratio]


def mars(given):
    model = fs.MARS().fit(*cases.friedman(500))
    Q, true = cases.friedman(5000, 1)
    inputs = sorted({tuple(sorted(k + 1 for k, _, _ in term.factors)) for term in model.terms_[1:]})
    structure = ", ".join("".join(f"x{k}" for k in product) for product in inputs)
    row = [f"{model.score(Q, true):.4f}", len(model.terms_), structure]
    publish("mars", ["held-out R²", "terms", "their inputs"], [row])


PARTS = {part.__name__: part for part in (smooth, measured, cost, fidelities, mars)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "--tables", nargs="+", type=Path, default=[], help="CSV files with the output last"
    )
    given = options(__doc__, PARTS, parser)
    warnings.filterwarnings("ignore", module="sklearn|smt")
    warnings.filterwarnings("ignore", ".* lie far outside the range")
    for name in given.parts:
        PARTS[name](given)
