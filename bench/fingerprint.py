"""Show that a change leaves every result as it was, bit for bit.

`python -m bench.fingerprint FILE` records digests of seeded runs and fits if FILE is new, and
compares with them otherwise. The bits depend on the processor, so no such file is committed.
"""

import argparse
import hashlib
import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastsurr as fs
from fastsurr.compat import smt
from fastsurr.methods import DST, ES, KBIM, TEA, TRF, Auto, Infill, Zoom

METHODS = {
    "auto": Auto(),
    "dst": DST(),
    "dst 1": DST(version=1, rule="pcr5", strategy="B"),
    "dst 2": DST(version=2, folds=4, every=2),
    "kbim": KBIM(candidates=2000),
    "infill": Infill(candidates=2000, initial=10),
    "infill ei": Infill(surrogate="kriging", global_search="ei", candidates=2000, initial=10),
    "infill pso": Infill(surrogate="kriging", likelihood="pso", candidates=2000, initial=10),
    "tea": TEA(m=10),
    "es": ES(),
    "trf": TRF(m=10),
    "zoom": Zoom(),
}
CORRELATIONS = "gaussian matern52 matern32 exponential generalized_exponential spherical spline"
KERNELS = "linear cubic quintic thin_plate_spline gaussian multiquadric inverse_quadratic"
MIXED = {"a": fs.Real(1e-3, 1, log=True), "b": fs.Integer(0, 9), "c": fs.Choice(["x", "y", "z"])}


def half_failing(x):
    return np.nan if x[0] > 0.6 else float(np.sum((x - 0.55) ** 2) + np.sin(9 * x[1]))


def mixed(x):
    return np.log(x["a"] * 20) ** 2 + (x["b"] - 4) ** 2 + (x["c"] != "y")


def history(fun, bounds, sense="min", **settings):
    result = (fs.minimize if sense == "min" else fs.maximize)(fun, bounds, rng=1, **settings)
    points = [list(map(str, x.values())) for x in result.X] if bounds is MIXED else result.X
    return points, result.F, result.G, result.fun, result.status, result.nit


def on_problem(name, method, max_evals):
    problem = fs.problems.get(name)
    return history(problem.fun, problem.bounds, problem.sense, method=method, max_evals=max_evals)


def in_batches(method):
    problem = fs.problems.get("hartman3")
    optimizer = fs.Optimizer(problem.bounds, method, rng=2)
    for _ in range(10):
        batch = optimizer.ask(5)[::-1]
        optimizer.tell(batch, [problem.fun(x) for x in batch])
    return (optimizer.result().X,)


def noisy():
    rng = np.random.default_rng(0)
    return history(lambda x: x @ x + 0.05 * rng.normal(), [(-1, 2)] * 3, noisy=True, max_evals=90)


def runs():
    for label, method in METHODS.items():
        long = 300 if label in ("auto", "tea", "trf") else 70
        for name in ("branin", "hartman3", "peaks_max"):
            yield f"{label}: {name}", partial(on_problem, name, method, long)
        for name in ("townsend", "g06", "spring"):
            if label.split()[0] in ("auto", "kbim", "infill"):
                yield f"{label}: {name}", partial(on_problem, name, method, 70)
        short = partial(history, method=method, max_evals=45)
        yield f"{label}: failures", partial(short, half_failing, [(0, 1)] * 2)
        yield f"{label}: mixed", partial(short, mixed, MIXED)
        yield f"{label}: batches", partial(in_batches, method)
    for name in ("shekel10", "tea_ackley5", "g07"):
        yield f"auto: {name}", partial(on_problem, name, "auto", 200)
    yield "auto: noisy", noisy
    cheap = [LinearConstraint([1, 1, 1], 1, 1), NonlinearConstraint(lambda x: x @ x, 0.4, 1)]
    yield "auto: cheap", partial(history, half_failing, [(0, 1)] * 3, constraints=cheap)
    yield "kbim: slopes", partial(on_problem, "branin", KBIM(slopes=[(-90, 90), "increasing"]), 40)


def data(n, seed=0):
    X = np.random.default_rng(seed).random((n, 3)) * [1, 10, 0.1]
    return X, np.column_stack([np.sin(5 * X[:, 0]) + X[:, 1] * X[:, 2], np.abs(X[:, 1] - 4)])


def predictions(model):
    X, y = data(60)
    Q = data(37, seed=1)[0]
    model.fit(X[:55], y[:55])
    found = [model.predict(Q), model.gradient(Q), model.loo_predict()]
    if isinstance(model, fs.Kriging):
        found += [model.predict(Q, return_std=True)[1], model.predict(Q, return_cov=True)[1]]
    found.append(model.update(X[55:], y[55:]).predict(Q))
    repeated = model.fit(np.vstack([X, X[:2]]), np.append(y[:, 0], y[:2, 0] + 0.1))
    return *found, repeated.predict(Q), fs.ars(repeated, [(0, 1), (0, 10), (0, 0.1)], 20, 50).X


def interpolated(n, outputs, **settings):
    X, y = data(n)
    Q = data(37, seed=1)[0]
    model = fs.RBFInterpolator(X, np.tile(y, 3)[:, :outputs], **settings)
    return model(Q), model(Q[:1])


def through_smt(kind, **options):
    model = kind(**options)
    model.set_training_values(*data(40))
    model.train()
    Q = data(37, seed=1)[0]
    return model.predict_values(Q), model.predict_derivatives(Q, 1)


def intervals():
    X, y = data(40)
    model = fs.IntervalModel().fit(X[:20], y[:20, 0]).update(X[20:], y[20:, 0])
    Q = data(999, seed=1)[0]
    return *model.predict_interval(Q), model.plausible(Q, 0.0)


def evidence(rule):
    masses = np.insert(np.random.default_rng(0).dirichlet(np.ones(7), (20, 3)), 0, 0, axis=2)
    combined = fs.dst.combine(masses, rule)
    return combined, fs.dst.plausibility(combined), fs.dst.pignistic(combined)


def designs():
    plans = fs.designs.maximin_lhs, fs.designs.pareto_lhs, fs.designs.farthest_point
    return *(plan(9, 3, rng=0) for plan in plans), fs.designs.gaussian_lhs(9, [0.2], 0.1, rng=0)


def problem_values():
    for problem in map(fs.problems.get, fs.problems.names()):
        point = np.random.default_rng(0).uniform(*np.transpose(problem.bounds))
        yield np.hstack(
            [problem.fun(point)] if np.isscalar(problem.fun(point)) else problem.fun(point)
        )


def fits():
    models = [fs.Kriging(correlation) for correlation in CORRELATIONS.split()]
    models += [fs.Kriging(trend="quadratic", nugget=0), fs.Kriging(length_scale=[1, 5, 1])]
    models += [fs.RBF(kernel) for kernel in [*KERNELS.split(), "hybrid"]]
    models += [fs.RBF(smoothing=0.1), fs.Polynomial(3), fs.MARS(), fs.Mixture()]
    models += [fs.Mixture("yager", choose="plausible", folds=5, every=3)]
    for model in models:
        yield f"model: {model!r}", partial(predictions, model)
    for n, outputs in ((50, 1), (50, 5), (300, 1), (300, 2)):
        for settings in ({}, {"neighbors": 20}, {"kernel": "quintic", "degree": -1}):
            label = f"model: interpolator {n} {outputs} {settings}"
            yield label, partial(interpolated, n, outputs, **settings)
    yield "model: KRG", partial(through_smt, smt.KRG, corr="matern32", eval_noise=True)
    yield "model: SMT's RBF", partial(through_smt, smt.RBF, d0=[0.3, 3, 0.1], poly_degree=1)
    yield "model: intervals", intervals
    for rule in ("dempster", "yager", "inagaki", "pcr5"):
        yield f"evidence: {rule}", partial(evidence, rule)
    yield "designs", designs
    yield "problems", problem_values


def digest(arrays):
    content = b"".join(np.asarray(array).tobytes() for array in arrays)
    return hashlib.sha256(content).hexdigest()[:16]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("-k", default="", help="only the cases whose name has this text")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    found = {name: digest(case()) for name, case in (*runs(), *fits()) if given.k in name}
    if not given.file.exists():
        given.file.write_text(json.dumps(found, indent=1))
        print(f"{len(found)} cases recorded")
        return 0
    recorded = json.loads(given.file.read_text())
    changed = [name for name in found if found[name] != recorded.get(name)]
    print(*changed, f"{len(changed)} of {len(found)} cases differ", sep="\n")
    return int(bool(changed))


if __name__ == "__main__":
    raise SystemExit(main())
