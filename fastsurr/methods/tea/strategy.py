"""The canonical evolution strategy: a baseline in section IV, and the start of figure 2.

The paper says only that it is a (1, 10) strategy. Its mutation here is the usual self-adapted one.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.methods.base import Scripted, Steps
from fastsurr.methods.capabilities import Capabilities
from fastsurr.methods.task import Task
from fastsurr.methods.tea.equations import adapted_sigmas, mutated

_BUDGET = 1000  # evaluations, as in the paper's experiments


@dataclass(frozen=True, kw_only=True)
class ES(Scripted):
    """A (1, lambda) evolution strategy with one self-adapted step size, and no surrogate.

    Parameters
    ----------
    offspring
        Lambda: the children of each generation.
    sigma
        The first step size, as a share of the bounds.

    Examples
    --------
    >>> import fastsurr as fs
    >>> method = fs.methods.ES(offspring=8)
    >>> result = fs.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=method, max_evals=300, rng=0)
    >>> bool(result.fun < 0.01)
    True
    """

    offspring: int = 10
    sigma: float = 0.3

    capabilities = Capabilities(most_variables=1000, most_evaluations=1_000_000)

    def __post_init__(self) -> None:
        checks.counts(self, offspring=2)
        checks.real("sigma", self.sigma, 0, 1, above=True)

    def default_budget(self, d: int) -> int:
        return _BUDGET

    def _steps(self, task: Task) -> Steps:
        return generations(task, self.offspring, self.sigma, until=np.inf)


def generations(
    task: Task, offspring: int, first_sigma: float, until: float
) -> Generator[Floats, Ints, None]:
    """Evolve until the history has `until` rows, from its best point if it has one."""
    history = task.history
    d = task.space.d
    parent = task.rng.random(d) if history.best is None else task.best_point()
    sigma = first_sigma
    while len(history) < until:
        task.iterations += 1
        sigmas = adapted_sigmas(sigma, task.rng.standard_normal(offspring), d)
        children = mutated(parent, sigmas, task.rng.standard_normal((offspring, d)))
        rows_before = len(history)
        rows = yield children

        successes = rows[history.has_value(rows)]
        if len(successes):  # the best child replaces the parent, even if it is worse
            best_child = np.argmax(rows == history.ranked(successes)[0])
            parent = children[best_child]
            sigma = sigmas[best_child]
        # Lost among failures, or with steps too small to reach a new point.
        is_stuck = len(successes) == 0 or len(history) == rows_before
        if is_stuck:
            sigma = first_sigma
