"""`minimize`: one optimisation of a built-in problem."""

import time
from argparse import Namespace

from fastsurr import optimize, problems
from fastsurr._util import checks
from fastsurr.cli.summaries import print_result


def minimize(options: Namespace) -> int:
    problem = problems.get(options.problem)
    seed = None if options.seed is None else checks.whole("--seed", options.seed, 0)
    start = time.perf_counter()
    try:
        result = optimize.minimize(
            problem.fun,
            problem.bounds,
            objectives=[problem.sense],
            method=options.method,
            max_evals=options.max_evals,
            rng=seed,
        )
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            print_result(interrupt.result, (), time.perf_counter() - start)
        raise
    print_result(result, (), time.perf_counter() - start)
    return 0 if result.success else 1
