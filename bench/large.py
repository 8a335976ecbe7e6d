"""Kriging of large data: its accuracy, how its time grows, and what a second thread gains."""

import resource
import time

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import fastsurr as fs
from bench import cases, speed
from bench.common import least_time, options, publish


def _use(model, X, y):
    """A fit is not over until the model can predict."""
    return model.fit(X, y).predict(X[:1])


def growth(short):
    Q, true = cases.robot_arm(5000, seed=1)
    rows = []
    for n, neighbors in [(2000, None), (10**4, 30), (10**5, 30), *[(10**6, 30)] * (not short)]:
        X, y = cases.robot_arm(n)
        model = fs.Kriging(neighbors=neighbors)
        _use(model, X[:1000], y[:1000])  # loads the kernels
        seconds = least_time(lambda model=model, X=X, y=y: _use(model, X, y), 3)
        each = least_time(lambda model=model: model.predict(Q), 0.5) / len(Q)
        lower, upper = model.predict_interval(Q)
        coverage = np.mean((lower <= true) & (true <= upper))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        error = cases.error(model.predict(Q), true)
        rows.append([f"{n:,}", neighbors or "dense", seconds, 1e6 * each, error, coverage, peak])
    header = ["rows", "neighbors", "fit, s", "a prediction, µs", "error", "coverage", "peak, GB"]
    publish("large", header, rows)


def vecchia(short):
    """GPBoost predicts from as many neighbours as we do, which is twice its default."""
    import gpboost

    X, y = cases.borehole(500 if short else 3000)
    Q, true = cases.borehole(2000, seed=1)
    ours = fs.Kriging("matern52", neighbors=30)
    seconds = least_time(lambda: _use(ours, X, y), 2)
    start = time.perf_counter()
    peer = gpboost.GPModel(
        gp_coords=X,
        cov_function="matern_ard",
        cov_fct_shape=2.5,
        gp_approx="vecchia",
        num_neighbors=30,
    )
    peer.fit(y=(y - y.mean()) / y.std())
    their_seconds = time.perf_counter() - start
    peer.set_prediction_data(num_neighbors_pred=120)
    predicted = y.mean() + y.std() * peer.predict(gp_coords_pred=Q)["mu"]
    rows = [
        ["fastsurr", seconds, cases.error(ours.predict(Q), true)],
        ["GPBoost", their_seconds, cases.error(predicted, true)],
    ]
    publish("vecchia", ["library", "fit, s", "error"], rows)


def libkriging(short):
    """The errors that go with the ratios in the speed table."""
    rows = []
    for case in (cases.borehole, cases.piston):
        Q, true = case(3000, seed=1)
        errors = []
        for n in (80, 200, 500, 1000):
            X, y = case(n)
            theirs = y.mean() + y.std() * speed.libkriging(X, y).predict(Q, False, False, False)[0]
            errors.append(
                cases.error(fs.Kriging().fit(X, y).predict(Q), true) / cases.error(theirs, true)
            )
        rows.append([case.__name__, *errors])
    publish("libkriging", ["our error over libKriging's", "n=80", "200", "500", "1,000"], rows)


def threads(short):
    """By Amdahl's law, a gain g on two threads means a serial share of 2 / g - 1."""
    arm = {n: cases.robot_arm(n) for n in (500, 2000, 10**5)}
    dense, local = fs.Kriging().fit(*arm[500]), fs.Kriging(neighbors=30).fit(*arm[10**5])
    few = arm[500][0][:60]
    outputs = np.sin(few @ np.random.default_rng(0).normal(size=(few.shape[1], 200)))
    work = {
        "predict, n=500": lambda: dense.predict(arm[10**5][0]),
        "predict, n=100,000": lambda: local.predict(arm[2000][0]),
        "Kriging fit, n=500": lambda: _use(fs.Kriging(), *arm[500]),
        "Kriging fit, n=2,000": lambda: _use(fs.Kriging(), *arm[2000]),
        "Kriging fit, n=100,000": lambda: _use(fs.Kriging(neighbors=30), *arm[10**5]),
        "fs.fit, n=500": lambda: fs.fit(*arm[500]),
        "Kriging fit, 200 outputs, n=60": lambda: fs.Kriging().fit(few, outputs),
    }
    rows = []
    for name, call in work.items():
        times = {1: np.inf, 2: np.inf}
        for count in [1, 2] * (1 if short else 6):
            numba.set_num_threads(count)
            with threadpool_limits(count, "blas"):
                times[count] = min(times[count], least_time(call, 0.25))
        gain = times[1] / times[2]
        rows.append([name, gain, f"{max(0, 2 / gain - 1):.0%}"])
    publish("whole-fits", ["work", "2 threads over 1", "serial share"], rows)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (growth, threads, libkriging, vecchia)}
    given = options(__doc__, PARTS)
    for name in given.parts:
        PARTS[name](given.short)
