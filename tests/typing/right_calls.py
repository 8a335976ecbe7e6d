"""A user's script, which mypy must accept against the installed wheel. .ci/run checks it."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

import fastsurr as fs


def bowl(x: NDArray[np.float64]) -> float:
    return float(x @ x)


def constrained(x: dict[str, Any]) -> tuple[float, list[float]]:
    return x["rate"], [x["layers"] - 3]


result = fs.minimize(bowl, [(0, 1), (-1.5, 2)], max_evals=20, rng=0)
assert_type(result.maxcv, float)
assert_type(result.nfev, int)

space = {"rate": fs.Real(1e-4, 1, log=True), "layers": fs.Integer(1, 5), "kind": fs.Choice([8, 9])}
fs.maximize(constrained, space, method="kbim", on_error="skip", checkpoint=Path("journal"))

with ThreadPoolExecutor(2) as pool:
    fs.minimize(
        bowl,
        np.array([[0.0, 1.0]]),
        method=fs.methods.TEA(m=10),
        workers=pool,
        callback=lambda so_far: so_far.fun < 1e-3,
    )

branin = fs.problems.get("branin")
fs.minimize(branin.fun, branin.bounds, x0=[0.0, 1.0], rng=np.random.default_rng(0))

optimizer = fs.Optimizer([(0, 1)] * 2, rng=0)
optimizer.tell(optimizer.ask(), 1.0)
assert_type(optimizer.result().success, bool)

model = fs.Kriging("matern52").fit([[0.0], [0.5], [1.0]], [0.0, 0.2, 1.0])
assert_type(model, fs.Kriging)
mean, deviation = model.predict([[0.3]], return_std=True)
