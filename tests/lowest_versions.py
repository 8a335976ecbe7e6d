"""A little of everything that leans on a dependency, for the lowest versions that are allowed.

`.ci/run` runs this as a script, where there are neither pytest nor the peers of the other tests.
"""

import os
import tempfile
import warnings

import numpy as np
import openpyxl
import threadpoolctl

import fastsurr as fs
from fastsurr.cli import main

BOX = [(0, 1)] * 2


def bowl(x):
    return float(((x - 0.3) ** 2).sum())


def check_models():
    X = fs.designs.maximin_lhs(40, 2, rng=0)
    y = np.array([bowl(x) for x in X])
    for model in (fs.RBF(), fs.Kriging(), fs.Polynomial()):
        model.fit(X, y).save("model.npz")
        assert abs(fs.load("model.npz").predict([[0.5, 0.5]])[0] - 0.08) < 0.01
    blas = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
    assert len(blas) == 2, blas  # NumPy's and SciPy's


def check_runs():
    result = fs.minimize(bowl, BOX, max_evals=30, rng=0, checkpoint="run.jsonl", progress=True)
    assert result.fun < 1e-3
    fs.plot.convergence(result).figure.savefig("run.png")
    runs = fs.study({"bowl": (bowl, BOX)}, "es", seeds=2, max_evals=20, n_jobs=2)
    assert all(run.success for run in runs)


def check_sweeps():
    runs = fs.sweep(bowl, BOX, n=32, workers=2, rng=0)
    assert np.allclose(fs.sensitivity(runs.surrogate, BOX).first_order, 0.5, atol=0.05)
    fs.report(runs, "report.html")


def check_workbooks():
    book = openpyxl.Workbook()
    for row in [("x", "y"), *((x, 2 * x) for x in np.linspace(0.1, 0.9, 12) ** 2)]:
        book.active.append(row)
    book.save("table.xlsx")
    assert main(["fit", "table.xlsx", "--target", "y", "--save", "line.npz"]) == 0
    assert abs(fs.load("line.npz").predict([[0.5]])[0] - 1) < 0.01


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    warnings.filterwarnings("error", module="fastsurr")
    start = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        check_models()
        check_runs()
        check_sweeps()
        check_workbooks()
        os.chdir(start)
