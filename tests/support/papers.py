"""Short forms of the papers' experiments. bench/papers has them whole."""

import numpy as np

import fastsurr as fs


def results(name, method, max_evals, seeds):
    """A run on a built-in problem for each of the first `seeds` seeds."""
    problem = fs.problems.get(name)
    optimise = fs.minimize if problem.sense == "min" else fs.maximize
    return [
        optimise(problem.fun, problem.bounds, method=method, max_evals=max_evals, rng=seed)
        for seed in range(seeds)
    ]


def finals(name, method, max_evals, seeds):
    """The best value of each of those runs, or NaN where it found no feasible point."""
    runs = results(name, method, max_evals, seeds)
    return np.array([result.fun if result.success else np.nan for result in runs])
