"""Several objectives: `auto` and its peers on five of pymoo's problems, all from the centre.

The score is the hypervolume of the feasible points, as a share of that of a long run of NSGA-II.
The objectives are scaled to the range of that run's front, and the reference point is at 1.1.
"""

import argparse
import functools
import importlib.util
import sys
import time
import warnings

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import fastsurr as fs
from bench.common import options, publish, spread

PROBLEMS = {
    "zdt1": {"n_var": 6},
    "zdt3": {"n_var": 6},
    "dtlz2": {"n_var": 6},
    "bnh": {},
    "welded_beam": {},
}
_REFERENCE = 1.1
_TOLERANCE = 1e-6  # of a constraint
_POPULATION = 20  # of NSGA-II as a peer: its default of 100 would be the whole budget
_LONG_POPULATION = 300


class Ledger:
    """A problem that keeps its answers."""

    def __init__(self, name):
        self.problem = get_problem(name, **PROBLEMS[name])
        self.bounds = np.column_stack([self.problem.xl, self.problem.xu])
        self.centre = self.bounds.mean(axis=1)
        self.answers = []

    def __call__(self, x):
        f, g = self.problem.evaluate(np.asarray(x, float), return_values_of=["F", "G"])
        self.answers.append((f, g))
        return f, g


def _auto(ledger, budget, seed):
    fs.minimize(
        ledger,
        ledger.bounds,
        objectives=ledger.problem.n_obj,
        max_evals=budget,
        rng=seed,
        progress=False,
    )


def _nsga2(ledger, budget, seed):
    class Recorded(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = ledger(x)

    shared = ("n_var", "n_obj", "n_ieq_constr", "xl", "xu")
    problem = Recorded(**{name: getattr(ledger.problem, name) for name in shared})
    first = np.random.default_rng(seed).uniform(*ledger.bounds.T, (_POPULATION, problem.n_var))
    first[0] = ledger.centre
    minimize(problem, NSGA2(_POPULATION, sampling=first), ("n_eval", budget), seed=seed)


def _optuna(sampler, ledger, budget, seed, **settings):
    import optuna

    def objective(trial):
        f, g = ledger([trial.suggest_float(str(k), *ends) for k, ends in enumerate(ledger.bounds)])
        trial.set_user_attr("g", g.tolist())
        return f.tolist()

    if ledger.problem.n_ieq_constr:
        settings["constraints_func"] = lambda trial: trial.user_attrs["g"]
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * ledger.problem.n_obj,
        sampler=getattr(optuna.samplers, sampler)(seed=seed, **settings),
    )
    study.enqueue_trial({str(k): float(value) for k, value in enumerate(ledger.centre)})
    study.optimize(objective, budget)


SOLVERS = {
    "auto": _auto,
    "NSGA-II": _nsga2,
    "Optuna TPE": functools.partial(_optuna, "TPESampler"),
    "Optuna GP": functools.partial(_optuna, "GPSampler", deterministic_objective=True),
}


def run(solver, name, budget, seed):
    """The objectives of the feasible evaluations, and the seconds of CPU."""
    ledger = Ledger(name)
    with warnings.catch_warnings(action="ignore"):
        _warm_up(solver)
        start = time.process_time()
        SOLVERS[solver](ledger, budget, seed)
        seconds = time.process_time() - start
    F, G = map(np.array, zip(*ledger.answers[:budget]))
    return F[(G <= _TOLERANCE).all(axis=1)], seconds


def _warm_up(solver):
    """Imports and the loading of kernels are not timed. Optuna's models begin after 10 trials."""
    SOLVERS[solver](Ledger("bnh"), 12, 0)


def best_front(name, generations):
    problem = Ledger(name).problem
    return minimize(problem, NSGA2(_LONG_POPULATION), ("n_gen", generations), seed=0).F


def score(values, front):
    def volume(points):
        scaled = (points - front.min(axis=0)) / np.ptp(front, axis=0)
        return moocore.hypervolume(scaled, ref=[_REFERENCE] * front.shape[1])

    return volume(values) / volume(front) if len(values) else 0.0


def compare(table, solvers, names, seeds, short):
    budget, generations = (30, 10) if short else (100, 200)
    fronts = dict(zip(names, spread(best_front, [(name, generations) for name in names])))
    rows = []
    for solver in solvers:
        jobs = [(solver, name, budget, seed) for name in names for seed in range(seeds)]
        found, seconds = zip(*spread(run, jobs))
        scores = [score(values, fronts[job[1]]) for values, job in zip(found, jobs)]
        means = np.reshape(scores, (len(names), seeds)).mean(axis=1)
        shares = [f"{share:.3f}" for share in [*means, means.mean()]]
        rows.append([solver, *shares, float(np.mean(seconds))])
    publish(table, [f"seeds: {seeds}", *names, "mean", "CPU s a run"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--gp-seeds", type=int, default=5, help="a run takes a minute or more")
    parser.add_argument("--gp-problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    chosen = options(__doc__, ["peers", "gp"], parser)
    if "peers" in chosen.parts:
        names, seeds = (["zdt1", "bnh"], 1) if chosen.short else (list(PROBLEMS), 5)
        compare("pareto", ["auto", "NSGA-II", "Optuna TPE"], names, seeds, chosen.short)
    if "gp" in chosen.parts and importlib.util.find_spec("torch") is None:
        print("The part gp was not run: Optuna's GP sampler needs torch", file=sys.stderr)
    elif "gp" in chosen.parts:
        names, seeds = (["bnh"], 1) if chosen.short else (chosen.gp_problems, chosen.gp_seeds)
        compare("pareto-gp", ["auto", "Optuna GP"], names, seeds, chosen.short)
