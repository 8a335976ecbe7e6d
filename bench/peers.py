"""Optimisers behind one call.

Each has its default settings. It starts where auto does, at the centre or at a given point, and
again from a random one if it stops early.
"""

import contextlib
import io
import logging
import warnings

import numpy as np
from scipy import optimize

import fastsurr as fs


class Ledger:
    """The objective as an optimiser sees it: it keeps every answer, and enforces the budget."""

    class Spent(Exception):
        pass

    def __init__(self, fun, bounds, budget, integers=(), noisy=False, start=None):
        self.start = start
        self.fun = fun
        self.budget = budget
        self.integers = list(integers)
        self.noisy = noisy
        self.lower, self.upper = np.array(bounds, float).T
        self.answers = []
        self.last = None
        self.recommended = None

    def centre(self):
        point = (self.lower + self.upper) / 2
        point[self.integers] = np.rint(point[self.integers])
        return point

    def next_start(self, seed):
        """As shares of the ranges."""
        width = self.upper - self.lower
        if self.answers:
            return np.random.default_rng([seed, len(self.answers)]).uniform(0.1, 0.9, len(width))
        if self.start is None:
            return np.full(len(width), 0.5)
        return (self.start - self.lower) / np.where(width > 0, width, 1)

    def both(self, x):
        """(f, g). Asking again for the last point is free, as solvers do for the constraints."""
        x = np.clip(np.ravel(x), self.lower, self.upper)
        if self.noisy or self.last is None or (x != self.last).any():
            if len(self.answers) == self.budget:
                raise self.Spent
            answer = self.fun(x)
            self.last = x
            self.answers.append(answer if isinstance(answer, tuple) else (answer, ()))
        return self.answers[-1]

    def __call__(self, x):
        return float(self.both(x)[0])

    def curve(self):
        """The best value with g <= 1e-6 after each evaluation."""
        values = [f if max(g, default=0) <= 1e-6 else np.inf for f, g in self.answers]
        return np.pad(np.fmin.accumulate(values), (0, self.budget - len(values)), "edge")


def _auto(ledger, seed):
    integrality = np.isin(np.arange(len(ledger.lower)), ledger.integers)
    settings = {
        "max_evals": ledger.budget,
        "integrality": integrality,
        "noisy": ledger.noisy,
        "rng": seed,
        "x0": ledger.start,
        "progress": False,
    }
    ledger.recommended = fs.minimize(
        ledger.both, np.column_stack([ledger.lower, ledger.upper]), **settings
    ).x
    raise ledger.Spent


def _pybads(ledger, seed):
    from pybads import BADS

    low = ledger.lower
    width = ledger.upper - ledger.lower
    start = low + width * ledger.next_start(seed)
    settings = {
        "display": "off",
        "max_fun_evals": ledger.budget,
        "random_seed": seed,
        "uncertainty_handling": ledger.noisy,
    }
    ledger.recommended = BADS(
        ledger, start, low, ledger.upper, low + 0.05 * width, low + 0.95 * width, options=settings
    ).optimize()["x"]
    if ledger.noisy:
        raise ledger.Spent


def _lq_cma(ledger, seed):
    import cma

    width = ledger.upper - ledger.lower
    settings = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0}
    cma.fmin_lq_surr2(
        lambda u: ledger(ledger.lower + width * u),
        lambda: ledger.next_start(seed),
        0.2,
        settings,
        restarts=9,
    )


def _cobyqa(ledger, seed):
    start = 2 * ledger.next_start(seed) - 1
    width = (ledger.upper - ledger.lower) / 2
    known = {}

    def both(u):  # COBYQA may ask for the constraints of an earlier point again
        if u.tobytes() not in known:
            known[u.tobytes()] = ledger.both(ledger.lower + (u + 1) * width)
        return known[u.tobytes()]

    limits = (
        optimize.NonlinearConstraint(lambda u: both(u)[1], -np.inf, 0)
        if len(both(start)[1])
        else ()
    )
    settings = {"initial_tr_radius": 0.4, "final_tr_radius": 1e-7}
    optimize.minimize(
        lambda u: both(u)[0],
        start,
        method="COBYQA",
        bounds=[(-1, 1)] * len(start),
        constraints=limits,
        options=settings,
    )


def _pysot(ledger, seed):
    from poap.controller import SerialController
    from pySOT import experimental_design, optimization_problems, strategy, surrogate

    problem = optimization_problems.Sphere(len(ledger.lower))
    d = len(ledger.lower)
    problem.lb = ledger.lower
    problem.ub = ledger.upper
    problem.int_var = np.array(ledger.integers, int)
    problem.cont_var = np.setdiff1d(np.arange(d), problem.int_var)
    np.random.seed(seed)  # noqa: NPY002
    controller = SerialController(ledger)
    model = surrogate.RBFInterpolant(d, ledger.lower, ledger.upper)
    design = experimental_design.SymmetricLatinHypercube(d, 2 * d + 2)
    controller.strategy = strategy.DYCORSStrategy(
        ledger.budget,
        problem,
        design,
        model,
        extra_points=ledger.centre()[None],
        extra_vals=np.array([[np.nan]]),
    )
    controller.run()


def _optuna(ledger, seed):
    import optuna

    def objective(trial):
        ends = enumerate(zip(ledger.lower, ledger.upper))
        return ledger(
            [
                trial.suggest_int(str(k), int(a), int(b))
                if k in ledger.integers
                else trial.suggest_float(str(k), a, b)
                for k, (a, b) in ends
            ]
        )

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    centre = enumerate(ledger.centre())
    study.enqueue_trial({str(k): int(x) if k in ledger.integers else x for k, x in centre})
    study.optimize(objective, ledger.budget)


SOLVERS = {
    "auto": _auto,
    "PyBADS": _pybads,
    "lq-CMA-ES": _lq_cma,
    "COBYQA": _cobyqa,
    "pySOT": _pysot,
    "Optuna TPE": _optuna,
}


def run(name, fun, bounds, budget, seed, **kind):
    """The `Ledger` of one run."""
    ledger = Ledger(fun, bounds, budget, **kind)
    logging.disable(logging.CRITICAL)
    with (
        contextlib.suppress(Ledger.Spent),
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for restart in range(50):
            if len(ledger.answers) < budget:
                SOLVERS[name](ledger, seed + 1000 * restart)
    return ledger
